"""Limits on a portfolio, beyond the bounds and the return floor."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import ByAsset, number
from rowa_strategy.estimators._limits._bounds_and_rows import (
    TRADE_PER_ASSET,
    Bound,
    Row,
)
from rowa_strategy.estimators._limits._context import Context


class Limit(ABC):
    """A convex limit on the weights."""

    @abstractmethod
    def _expand(self, context: Context) -> list[Bound | Row]:
        """Check the arguments and state the limit as bounds and rows."""


@dataclass(frozen=True)
class GroupLimit(Limit):
    """``min_weight <= sum of the group's weights <= max_weight``.

    Parameters
    ----------
    assets : sequence of names
        The members; column positions if the returns are an array.
    min_weight, max_weight : float, optional
        Shares of wealth, such as 0.3. Give at least one.
    name : str, optional
        What errors and explanations call the group.
    """

    assets: Sequence[Hashable]
    _: KW_ONLY
    min_weight: float | None = None
    max_weight: float | None = None
    name: str | None = None

    def _expand(self, context: Context) -> list[Bound | Row]:
        listed = np.iterable(self.assets) and not isinstance(self.assets, str)
        if not listed or not (members := list(self.assets)):
            raise InputError(f"GroupLimit takes a list of assets; got {self.assets!r}.")
        shown = ", ".join(map(str, members[:4])) + (", ..." if members[4:] else "")
        label = f"GroupLimit({self.name or shown})"
        sides = _sides(label, min_weight=self.min_weight, max_weight=self.max_weight)
        linear = context.assets.align(label, dict.fromkeys(members, 1.0))
        return [Row(label, linear, lower=sides[0], upper=sides[1])]


@dataclass(frozen=True)
class LinearLimit(Limit):
    """``lower <= sum of coefficient * weight <= upper``, such as a factor exposure.

    Parameters
    ----------
    coefficients : dict, Series or array-like of shape (n_assets,)
        By asset name, where unnamed assets count 0, or in column order.
    lower, upper : float, optional
        Give at least one; equal values make an equation.
    name : str, optional
        What errors and explanations call the limit.
    """

    coefficients: ByAsset
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str | None = None

    def _expand(self, context: Context) -> list[Bound | Row]:
        lower, upper = _sides("LinearLimit", lower=self.lower, upper=self.upper)
        label = f"LinearLimit({self.name or f'{lower:g} to {upper:g}'})"
        linear = context.assets.align(label, self.coefficients)
        return [Row(label, linear, lower=lower, upper=upper)]


@dataclass(frozen=True)
class TurnoverLimit(Limit):
    """Limit the trades that lead from ``previous_weights`` to the new weights.

    The first purchase, when ``previous_weights`` is None or all zero, is exempt.

    Parameters
    ----------
    total : float, optional
        The largest share of wealth sold. From a fully invested portfolio that is half
        the sum of the absolute changes.
    per_asset : float, dict, Series or array-like, optional
        The largest change of each weight, up or down. Unnamed assets are free.
    """

    total: float | None = None
    _: KW_ONLY
    per_asset: "ByAsset | None" = None

    def _expand(self, context: Context) -> list[Bound | Row]:
        previous = context.previous
        limits: list[Bound | Row] = []
        if self.total is not None:
            total = number("TurnoverLimit's total", self.total, 0)
            label, half = f"TurnoverLimit({total:g})", float(previous.sum()) / 2
            limits.append(Row(label, -0.5, traded=0.5, constant=half, upper=total))
        if self.per_asset is not None:
            label = TRADE_PER_ASSET
            step = context.assets.align(label, self.per_asset, np.inf, infinity=np.inf)
            if step.min() < 0:
                raise InputError(f"{label} cannot be negative; got {step.min():g}.")
            limits.append(Bound(label, previous - step, previous + step))
        if not limits:
            raise InputError("TurnoverLimit limits nothing. Give total or per_asset.")
        return [] if context.starts_from_cash else limits


@dataclass(frozen=True)
class LeverageLimit(Limit):
    """``sum of |weight| <= max_gross``. Negative ``min_weights`` allow short sales.

    Parameters
    ----------
    max_gross : float
        At least the budget. A 130/30 portfolio has 1.6.
    """

    max_gross: float

    def _expand(self, context: Context) -> list[Bound | Row]:
        hint = ", such as 1.6 for a 130/30 portfolio"
        least = max(context.budget[0], -context.budget[1], 0)
        gross = number("LeverageLimit's max_gross", self.max_gross, least, hint=hint)
        return [Row(f"LeverageLimit({gross:g})", gross=1.0, upper=gross)]


def _sides(label: str, **sides: float | None) -> tuple[float, float]:
    (low_name, low), (high_name, high) = sides.items()
    if low is None and high is None:
        raise InputError(f"{label} limits nothing. Give {low_name} or {high_name}.")
    lower = -np.inf if low is None else number(f"{low_name} of {label}", low)
    upper = np.inf if high is None else number(f"{high_name} of {label}", high, lower)
    return lower, upper
