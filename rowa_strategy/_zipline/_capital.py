"""The money that a broker's orders draw on, when that is all of zipline's."""

from collections.abc import Mapping
from typing import Any

from rowa_strategy._zipline._internals import live_order

Lots = Mapping[Any, tuple[int, float]]
"""A number of shares and a price, by asset."""


def value_of(lots: Lots) -> float:
    """Return what the lots are worth together. Short ones count against."""
    return sum(amount * price for amount, price in lots.values())


class Capital:
    """All the money of a run, which one trader has to itself and may borrow on."""

    def __init__(self) -> None:
        self._orders: dict[str, Any] = {}

    def state(self, context: Any) -> tuple[Lots, float]:
        """Return the positions, and the wealth that targets are shares of."""
        portfolio = context.portfolio
        positions = {
            asset: (held.amount, held.last_sale_price)
            for asset, held in portfolio.positions.items()
        }
        return positions, portfolio.portfolio_value

    def place(self, context: Any, trades: Lots, stuck: float) -> None:
        """Order these shares at market. ``stuck`` is the value that cannot trade."""
        for asset, (amount, _) in trades.items():
            order_id = context.order(asset, amount)
            if order_id is not None:
                self._orders[order_id] = live_order(context, order_id)

    def owns(self, order: Any) -> bool:
        """Tell whether it placed this order."""
        return order.id in self._orders

    def unfilled(self) -> list[Any]:
        """Return its orders that have shares left, also if zipline cancelled them."""
        self._orders = {key: it for key, it in self._orders.items() if it.open_amount}
        return list(self._orders.values())

    def withdraw(self, context: Any, order: Any) -> None:
        """Cancel one of its orders."""
        context.cancel_order(order.id)
        del self._orders[order.id]

    def drop_unaffordable(self, context: Any) -> None:
        """Cancel the purchases that no sale will pay for. Here a loan pays."""
