"""The study beyond the paper: minimum variance, and filtered scenarios.

Each strategy's CVaR is divided by a baseline's in every run, and the ratios are
averaged. The interval comes from the delta method: each date's first-order effect on
the mean ratio makes one series, and a block bootstrap gives the error of its mean.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import Windowed, Yardstick, margin_of_error
from rowa_strategy._studies._reproduce._tables import Run, Runs
from rowa_strategy.estimators import (
    FILTERED_WINDOW,
    CVaRPortfolio,
    Floats,
    MinimumVariancePortfolio,
    ROWAPortfolio,
    VolatilityFilter,
)

EXTENDED, ALL = "extended", "all"
#: The paper's way of trading, and an investor's.
WITHOUT_COSTS, WITH_COSTS = TRADING = ("no costs", "costs")
PAPER, VARIANCE = "ROWA, 120", "Minimum variance, 120"
FILTERED, FILTERED_RIVAL = "ROWA, filtered", "Ledoit-Wolf, filtered"

BASELINES = {"against_paper": PAPER, "against_filtered": FILTERED}
_OF_A_PERIOD = Yardstick(periods_per_year=1, risk_free=0.0, beta=0.9)


def rivals() -> dict[str, Windowed]:
    """Return the strategies by name, each with its window."""
    short = {
        PAPER: ROWAPortfolio(),
        "CVaR 0.9, 120": CVaRPortfolio(0.9),
        "CVaR 0.75, 120": CVaRPortfolio(0.75),
        VARIANCE: MinimumVariancePortfolio(),
        "Ledoit-Wolf, 120": MinimumVariancePortfolio(ledoit_wolf=True),
    }
    filtered: dict[str, Any] = {"scenarios": VolatilityFilter()}
    long = {
        "Ledoit-Wolf, 500": MinimumVariancePortfolio(ledoit_wolf=True),
        FILTERED: ROWAPortfolio(**filtered),
        "CVaR 0.9, filtered": CVaRPortfolio(0.9, **filtered),
        "Minimum variance, filtered": MinimumVariancePortfolio(**filtered),
        FILTERED_RIVAL: MinimumVariancePortfolio(ledoit_wolf=True, **filtered),
    }
    return {name: Windowed(model, 120) for name, model in short.items()} | {
        name: Windowed(model, FILTERED_WINDOW) for name, model in long.items()
    }


def rivals_table(runs: Runs) -> pd.DataFrame:
    """Return a row for each way of trading, market and model."""
    parts = {}
    for trading, by_market in runs.items():
        pooled = {ALL: [run for starts in by_market.values() for run in starts]}
        for market, chosen in (pooled | by_market).items():
            parts[trading, market] = _averaged(chosen)
    return pd.concat(parts, names=["trading", "market", "model"])


def _averaged(runs: list[Run]) -> pd.DataFrame:
    """Average over runs, which may be of several markets and start days."""
    figures = pd.concat(map(_figures, runs), keys=range(len(runs)))
    table = figures.groupby(level=1, sort=False).mean()
    risks = figures["cvar"].to_numpy().reshape(len(runs), -1)
    # Markets share their crises, so the runs are resampled on one calendar.
    dates = reduce(pd.Index.union, (run.returns.index for run in runs))
    effects = [_relative_influences(run.returns, dates) for run in runs]
    for label, baseline in BASELINES.items():
        base = list(table.index).index(baseline)
        ratios = risks / risks[:, [base]]
        influences = sum(
            ratio * (effect - effect[:, [base]])
            for ratio, effect in zip(ratios, effects, strict=True)
        )
        margins = [margin_of_error(it) for it in np.transpose(influences) / len(runs)]
        table[label] = change = ratios.mean(axis=0) - 1
        table[f"{label}_low"] = change - margins
        table[f"{label}_high"] = change + margins
        table[f"{label}_lower"] = (ratios < 1).sum(axis=0)
    return table.assign(runs=len(runs))


def _figures(run: Run) -> pd.DataFrame:
    risk = _OF_A_PERIOD.risk(run.returns.to_numpy())
    columns: Mapping[str, Any] = {
        "cvar": risk["cvar"],
        "sd": risk["annual_volatility"],
        "mean": run.returns.mean(),
        "turnover": run.turnover.mean(),
    }
    return pd.DataFrame(columns, run.returns.columns)


def _relative_influences(returns: pd.DataFrame, dates: "pd.Index[Any]") -> Floats:
    """Return each date's effect on each log CVaR, to be averaged over all ``dates``."""
    values = returns.to_numpy()
    own = _OF_A_PERIOD.influences(values)["cvar"] / _OF_A_PERIOD.risk(values)["cvar"]
    # A date on which this market was closed has no effect.
    on_all_dates = np.zeros((len(dates), values.shape[1]))
    on_all_dates[dates.get_indexer(returns.index)] = own - own.mean(axis=0)
    return on_all_dates * len(dates) / len(values)
