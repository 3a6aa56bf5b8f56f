"""Books a backtest's interest and fees in zipline's ledger, and copies that ledger.

On each bar zipline fills the orders of the bar before. The bookkeeper then adds to the
cash what the last close's balances have earned and cost since, so the algorithm sees
it. At the close it notes the positions, the cash and the day's trades.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading import Fill, Ledger, Timeline, transaction_table
from rowa_strategy._zipline._execution import AtTheClose, CostByAsset
from rowa_strategy._zipline._internals import TableRun, live_order
from rowa_strategy.estimators import Floats


class _Trade(NamedTuple):
    """One transaction, in the bundle's shares and money."""

    row: int
    sid: int
    amount: int
    price: float
    cost: float


class Bookkeeper:
    """The only metric of a run. Rows count the closes from the first decision on."""

    def __init__(
        self, timeline: Timeline, fill: Fill, on_day: Callable[[int], None] | None
    ) -> None:
        self._fill = fill
        self._on_day = on_day
        self._first_day = timeline.first_day
        self._dates = timeline.dates[timeline.days]
        self._assets = timeline.assets
        self._rates = timeline.rates
        self._row = 0
        self._positions = np.zeros((len(self._dates), len(self._assets)))
        self._cash, self._interest, self._fees = np.zeros((3, len(self._dates)))
        self._trades: list[_Trade] = []

    def take_over(self, run: TableRun) -> None:
        """Put the backtest's fills and costs in place of the algorithm's own."""
        self._run = run
        self._slippage = AtTheClose(run.array_portal, self._fill)
        self._commission = CostByAsset(run.array_portal, self._rates)
        run.set_slippage(self._slippage)
        run.set_commission(self._commission)

    def accrue(self) -> None:
        """Book the interest and the fees since the last close."""
        if self._row == 0 or not self._rates.accrues:
            return
        before = self._row - 1
        positions, cash = self._positions[before].copy(), self._cash[before]
        for trade, order in self._todays_trades():
            # It filled at the last close, though zipline has booked it only now.
            if order is not None and self._slippage.is_backdated(order):
                positions[trade.sid] += trade.amount * trade.price
                cash -= trade.amount * trade.price + trade.cost
        interest, fees = self._rates.accrue(self._first_day + before, positions, cash)
        self._interest[self._row], self._fees[self._row] = interest, fees
        self._run.add_cash(interest - fees)

    def end_of_session(
        self, packet: Any, ledger: Any, session: Any, row: int, data_portal: Any
    ) -> None:
        """Take note of the close. zipline calls this."""
        self._cash[row] = ledger.portfolio.cash
        by_sid = ledger.position_tracker.stats.position_exposure_series
        self._positions[row, by_sid.index.to_numpy()] = by_sid.to_numpy()
        self._trades += [trade for trade, _ in self._todays_trades()]
        self._row = row + 1
        if self._on_day:
            self._on_day(self._first_day + row)

    def ledger(self, capital: float, scales: Floats) -> Ledger:
        """Return the account per unit of capital, in the table's prices."""
        trades = np.array(self._trades, dtype=float).reshape(-1, 5)
        rows, columns = trades.T[:2].astype(int)
        amounts, prices, costs = trades.T[2:]
        transactions = transaction_table(
            self._dates[rows],
            self._assets[columns],
            amounts / capital * scales[columns],
            prices / scales[columns],
        )

        def by_date(money: Any) -> "pd.Series[float]":
            return pd.Series(money / capital, self._dates, float)

        accrues = self._rates.accrues
        return Ledger(
            pd.DataFrame(self._positions / capital, self._dates, self._assets),
            by_date(self._cash),
            by_date(np.bincount(rows, costs, len(self._dates))),
            transactions,
            by_date(self._interest) if accrues else None,
            by_date(self._fees) if accrues else None,
        )

    def _todays_trades(self) -> Iterator[tuple[_Trade, Any]]:
        """Yield each with its order. A delisted asset is sold with none, and free."""
        for fill in self._run.todays_transactions():
            amount, price = fill["amount"], fill["price"]
            order, cost = None, 0.0
            if fill["order_id"] is not None:
                order = live_order(self._run, fill["order_id"])
                cost = abs(amount) * price * self._commission.rate(order)
            yield _Trade(self._row, fill["sid"].sid, amount, price, cost), order
