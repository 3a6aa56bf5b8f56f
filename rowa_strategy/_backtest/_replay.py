"""Trade targets that were fitted beforehand."""

import numpy as np
import pandas as pd

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._simulation import Simulation
from rowa_strategy._trading import (
    Decision,
    Timeline,
    TradingOptions,
    final_day,
)
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import InputError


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
    return Simulation(Timeline(prices, list(decided), last_day), options).run(decided)
