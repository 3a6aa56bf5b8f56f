"""The figures of each range's backtest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import BacktestResult, summary_table
from rowa_strategy._studies._tuning._criteria import FIGURES
from rowa_strategy._trading import usable_returns
from rowa_strategy.estimators import hindsight_regret

Results = Mapping[str, BacktestResult]


def measure(
    results: Results, prices: pd.DataFrame, window: int, risk_free: float
) -> pd.DataFrame:
    """Return a row of figures for each result."""
    returns = pd.DataFrame({name: result.returns for name, result in results.items()})
    blocks = np.array_split(np.arange(len(returns)), max(len(returns) // window, 1))
    regrets = pd.DataFrame([_regrets(returns.iloc[rows], prices) for rows in blocks])
    table = summary_table(results, risk_free=risk_free)
    return table.assign(regret=regrets.mean().to_numpy())[list(FIGURES)]


def _regrets(earned: pd.DataFrame, prices: pd.DataFrame) -> Any:
    first = prices.index.get_indexer(earned.index[:1])[0]
    closes = prices.iloc[first - 1 : first + len(earned)]
    assets = usable_returns(closes, np.ones(closes.shape[1], dtype=bool))
    if assets.empty:
        return np.full(earned.shape[1], np.nan)
    return hindsight_regret(earned.to_numpy().T, assets)
