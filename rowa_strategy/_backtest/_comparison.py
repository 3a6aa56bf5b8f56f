"""Several strategies over the same dates, on one core or many.

All that the user gave is checked before any work starts. Then the decisions that do
not depend on the account are fitted ahead, in parallel over the windows, and each
strategy is traded, in parallel over the strategies.
"""

import logging
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest._benchmark import benchmark_returns
from rowa_strategy._backtest._parallel import Progress, Tally, is_parallel, run_tasks
from rowa_strategy._backtest._replay import fit_ahead
from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Refits, Simulation, Strategy
from rowa_strategy._backtest._strategies import (
    BuyAndHold,
    MarketIndex,
    Windowed,
    estimator_of,
    index_prices,
)
from rowa_strategy._trading import Decider, Timeline, TradingOptions, naming
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.bundles import describe_findings, read_prices, warn_of_pairs
from rowa_strategy.estimators import (
    Assets,
    FixedWeightPortfolio,
    InputError,
    benchmark_columns,
    benchmarks_of,
    depends_on_holdings,
    values_by_date,
)
from rowa_strategy.notices import (
    Notice,
    Trait,
    collect_notices,
    keep,
    kinds_with,
    muted,
    notice_table,
    tell_all,
)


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
    longest = max(_window_of(it, options) for it in strategies.values())
    timeline = Timeline.plan(read_prices(source), replace(options, window=longest))
    Assets(timeline.assets).mask("exclude", options.exclude)
    benchmarks = [benchmarks_of(estimator_of(it)) for it in strategies.values()]
    as_given, options = options, _without_benchmarks(options, strategies)
    ready = {}
    for name, given in strategies.items():
        # A mix that names another strategy's benchmark is meant to hold it.
        is_mix = isinstance(estimator_of(given), FixedWeightPortfolio)
        with naming(name):
            ready[name] = _as_strategy(given, timeline, as_given if is_mix else options)
    skipped = _dates_skipped(timeline, options)
    findings, findings_line = _check_prices_used(timeline)

    timeline = replace(timeline, window=min(longest, options.window))
    with collect_notices() as told:
        try:
            with muted(*kinds_with(Trait.REPEATED)) as repeated:
                simulation = Simulation(timeline.under(options), options)
                measured_against = _benchmark_returns(benchmarks, simulation.timeline)
                _check_members_stay(ready, simulation.timeline)
                _check_risk_free(options, timeline)
                results = _run(ready, simulation, n_jobs, progress, together)
        finally:  # They may explain an error.
            tell_all(dict.fromkeys(repeated))
        bought = (it.weights.columns[(it.weights.abs() > 0).any()] for it in results)
        warn_of_pairs(dict.fromkeys(asset for assets in bought for asset in assets))
    for result in results:
        events = result.events.itertuples(index=False, name=None)
        keep(Notice(kind, text, name or None, day) for day, name, kind, text in events)
    notices = (*timeline.prices.notices, *skipped, *told, *findings)
    return {
        name: replace(
            result, findings=findings_line, notices=notices, benchmark_returns=benchmark
        )
        for name, result, benchmark in zip(
            strategies, results, measured_against, strict=True
        )
    }


def _window_of(strategy: Any, options: TradingOptions) -> int:
    return strategy.window if isinstance(strategy, Windowed) else options.window


def _dates_skipped(timeline: Timeline, options: TradingOptions) -> list[Notice]:
    """Log the listed dates that precede a full window, unless ``start`` is later."""
    every, first = options.rebalance_every, timeline.dates[timeline.first_day]
    if isinstance(every, int | str) or options.start is not None:
        return []
    days = timeline.dates.searchsorted(pd.DatetimeIndex(list(every)))
    n_early = np.count_nonzero(days < timeline.first_day)
    if not n_early:
        return []
    message = (
        f"rebalance_every begins on {first:%Y-%m-%d}: before that, {n_early} of its "
        "dates had no full window."
    )
    logging.getLogger("rowa_strategy").warning(message)
    skipped = [Notice("unused", message)]
    keep(skipped)
    return skipped


def _check_prices_used(timeline: Timeline) -> tuple[list[Notice], str]:
    """Return the findings in the rows used, and log one line that counts them."""
    used = slice(timeline.window_start(timeline.first_day), timeline.last_day + 1)
    findings = list(timeline.prices.rows(used).findings)
    if not findings:
        return [], ""
    line = (
        f"The data check found {describe_findings(notice_table(findings))}; "
        "check_prices or `rowa data check` lists them."
    )
    logging.getLogger("rowa_strategy").warning(line)
    keep(findings)
    return findings, line


def _without_benchmarks(
    options: TradingOptions, strategies: Mapping[str, Any]
) -> TradingOptions:
    """Keep the other strategies from buying one's benchmark or reference column."""
    by_strategy = [benchmark_columns(estimator_of(it)) for it in strategies.values()]
    unshared = [
        column
        for column in chain(*by_strategy)
        if not all(column in own for own in by_strategy)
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
    """Check what the user passed, and return it in a form that can be simulated."""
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
    return Refits(Decider.following(options, given), options.window)


def _check_risk_free(options: TradingOptions, timeline: Timeline) -> None:
    """Read the safe rate now, so that a fault in it does not wait for the summary."""
    if options.risk_free is not None:
        starts = timeline.dates[timeline.days][:-1]
        values_by_date("risk_free", options.risk_free, starts)


def _check_members_stay(strategies: Mapping[str, Strategy], timeline: Timeline) -> None:
    """Refuse members that change, if a strategy places its own orders."""
    flags = (timeline.members or {}).values()
    if all(np.array_equal(members, timeline.ever_members) for members in flags):
        return
    for name, strategy in strategies.items():
        if isinstance(strategy, ZiplineAlgorithm):
            with naming(name):
                raise InputError(
                    "A zipline algorithm chooses its own assets, so it cannot follow "
                    "members that change. Give assets as a list, or leave it out."
                )


def _run(
    strategies: Mapping[str, Strategy],
    simulation: Simulation,
    n_jobs: int | None,
    progress: Progress | None,
    together: bool,
) -> list[BacktestResult]:
    """Fit the windows that do not depend on each other, then trade each strategy.

    In one process, fitting ahead gains nothing unless the fits share their work, and
    a decision that does not suit the account would be taken twice.

    Progress counts one step for each decision fitted ahead and each one traded.
    """
    timeline, days = simulation.timeline, simulation.timeline.decision_days
    independent = {
        name: replace(strategy, name=name, ignores_holdings=True)
        for name, strategy in strategies.items()
        if isinstance(strategy, Refits)
        and not depends_on_holdings(strategy.decider.estimator)
    }
    ahead = independent if together or is_parallel(n_jobs) else {}
    tally = Tally(progress, (len(ahead) + len(strategies)) * len(days))
    tally.show()
    fitted = fit_ahead(
        list(ahead.values()), timeline, tally, together=together, n_jobs=n_jobs
    )
    ready = {**strategies, **independent, **dict(zip(ahead, fitted, strict=True))}
    simulation = replace(simulation, on_day=partial(_show_day, tally, days))
    results = []
    for result in run_tasks(partial(_trade, simulation), ready.items(), n_jobs=n_jobs):
        results.append(result)
        tally.advance(len(days))
    return results


def _trade(simulation: Simulation, named: tuple[str, Strategy]) -> BacktestResult:
    name, strategy = named
    with naming(name):
        return simulation.run(strategy)


def _show_day(tally: Tally, decision_days: list[int], day: int) -> None:
    tally.show(under_way=bisect_left(decision_days, day))
