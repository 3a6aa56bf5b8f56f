"""For studies that fit many estimators on each window, then trade the targets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Simulation
from rowa_strategy._trading import (
    DateLike,
    Decision,
    Engine,
    Execution,
    Fill,
    Hold,
    Schedule,
    Timeline,
    final_day,
    usable_returns,
)
from rowa_strategy.estimators import InputError


def decision_windows(
    prices: pd.DataFrame,
    *,
    window: int = 120,
    rebalance_every: int = 20,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    """Return each decision's date with the returns that ``backtest`` would fit on."""
    timeline = Timeline.plan(prices, Schedule(window, rebalance_every), start, end)
    return (
        (timeline.dates[day], usable_returns(*timeline.window_at(day)))
        for day in timeline.decision_days
    )


def replay(
    targets: pd.DataFrame,
    prices: pd.DataFrame,
    *,
    end: DateLike | None = None,
    engine: Engine = "vectorized",
    fill: Fill = "next_close",
    hold: Hold = "shares",
    cost_bps: float = 0.0,
    regret: "pd.Series[float] | None" = None,
) -> BacktestResult:
    """Trade a row of targets at each of their dates. A missing weight is 0."""
    execution = Execution(engine, fill, hold, cost_bps)
    dates = pd.DatetimeIndex(prices.index)
    days = dates.get_indexer(targets.index)
    if not len(days) or days[0] < 0 or (np.diff(days) <= 0).any():
        raise InputError("The targets must be on dates of the prices, in order.")
    if len(unknown := targets.columns.difference(prices.columns)):
        raise InputError(f"The targets name assets with no prices: {list(unknown)}.")
    last_day = final_day(dates, end, days[0])
    rows = targets.reindex(columns=prices.columns).fillna(0.0).to_numpy(dtype=float)
    regrets = pd.Series(regret, index=targets.index, dtype=float)
    decisions = map(Decision, dates[days], rows, regrets)
    decided = dict(zip(days[days < last_day].tolist(), decisions, strict=False))
    return Simulation(Timeline(prices, list(decided), last_day), execution).run(decided)
