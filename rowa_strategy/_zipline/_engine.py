"""The zipline engine: a real run on a bundle made from the price table.

zipline keeps the clock, the orders and the ledger. The backtest supplies the fills and
their cost, and copies the ledger at each close.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from zipline.finance.commission import PerDollar
from zipline.finance.slippage import NoSlippage
from zipline.finance.transaction import create_transaction

from rowa_strategy._trading import (
    Fill,
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
    transaction_table,
)
from rowa_strategy._zipline._algorithm import ZiplineAlgorithm
from rowa_strategy._zipline._broker import Broker
from rowa_strategy._zipline._capital import Capital
from rowa_strategy._zipline._internals import ArrayPortal, TableRun
from rowa_strategy._zipline._set_up import check_pipeline_days
from rowa_strategy.bundles import temporary_bundle
from rowa_strategy.estimators import Floats
from rowa_strategy.notices import tell

# A bundle's prices reach 4e6, so one share is at most 4e-8 of this capital.
_VAST_CAPITAL = 1e14
# An algorithm that never invests this share has probably ordered in shares or money.
_LEAST_INVESTED = 1e-3


def run_trader(trader: Trader, timeline: Timeline, options: TradingOptions) -> Ledger:
    """Follow the trader from the first decision to the last day."""
    days, decision_days = count(timeline.first_day), set(timeline.decision_days)

    def initialize(context: Any) -> None:
        assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
        columns = {asset: asset.sid for asset in assets}
        context.broker = Broker(trader, columns, Capital())

    def handle_data(context: Any, data: Any) -> None:
        day = next(days)
        if day < timeline.last_day:
            closes = context.array_portal.closes[day]
            context.broker.on_bar(
                context, day, lambda: closes, decide=day in decision_days
            )

    return _run(ZiplineAlgorithm(initialize, handle_data), timeline, options)


def run_own_algorithm(
    algorithm: ZiplineAlgorithm,
    timeline: Timeline,
    options: TradingOptions,
    on_day: Callable[[int], None],
) -> Ledger:
    """Run a user's algorithm over the timeline, with the backtest's fill and cost."""
    prices = timeline.prices
    # Volumes and ranges mean something only beside the prices as they were.
    real = bool(algorithm.capital or prices.bars or prices.bundle)
    ledger = _run(algorithm, timeline, options, on_day, human_scale=real)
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
    *,
    human_scale: bool = False,
) -> Ledger:
    capital = float(algorithm.capital or _VAST_CAPITAL)
    recorder = _Recorder(timeline, on_day)

    def initialize(context: Any) -> None:
        algorithm.initialize(context)
        context.set_slippage(_AtTheClose(context.array_portal, options.fill))
        context.set_commission(PerDollar(options.cost_rate))

    with temporary_bundle(timeline.prices, human_scale=human_scale) as bundle:
        with np.errstate(invalid="ignore"):  # R's missing value is a signalling NaN
            closes = timeline.closes * bundle.scales
        if algorithm.capital:
            closes = closes.round(3)  # as a run on the ingested prices has them
        TableRun(
            bundle,
            closes,
            timeline.dates[timeline.days],
            capital,
            check_pipeline_days,
            initialize=initialize,
            handle_data=algorithm.handle_data,
            before_trading_start=algorithm.before_trading_start,
            metrics_set={recorder},
        ).run()
    return recorder.ledger(capital, bundle.scales, options.cost_rate)


class _AtTheClose(NoSlippage):  # type: ignore[misc]
    """Fills a market order in full, at the next close or at the one it was placed at.

    zipline books either on the next bar. ``simulate`` is replaced because its own
    does nothing if that bar has no price or no volume.
    """

    def __init__(self, portal: ArrayPortal, fill: Fill) -> None:
        super().__init__()
        self._portal = portal
        self._same_close = fill == "same_close"

    def simulate(
        self, data: Any, asset: Any, orders_for_asset: list[Any]
    ) -> Iterator[tuple[Any, Any]]:
        now, conditional = data.current_dt, []
        for order in orders_for_asset:
            if order.limit is not None or order.stop is not None:
                conditional.append(order)
                continue
            for at in (order.created, now) if self._same_close else (now,):
                close = self._portal.get_spot_value(asset, "close", at, "daily")
                if not np.isnan(close):
                    fill = create_transaction(order, now, close, order.open_amount)
                    yield order, fill
                    break
        if conditional:
            yield from super().simulate(data, asset, conditional)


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

    def ledger(self, capital: float, scales: Floats, cost_rate: float) -> Ledger:
        """Return the account per unit of capital, in the table's prices."""
        trades = np.array(self._trades, dtype=float).reshape(-1, 5).T
        rows, columns = trades[:2].astype(int)
        amounts, prices, ordered = trades[2] / capital, trades[3], trades[4]
        costs = np.abs(amounts) * prices * ordered * cost_rate
        scale = scales[columns]
        transactions = transaction_table(
            self._dates[rows], self._assets[columns], amounts * scale, prices / scale
        )
        return Ledger(
            pd.DataFrame(self._positions / capital, self._dates, self._assets),
            pd.Series(self._cash / capital, self._dates),
            pd.Series(np.bincount(rows, costs, len(self._cash)), self._dates, float),
            transactions,
        )
