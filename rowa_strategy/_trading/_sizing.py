"""What can be ordered, what would be ideal, and plain rounding between the two."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from rowa_strategy.estimators import Floats, InputError, Mask

SMALLEST_FRACTION = 1e-6

# Shares of wealth.
_MARGIN = 1e-11  # more than rounding errors can add to the bill
_DUST = 1e-8  # a smaller difference from the target is the solver's noise
_FINE = 1e-7  # a smaller lot is as good as divisible

_MOST_SHARES = 2**53


def giving_way(target: Floats, holdings: Floats, excess: float) -> Floats:
    """Take ``excess`` out of the long targets, or if negative the short ones.

    Purchases shrink first, so that an asset which cannot trade forces no needless sale.
    """
    side = np.sign(excess)
    positions = np.maximum(side * target, 0)
    growth = np.clip(side * (target - holdings), 0, positions)
    for room in (growth, positions - growth):
        if room.any():
            cut = room * min(abs(excess) / room.sum(), 1)
            target, excess = target - side * cut, excess - side * cut.sum()
    return target


@dataclass(frozen=True, eq=False)
class Sizing:
    """An account, its targets and the rules of its orders. Arrays are by asset."""

    price: Floats
    held: Floats
    target: Floats
    lot: Floats
    frozen: Mask
    cash: float
    cost_rate: float
    min_trade: float
    cash_buffer: float
    unplaced: float = 0.0
    """The share of wealth that the budget allows beyond the targets."""
    spares_trades: bool = False
    """Pay for the buffer and the costs by buying less, and not by selling more."""

    @cached_property
    def wealth(self) -> float:
        """Cash and holdings, before any cost."""
        return self.cash + float(self.held @ self.price)

    @cached_property
    def loan(self) -> float:
        """The share of wealth that the targets borrow."""
        return excess if (excess := float(self.target.sum()) - 1) > 1e-6 else 0.0

    @cached_property
    def credit(self) -> float:
        """The share of wealth that the budget allows to be borrowed."""
        excess = float(self.target.sum()) + self.unplaced - 1
        return excess if excess > 1e-6 else 0.0

    @property
    def most_invested(self) -> float:
        """The most that the weights may add up to."""
        return 1 + self.loan - self.cash_buffer

    @cached_property
    def divisible(self) -> Mask:
        """The assets whose lots are too small to matter."""
        is_fine: Mask = self.lot * self.price < _FINE * self.wealth
        is_fraction: Mask = self.lot == SMALLEST_FRACTION
        return is_fine | is_fraction

    @cached_property
    def order_range(self) -> tuple[Floats, Floats]:
        """The lowest and highest orders: none goes past 0 unless its target does."""
        closing = -np.sign(self.held) * self.round_down(np.abs(self.held))
        closing = np.where(self.lot == SMALLEST_FRACTION, -self.held, closing)
        closing = np.clip(closing, -np.abs(self.held), np.abs(self.held))
        low = np.where(self.target < 0, -np.inf, np.minimum(closing, 0))
        high = np.where(self.target > 0, np.inf, np.maximum(closing, 0))
        return np.where(self.frozen, 0, low), np.where(self.frozen, 0, high)

    @cached_property
    def least_order(self) -> Floats:
        """The fewest shares that reach ``min_trade``."""
        return -self.round_down(-self.min_trade / self.price, tolerance=0)

    def round_down(self, shares: Floats, tolerance: Floats | float = 1e-9) -> Floats:
        """Round to whole lots."""
        lots = np.floor(shares / self.lot + tolerance)
        # Dividing by a million leaves no stray digits, as multiplying by 1e-6 does.
        parts = np.maximum((1 / self.lot).round(), 1)
        whole = np.where(self.lot % 1 == 0, lots * self.lot, (lots * self.lot).round(9))
        return np.where(1 / parts == self.lot, lots / parts, whole)

    def wealth_after(self, orders: Floats) -> float:
        """Return the wealth once the orders' costs are paid."""
        return self.wealth - self.cost_rate * float(np.abs(orders) @ self.price)

    def weights(self, orders: Floats) -> Floats:
        """Return the shares of wealth after the orders."""
        return (self.held + orders) * self.price / self.wealth_after(orders)

    def spare_cash(self, orders: Floats, invested: float) -> Fraction:
        """Return, exactly, the cash beyond what leaves this share invested."""
        reserve = Fraction((1 - invested) * self.wealth_after(orders))
        bills = (
            self._bill(asset, orders[asset]) for asset in map(int, *orders.nonzero())
        )
        return Fraction(self.cash) - reserve - sum(bills)

    def affords(self, orders: Floats) -> bool:
        """Tell whether the cash, with any loan that is allowed, pays for them."""
        return self.spare_cash(orders, 1 + self.credit) >= 0

    def nothing_to_invest(self) -> InputError:
        """Return the error of an account that has no wealth."""
        return InputError(
            "There is nothing to invest: the holdings are worth "
            f"{self.wealth - self.cash:,.2f} and the cash is {self.cash:,.2f}."
        )

    def _bill(self, asset: int, shares: float) -> Fraction:
        exact, rate = Fraction(shares), Fraction(self.cost_rate)
        return Fraction(self.price[asset]) * (exact + rate * abs(exact))

    @cached_property
    def aims(self) -> Floats:
        """The targets, once the others make up for frozen holdings that miss theirs."""
        holdings = self.held * self.price / self.wealth
        excess = float((holdings - self.target)[self.frozen].sum())
        excess -= min(max(excess, 0), self.unplaced)
        free = giving_way(np.where(self.frozen, 0.0, self.target), holdings, excess)
        return np.where(self.frozen, holdings, free)

    @cached_property
    def ideal(self) -> Floats:
        """The orders that would reach the targets, were shares divisible."""
        return self._complete(self.frozen, np.zeros(len(self.price)))

    @cached_property
    def wanted(self) -> Floats:
        """The ideal orders, given those that are too small or leave an odd lot."""
        fixed, orders = self.frozen, self.ideal
        dust = np.where(self.divisible, _DUST * self.wealth / self.price, 0)
        while True:
            possible = np.clip(orders, *self.order_range)
            is_small = np.abs(possible) < np.maximum(self.least_order, dust)
            closes = (self.target == 0) & (np.abs(possible) >= self.least_order)
            possible[is_small & ~closes] = 0
            if not (stuck := ~fixed & (possible != orders)).any():
                return orders
            fixed = fixed | stuck
            orders = self._complete(fixed, possible)

    def _complete(self, fixed: Mask, orders: Floats) -> Floats:
        """Keep the fixed orders, and size the rest so that everything is paid for."""
        values, settled = self.held * self.price, (self.held + orders) * self.price
        aims, fixed_value = np.where(fixed, 0, self.aims), settled[fixed].sum()
        wealth = self.wealth - _MARGIN * (abs(self.cash) + np.abs(values).sum())
        # All shrink alike for the buffer, but only long positions for the fixed orders:
        # a long and a short that nearly cancel would have to vanish to free any cash.
        least = self.most_invested / max(self.aims.sum(), self.most_invested)

        def positions(after_costs: float) -> Floats:
            room = self.most_invested * after_costs - fixed_value
            size = room / aims.sum() if aims.sum() > 0 else after_costs
            free = start = aims * np.clip(size, least * after_costs, after_costs)
            total = min(free.sum(), room)
            if self.spares_trades:
                free, start = aims * self.wealth, values
            return np.where(fixed, settled, giving_way(free, start, free.sum() - total))

        def overspent(after_costs: float) -> float:
            traded = np.abs(positions(after_costs) - values).sum()
            return float(after_costs + self.cost_rate * traded - wealth)

        if overspent(0.0) >= 0:
            raise self.nothing_to_invest()
        after_costs = brentq(overspent, 0.0, wealth, xtol=wealth * 1e-14)
        shares = positions(after_costs) / self.price
        if np.abs([*shares, *self.held]).max(initial=0) > _MOST_SHARES:
            raise InputError(
                "The orders run to too many shares. Check the prices' unit."
            )
        return np.where(fixed, orders, shares - self.held)

    def rounded(self) -> Floats:
        """Round down, then up by largest remainder while the cash lasts."""
        low, high = self.order_range
        orders = np.clip(self.round_down(self.wanted), low, high)
        orders = np.where(self.wanted == high, high, orders)
        left = self.spare_cash(orders, self.most_invested)
        remainders = (self.wanted - orders) / self.lot
        ups = np.minimum(self.round_down(orders + 1.5 * self.lot), high)
        for asset in np.argsort(-remainders, kind="stable")[: (remainders > 0.5).sum()]:
            more = self._bill(asset, ups[asset]) - self._bill(asset, orders[asset])
            if more <= left:
                orders[asset] = ups[asset]
                left -= more
        return orders
