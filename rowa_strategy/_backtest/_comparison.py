"""Several strategies over the same dates, on one core or many."""

import logging
import math
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from rowa_strategy._backtest._benchmark import benchmark_returns
from rowa_strategy._backtest._parallel import Progress, run_tasks
from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Refits, Simulation, Strategy
from rowa_strategy._backtest._strategies import (
    BuyAndHold,
    MarketIndex,
    Windowed,
    index_prices,
)
from rowa_strategy._trading import (
    Decider,
    Decision,
    Timeline,
    TradingOptions,
    Window,
    decide_together,
    marked,
)
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.bundles import describe_findings, read_prices
from rowa_strategy.estimators import benchmarks_of, depends_on_holdings, names_a_column
from rowa_strategy.notices import Notice, collect_notices, keep, notice_table

# A fit takes milliseconds, so a long backtest sends its windows out in batches.
_TASKS = 64


def run_backtests(
    strategies: Mapping[str, Any],
    source: Any,
    options: TradingOptions,
    n_jobs: int | None,
    progress: Progress | None,
    *,
    together: bool = False,
) -> dict[str, BacktestResult]:
    """Fit many, then replay. ``together`` lets our estimators share their work."""
    windows = [
        it.window if isinstance(it, Windowed) else options.window
        for it in strategies.values()
    ]
    timeline = Timeline.plan(read_prices(source), replace(options, window=max(windows)))
    marked("exclude", options.exclude, timeline.assets)
    benchmarks = [benchmarks_of(_inner(it)) for it in strategies.values()]
    options = _without_benchmarks(options, benchmarks)
    ready = [_as_strategy(it, timeline, options) for it in strategies.values()]
    yardsticks = _benchmark_returns(benchmarks, timeline)
    used = slice(timeline.window_start(timeline.first_day), timeline.last_day + 1)
    found, line = timeline.prices.rows(used).findings, ""
    if found:
        line = (
            f"The data check found {describe_findings(notice_table(found))}; "
            "check_prices or `rowa data check` lists them."
        )
        logging.getLogger("rowa_strategy").warning(line)
    keep(found)
    timeline = replace(timeline, window=min(timeline.window, options.window))
    with collect_notices() as told:
        comparison = _Comparison(Simulation(timeline, options), n_jobs, progress)
        results = comparison.run(ready, together)
    notices = (*timeline.prices.notices, *told, *found)
    for result in results:
        events = result.events.itertuples(index=False, name=None)
        keep(Notice(kind, text, name or None, day) for day, name, kind, text in events)
    return {
        name: replace(result, findings=line, notices=notices, benchmark_returns=own)
        for name, result, own in zip(strategies, results, yardsticks, strict=True)
    }


def _inner(strategy: Any) -> Any:
    return strategy.estimator if isinstance(strategy, Windowed) else strategy


def _without_benchmarks(
    options: TradingOptions, benchmarks: list[list[Any]]
) -> TradingOptions:
    """Exclude one strategy's benchmark column from the trades of the others."""
    columns = [list(filter(names_a_column, own)) for own in benchmarks]
    unshared = [
        it for own in columns for it in own if any(it not in c for c in columns)
    ]
    return replace(options, exclude=list(dict.fromkeys([*options.exclude, *unshared])))


def _benchmark_returns(
    benchmarks: list[list[Any]], timeline: Timeline
) -> list["pd.Series[float] | None"]:
    """Measure each strategy against its own benchmark, or else the first of any."""
    own = [benchmark_returns(it[0], timeline) if it else None for it in benchmarks]
    first = next((returns for returns in own if returns is not None), None)
    return [first if returns is None else returns for returns in own]


def _as_strategy(given: Any, timeline: Timeline, options: TradingOptions) -> Strategy:
    """Check what the user passed, before any work starts."""
    if isinstance(given, Windowed):
        own = replace(options, window=given.window)
        return _as_strategy(given.estimator, timeline, own)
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
    decider = Decider(given, options.on_infeasible, exclude=options.exclude)
    return Refits(decider, options.window)


class _Comparison:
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

    def run(self, strategies: list[Strategy], together: bool) -> list[BacktestResult]:
        """Return a result for each strategy."""
        ahead = {
            position: strategy
            for position, strategy in enumerate(strategies)
            if isinstance(strategy, Refits)
            and not depends_on_holdings(strategy.decider.estimator)
        }
        self._total = (len(ahead) + len(strategies)) * len(self._days)
        self._report(0)
        decisions = self._decide(list(ahead.values()), together)
        decided = dict(zip(ahead, decisions, strict=True))
        ready = [decided.get(*pair) for pair in enumerate(strategies)]
        return list(self._trade(ready))

    def _decide(self, strategies: list[Refits], together: bool) -> list[Refits]:
        days = self._days
        lengths = {strategy.window for strategy in strategies}
        timelines = {n: self._simulation.with_window(n).timeline for n in lengths}
        windows = [
            {length: line.window_at(day) for length, line in timelines.items()}
            for day in (days if strategies else [])
        ]
        size = math.ceil(len(days) / _TASKS)
        batches = [windows[at : at + size] for at in range(0, len(windows), size)]
        task = partial(_decide_each, strategies, together)
        by_day: list[list[Decision | None]] = []
        for batch in run_tasks(task, batches, n_jobs=self._n_jobs):
            by_day += batch
            self._done += len(batch) * len(strategies)
            self._report(0)
        return [
            replace(strategy, ahead=dict(zip(days, own, strict=True)))
            for strategy, own in zip(strategies, zip(*by_day, strict=True), strict=True)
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


def _decide_each(
    strategies: list[Refits], together: bool, days: list[Mapping[int, Window]]
) -> list[list[Decision | None]]:
    """Decide ahead on some days, each given as its window of every length."""
    if together:
        deciders, length = [it.decider for it in strategies], strategies[0].window
        return [decide_together(deciders, windows[length]) for windows in days]
    return [
        [it.decider.decide_ahead(windows[it.window]) for it in strategies]
        for windows in days
    ]
