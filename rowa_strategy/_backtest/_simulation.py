"""One strategy through one engine, to a result.

The zipline engine is imported where it is needed, as that takes seconds.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._strategies import BuyAndHold, MarketIndex, index_prices
from rowa_strategy._backtest._vectorized import run_vectorized
from rowa_strategy._trading import (
    Array,
    Decider,
    Decision,
    Execution,
    Journal,
    Ledger,
    Timeline,
    Trader,
    event_table,
    universe_events,
)
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.bundles import periods_per_year
from rowa_strategy.estimators import EqualWeightPortfolio

Decided = Mapping[int, Decision]
"""Decisions taken beforehand, by day."""

Strategy = Decided | Decider | BuyAndHold | MarketIndex | ZiplineAlgorithm


@dataclass(frozen=True)
class Simulation:
    """The dates and rules that the strategies of one comparison share."""

    timeline: Timeline
    execution: Execution
    on_day: Callable[[int], None] = lambda day: None
    """Called as the simulation reaches each decision day."""

    def run(self, strategy: Strategy) -> BacktestResult:
        """Trade the strategy."""
        if isinstance(strategy, BuyAndHold):
            return self._buy_and_hold()
        if isinstance(strategy, MarketIndex):
            return self._track(strategy)
        if isinstance(strategy, ZiplineAlgorithm):
            return self._run_algorithm(strategy)
        return self._result(*self._follow(strategy))

    def _follow(self, strategy: Decided | Decider) -> tuple[Ledger, Journal]:
        timeline, execution = self.timeline, self.execution

        def policy(day: int, holdings: Array) -> Decision:
            self.on_day(day)
            if isinstance(strategy, Decider):
                return strategy.decide(timeline.window_at(day), holdings)
            return strategy[day]

        assets = timeline.prices.columns
        trader = Trader(policy, assets, execution.hold, execution.cost_rate)
        if execution.engine == "vectorized":
            return run_vectorized(trader, timeline, execution), trader.journal
        from rowa_strategy._zipline import run_trader

        return run_trader(trader, timeline, execution), trader.journal

    def _buy_and_hold(self) -> BacktestResult:
        once = Simulation(
            replace(self.timeline, decision_days=[self.timeline.first_day]),
            replace(self.execution, hold="shares"),
        )
        ledger, _ = once._follow(Decider(EqualWeightPortfolio(), "raise"))
        return _weighted_by_holdings(self._result(ledger))

    def _track(self, index: MarketIndex) -> BacktestResult:
        dates = self.timeline.dates[self.timeline.days]
        alone = Simulation(
            Timeline(index_prices(index, dates), [0], len(dates) - 1),
            Execution("vectorized", "same_close", "shares", self.execution.cost_bps),
        )
        ledger, _ = alone._follow({0: Decision(dates[0], np.ones(1))})
        return replace(self._result(ledger), events=event_table([]))

    def _run_algorithm(self, algorithm: ZiplineAlgorithm) -> BacktestResult:
        from rowa_strategy._zipline import run_own_algorithm

        execution = replace(self.execution, engine="zipline")
        ledger = run_own_algorithm(algorithm, self.timeline, execution, self.on_day)
        return _weighted_by_holdings(replace(self, execution=execution)._result(ledger))

    def _result(self, ledger: Ledger, journal: Journal | None = None) -> BacktestResult:
        timeline, dates = self.timeline, ledger.cash.index
        journal = journal or Journal(timeline.prices.columns)
        changes = universe_events(
            timeline.prices, timeline.first_day - timeline.window, timeline.last_day
        )
        span = {"start": f"{dates[1]:%Y-%m-%d}", "end": f"{dates[-1]:%Y-%m-%d}"}
        return BacktestResult(
            weights=journal.weights(),
            regret=journal.regret(),
            events=event_table([*changes, *journal.events]),
            settings=span | asdict(self.execution),
            periods_per_year=periods_per_year(timeline.dates),
            findings="",
            _ledger=ledger,
            _refit_turnover=journal.refit_turnover(),
        )


def _weighted_by_holdings(result: BacktestResult) -> BacktestResult:
    """Let the holdings stand in for the targets of a strategy that has none."""
    holdings = result.holdings
    return replace(result, weights=holdings[holdings.any(axis=1)].rename_axis("date"))
