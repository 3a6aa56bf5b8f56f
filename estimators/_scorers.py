"""Scorers for scikit-learn's searches, and a grid of ranges to search.

A scorer is passed as it is, ``scoring=cvar_scorer``, or with its options set by
``functools.partial``. Higher is better, so a loss comes back negated.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import level, read_returns
from rowa_strategy.estimators._pipelines import (
    portfolio_weights,
    selected_positions,
    unwrap,
)
from rowa_strategy.estimators._portfolios import ROWAPortfolio
from rowa_strategy.estimators._risk import cvar


def beta_range_grid(
    lows: Iterable[float] = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0),
    highs: Iterable[float] | None = None,
) -> list[tuple[float, float]]:
    """Return every valid ``beta_range`` with these ends, in order.

    Parameters
    ----------
    lows : list of float, default (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
        Levels for the lower end, from 0 to 1.
    highs : list of float, optional
        Levels for the upper end. By default the same.

    Returns
    -------
    list of (low, high)
        The pairs with ``low <= high``. Equal ends mean minimum CVaR at that level.

    Examples
    --------
    >>> beta_range_grid([0.5, 0.9], [0.8, 0.9])
    [(0.5, 0.8), (0.5, 0.9), (0.9, 0.9)]
    """
    lower = _levels(lows)
    upper = lower if highs is None else _levels(highs)
    grid = [(low, high) for low in lower for high in upper if low <= high]
    if not grid:
        raise InputError(
            f"No range runs from one of {lower} up to one of {upper}. Give the lower "
            "ends first."
        )
    return grid


def _levels(betas: Iterable[float]) -> list[float]:
    listed = betas if isinstance(betas, Iterable) else [betas]
    # np.arange gives 0.7999999999999999, which should meet 0.8.
    rounded = (round(b, 12) if isinstance(b, float) else b for b in listed)
    return sorted({level("Each level of the grid", beta) for beta in rounded})


def sharpe_scorer(estimator: Any, X: ArrayLike, y: None = None) -> float:
    """Score by the Sharpe ratio of one period, with no risk-free rate.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored

    Returns
    -------
    float
        The mean return over its standard deviation; NaN if that is zero.
    """
    earned = _earned(estimator, X)
    spread = _standard_deviation(earned)
    return float(earned.mean() / spread) if np.ptp(earned) else np.nan


def volatility_scorer(estimator: Any, X: ArrayLike, y: None = None) -> float:
    """Score by the standard deviation of one period's return.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored

    Returns
    -------
    float
        Minus the sample standard deviation, in the units of the returns.
    """
    return -_standard_deviation(_earned(estimator, X))


def cvar_scorer(
    estimator: Any, X: ArrayLike, y: None = None, *, beta: float = 0.9
) -> float:
    """Score by the realised CVaR.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored
    beta : float, default 0.9
        The level, the same for every candidate.

    Returns
    -------
    float
        Minus the CVaR, in the units of the returns.
    """
    return -float(cvar(_earned(estimator, X), beta))


def regret_scorer(
    estimator: Any,
    X: ArrayLike,
    y: None = None,
    *,
    beta_range: tuple[float, float] = (0.5, 0.9),
) -> float:
    """Score by the largest regret out of sample, on a yardstick common to all.

    At each level of ``beta_range``, the regret is the realised CVaR less the lowest
    that a long-only portfolio of all the assets had on ``X``. The candidate's own
    range, limits and selectors play no part: they would reward a narrow range or a
    tight limit. A candidate that sells short can have a regret below zero.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see. An asset with a missing return is
        not among those that hindsight may choose.
    y : ignored
    beta_range : (float, float), default (0.5, 0.9)
        The levels, the same for every candidate.

    Returns
    -------
    float
        Minus the largest regret, in the units of the returns.
    """
    earned = _earned(estimator, X)
    return -float(hindsight_regret(earned, _as_table(X).dropna(axis=1), beta_range))


def hindsight_regret(
    earned: Floats, returns: pd.DataFrame, beta_range: tuple[float, float] = (0.5, 0.9)
) -> Any:
    """Return the largest regret of each series of shape (..., n_observations)."""
    hindsight = ROWAPortfolio(beta_range, pareto=False).fit(returns)
    best = hindsight.regret_profile()["best_risk"]
    return np.max([cvar(earned, beta) - best[beta] for beta in best.index], axis=0)


def _as_table(X: ArrayLike) -> pd.DataFrame:
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X))


def _earned(estimator: Any, X: ArrayLike) -> Floats:
    """Return the portfolio's return in each period, net of the optimiser's costs."""
    steps, optimiser = unwrap(estimator)
    if not steps and hasattr(optimiser, "predict"):
        return np.asarray(optimiser.predict(X))
    table = _as_table(X)
    weights = portfolio_weights(estimator, table.columns if X is table else None)
    passed: Any = X
    for step in steps:
        passed = step.transform(passed)
    # A step may fill a gap, but a real loss counts in full even if it is clipped.
    kept = selected_positions(steps, weights.index)
    real, passed = table.to_numpy(float)[:, kept], passed.copy()
    passed[:] = np.where(np.isnan(real), passed, real)
    if hasattr(optimiser, "predict"):
        return np.asarray(optimiser.predict(passed))
    return read_returns(passed) @ weights.to_numpy()[kept]


def _standard_deviation(earned: Floats) -> float:
    if len(earned) < 2:
        raise InputError("A standard deviation needs test folds of at least 2 rows.")
    return float(earned.std(ddof=1))
