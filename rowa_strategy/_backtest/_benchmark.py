"""The returns that a strategy is measured against."""

from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Timeline
from rowa_strategy.estimators import Assets, names_a_column


def benchmark_returns(benchmark: Any, timeline: Timeline) -> "pd.Series[float]":
    """Return those of a column, or of weights that are restored in every period.

    The weight of a member that has not begun or has ended goes to the others, in
    proportion, as it does in a fit.
    """
    assets = timeline.assets
    if names_a_column(benchmark):
        weights = Assets(assets).mask("benchmark", [benchmark]).astype(float)
    else:
        weights = Assets(assets).align("benchmark", benchmark)
    members = weights != 0
    closes = timeline.prices.closes.loc[:, members].ffill().to_numpy()[timeline.days]
    days = np.arange(timeline.first_day, timeline.last_day)[:, np.newaxis]
    born, last_priced = timeline.lives
    is_alive = (born[members] <= days) & (days < last_priced[members])
    held = weights[members] * is_alive
    total = held.sum(axis=1)
    scale = np.divide(weights.sum(), total, out=np.ones(len(total)), where=total != 0)
    returns = np.nansum(held * (closes[1:] / closes[:-1] - 1), axis=1) * scale
    return pd.Series(returns, timeline.dates[timeline.days][1:], name="benchmark")
