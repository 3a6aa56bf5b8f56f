"""Scorers for scikit-learn's searches, and a grid of ranges to search.

A scorer is passed as it is, ``scoring=cvar_scorer``, or with its options set by
``functools.partial``. Higher is better, so a loss comes back negated. An asset
that delists or halts in the test fold counts as cash while it has no return.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRequest

from rowa_strategy.notices import muted

from ._arrays import Floats
from ._checks import level
from ._errors import InputError
from ._pipelines import portfolio_weights, selected_positions, unwrap
from ._portfolios import ROWAPortfolio
from ._returns import as_frame, idle_where_missing, mean_and_deviation, read_returns
from ._risk import CVaRLevels, CVaRRange, cvar
from ._sample_weight import read_sample_weight

Scorer = TypeVar("Scorer", bound=Callable[..., float])


def _takes_routed_weights(scorer: Scorer) -> Scorer:
    """Ask for ``sample_weight``, which metadata routing gives to no plain function."""
    request = MetadataRequest(owner=scorer.__name__)
    request.score.add_request(param="sample_weight", alias=True)
    scorer.get_metadata_routing = lambda: request  # type: ignore[attr-defined]
    return scorer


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


@_takes_routed_weights
def sharpe_scorer(
    estimator: Any, X: ArrayLike, y: None = None, sample_weight: Any = None
) -> float:
    """Score by the Sharpe ratio of one period, with no risk-free rate.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored
    sample_weight : array-like of shape (n_observations,), optional
        Probabilities of the rows, at any scale.

    Returns
    -------
    float
        The mean return over its standard deviation; NaN if that is zero.

    Examples
    --------
    >>> from rowa_strategy import EqualWeightPortfolio
    >>> returns = [[0.02, 0.04], [-0.03, 0.01], [0.01, 0.01]]
    >>> model = EqualWeightPortfolio().fit(returns)
    >>> round(sharpe_scorer(model, returns), 4)
    0.5
    """
    mean, deviation = _moments(estimator, X, sample_weight)
    return mean / deviation if deviation else np.nan


@_takes_routed_weights
def volatility_scorer(
    estimator: Any, X: ArrayLike, y: None = None, sample_weight: Any = None
) -> float:
    """Score by the standard deviation of one period's return.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored
    sample_weight : array-like of shape (n_observations,), optional
        Probabilities of the rows, at any scale.

    Returns
    -------
    float
        Minus the sample standard deviation, in the units of the returns.

    Examples
    --------
    >>> from rowa_strategy import EqualWeightPortfolio
    >>> returns = [[0.02, 0.04], [-0.03, 0.01], [0.01, 0.01]]
    >>> model = EqualWeightPortfolio().fit(returns)
    >>> round(volatility_scorer(model, returns), 4)
    -0.02
    """
    return -_moments(estimator, X, sample_weight)[1]


@_takes_routed_weights
def cvar_scorer(
    estimator: Any,
    X: ArrayLike,
    y: None = None,
    sample_weight: Any = None,
    *,
    beta: float = 0.9,
) -> float:
    """Score by the realised CVaR.

    Parameters
    ----------
    estimator : fitted optimiser, pipeline or search
    X : array-like of shape (n_observations, n_assets)
        Simple returns that the fit did not see.
    y : ignored
    sample_weight : array-like of shape (n_observations,), optional
        Probabilities of the rows, at any scale.
    beta : float, default 0.9
        The level, the same for every candidate.

    Returns
    -------
    float
        Minus the CVaR, in the units of the returns.

    Examples
    --------
    >>> from rowa_strategy import EqualWeightPortfolio
    >>> returns = [[0.02, 0.04], [-0.03, 0.01], [0.01, 0.01]]
    >>> model = EqualWeightPortfolio().fit(returns)
    >>> round(cvar_scorer(model, returns, beta=0.9), 4)
    -0.01
    """
    earned, probabilities = _earned(estimator, X, sample_weight)
    return -float(cvar(earned, beta, probabilities))


@_takes_routed_weights
def regret_scorer(
    estimator: Any,
    X: ArrayLike,
    y: None = None,
    sample_weight: Any = None,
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
    sample_weight : array-like of shape (n_observations,), optional
        Probabilities of the rows, at any scale.
    beta_range : (float, float), default (0.5, 0.9)
        The levels, the same for every candidate.

    Returns
    -------
    float
        Minus the largest regret, in the units of the returns.

    Examples
    --------
    >>> from rowa_strategy import EqualWeightPortfolio
    >>> returns = [[0.02, 0.04], [-0.03, 0.01], [0.01, 0.01]]
    >>> model = EqualWeightPortfolio().fit(returns)
    >>> round(regret_scorer(model, returns, beta_range=(0.9, 1)), 4)
    -0.02
    """
    earned, probabilities = _earned(estimator, X, sample_weight)
    complete = _as_table(X).dropna(axis=1)
    return -float(hindsight_regret(earned, complete, beta_range, probabilities))


def hindsight_regret(
    earned: Floats,
    returns: pd.DataFrame,
    beta_range: tuple[float, float] = (0.5, 0.9),
    probabilities: Floats | None = None,
) -> Any:
    """Return the largest regret of each series of shape (..., n_observations)."""
    hindsight = ROWAPortfolio(beta_range, pareto=False)
    if probabilities is not None:
        # The regret peaks at an end, or where the series' own tail gains a period.
        kinks = 1 - np.cumsum(probabilities[np.argsort(earned)])
        levels = np.clip([0, 1, *kinks], *CVaRRange(beta_range)._ends())
        hindsight.set_params(risk_set=CVaRLevels(np.unique(levels.round(12)).tolist()))
    with muted("zeros"):
        best = hindsight.fit(returns, sample_weight=probabilities).regret_profile()
    risks = np.array([cvar(earned, beta, probabilities) for beta in best.index])
    return np.max(risks.T - best["best_risk"].to_numpy(), axis=-1)


def _as_table(X: ArrayLike) -> pd.DataFrame:
    X = as_frame(X)
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X))


def _earned(estimator: Any, X: Any, sample_weight: Any) -> tuple[Floats, Floats | None]:
    """Return each period's return, net of costs, and the periods' probabilities."""
    steps, optimiser = unwrap(estimator)
    passed, table = X, _as_table(X)
    probabilities = read_sample_weight(sample_weight, as_frame(X), len(table))
    if not steps and hasattr(optimiser, "predict"):
        return np.asarray(optimiser.predict(idle_where_missing(X))), probabilities
    weights = portfolio_weights(estimator, table.columns if X is table else None)
    for step in steps:
        passed = step.transform(passed)
    # A step may fill a gap, but a real loss counts in full even if it is clipped.
    kept = selected_positions(steps, weights.index)
    passed = as_frame(passed).copy()
    real = table.iloc[:, kept].to_numpy(float)
    passed[:] = np.where(np.isnan(real), passed, real)
    passed = idle_where_missing(passed)
    if hasattr(optimiser, "predict"):
        return np.asarray(optimiser.predict(passed)), probabilities
    return read_returns(passed) @ weights.to_numpy()[kept], probabilities


def _moments(estimator: Any, X: Any, sample_weight: Any) -> tuple[float, float]:
    earned, probabilities = _earned(estimator, X, sample_weight)
    if len(earned) < 2:
        raise InputError("A standard deviation needs test folds of at least 2 rows.")
    return mean_and_deviation(earned, probabilities)
