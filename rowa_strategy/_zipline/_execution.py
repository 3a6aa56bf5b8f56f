"""A backtest's fills and their cost, as zipline's models of slippage and commission."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from zipline.finance.commission import EquityCommissionModel
from zipline.finance.slippage import NoSlippage
from zipline.finance.transaction import create_transaction

from rowa_strategy._trading import Fill, Rates
from rowa_strategy._zipline._internals import ArrayPortal


class AtTheClose(NoSlippage):  # type: ignore[misc]
    """Fills a market order in full, at the next close or at the one it was placed at.

    zipline books either on the next bar. ``simulate`` is replaced because its own
    does nothing if that bar has no price or no volume.
    """

    def __init__(self, portal: ArrayPortal, fill: Fill) -> None:
        super().__init__()
        self._portal = portal
        self._same_close = fill == "same_close"

    def is_backdated(self, order: Any) -> bool:
        """Tell whether an order fills at the close at which it was placed."""
        if not (self._same_close and _is_at_market(order)):
            return False
        return not np.isnan(self._close(order.asset, order.created))

    def simulate(
        self, data: Any, asset: Any, orders_for_asset: list[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Yield this bar's fills of one asset. zipline's blotter calls this."""
        now, conditional = data.current_dt, []
        for order in orders_for_asset:
            if not _is_at_market(order):
                conditional.append(order)
                continue
            close = self._close(
                asset, order.created if self.is_backdated(order) else now
            )
            if not np.isnan(close):
                yield order, create_transaction(order, now, close, order.open_amount)
        if conditional:
            yield from super().simulate(data, asset, conditional)

    def _close(self, asset: Any, at: Any) -> float:
        return float(self._portal.get_spot_value(asset, "close", at, "daily"))


class CostByAsset(EquityCommissionModel):  # type: ignore[misc]
    """Charges a share of the value traded: the asset's rate on the day of the order."""

    def __init__(self, portal: ArrayPortal, rates: Rates) -> None:
        self._portal = portal
        self._rates = rates

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # It keeps no count, and its tables are large.

    def rate(self, order: Any) -> float:
        """Return the share of an order's value that it costs."""
        day = self._portal.row_of(order.created)
        return float(self._rates.cost[day][order.asset.sid])

    def calculate(self, order: Any, transaction: Any) -> float:
        """Return the cost of one fill. zipline's blotter calls this."""
        return float(abs(transaction.amount) * transaction.price * self.rate(order))


def _is_at_market(order: Any) -> bool:
    return order.limit is None and order.stop is None
