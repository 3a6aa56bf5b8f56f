"""The zipline engine: a real run on a bundle made from the price table.

zipline keeps the clock, the orders and the ledger. The backtest supplies the fills,
their cost and the rates, and copies the ledger at each close.
"""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from rowa_strategy._trading import (
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
)
from rowa_strategy._zipline._algorithm import ZiplineAlgorithm
from rowa_strategy._zipline._bookkeeper import Bookkeeper
from rowa_strategy._zipline._broker import Broker
from rowa_strategy._zipline._capital import Capital
from rowa_strategy._zipline._internals import TableRun
from rowa_strategy._zipline._set_up import check_pipeline_days
from rowa_strategy.bundles import temporary_bundle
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
    bookkeeper = Bookkeeper(timeline, options.fill, on_day)

    def initialize(context: Any) -> None:
        algorithm.initialize(context)
        bookkeeper.take_over(context)

    def handle_data(context: Any, data: Any) -> None:
        bookkeeper.accrue()
        if algorithm.handle_data is not None:
            algorithm.handle_data(context, data)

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
            handle_data=handle_data,
            before_trading_start=algorithm.before_trading_start,
            metrics_set={bookkeeper},
        ).run()
    return bookkeeper.ledger(capital, bundle.scales)
