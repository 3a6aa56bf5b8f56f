"""A fit's limits as inequalities on the account after the orders."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from rowa_strategy._trading._sizing import Sizing
from rowa_strategy.estimators import FittedLimits, Floats
from rowa_strategy.notices import tell

# Whole shares never add up to a given total. A book with shorts should come this near.
_NET_TOLERANCE = 0.005


class Rank(Enum):
    """How hard rounding tries to meet a limit. Buying less always meets a cap."""

    CAP = auto()
    OTHER = auto()
    EQUATION = auto()
    REPORTED = auto()  # not at all: nobody wants what is left of a holding to grow


class Side(NamedTuple):
    """One side of a limit, turned by ``sign`` into ``value <= bound``."""

    label: str
    asset: Hashable | None
    rank: Rank
    sign: int
    bound: float
    linear: Floats | int
    """The coefficients, or the position of the one asset that it bounds."""
    traded: Floats | None = None
    gross: float = 0.0
    constant: float = 0.0
    unit: float | None = None
    """The largest coefficient, unless the limit is on a share of wealth."""


@dataclass(eq=False)
class OrderLimits:
    """``linear @ weights + traded @ |changes| + gross * sum(|weights|) <= bounds``.

    Weights are shares of the wealth after costs. Only a limit on trades, which the
    fit measures from the holdings, takes the wealth before them.
    """

    sizing: Sizing
    assets: pd.Index
    fitted: FittedLimits

    def __post_init__(self) -> None:
        sides = [*self._of_assets(), *self._of_rows(), *self._of_total()]
        shape = len(sides), len(self.assets)
        linear, traded = sparse.lil_array(shape), sparse.lil_array(shape)
        scales = np.array([side.sign / (side.unit or 1) for side in sides])
        for row, (side, scale) in enumerate(zip(sides, scales, strict=True)):
            if isinstance(side.linear, int):
                linear[row, side.linear] = scale
            else:
                linear[row] = scale * side.linear
            if side.traded is not None:
                traded[row] = scale * side.traded
        self.sides, self.linear, self.traded = sides, linear.tocsr(), traded.tocsr()
        self.gross = scales * [side.gross for side in sides]
        self.bounds = scales * [side.bound - side.constant for side in sides]
        self.on_trades = np.array([side.traded is not None for side in sides], bool)
        self.ranks = np.array([side.rank for side in sides], object)

    def excess(self, orders: Floats) -> Floats:
        """Return how far each side is broken, or 0, scaled to coefficients up to 1."""
        sizing = self.sizing
        before = sizing.price / sizing.wealth
        after = sizing.price / sizing.wealth_after(orders)
        shares, changes = sizing.held + orders, np.abs(orders * before)
        values = self.linear @ (shares * after) + self.gross * (np.abs(shares) @ after)
        on_trades = self.linear @ (shares * before) + self.traded @ changes
        excess = np.where(self.on_trades, on_trades, np.asarray(values)) - self.bounds
        # The last decimal of a fraction of a share breaks no limit.
        grain = np.where(sizing.divisible, sizing.lot * after, 0)
        noise = (abs(self.linear) + abs(self.traded)) @ grain + self.gross * grain.sum()
        is_plain_cap = (self.ranks == Rank.CAP) & (sizing.target >= 0).all()
        return np.where(excess > np.where(is_plain_cap, 1e-11, noise + 2e-8), excess, 0)

    def tell_of_breaches(self, orders: Floats) -> None:
        """Name each limit that the orders leave broken, with the amount."""
        sizing, fitted = self.sizing, self.fitted
        shares, wealth = sizing.held + orders, sizing.wealth_after(orders)
        for side, excess in zip(self.sides, self.excess(orders), strict=True):
            is_gone = (
                side.label == "min_position"
                and side.asset not in self.assets[shares != 0]
            )
            if not excess or is_gone:
                continue
            value = side.bound + side.sign * excess * (side.unit or 1)
            if side.unit is None:
                found, bound = f"{value:.2%}", f"{side.bound:.2%}"
                miss = f"{100 * excess:.2g}% of the account, or {excess * wealth:,.2f}"
            else:
                found, bound = f"{value:.6g}", f"{side.bound:.6g}"
                miss = f"{excess * side.unit:.2g}"
            name = side.label + ("" if side.asset is None else f"[{side.asset}]")
            why = "No orders of the sizes allowed were found that meet it"
            if sizing.cash_buffer and side.sign < 0:
                why += " and leave the cash buffer"
            if side.asset in self.assets[sizing.frozen]:
                why = f"{side.asset} can have no order"
            tell(
                "missed limit",
                f"After the orders, {name} is {found}, against "
                f"{'at most' if side.sign > 0 else 'at least'} {bound}: a miss of "
                f"{miss}. {why}.",
                side.asset,
            )
        if (
            fitted.max_assets
            and (count := np.count_nonzero(shares)) > fitted.max_assets
        ):
            tell(
                "missed limit",
                f"After the orders, {count} assets are held, against at most "
                f"{fitted.max_assets} in HoldingsLimit: not all of the others can be "
                "sold in full.",
            )

    def _aligned(self, values: Floats | float, missing: float) -> Floats:
        if np.ndim(values) == 0:
            return np.full(len(self.assets), values)
        by_asset = pd.Series(values, self.fitted.assets)
        return np.asarray(by_asset.reindex(self.assets, fill_value=missing), np.float64)

    def _of_assets(self) -> Iterator[Side]:
        sizing = self.sizing
        fitted = np.flatnonzero(~self.assets.isin(self.fitted.frozen)).tolist()
        for limit in self.fitted.bounds:
            lower = self._aligned(limit.lower, -np.inf)
            upper = self._aligned(limit.upper, np.inf)
            for at in fitted:
                for sign, bound in (1, upper[at]), (-1, lower[at]):
                    # The order's own range keeps a position on its target's side of 0.
                    if np.isfinite(bound) and (bound or sign * sizing.held[at] > 0):
                        rank = Rank.CAP if sign * bound >= 0 else Rank.OTHER
                        if rank is Rank.OTHER and lower[at] == upper[at]:
                            rank = Rank.EQUATION
                        if sizing.frozen[at]:  # frozen only after the fit
                            rank = Rank.REPORTED
                        yield Side(limit.label, self.assets[at], rank, sign, bound, at)
        least = self.fitted.min_position or 0.0
        for at in fitted if least else ():
            aim = 0 if sizing.frozen[at] else sizing.target[at]
            side = int(np.sign(aim or sizing.held[at]))
            rank = Rank.OTHER if aim else Rank.REPORTED
            yield Side("min_position", self.assets[at], rank, -side, side * least, at)

    def _of_rows(self) -> Iterator[Side]:
        sizing = self.sizing
        for row in self.fitted.rows:
            linear, traded = self._aligned(row.linear, 0), self._aligned(row.traded, 0)
            constant = row.constant
            if traded.any() and np.isfinite(row.upper):  # count from what is held now
                constant += float(np.sum(row.linear * self.fitted.previous))
                constant -= float(linear @ (sizing.held * sizing.price)) / sizing.wealth
            is_group = np.isin(row.linear, (0, 1)).all()
            is_share = is_group or np.ndim(row.linear) == 0
            for sign, bound in (1, row.upper), (-1, row.lower):
                rank = Rank.EQUATION if row.lower == row.upper else Rank.OTHER
                if np.isfinite(bound):
                    yield Side(
                        row.label,
                        None,
                        Rank.CAP if is_group and sign > 0 else rank,
                        sign,
                        bound,
                        linear,
                        traded if traded.any() else None,
                        row.gross,
                        constant,
                        None if is_share else float(np.abs(row.linear).max()),
                    )

    def _of_total(self) -> Iterator[Side]:
        sizing, ones = self.sizing, np.ones(len(self.assets))
        if sizing.cash_buffer:
            label = "the total weight beside cash_buffer"
            yield Side(label, None, Rank.CAP, 1, sizing.most_invested, ones)
        low, high = self.fitted.budget or (-np.inf, np.inf)
        if high < 1 - 1e-6:
            yield Side("budget", None, Rank.CAP, 1, high, ones)
        elif sizing.credit:  # rounding already counts it as money
            yield Side("budget", None, Rank.REPORTED, 1, 1 + sizing.credit, ones)
        if low == high and (sizing.target < 0).any():
            low = min(low, sizing.most_invested, sizing.aims.sum()) - _NET_TOLERANCE
        if -np.inf < low < high:
            yield Side("budget", None, Rank.OTHER, -1, low, ones)
