"""A say in which orders fill, and in what sequence.

At the start of a bar, zipline's blotter asks the slippage model for the fills of each
asset in turn. We put a wrapper in the model's place. Asked for the first equity, it
collects the model's offers for all of them, and passes on what an ``Approver`` yields.
So every sale can come before the purchases, while the model still sets each price and
the most that can fill.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

Offer = tuple[Any, Any]
"""An order, and a transaction that would fill some of it."""
Approver = Callable[[list[Offer]], Iterator[Offer]]
"""zipline updates an order with each fill before it asks for the next."""


def approve_fills(context: Any, approver: Approver) -> None:
    """Send the fills of equities through an approver, unless they go through one.

    Call it after ``initialize``, when the algorithm's slippage model is final.
    """
    from zipline.assets import Equity

    models = context.blotter.slippage_models
    if not isinstance(models[Equity], _ApprovedSlippage):
        models[Equity] = _ApprovedSlippage(models[Equity], approver, context.blotter)


def cash_before_fills(context: Any) -> float:
    """Return the account's cash, for an approver.

    ``context.portfolio`` would reprice the positions too early in the bar.
    """
    return float(context.metrics_tracker.portfolio.cash)


def commission_on(context: Any, order: Any, fill: Any) -> float:
    """Return what the algorithm's commission model would charge for a fill."""
    # Asked of a copy, as a model may count what it has charged.
    model = deepcopy(context.blotter.commission_models[type(order.asset)])
    return float(model.calculate(order, fill))


def part_of_fill(context: Any, order: Any, fill: Any, amount: int) -> Any:
    """Return a transaction of so many shares, now, at the price of a fill."""
    from zipline.finance.transaction import create_transaction

    return create_transaction(order, context.get_datetime(), fill.price, amount)


class _ApprovedSlippage:
    """The user's slippage model, whose offers go through an approver."""

    def __init__(self, model: Any, approver: Approver, blotter: Any) -> None:
        self._model = model
        self._approver = approver
        self._blotter = blotter

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_model"), name)

    def simulate(self, data: Any, asset: Any, orders: Any) -> Iterator[Offer]:
        """Yield the fills of all equities for the first, and none for the others."""
        queue = self._blotter.open_orders
        equities = (each for each in queue if type(each) is type(asset))
        if asset != next(equities):
            return
        offers: list[Offer] = []
        for equity in (asset, *equities):
            offers += self._model.simulate(data, equity, queue[equity])
        yield from self._approver(offers)
