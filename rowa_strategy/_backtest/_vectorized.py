"""The numpy engine: zipline's bookkeeping, a stretch of days at a time.

The trader needs a turn on a decision's day and on an asset's last. While it has trades
to make, it also needs one when an asset's prices stop or resume. Those rows are
*stepped*: the trader orders at the close, and the next close is booked. Between them
the account *coasts*: the shares stay as they are or, with ``hold="weights"``, follow
from the target in one array operation.
"""

from bisect import bisect_right

import numpy as np
import pandas as pd

from rowa_strategy._trading import (
    Account,
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
    ruin,
    transaction_table,
    wealth_after_costs,
)
from rowa_strategy.estimators import Floats


def run_vectorized(
    trader: Trader, timeline: Timeline, options: TradingOptions
) -> Ledger:
    """Follow the trader from the first decision to the last day."""
    books = _Bookkeeper(trader, timeline, options)
    decisions = {day - timeline.first_day for day in timeline.decision_days}
    always = sorted(decisions | books.ending_rows())
    while_busy = sorted({*always, *books.turning_rows()})
    row = 0
    while row < always[-1]:
        books.step(row, decide=row in decisions)
        stops = always if trader.is_idle else while_busy
        stop = stops[bisect_right(stops, row)]
        books.coast(row + 1, stop)
        row = stop
    return books.ledger()


class _Bookkeeper:
    """Shares and cash at each close. Row 0 is the day of the first decision."""

    def __init__(
        self, trader: Trader, timeline: Timeline, options: TradingOptions
    ) -> None:
        self.trader = trader
        self.first_day = timeline.first_day
        self.dates = timeline.dates[timeline.days]
        self.assets = timeline.assets
        self.rates = timeline.rates
        self.has_costs = self.rates.cost.rows.any()
        # Rows from the close at which an order is sized to the one at which it fills.
        self.fill_lag = 1 if options.fill == "next_close" else 0
        self.unpriced = np.isnan(timeline.closes[timeline.days])
        self.last_rows = timeline.lives[1] - timeline.first_day
        # An asset is marked, or valued, at its last price. Nothing is held before its
        # first price, so any number will do there.
        self.marks = timeline.closes[timeline.days]
        if self.unpriced.any():
            filled = timeline.prices.closes.ffill().fillna(1.0).to_numpy()
            self.marks = np.ascontiguousarray(filled[timeline.days])
        self.shares = np.zeros(self.marks.shape)
        self.bought = np.zeros(self.marks.shape)
        self.cash = np.ones(len(self.dates))
        self.costs, self.interest, self.fees = np.zeros((3, len(self.dates)))

    def ending_rows(self) -> set[int]:
        """Return the last row, and each earlier one that has an asset's last price."""
        last = len(self.dates) - 1
        return {last, *(row for row in self.last_rows.tolist() if 0 <= row < last)}

    def turning_rows(self) -> set[int]:
        """Return the rows around a change in which prices exist."""
        changes = np.flatnonzero((self.unpriced[1:] != self.unpriced[:-1]).any(axis=1))
        return {*changes.tolist(), *(changes + 1).tolist()}

    def step(self, row: int, *, decide: bool = False) -> None:
        """Let the trader order at this close, and book the next one."""
        shares, marks, wealth = self.shares[row], self.marks[row], self._wealth(row)
        delisted = self.last_rows < row
        account = Account(
            shares * marks / wealth, self.unpriced[row] & ~delisted, delisted
        )
        weights = self.trader.act(self.first_day + row, account, decide=decide)
        if weights is not None:
            unfilled = self.unpriced[row] | self.unpriced[row + self.fill_lag]
            self.trader.wait_for(unfilled & ~self.unpriced[row])
            resting = unfilled | self.trader.frozen
            shares = np.where(resting, shares, weights * wealth / marks)
        self._book(row, shares[np.newaxis])
        if self.rates.accrues:
            self._accrue(row)
        ending = self.last_rows == row
        if ending.any():
            self.cash[row + 1] += shares[ending] @ marks[ending]
            self.shares[row + 1, ending] = 0

    def coast(self, row: int, stop: int) -> None:
        """Account up to ``stop``, over rows with no decision and no turning row."""
        target = self.trader.target
        if row == stop:
            return
        if target is None or not self.trader.trades_daily:
            self.shares[row + 1 : stop + 1] = self.shares[row]
            if not self.rates.accrues:
                self.cash[row + 1 : stop + 1] = self.cash[row]
                return
            for each in range(row, stop):
                self.cash[each + 1] = self.cash[each]
                self._accrue(each)
            return
        involved = (target != 0) | (self.shares[row] != 0)
        stuck = self.unpriced[row] | self.trader.frozen
        if self.fill_lag or self.rates.accrues or (stuck & involved).any():
            for each in range(row, stop):
                self.step(each)
        else:
            self._book(row, self._constant_mix(target, row, stop))

    def _constant_mix(self, target: Floats, row: int, stop: int) -> Floats:
        """Return the shares that restore the target at each close, at its price."""
        marks, wealth = self.marks[row:stop], self._wealth(row)
        grown = target * (marks[1:] / marks[:-1])
        growth = grown.sum(axis=1, keepdims=True) + (1 - target.sum())
        if (growth <= 0).any():
            raise ruin(self.dates[row + 1 + int((growth <= 0).argmax())])
        held = np.vstack([self.shares[row] * marks[0] / wealth, grown / growth])
        # From one trade to the next, wealth grows with the prices and pays the costs.
        change = wealth_after_costs(target, held, self._cost_rates(row, stop))
        change[1:] *= growth
        shares: Floats = target * wealth * np.cumprod(change, axis=0) / marks
        return shares

    def _book(self, row: int, shares: Floats) -> None:
        """Trade into these share counts, one row of them for each following close."""
        booked = slice(row + 1, row + 1 + len(shares))
        ordered = slice(row, row + len(shares))
        self.shares[booked] = shares
        self.bought[booked] = shares - self.shares[ordered]
        paid = self.bought[booked] * self.marks[booked if self.fill_lag else ordered]
        if self.has_costs:
            cost_rates = self._cost_rates(row, row + len(shares))
            self.costs[booked] = (cost_rates * np.abs(paid)).sum(axis=1)
        spent = paid.sum(axis=1) + self.costs[booked]
        self.cash[booked] = self.cash[row] - spent.cumsum()

    def _accrue(self, row: int) -> None:
        """Add the interest and the fees since this close to the next one's cash."""
        # Orders that fill at this close are in the balances, though booked at the next.
        filled = row if self.fill_lag else row + 1
        positions = self.shares[filled] * self.marks[row]
        interest, fees = self.rates.accrue(
            self.first_day + row, positions, self.cash[filled]
        )
        self.interest[row + 1], self.fees[row + 1] = interest, fees
        self.cash[row + 1] += interest - fees

    def _cost_rates(self, row: int, stop: int) -> Floats:
        return self.rates.cost[np.arange(row, stop) + self.first_day]

    def _wealth(self, row: int) -> float:
        wealth = float(self.shares[row] @ self.marks[row] + self.cash[row])
        if not wealth > 0:
            raise ruin(self.dates[row])
        return wealth

    def ledger(self) -> Ledger:
        """Return the finished account."""
        rows, columns, amounts, prices = self._trades()
        return Ledger(
            pd.DataFrame(self.shares * self.marks, self.dates, self.assets),
            pd.Series(self.cash, self.dates),
            pd.Series(self.costs, self.dates),
            transaction_table(self.dates[rows], self.assets[columns], amounts, prices),
            pd.Series(self.interest, self.dates) if self.rates.accrues else None,
            pd.Series(self.fees, self.dates) if self.rates.accrues else None,
        )

    def _trades(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        """Return row, column, amount and price of each fill and delisting sale."""
        traded = self.bought != 0
        rows, columns = np.nonzero(traded)
        amounts = self.bought[traded]
        ended = np.flatnonzero(
            (self.last_rows >= 0) & (self.last_rows < len(self.dates) - 1)
        )
        last = self.last_rows[ended]
        left = self.shares[last, ended] + self.bought[last + 1, ended]
        sold = left != 0
        rows = np.append(rows, last[sold] + 1)
        columns = np.append(columns, ended[sold])
        prices = self.marks[rows - 1 + self.fill_lag, columns]
        return rows, columns, np.append(amounts, -left[sold]), prices
