"""One strategy through one engine, to a result."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from rowa_strategy._backtest._decisions import Decider, Decision
from rowa_strategy._backtest._events import event_table, universe_events
from rowa_strategy._backtest._ledger import Ledger, check_solvent
from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._rules import Execution
from rowa_strategy._backtest._strategies import (
    BuyAndHold,
    MarketIndex,
    ZiplineAlgorithm,
    index_prices,
)
from rowa_strategy._backtest._timeline import Timeline
from rowa_strategy._backtest._trader import Journal, Policy, Trader
from rowa_strategy._backtest._types import Array
from rowa_strategy._backtest._vectorized import run_vectorized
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
            ledger = self._buy_and_hold()
        elif isinstance(strategy, MarketIndex):
            return self._track(strategy)
        elif isinstance(strategy, ZiplineAlgorithm):
            ledger = _zipline().run_own_algorithm(
                strategy, self.timeline, self.execution, self.on_day
            )
        else:
            return self._result(*self._follow(self._policy(strategy)))
        wealth = ledger.positions.sum(axis=1) + ledger.cash
        holdings = ledger.positions.div(wealth, axis=0)
        invested = holdings[holdings.any(axis=1)].rename_axis("date")
        return replace(self._result(ledger), weights=invested)

    def _policy(self, strategy: Decided | Decider) -> Policy:
        def policy(day: int, holdings: Array) -> Decision:
            self.on_day(day)
            if isinstance(strategy, Decider):
                return strategy.decide(self.timeline.window_at(day), holdings)
            return strategy[day]

        return policy

    def _follow(self, policy: Policy) -> tuple[Ledger, Journal]:
        timeline, execution = self.timeline, self.execution
        trader = Trader(
            policy, timeline.prices.columns, execution.hold, execution.cost_rate
        )
        run = _zipline().run_trader if execution.engine == "zipline" else run_vectorized
        return run(trader, timeline, execution), trader.journal

    def _buy_and_hold(self) -> Ledger:
        once = Simulation(
            replace(self.timeline, decision_days=[self.timeline.first_day]),
            replace(self.execution, hold="shares"),
        )
        return once._follow(once._policy(Decider(EqualWeightPortfolio(), "raise")))[0]

    def _track(self, index: MarketIndex) -> BacktestResult:
        dates = self.timeline.dates[self.timeline.days]
        alone = Simulation(
            Timeline(index_prices(index, dates), [0], len(dates) - 1),
            replace(
                self.execution, engine="vectorized", fill="same_close", hold="shares"
            ),
        )
        ledger, _ = alone._follow(alone._policy({0: Decision(dates[0], np.ones(1))}))
        return replace(self._result(ledger), events=event_table([]))

    def _result(self, ledger: Ledger, journal: Journal | None = None) -> BacktestResult:
        timeline, dates = self.timeline, ledger.cash.index
        wealth = ledger.positions.to_numpy().sum(axis=1) + ledger.cash.to_numpy()
        first_loss = int((wealth > 0).argmin())
        check_solvent(wealth[first_loss], dates[first_loss])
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


def _zipline() -> Any:
    """Import the zipline engine, which takes seconds, only when it is needed."""
    from rowa_strategy._backtest import _zipline_engine

    return _zipline_engine
