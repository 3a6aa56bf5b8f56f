"""The zipline engine: a real run on a bundle made from the price table."""

import sys
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from pyfolio.txn import get_turnover
from zipline import run_algorithm
from zipline.finance.commission import PerDollar
from zipline.finance.slippage import NoSlippage
from zipline.finance.transaction import create_transaction

from rowa_strategy._trading import (
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
    transaction_table,
)
from rowa_strategy._zipline._algorithm import ZiplineAlgorithm
from rowa_strategy._zipline._broker import Broker
from rowa_strategy.bundles import cached_bundle
from rowa_strategy.notices import tell

# The bundle's prices reach 4e6, so one share is at most 4e-8 of this capital.
_VAST_CAPITAL = 1e14
_LEAST_INVESTED = 1e-3


def run_trader(trader: Trader, timeline: Timeline, options: TradingOptions) -> Ledger:
    """Follow the trader from the first decision to the last day."""
    days, decision_days = count(timeline.first_day), set(timeline.decision_days)

    def initialize(context: Any) -> None:
        assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
        context.broker = Broker(trader, {asset: asset.sid for asset in assets})

    def handle_data(context: Any, data: Any) -> None:
        day = next(days)
        if day < timeline.last_day:
            context.broker.on_bar(context, data, day, decide=day in decision_days)

    return _run(ZiplineAlgorithm(initialize, handle_data), timeline, options)


def run_own_algorithm(
    algorithm: ZiplineAlgorithm,
    timeline: Timeline,
    options: TradingOptions,
    on_day: Callable[[int], None],
) -> Ledger:
    """Run a user's algorithm over the timeline, with the backtest's fill and cost."""
    ledger = _run(algorithm, timeline, options, on_day)
    invested = ledger.positions.abs().sum(axis=1).max()
    if algorithm.capital is None and invested < _LEAST_INVESTED:
        tell(
            "uninvested",
            f"The zipline algorithm never invested {_LEAST_INVESTED:.1%} of its "
            "capital. If it orders in shares or in money, give it one to suit: "
            "ZiplineAlgorithm(..., capital=100_000).",
        )
    return ledger


def _run(
    algorithm: ZiplineAlgorithm,
    timeline: Timeline,
    options: TradingOptions,
    on_day: Callable[[int], None] | None = None,
) -> Ledger:
    bundle = cached_bundle(timeline.prices, human_scale=algorithm.capital is not None)
    capital = float(algorithm.capital or _VAST_CAPITAL)
    recorder = _Recorder(timeline, on_day)

    def initialize(context: Any) -> None:
        algorithm.initialize(context)
        same_close = options.fill == "same_close"
        context.set_slippage(_SameClose(context) if same_close else NoSlippage())
        context.set_commission(PerDollar(options.cost_rate))
        # zipline's guard against slips of the finger, which a vast capital trips.
        context.blotter.max_shares = sys.maxsize

    run_algorithm(
        start=timeline.dates[timeline.first_day],
        end=timeline.dates[timeline.last_day],
        initialize=initialize,
        handle_data=algorithm.handle_data,
        before_trading_start=algorithm.before_trading_start,
        capital_base=capital,
        bundle=bundle.name,
        trading_calendar=bundle.calendar,
        metrics_set={recorder},
        default_extension=False,
    )
    return recorder.ledger(capital, bundle.scales, options.cost_rate)


class _SameClose(NoSlippage):  # type: ignore[misc]
    """Fills a market order at the close that it was placed at.

    zipline books the trade on the next bar. ``simulate`` is replaced because its own
    does nothing if that bar has no price, though the order's bar had one.
    """

    def __init__(self, context: Any) -> None:
        super().__init__()
        self._portal = context.data_portal

    def simulate(
        self, data: Any, asset: Any, orders_for_asset: list[Any]
    ) -> Iterator[tuple[Any, Any]]:
        later = []
        for order in orders_for_asset:
            close = self._portal.get_spot_value(asset, "close", order.created, "daily")
            if np.isnan(close) or order.limit is not None or order.stop is not None:
                later.append(order)
            else:
                yield (
                    order,
                    create_transaction(
                        order, data.current_dt, close, order.open_amount
                    ),
                )
        if later:
            yield from super().simulate(data, asset, later)


class _Recorder:
    """The only metric of a run: it copies zipline's ledger at each close."""

    def __init__(
        self, timeline: Timeline, on_day: Callable[[int], None] | None
    ) -> None:
        self._on_day = on_day
        self._first_day = timeline.first_day
        self._dates = timeline.dates[timeline.days]
        self._assets = timeline.assets
        self._positions = np.zeros((len(self._dates), len(self._assets)))
        self._cash = np.zeros(len(self._dates))
        self._trades: list[tuple[int, int, int, float, bool]] = []

    def end_of_session(
        self, packet: Any, ledger: Any, session: Any, row: int, data_portal: Any
    ) -> None:
        """Take note of the close. zipline calls this."""
        self._cash[row] = ledger.portfolio.cash
        for asset, held in ledger.portfolio.positions.items():
            self._positions[row, asset.sid] = held.amount * held.last_sale_price
        for trade in ledger.transactions():
            # The sale of a delisted asset has no order, and pays no commission.
            ordered = trade["order_id"] is not None
            self._trades.append(
                (row, trade["sid"].sid, trade["amount"], trade["price"], ordered)
            )
        if self._on_day:
            self._on_day(self._first_day + row)

    def ledger(
        self, capital: float, scales: "pd.Series[float]", cost_rate: float
    ) -> Ledger:
        """Return the account per unit of capital, in the table's prices."""
        trades = np.array(self._trades, dtype=float).reshape(-1, 5).T
        rows, columns = trades[:2].astype(int)
        amounts, prices, ordered = trades[2] / capital, trades[3], trades[4]
        costs = np.abs(amounts) * prices * ordered * cost_rate
        scale = scales.to_numpy()[columns]
        transactions = transaction_table(
            self._dates[rows], self._assets[columns], amounts * scale, prices / scale
        )
        positions = pd.DataFrame(self._positions / capital, self._dates, self._assets)
        cash = pd.Series(self._cash / capital, self._dates)
        return Ledger(
            positions,
            cash,
            pd.Series(np.bincount(rows, costs, len(cash)), self._dates, dtype=float),
            _turnover(positions.sum(axis=1) + cash, transactions),
            transactions,
        )


def _turnover(
    wealth: "pd.Series[float]", transactions: pd.DataFrame
) -> "pd.Series[float]":
    """Ask pyfolio, which counts both sides and divides by the value given for a day."""
    before = wealth.shift(fill_value=1.0).to_frame()
    return pd.Series(get_turnover(before, transactions, "portfolio_value") / 2)
