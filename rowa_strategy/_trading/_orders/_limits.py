"""A fit's limits as inequalities on the account after the orders.

Each limit has one or two *sides*, a floor and a cap. Every side is written as
``value <= bound``, and scaled so that its largest coefficient is 1. Rounding then
treats all alike, and a miss is told in the limit's own terms again.
"""

from collections.abc import Hashable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from rowa_strategy._trading._orders._sizing import BUDGET_TOLERANCE, Sizing
from rowa_strategy.estimators import FittedLimits, Floats, cap_uses_of
from rowa_strategy.notices import tell

# Shares of wealth by which a side may be passed and still hold.
_CAP_TOLERANCE = 1e-11  # without shorts, buying less meets a cap exactly
_FIT_TOLERANCE = 2e-8  # other limits hold only as exactly as the solver met them
# Whole shares never add up to a given total. A book with shorts should come this near.
_NET_TOLERANCE = 0.005

_AT_MOST, _AT_LEAST = 1, -1


class Priority(Enum):
    """How hard rounding tries to meet a limit, from hardest to not at all."""

    CAP = auto()  # on an asset or a group, which buying less always meets
    OTHER = auto()
    EQUATION = auto()  # which whole shares rarely meet
    REPORTED = auto()  # only told: nobody wants what is left of a holding to grow


class Side(NamedTuple):
    """One side of a limit: ``sign * value <= sign * bound``."""

    label: str
    asset: Hashable | None
    priority: Priority
    sign: int
    bound: float
    linear: Floats | int
    """The coefficients, or the position of the one asset that it bounds."""
    traded: Floats | None = None
    gross: float = 0.0
    constant: float = 0.0
    unit: float | None = None
    """The largest coefficient, unless the limit is on a share of wealth."""

    @property
    def name(self) -> str:
        """The limit's label, with any asset."""
        return self.label if self.asset is None else f"{self.label}[{self.asset}]"


class OrderLimits:
    """``linear @ weights + traded @ |changes| + gross * sum(|weights|) <= bounds``.

    Weights are shares of the wealth after costs. Only a limit on trades, which the
    fit measures from the holdings, takes the wealth before them.
    """

    def __init__(self, sizing: Sizing, assets: pd.Index, fitted: FittedLimits) -> None:
        self.sizing, self.assets, self.fitted = sizing, assets, fitted
        self.sides = sides = [
            *self._sides_of_bounds(),
            *self._sides_of_min_position(),
            *self._sides_of_rows(),
            *self._sides_of_total(),
        ]
        shape = len(sides), len(assets)
        linear, traded = sparse.lil_array(shape), sparse.lil_array(shape)
        scales = np.array([side.sign / (side.unit or 1) for side in sides])
        for row, (side, scale) in enumerate(zip(sides, scales, strict=True)):
            if isinstance(side.linear, int):
                linear[row, side.linear] = scale
            else:
                linear[row] = scale * side.linear
            if side.traded is not None:
                traded[row] = scale * side.traded
        self.linear, self.traded = linear.tocsr(), traded.tocsr()
        self.gross = scales * [side.gross for side in sides]
        self.bounds = scales * [side.bound - side.constant for side in sides]
        self.on_trades = np.array([side.traded is not None for side in sides], bool)
        self.priorities = np.array([side.priority for side in sides], object)
        # The targets meet these and the turnover limit with no room between the two.
        # As they are missed anyway, it is they that give way.
        is_approached = [side.name in fitted.approached for side in sides]
        self.priorities[np.array(is_approached, bool)] = Priority.EQUATION

    def excess(self, orders: Floats) -> Floats:
        """Return how far each side is broken, or 0, scaled to coefficients up to 1."""
        sizing = self.sizing
        shares = sizing.held + orders
        # The weight of one share, before the costs and after them.
        before = sizing.price / sizing.wealth
        after = sizing.price / sizing.wealth_after(orders)
        gross = np.abs(shares) @ after
        on_weights = self.linear @ (shares * after) + self.gross * gross
        changes = np.abs(orders * before)
        on_trades = self.linear @ (shares * before) + self.traded @ changes
        values = np.where(self.on_trades, on_trades, np.asarray(on_weights))
        excess = values - self.bounds
        return np.where(excess > self._tolerances(after), excess, 0)

    def _tolerances(self, weight_of_share: Floats) -> Floats:
        """Return how far each side may be passed and still hold."""
        sizing = self.sizing
        # The last decimal of a fraction of a share breaks no limit.
        grain = np.where(sizing.divisible, sizing.lot * weight_of_share, 0)
        noise = (abs(self.linear) + abs(self.traded)) @ grain + self.gross * grain.sum()
        is_exact = (self.priorities == Priority.CAP) & (sizing.target >= 0).all()
        return np.where(is_exact, _CAP_TOLERANCE, noise + _FIT_TOLERANCE)

    # Telling the user

    def tell_of_breaches(self, orders: Floats) -> None:
        """Name each limit that the orders leave broken, with the amount."""
        held = self.assets[self.sizing.held + orders != 0]
        wealth = self.sizing.wealth_after(orders)
        for side, excess in zip(self.sides, self.excess(orders), strict=True):
            is_sold_out = side.label == "min_position" and side.asset not in held
            if excess and not is_sold_out:
                message = f"{_describe_miss(side, excess, wealth)} {self._why(side)}"
                tell("missed limit", message, side.asset)
        most = self.fitted.max_assets
        if most and len(held) > most:
            tell(
                "missed limit",
                f"After the orders, {len(held)} assets are held, against at most "
                f"{most} in HoldingsLimit: not all of the others can be sold in full.",
            )

    def tell_of_risks_over_caps(self, model: Any, orders: Floats) -> None:
        """Name each cap on risk that the orders miss. Rounding does not heed these."""
        sizing = self.sizing
        weights = pd.Series(sizing.weights(orders), self.assets)
        # The last decimal of a fraction of a share breaks no cap.
        grain = (sizing.lot * sizing.price)[sizing.divisible].sum() / sizing.wealth
        for use in cap_uses_of(model, weights):
            excess = use.value - use.bound
            if excess > grain + _FIT_TOLERANCE:
                money = excess * sizing.wealth_after(orders)
                tell(
                    "missed limit",
                    f"After the orders, the risk under {use.label} is {use.value:.4%} "
                    f"in sample, against at most {use.bound:.4%}: a miss of "
                    f"{100 * excess:.2g}% of the account, or {money:,.2f}. Smaller "
                    "lots come nearer to the targets, and a cash buffer leaves room.",
                )

    def _why(self, side: Side) -> str:
        if side.asset in self.assets[self.sizing.frozen]:
            return f"{side.asset} can have no order."
        if side.name in self.fitted.approached:
            return "That bound is the nearest to yours that the turnover allows."
        why = "No orders of the sizes allowed were found that meet it"
        if self.sizing.cash_buffer and side.sign == _AT_LEAST:
            why += " and leave the cash buffer"
        return f"{why}."

    # The sides of each form of limit

    def _aligned(self, values: Floats | float, missing: float) -> Floats:
        """Put values by the fit's assets in the order of the account's."""
        if np.ndim(values) == 0:
            return np.full(len(self.assets), values)
        by_asset = pd.Series(values, self.fitted.assets)
        return np.asarray(by_asset.reindex(self.assets, fill_value=missing), np.float64)

    def _bounded_assets(self) -> list[int]:
        """List the positions of all assets but those that the fit took as frozen."""
        return list(map(int, np.flatnonzero(~self.assets.isin(self.fitted.frozen))))

    def _sides_of_bounds(self) -> Iterator[Side]:
        sizing = self.sizing
        for limit in self.fitted.bounds:
            lower = self._aligned(limit.lower, -np.inf)
            upper = self._aligned(limit.upper, np.inf)
            for at in self._bounded_assets():
                for sign, bound in (_AT_MOST, upper[at]), (_AT_LEAST, lower[at]):
                    # The order's own range keeps a position from crossing 0.
                    holds_anyway = bound == 0 and sign * sizing.held[at] <= 0
                    if holds_anyway or not np.isfinite(bound):
                        continue
                    if sizing.frozen[at]:  # frozen only after the fit
                        priority = Priority.REPORTED
                    elif sign * bound >= 0:  # holding nothing meets it
                        priority = Priority.CAP
                    elif lower[at] == upper[at]:
                        priority = Priority.EQUATION
                    else:
                        priority = Priority.OTHER
                    yield Side(limit.label, self.assets[at], priority, sign, bound, at)

    def _sides_of_min_position(self) -> Iterator[Side]:
        sizing, least = self.sizing, self.fitted.min_position
        if not least:
            return
        for at in self._bounded_assets():
            if sizing.target[at] and not sizing.frozen[at]:
                priority, direction = Priority.OTHER, int(np.sign(sizing.target[at]))
            else:
                priority, direction = Priority.REPORTED, int(np.sign(sizing.held[at]))
            # A long position has a floor, and a short one a cap below 0.
            sign, bound = -direction, direction * least
            yield Side("min_position", self.assets[at], priority, sign, bound, at)

    def _sides_of_rows(self) -> Iterator[Side]:
        sizing = self.sizing
        for row in self.fitted.rows:
            linear, traded = self._aligned(row.linear, 0), self._aligned(row.traded, 0)
            constant = row.constant
            if traded.any() and np.isfinite(row.upper):  # count from what is held now
                constant += float(np.sum(row.linear * self.fitted.previous))
                constant -= float(linear @ (sizing.held * sizing.price)) / sizing.wealth
            is_group = np.isin(row.linear, (0, 1)).all()
            is_share_of_wealth = is_group or np.ndim(row.linear) == 0
            unit = None if is_share_of_wealth else float(np.abs(row.linear).max())
            for sign, bound in (_AT_MOST, row.upper), (_AT_LEAST, row.lower):
                if not np.isfinite(bound):
                    continue
                if is_group and sign == _AT_MOST:
                    priority = Priority.CAP
                elif row.lower == row.upper:
                    priority = Priority.EQUATION
                else:
                    priority = Priority.OTHER
                yield Side(
                    row.label,
                    None,
                    priority,
                    sign,
                    bound,
                    linear,
                    traded=traded if traded.any() else None,
                    gross=float(row.gross),
                    constant=constant,
                    unit=unit,
                )

    def _sides_of_total(self) -> Iterator[Side]:
        sizing, ones = self.sizing, np.ones(len(self.assets))
        if sizing.cash_buffer:
            label = "the total weight beside cash_buffer"
            yield Side(label, None, Priority.CAP, _AT_MOST, sizing.most_invested, ones)
        low, high = self.fitted.budget or (-np.inf, np.inf)
        if high < 1 - BUDGET_TOLERANCE:
            yield Side("budget", None, Priority.CAP, _AT_MOST, high, ones)
        elif sizing.allowed_loan:  # rounding already counts it as money
            most = 1 + sizing.allowed_loan
            yield Side("budget", None, Priority.REPORTED, _AT_MOST, most, ones)
        if low == high and (sizing.target < 0).any():
            low = min(low, sizing.most_invested, sizing.aims.sum()) - _NET_TOLERANCE
        if -np.inf < low < high:
            yield Side("budget", None, Priority.OTHER, _AT_LEAST, low, ones)


def _describe_miss(side: Side, excess: float, wealth: float) -> str:
    """Say what a broken side comes to, in the limit's own unit."""
    value = side.bound + side.sign * excess * (side.unit or 1)
    if side.unit is None:
        found, bound = f"{value:.2%}", f"{side.bound:.2%}"
        miss = f"{100 * excess:.2g}% of the account, or {excess * wealth:,.2f}"
    else:
        found, bound = f"{value:.6g}", f"{side.bound:.6g}"
        miss = f"{excess * side.unit:.2g}"
    relation = "at most" if side.sign == _AT_MOST else "at least"
    return (
        f"After the orders, {side.name} is {found}, against {relation} {bound}: a miss "
        f"of {miss}."
    )
