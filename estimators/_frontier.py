"""Portfolios across the reachable return floors."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import count
from rowa_strategy.estimators._limits import net_mean
from rowa_strategy.estimators._optimiser import RegretOptimiser
from rowa_strategy.estimators._returns import as_frame


def efficient_frontier(
    estimator: RegretOptimiser, returns: Any, *, n_points: int = 20
) -> pd.DataFrame:
    """Fit an optimiser at evenly spaced return floors.

    The floors run from the mean return of the fit with no floor to the highest that
    the other limits allow. A floor also binds the best risks, so the regret is not
    monotone along the frontier, and is 0 where only one portfolio is left.

    Parameters
    ----------
    estimator : ROWAPortfolio or another optimiser of this package
        It is left unchanged, and its own ``min_return`` is ignored.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns.
    n_points : int, default=20
        The number of portfolios, at least 2.

    Returns
    -------
    DataFrame
        A row for each portfolio. ``table["summary"]`` has ``min_return``,
        ``mean_return``, ``risk`` (the largest over the measures) and ``regret``, all
        per period and net of costs. ``table["weights"]`` has a column for each asset.
    """
    if not isinstance(estimator, RegretOptimiser):
        raise InputError(
            "efficient_frontier needs an optimiser with a min_return, such as "
            f"ROWAPortfolio(); got {estimator!r}."
        )
    count("n_points", n_points, 2)
    returns = as_frame(returns)
    free = clone(estimator).set_params(min_return=None).fit(returns)
    feasible, values = free._fit.feasible, free._fit.returns
    mean = net_mean(free._context(returns, values), feasible.costs, feasible.benchmark)
    top = feasible.highest(mean)
    blocks = free._fit.measures.blocks(len(values))
    summaries, weights = [], []
    bottom = mean.value(feasible.weights(free._fit.y), feasible.previous)
    for floor in np.linspace(min(bottom, top), top, n_points):
        model = clone(estimator).set_params(min_return=float(floor)).fit(returns)
        losses = -model.predict(values)
        risk = max(vertices.risks(losses[block]).max() for block, vertices in blocks)
        summaries.append([floor, -losses.mean(), risk, model.regret_])
        weights.append(model.weights_)
    columns = ["min_return", "mean_return", "risk", "regret"]
    parts = {
        "summary": pd.DataFrame(summaries, columns=columns),
        "weights": pd.DataFrame(weights, columns=free.allocation_.index),
    }
    return pd.concat(parts, axis=1).rename_axis("point")
