"""Walk many ranges forward over the same dates, and measure each."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import (
    BacktestResult,
    Progress,
    backtest_all,
    decision_windows,
    mention_findings,
    replay,
    run_tasks,
    summary_table,
)
from rowa_strategy._studies._tuning._criteria import FIGURES
from rowa_strategy._trading import Schedule, Timeline, name_the_date, usable_returns
from rowa_strategy.estimators import (
    InfeasibleError,
    ROWAPortfolio,
    depends_on_holdings,
    fit_together,
    hindsight_regret,
    informed_clone,
)

Results = dict[str, BacktestResult]

_SCHEDULE = ("window", "rebalance_every", "start")
_EXECUTION = ("engine", "fill", "hold", "cost_bps")


def walk(
    models: Mapping[str, ROWAPortfolio],
    prices: pd.DataFrame,
    options: Mapping[str, Any],
    n_jobs: int | None,
    progress: Progress | None,
) -> Results:
    """Do what ``backtest_all`` does, but fit the models together where possible."""
    tied = any(map(depends_on_holdings, models.values()))
    if tied or options["on_infeasible"] == "hold":
        return backtest_all(models, prices, n_jobs=n_jobs, progress=progress, **options)
    schedule = Schedule(options["window"], options["rebalance_every"])
    mention_findings(Timeline.plan(prices, schedule, options["start"], None))
    windows = dict(decision_windows(prices, **{key: options[key] for key in _SCHEDULE}))
    informed = [informed_clone(m, universe=prices.columns) for m in models.values()]
    fit = partial(_fit_window, informed, prices.columns)
    weights = np.array(
        list(run_tasks(fit, windows.items(), n_jobs=n_jobs, progress=progress))
    )
    targets = [
        pd.DataFrame(rows, list(windows), prices.columns)
        for rows in weights.swapaxes(0, 1)
    ]
    trade = partial(replay, prices=prices, **{key: options[key] for key in _EXECUTION})
    return dict(zip(models, run_tasks(trade, targets, n_jobs=n_jobs), strict=True))


def _fit_window(
    models: list[ROWAPortfolio],
    assets: pd.Index,
    window: tuple[pd.Timestamp, pd.DataFrame],
) -> pd.DataFrame:
    date, returns = window
    try:
        if returns.empty:
            raise InfeasibleError("No asset has a full window of prices.")
        weights = [fitted.weights_ for fitted in fit_together(models, returns)]
    except Exception as error:
        name_the_date(error, date)
        raise
    table = pd.DataFrame(weights, columns=returns.columns)
    return table.reindex(columns=assets, fill_value=0.0)


def measure(results: Results, prices: pd.DataFrame, window: int) -> pd.DataFrame:
    """Return a row of figures for each result."""
    returns = pd.DataFrame({name: result.returns for name, result in results.items()})
    blocks = np.array_split(np.arange(len(returns)), max(len(returns) // window, 1))
    regrets = pd.DataFrame([_regrets(returns.iloc[rows], prices) for rows in blocks])
    table = summary_table(results).assign(regret=regrets.mean().to_numpy())
    return table[list(FIGURES)]


def _regrets(earned: pd.DataFrame, prices: pd.DataFrame) -> Any:
    first = prices.index.get_indexer(earned.index[:1])[0]
    closes = prices.iloc[first - 1 : first + len(earned)]
    assets = usable_returns(closes, np.ones(closes.shape[1], dtype=bool))
    if assets.empty:
        return np.full(earned.shape[1], np.nan)
    return hindsight_regret(earned.to_numpy().T, assets)
