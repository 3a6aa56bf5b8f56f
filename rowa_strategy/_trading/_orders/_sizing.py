"""The orders that would be ideal if shares were divisible.

Targets are shares of the wealth that is left after the costs of trading, and those
costs depend on the orders. So the orders are found in three steps:

1. ``aims``: the targets, after making room for frozen holdings that miss theirs.
2. ``ideal``: the orders that reach the aims. The wealth after costs is the root of
   one equation: it and the costs of its orders add up to the wealth before.
3. ``wanted``: the same, once orders that cannot be placed are fixed at what can be.

Money is added up in exact fractions, so that no rounding error overdraws the account.
Only the last binary digits of the inputs are forgiven: no float is exactly 157.37, and
cash that pays for an order to the cent must buy all of it.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from rowa_strategy.estimators import Floats, InputError, Mask

SMALLEST_FRACTION = 1e-6
"""The lot of a fractional order, in shares."""
BUDGET_TOLERANCE = 1e-6
"""Weights that pass a total by less than this were only rounded, and borrow nothing."""

# These three are shares of wealth.
_SAFETY_MARGIN = 1e-11  # left unspent: more than rounding errors can add to the bill
_SOLVER_NOISE = 1e-8  # a smaller difference from the target is not worth an order
_NEGLIGIBLE_LOT = 1e-7  # an asset with a smaller lot is as good as divisible

# How far, relatively, a sum may be from the decimals that it was worked out from.
_FLOAT_ERROR = 4 * np.finfo(float).eps
_LOT_TOLERANCE = 1e-9  # of a lot: 2.9999999999 lots are 3, but for a float's error
_MOST_SHARES = 2**53  # beyond this, a float skips whole numbers


def shrink_targets(target: Floats, holdings: Floats, excess: float) -> Floats:
    """Take ``excess`` out of the long targets, or if negative the short ones.

    Purchases shrink first, so that an asset which cannot trade forces no needless sale.
    """
    side = np.sign(excess)
    positions = np.maximum(side * target, 0)
    growth = np.minimum(np.maximum(side * (target - holdings), 0), positions)
    for room in (growth, positions - growth):
        total = room.sum()
        if abs(excess) < total:
            return np.asarray(target - room * (excess / total))
        target, excess = target - side * room, excess - side * total
    return target


def _borrowed(total_weight: float) -> float:
    """Return the share of wealth that weights with this total borrow."""
    excess = total_weight - 1
    return excess if excess > BUDGET_TOLERANCE else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing:
    """An account, its targets and the rules of its orders. Arrays are by asset.

    ``held``, ``lot`` and all orders are in shares. ``price``, ``cash`` and
    ``min_trade`` are money. The rest are shares of wealth, or of the amount traded.
    """

    price: Floats
    held: Floats
    target: Floats
    lot: Floats
    frozen: Mask
    cash: float
    cost_rate: Floats
    min_trade: float
    cash_buffer: float
    unused_budget: float = 0.0
    """The share of wealth that the budget allows beyond the targets."""
    buys_less_first: bool = False
    """Pay for the buffer and the costs by buying less, and not by selling more."""

    # The account

    @cached_property
    def wealth(self) -> float:
        """Cash and holdings, before any cost."""
        return self.cash + float(self.held @ self.price)

    @cached_property
    def gross(self) -> float:
        """The size of the cash and of all positions, without their signs."""
        return abs(self.cash) + float(np.abs(self.held * self.price).sum())

    @cached_property
    def allowed_loan(self) -> float:
        """The share of wealth that the budget allows to be borrowed."""
        return _borrowed(float(self.target.sum()) + self.unused_budget)

    @cached_property
    def most_invested(self) -> float:
        """The most that the weights may add up to, with the loan of the targets."""
        return 1 + _borrowed(float(self.target.sum())) - self.cash_buffer

    def wealth_after(self, orders: Floats) -> float:
        """Return the wealth once the orders' costs are paid."""
        return self.wealth - float(self.cost_rate * np.abs(orders) @ self.price)

    def weights(self, orders: Floats) -> Floats:
        """Return the shares of wealth after the orders."""
        return (self.held + orders) * self.price / self.wealth_after(orders)

    def bill(self, asset: int, shares: float) -> Fraction:
        """Return, exactly, what an order takes from the cash, with its cost."""
        exact, rate = Fraction(shares), Fraction(self.cost_rate[asset])
        return Fraction(self.price[asset]) * (exact + rate * abs(exact))

    def spare_cash(self, orders: Floats, invested: float) -> Fraction:
        """Return the cash beyond what leaves this share invested."""
        reserve = Fraction((1 - invested) * self.wealth_after(orders))
        traded = np.flatnonzero(orders).tolist()
        bills = sum(self.bill(asset, orders[asset]) for asset in traded)
        return (
            Fraction(self.cash) - reserve - bills + Fraction(_FLOAT_ERROR * self.gross)
        )

    def affords(self, orders: Floats) -> bool:
        """Tell whether the cash, with any loan that is allowed, pays for them."""
        return self.spare_cash(orders, 1 + self.allowed_loan) >= 0

    def nothing_to_invest(self) -> InputError:
        """Return the error of an account that has no wealth."""
        return InputError(
            "There is nothing to invest: the holdings are worth "
            f"{self.wealth - self.cash:,.2f} and the cash is {self.cash:,.2f}."
        )

    # What can be ordered

    @cached_property
    def divisible(self) -> Mask:
        """The assets whose lots are too small to matter."""
        is_negligible: Mask = self.lot * self.price < _NEGLIGIBLE_LOT * self.wealth
        is_fraction: Mask = self.lot == SMALLEST_FRACTION
        return is_negligible | is_fraction

    @cached_property
    def order_range(self) -> tuple[Floats, Floats]:
        """The lowest and highest orders: none goes past 0 unless its target does."""
        size = np.abs(self.held)
        # A fractional order closes a position exactly. Others leave any odd lot.
        closable = np.where(self.lot == SMALLEST_FRACTION, size, self.round_down(size))
        closing = -np.sign(self.held) * np.minimum(closable, size)
        low = np.where(self.target < 0, -np.inf, np.minimum(closing, 0))
        high = np.where(self.target > 0, np.inf, np.maximum(closing, 0))
        return np.where(self.frozen, 0, low), np.where(self.frozen, 0, high)

    @cached_property
    def least_order(self) -> Floats:
        """The fewest shares, in whole lots, that reach ``min_trade``."""
        shares = self.min_trade * (1 - _FLOAT_ERROR) / self.price
        return -self.round_down(-shares, tolerance=0)

    def round_down(
        self, shares: Floats, tolerance: Floats | float = _LOT_TOLERANCE
    ) -> Floats:
        """Round down to whole lots, with no stray digits where a lot is a fraction."""
        lots = np.floor(shares / self.lot + tolerance)
        multiplied = lots * self.lot
        multiplied = np.where(self.lot % 1 == 0, multiplied, multiplied.round(9))
        # 3 / 10 is the float 0.3, and 3 * 0.1 is not. So divide where that is possible.
        lots_in_a_share = np.maximum((1 / self.lot).round(), 1)
        divides_a_share = 1 / lots_in_a_share == self.lot
        return np.where(divides_a_share, lots / lots_in_a_share, multiplied)

    # The three steps

    @cached_property
    def aims(self) -> Floats:
        """The targets, once the others make up for frozen holdings that miss theirs."""
        holdings = self.held * self.price / self.wealth
        excess = float((holdings - self.target)[self.frozen].sum())
        excess -= min(max(excess, 0), self.unused_budget)
        free = shrink_targets(np.where(self.frozen, 0.0, self.target), holdings, excess)
        return np.where(self.frozen, holdings, free)

    @cached_property
    def ideal(self) -> Floats:
        """The orders that would reach the aims, were shares divisible."""
        return self._size_the_rest(self.frozen, np.zeros(len(self.price)))

    @cached_property
    def wanted(self) -> Floats:
        """The ideal orders, given those that are too small or leave an odd lot.

        Fixing one order changes the cash for the others, which may then be too small
        in turn. Each round fixes at least one more, so the loop ends.
        """
        fixed, orders = self.frozen, self.ideal
        while True:
            placeable = self._placeable(orders)
            newly_fixed = ~fixed & (placeable != orders)
            if not newly_fixed.any():
                return orders
            fixed = fixed | newly_fixed
            orders = self._size_the_rest(fixed, placeable)

    def _placeable(self, orders: Floats) -> Floats:
        """Keep each order within its range, and drop it if it is too small."""
        orders = np.clip(orders, *self.order_range)
        noise = np.where(self.divisible, _SOLVER_NOISE * self.wealth / self.price, 0)
        # The safety margin must not cost an order that just reaches ``min_trade``.
        margin = 2 * _SAFETY_MARGIN * self.gross / self.price
        is_below_min_trade = np.abs(orders) + margin < self.least_order
        # A holding whose target is 0 is sold, however little of it is left.
        is_noise = (np.abs(orders) < noise) & (self.target != 0)
        return np.where(is_below_min_trade | is_noise, 0.0, orders)

    def _size_the_rest(self, fixed: Mask, orders: Floats) -> Floats:
        """Keep the fixed orders, and size the rest so that everything is paid for."""
        wealth = self.wealth - _SAFETY_MARGIN * self.gross
        given = (wealth, fixed, orders)
        if self._overspent(0.0, *given) >= 0:
            raise self.nothing_to_invest()
        after_costs = brentq(self._overspent, 0, wealth, given, xtol=wealth * 1e-14)
        shares = self._values_after(after_costs, fixed, orders) / self.price
        if np.abs([*shares, *self.held]).max(initial=0) > _MOST_SHARES:
            raise InputError(
                "The orders run to too many shares. Check the prices' unit."
            )
        return np.where(fixed, orders, shares - self.held)

    def _overspent(
        self, after_costs: float, wealth: float, fixed: Mask, orders: Floats
    ) -> float:
        """Return how far this wealth after costs, and the costs, pass ``wealth``."""
        values = self._values_after(after_costs, fixed, orders)
        traded = np.abs(values - self.held * self.price)
        return float(after_costs + self.cost_rate @ traded - wealth)

    def _values_after(self, after_costs: float, fixed: Mask, orders: Floats) -> Floats:
        """Return the money in each asset, if this much wealth is left after costs."""
        fixed_values = (self.held + orders) * self.price
        room = self.most_invested * after_costs - fixed_values[fixed].sum()
        aims = np.where(fixed, 0, self.aims)

        # All positions shrink alike for the cash buffer, but no further than that.
        buffer_scale = self.most_invested / max(self.aims.sum(), self.most_invested)
        scale = room / aims.sum() if aims.sum() > 0 else after_costs
        free = aims * np.clip(scale, buffer_scale * after_costs, after_costs)
        total = min(free.sum(), room)

        # What is still too much comes out of the long positions alone: a long and a
        # short that nearly cancel would have to vanish to free any cash.
        if self.buys_less_first:
            free, start = aims * self.wealth, self.held * self.price
        else:
            start = free
        free = shrink_targets(free, start, free.sum() - total)
        return np.where(fixed, fixed_values, free)
