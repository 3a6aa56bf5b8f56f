"""One strategy through one engine, to a result.

The zipline engine is imported where it is needed, as that takes seconds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._strategies import BuyAndHold, MarketIndex, index_prices
from rowa_strategy._backtest._vectorized import run_vectorized
from rowa_strategy._trading import (
    Decider,
    Decision,
    Decisions,
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
    event_table,
    universe_events,
)
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.estimators import EqualWeightPortfolio, Floats

Decided = Mapping[int, Decision]
"""Decisions taken beforehand, by day."""

Strategy = Decided | Decider | BuyAndHold | MarketIndex | ZiplineAlgorithm


@dataclass(frozen=True)
class Simulation:
    """The dates and rules that the strategies of one comparison share."""

    timeline: Timeline
    options: TradingOptions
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

    def _follow(self, strategy: Decided | Decider) -> tuple[Ledger, Decisions]:
        timeline, options = self.timeline, self.options

        def decide(day: int, holdings: Floats) -> Decision:
            self.on_day(day)
            if isinstance(strategy, Decider):
                return strategy.decide(timeline.window_at(day), holdings)
            return strategy[day]

        assets = timeline.assets
        trader = Trader(decide, assets, options.hold, options.cost_rate)
        if options.engine == "vectorized":
            return run_vectorized(trader, timeline, options), trader.decisions
        from rowa_strategy._zipline import run_trader

        return run_trader(trader, timeline, options), trader.decisions

    def _buy_and_hold(self) -> BacktestResult:
        once = Simulation(
            replace(self.timeline, decision_days=[self.timeline.first_day]),
            replace(self.options, hold="shares"),
        )
        ledger, _ = once._follow(Decider(EqualWeightPortfolio(), "raise"))
        return _weighted_by_holdings(self._result(ledger))

    def _track(self, index: MarketIndex) -> BacktestResult:
        dates = self.timeline.dates[self.timeline.days]
        alone = Simulation(
            Timeline(index_prices(index, dates), [0], len(dates) - 1),
            replace(
                self.options, engine="vectorized", fill="same_close", hold="shares"
            ),
        )
        ledger, _ = alone._follow({0: Decision(dates[0], np.ones(1))})
        return replace(self._result(ledger), events=event_table([]))

    def _run_algorithm(self, algorithm: ZiplineAlgorithm) -> BacktestResult:
        from rowa_strategy._zipline import run_own_algorithm

        options = replace(self.options, engine="zipline")
        ledger = run_own_algorithm(algorithm, self.timeline, options, self.on_day)
        return _weighted_by_holdings(replace(self, options=options)._result(ledger))

    def _result(
        self, ledger: Ledger, decisions: Decisions | None = None
    ) -> BacktestResult:
        timeline, dates = self.timeline, ledger.cash.index
        decisions = decisions or Decisions(timeline.assets)
        changes = universe_events(
            timeline.prices.closes,
            timeline.first_day - timeline.window,
            timeline.last_day,
        )
        span: dict[str, Any] = {
            "start": f"{dates[1]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
        }
        return BacktestResult(
            weights=decisions.weights(),
            regret=decisions.regret(),
            events=event_table([*changes, *decisions.events]),
            settings=replace(self.options, **span).given(),
            periods_per_year=self.options.periods_per_year
            or timeline.prices.periods_per_year,
            _ledger=ledger,
            _refit_turnover=decisions.refit_turnover(),
        )


def _weighted_by_holdings(result: BacktestResult) -> BacktestResult:
    """Let the holdings stand in for the targets of a strategy that has none."""
    holdings = result.holdings
    return replace(result, weights=holdings[holdings.any(axis=1)].rename_axis("date"))
