"""The forms that limits take: bounds on single weights, rows, and positions."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._arrays import Floats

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
class Row:
    """Limits ``constant + Σ linear·x + traded·|x − previous| + gross·|x|``.

    The absolute values must make the limited side convex.
    """

    label: str
    linear: Floats | float = 0.0
    traded: Floats | float = 0.0
    gross: float = 0.0
    constant: float = 0.0
    lower: float = -np.inf
    upper: float = np.inf

    @cached_property
    def is_traded(self) -> bool:
        """Tell whether the value depends on the previous weights."""
        return bool(np.count_nonzero(self.traded))

    def value(self, weights: Floats, previous: Floats) -> float:
        terms = (
            self.linear * weights
            + self.traded * np.abs(weights - previous)
            + self.gross * np.abs(weights)
        )
        return self.constant + float(terms.sum())


@dataclass(frozen=True)
class Positions:
    """At most ``max_assets`` weights are not 0, each at least ``min_position`` in size.

    This is not convex, so it binds the portfolio but not the best risks.
    """

    label: str
    max_assets: int | None
    min_position: float


Form: TypeAlias = Bound | Row | Positions
