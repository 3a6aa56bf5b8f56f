"""The forms that limits take: bounds on single weights, rows, positions and caps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._arrays import Floats
from .._piecewise import PiecewiseLinear

# The labels of the limits that get special treatment when the set is empty.
RETURN_FLOOR = "min_return"
TRADE_PER_ASSET = "TurnoverLimit(per_asset)"


@dataclass(frozen=True)
class Bound:
    """``lower <= weight <= upper``, asset by asset."""

    label: str
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf


@dataclass(frozen=True)
class LimitRow(PiecewiseLinear):
    """``lower <= value <= upper`` for a sum across the weights: one row of the LP.

    The absolute values in the sum must make the limited side convex.
    """

    label: str
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True)
class Positions:
    """At most ``max_assets`` weights are not 0, each at least ``min_position`` in size.

    This is not convex, so it binds the portfolio but not the best risks.
    """

    label: str
    max_assets: int | None
    min_position: float


def in_words(labels: Sequence[str]) -> str:
    """Join labels as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def is_turnover(limit: Bound | LimitRow) -> bool:
    """Tell whether a `TurnoverLimit` made this form."""
    return limit.label.startswith("TurnoverLimit(")


@dataclass(frozen=True)
class RiskCap:
    """At each level of a range, CVaR or CDaR is at most ``bound``, or a reference's.

    It binds the portfolio but not the best risks. A ``reference`` has a weight for each
    asset present, and ``bound`` adds to its risk. If it is one ``column``, that is
    never bought.
    """

    label: str
    beta_range: tuple[float, float]
    bound: float = 0.0
    of_drawdowns: bool = False
    reference: Floats | None = None
    column: int | None = None


Form: TypeAlias = Bound | LimitRow | Positions | RiskCap
