"""The figures of each candidate's backtest, by which they are ranked and shown."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import BacktestResult, summary_table
from rowa_strategy._trading import BACKTESTED_LEVEL, usable_returns
from rowa_strategy.estimators import hindsight_regret
from rowa_strategy.notices import muted

Results = Mapping[str, BacktestResult]

RELATIVE = ("relative_cvar", "tracking_error", "information_ratio")
#: The column of the ranking that each ``scoring`` names.
CRITERIA = {
    "cvar": "cvar",
    "volatility": "annual_volatility",
    "sharpe": "sharpe",
    "regret": "regret",
} | {figure: figure for figure in RELATIVE}
# Each figure's heading and format, in the order of the tables.
_FIGURES = {
    "cvar": ("CVaR {beta:g}", ".3%"),
    "annual_volatility": ("Volatility", ".2%"),
    "sharpe": ("Sharpe", ".3f"),
    "regret": ("Regret", ".3%"),
    "annual_return": ("Return", ".1%"),
    "annual_turnover": ("Turnover", ".0%"),
}
#: Those, and the figures that follow them when there is a benchmark.
HEADINGS = _FIGURES | {
    "relative_cvar": ("Relative CVaR", ".3%"),
    "tracking_error": ("Tracking error", ".2%"),
    "information_ratio": ("Information ratio", ".3f"),
}


def heading_and_format(figure: str, settings: Mapping[str, Any]) -> tuple[str, str]:
    """Return how a figure of a search with these settings is shown."""
    heading, spec = HEADINGS[figure]
    return heading.format(beta=settings.get("beta", BACKTESTED_LEVEL)), spec


def measure(results: Results, prices: pd.DataFrame, window: int) -> pd.DataFrame:
    """Return a row of figures for each. ``prices`` are of the assets on offer."""
    returns = pd.DataFrame({name: result.returns for name, result in results.items()})
    benchmark = next(iter(results.values())).benchmark_returns
    blocks = np.array_split(np.arange(len(returns)), max(len(returns) // window, 1))
    regrets = pd.DataFrame(
        [_regrets(returns.iloc[rows], prices, benchmark) for rows in blocks]
    )
    table = summary_table(results)
    return table.assign(regret=regrets.mean().to_numpy()).filter(list(HEADINGS))


def _regrets(
    earned: pd.DataFrame, prices: pd.DataFrame, benchmark: "pd.Series[float] | None"
) -> Any:
    """Return each column's regret against the best fixed portfolio of these dates."""
    first = prices.index.get_indexer(earned.index[:1])[0]
    closes = prices.iloc[first - 1 : first + len(earned)]
    assets = usable_returns(closes, np.ones(closes.shape[1], dtype=bool))
    if assets.empty:
        return np.full(earned.shape[1], np.nan)
    if benchmark is not None:
        own = benchmark[earned.index]
        earned, assets = earned.sub(own, axis=0), assets.sub(own, axis=0)
    with muted("zeros"):
        return hindsight_regret(earned.to_numpy().T, assets)
