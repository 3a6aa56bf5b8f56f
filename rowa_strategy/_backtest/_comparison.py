"""Several strategies over the same dates, on one core or many."""

import math
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rowa_strategy._backtest._parallel import Progress, run_tasks
from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Decided, Simulation, Strategy
from rowa_strategy._backtest._strategies import BuyAndHold, MarketIndex, index_prices
from rowa_strategy._trading import Decider, Decision, OnInfeasible, Timeline, Window
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.estimators import depends_on_holdings

# A fit takes milliseconds, so a long backtest sends its windows out in batches.
_TASKS_A_STRATEGY = 64


def as_strategy(
    given: Any, timeline: Timeline, on_infeasible: OnInfeasible
) -> Strategy:
    """Check what the user passed, before any work starts."""
    if isinstance(given, MarketIndex):
        index_prices(given, timeline.dates[timeline.days])
    if isinstance(given, BuyAndHold | MarketIndex | ZiplineAlgorithm):
        return given
    if isinstance(given, tuple) and len(given) == 2:
        return ZiplineAlgorithm(*given)
    if hasattr(given, "initialize") and not hasattr(given, "fit"):
        return ZiplineAlgorithm(
            given.initialize,
            getattr(given, "handle_data", None),
            before_trading_start=getattr(given, "before_trading_start", None),
        )
    return Decider(given, on_infeasible)


class Comparison:
    """Fits the windows that do not depend on each other, then trades each strategy.

    Progress counts one step for each decision fitted ahead and each one traded.
    """

    def __init__(
        self, simulation: Simulation, n_jobs: int | None, progress: Progress | None
    ) -> None:
        self._simulation = simulation
        self._days = simulation.timeline.decision_days
        self._n_jobs = n_jobs
        self._progress = progress
        self._done = self._total = 0

    def run(self, strategies: list[Strategy]) -> list[BacktestResult]:
        """Return a result for each strategy."""
        ahead = {
            position: strategy
            for position, strategy in enumerate(strategies)
            if isinstance(strategy, Decider)
            and not depends_on_holdings(strategy.estimator)
        }
        self._total = (len(ahead) + len(strategies)) * len(self._days)
        self._report(0)
        decided = dict(zip(ahead, self._decide(list(ahead.values())), strict=True))
        ready = [decided.get(*pair) for pair in enumerate(strategies)]
        return list(self._trade(ready))

    def _decide(self, deciders: list[Decider]) -> list[Decided]:
        days, timeline = self._days, self._simulation.timeline
        size = math.ceil(len(days) / _TASKS_A_STRATEGY)
        batches = [days[at : at + size] for at in range(0, len(days), size)]
        tasks = [
            (decider, [timeline.window_at(day) for day in batch])
            for decider in deciders
            for batch in batches
        ]
        decisions: list[Decision] = []
        for batch in run_tasks(_decide_each, tasks, n_jobs=self._n_jobs):
            decisions += batch
            self._done += len(batch)
            self._report(0)
        return [
            dict(zip(days, decisions[at : at + len(days)], strict=True))
            for at in range(0, len(decisions), len(days))
        ]

    def _trade(self, strategies: list[Strategy]) -> Iterator[BacktestResult]:
        on_day = _AtHome(lambda day: self._report(bisect_left(self._days, day)))
        simulation = replace(self._simulation, on_day=on_day)
        for result in run_tasks(simulation.run, strategies, n_jobs=self._n_jobs):
            self._done += len(self._days)
            self._report(0)
            yield result

    def _report(self, under_way: int) -> None:
        if self._progress:
            self._progress(self._done + under_way, self._total)


class _AtHome:
    """A callback that does nothing in a worker, where no progress bar is."""

    def __init__(self, callback: Callable[[int], None] | None = None) -> None:
        self._callback = callback
        self._thread = threading.get_ident()

    def __call__(self, day: int) -> None:
        if self._callback and threading.get_ident() == self._thread:
            self._callback(day)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _AtHome, ()


def _decide_each(task: tuple[Decider, list[Window]]) -> list[Decision]:
    decider, windows = task
    return [decider.decide(window) for window in windows]
