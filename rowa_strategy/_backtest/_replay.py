"""Fit many, then replay: decide on every window beforehand, and trade afterwards."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from rowa_strategy._backtest._parallel import Tally, run_tasks
from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Refits, Simulation
from rowa_strategy._trading import (
    Decision,
    Timeline,
    TradingOptions,
    Window,
    decide_together,
    final_day,
    naming,
)
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import InputError

# A fit takes milliseconds, so a long backtest sends its windows out in batches.
_MOST_BATCHES = 64


def fit_ahead(
    strategies: list[Refits],
    timeline: Timeline,
    tally: Tally,
    *,
    together: bool,
    n_jobs: int | None = None,
) -> list[Refits]:
    """Return the strategies with a decision for each day, and count each as a step.

    ``together`` lets neighbours with the same window share their work.
    """
    days = timeline.decision_days
    timelines = {it.window: replace(timeline, window=it.window) for it in strategies}
    windows = [
        {length: line.window_at(day) for length, line in timelines.items()}
        for day in (days if strategies else [])
    ]
    size = math.ceil(len(days) / _MOST_BATCHES)
    batches = [windows[at : at + size] for at in range(0, len(windows), size)]
    task = partial(_decide_each, strategies, together)
    by_day: list[list[Decision | None]] = []
    for batch in run_tasks(task, batches, n_jobs=n_jobs):
        by_day += batch
        tally.advance(len(batch) * len(strategies))
    return [
        replace(strategy, ahead=dict(zip(days, own, strict=True)))
        for strategy, own in zip(strategies, zip(*by_day, strict=True), strict=True)
    ]


def _decide_each(
    strategies: list[Refits], together: bool, days: list[Mapping[int, Window]]
) -> list[list[Decision | None]]:
    """Decide ahead on some days, each given as its window of every length."""

    def decide(windows: Mapping[int, Window]) -> Iterator[Decision | None]:
        for length, group in groupby(strategies, lambda it: it.window):
            alike, window = list(group), windows[length]
            deciders = [it.decider for it in alike]
            shared = decide_together(deciders, window) if together else None
            yield from shared or (_decide_alone(it, window) for it in alike)

    return [list(decide(windows)) for windows in days]


def _decide_alone(strategy: Refits, window: Window) -> Decision | None:
    with naming(strategy.name):
        return strategy.decider.decide_ahead(window)


def replay(
    targets: pd.DataFrame, prices: Prices, options: TradingOptions
) -> BacktestResult:
    """Trade a row of targets at each of their dates. A missing weight is 0."""
    dates, assets = prices.dates, prices.closes.columns
    days = dates.get_indexer(targets.index)
    if not len(days) or days[0] < 0 or (np.diff(days) <= 0).any():
        raise InputError("The targets must be on dates of the prices, in order.")
    if len(unknown := targets.columns.difference(assets)):
        raise InputError(f"The targets name assets with no prices: {list(unknown)}.")
    last_day = final_day(dates, options.end, days[0])
    rows = targets.reindex(columns=assets).fillna(0.0).to_numpy(dtype=float)
    decisions = map(Decision, dates[days], rows)
    decided = dict(zip(days[days < last_day].tolist(), decisions, strict=False))
    timeline = Timeline(prices, list(decided), last_day).under(options)
    return Simulation(timeline, options).run(decided)
