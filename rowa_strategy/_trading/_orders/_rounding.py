"""Whole shares or lots that the cash pays for, within the limits if that is possible.

Plain rounding serves if it breaks no limit. Otherwise an integer program looks for
nearby orders. It first insists on every limit that whole shares can meet, then lets
all but the caps be missed, then the caps too, and last tries sales alone.
"""

from collections.abc import Iterator

import numpy as np

from rowa_strategy._trading._orders._integer_program import IntegerProgram, Penalties
from rowa_strategy._trading._orders._limits import OrderLimits, Priority
from rowa_strategy._trading._orders._sizing import Sizing
from rowa_strategy.estimators import Floats, InputError

# What a miss costs, beside 1 for straying as far from a target. A priority that has no
# penalty must hold. A stage is tried if the one before finds nothing.
_STAGES: tuple[Penalties, ...] = (
    {Priority.EQUATION: 3},
    {Priority.EQUATION: 3, Priority.OTHER: 30},
    {Priority.EQUATION: 3, Priority.OTHER: 30, Priority.CAP: 3000},
)
# Shares of wealth to leave unspent. HiGHS counts money to a tolerance, and we count it
# exactly, so orders that overdraw by a hair are sought again with the second.
_CASH_MARGINS = (0.0, 1e-10)


def round_orders(limits: OrderLimits) -> Floats:
    """Return affordable orders near the wanted ones, within the limits if possible."""
    sizing = limits.sizing
    plain = round_plainly(sizing)
    misses = limits.excess(plain)[limits.priorities != Priority.REPORTED]
    if sizing.affords(plain) and not misses.any():
        return plain
    for directions, penalties in _attempts(sizing):
        orders = _search(limits, directions, penalties)
        if orders is not None:
            return orders
    if sizing.affords(plain):
        return plain
    return _sell_everything(sizing)


def round_plainly(sizing: Sizing) -> Floats:
    """Round down, then up by largest remainder while the cash lasts."""
    low, high = sizing.order_range
    orders = np.clip(sizing.round_down(sizing.wanted), low, high)
    orders = np.where(sizing.wanted == high, high, orders)  # covers a short in full
    cash_left = sizing.spare_cash(orders, sizing.most_invested)
    remainders = (sizing.wanted - orders) / sizing.lot
    # One more lot. The extra half keeps a float's error from rounding it away again.
    rounded_up = np.minimum(sizing.round_down(orders + 1.5 * sizing.lot), high)
    n_nearer_above = np.count_nonzero(remainders > 0.5)
    for asset in np.argsort(-remainders, kind="stable")[:n_nearer_above]:
        more = sizing.bill(asset, rounded_up[asset]) - sizing.bill(asset, orders[asset])
        if more <= cash_left:
            orders[asset] = rounded_up[asset]
            cash_left -= more
    return np.where(np.abs(orders) < sizing.least_order, 0.0, orders)


def _attempts(sizing: Sizing) -> Iterator[tuple[Floats, Penalties]]:
    """Give each asset's direction, 1 to buy or -1 to sell, and the penalties to try."""
    toward_target = np.where(sizing.wanted == 0, sizing.ideal, sizing.wanted)
    directions = np.where(toward_target > 0, 1.0, -1.0)
    for penalties in _STAGES:
        yield directions, penalties
    yield -np.ones(len(directions)), _STAGES[-1]


def _search(
    limits: OrderLimits, directions: Floats, penalties: Penalties
) -> Floats | None:
    """Return the integer program's orders, if it finds any that the cash pays for."""
    for margin in _CASH_MARGINS:
        orders = IntegerProgram(limits, directions, margin).solve(penalties)
        if orders is None or limits.sizing.affords(orders):
            return orders
    return None


def _sell_everything(sizing: Sizing) -> Floats:
    """Sell all that can be sold, for a debt that no orders were found to pay."""
    sales: Floats = np.maximum(sizing.order_range[0], -sizing.held.clip(min=0))
    sales[-sales < sizing.least_order] = 0
    if sizing.allowed_loan:  # what is left of the debt is told as a missed budget
        return sales
    raise InputError(
        f"The holdings that can be sold do not raise the {-sizing.cash:,.2f} that the "
        f"cash is short, but only {abs(sales @ sizing.price):,.2f}. Take out less, or "
        "allow smaller orders."
    )
