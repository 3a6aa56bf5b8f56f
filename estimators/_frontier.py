"""Portfolios across the reachable return floors."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from ._checks import whole_number
from ._errors import InputError
from ._limits import highest_mean
from ._optimiser import RegretOptimiser, Setup
from ._sample import TrainingData


def efficient_frontier(
    estimator: RegretOptimiser,
    returns: Any,
    *,
    n_points: int = 20,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Fit an optimiser at evenly spaced return floors.

    The floors run from the mean return of the fit with no floor to the highest that
    the other limits allow. A floor also binds the best risks, so the regret is not
    monotone along the frontier, and is 0 where only one portfolio is left.

    Parameters
    ----------
    estimator : ROWAPortfolio or another optimiser of this package
        It is left unchanged, and its own ``min_return`` is ignored. Mean returns are
        those of its ``expected_returns``, if it has any.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns.
    n_points : int, default=20
        The number of portfolios, at least 2.
    sample_weight : array-like or Series of shape (n_periods,), optional
        The probabilities of the rows, at any scale.

    Returns
    -------
    DataFrame
        A row for each portfolio. ``table["summary"]`` has ``min_return``,
        ``mean_return``, ``risk`` (the largest over the measures) and ``regret``, all
        per period, net of costs and relative to any benchmark. ``table["weights"]``
        has a column for each asset.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = CVaRPortfolio(expected_returns=[0.004, 0.001])
    >>> frontier = efficient_frontier(model, returns, n_points=3)
    >>> frontier["summary"]["mean_return"].round(6).tolist()
    [0.002, 0.003, 0.004]
    """
    if not isinstance(estimator, RegretOptimiser):
        raise InputError(
            "efficient_frontier needs an optimiser of CVaR, an OWA or regret, such as "
            f"ROWAPortfolio(); got {estimator!r}."
        )
    whole_number("n_points", n_points, 2)
    data, model = TrainingData.read(returns, sample_weight), clone(estimator)
    model.min_return = None
    free = Setup(data, model)
    lowest = model._solve(free)._fit.weights
    feasible, sample = free.feasible, free.sample
    mean = feasible.loss_model.expected_return(free.context.means)
    top = highest_mean(feasible, free.context.means)
    bottom = min(mean.value(lowest, feasible.previous), top)
    summaries, weights = [], []
    for floor in np.linspace(bottom, top, n_points).tolist():
        model.min_return = floor
        fit = model._solve(Setup(data, model, sample))._fit
        reached = mean.value(fit.weights, feasible.previous)
        summaries.append([floor, reached, fit.largest_risk(), model.regret_])
        weights.append(model.weights_)
    columns = ["min_return", "mean_return", "risk", "regret"]
    parts = {
        "summary": pd.DataFrame(summaries, columns=columns),
        "weights": pd.DataFrame(weights, columns=free.context.assets.columns),
    }
    return pd.concat(parts, axis=1).rename_axis("point")
