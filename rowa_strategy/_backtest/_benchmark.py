"""The returns that a strategy is measured against."""

from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Timeline, benchmark_weights
from rowa_strategy.estimators import Assets, names_a_column


def benchmark_returns(benchmark: Any, timeline: Timeline) -> "pd.Series[float]":
    """Return those of a column, or of weights that are restored in every period.

    The weight of a member that has not begun or has ended goes to the others, in
    proportion, as it does in a fit. Dated weights serve from their date's close on.
    What the weights leave is cash, or a loan, at the account's rates.
    """
    assets, dates = timeline.assets, timeline.dates[timeline.days]
    if names_a_column(benchmark):
        weights = (
            Assets(assets).mask("benchmark", [benchmark])[np.newaxis].astype(float)
        )
    else:
        weights = benchmark_weights(benchmark, dates[:-1], assets)
    members = np.asarray(weights.any(axis=0))
    weights = weights[:, members]
    closes = timeline.prices.closes.loc[:, members].ffill().to_numpy()[timeline.days]
    days = np.arange(timeline.first_day, timeline.last_day)[:, np.newaxis]
    born, last_priced = timeline.lives
    is_alive = (born[members] <= days) & (days < last_priced[members])
    held = weights * is_alive
    total, whole = held.sum(axis=1), weights.sum(axis=1)
    scale = np.divide(whole, total, out=np.ones(len(total)), where=total != 0)
    returns = np.nansum(held * (closes[1:] / closes[:-1] - 1), axis=1) * scale
    rates, starts, cash = timeline.rates, days[:, 0], 1 - whole
    yearly = np.where(cash > 0, rates.cash[starts], rates.loan[starts])
    returns += cash * yearly * rates.years[starts]
    return pd.Series(returns, dates[1:], name="benchmark")
