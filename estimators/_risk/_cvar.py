"""The one definition of CVaR, and of CDaR, which is the CVaR of the drawdowns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._checks import floats, level
from .._errors import InputError
from .._sample_weight import read_sample_weight
from .._solver import drawdowns
from .._time_order import require_oldest_first


def counts_of(probabilities: Floats | None) -> Floats | None:
    """Scale positive weights to a mean of 1. Equal ones give None."""
    if probabilities is None:
        return None
    # The floor changes no risk by more than rounding, and keeps 1 / count finite.
    counts: Floats = np.maximum(probabilities / probabilities.mean(), 1e-100)
    return None if np.ptp(counts) < 1e-13 else counts


def tail_size(beta: float, n_periods: int, counts: Floats | None = None) -> float:
    """Return how many of the worst periods CVaR averages; it may be fractional.

    A tail that no period would fit in gives the worst loss, whatever its size.
    """
    if counts is not None:
        return max((1 - beta) * n_periods, float(counts.min()))
    return snap(max((1 - beta) * n_periods, 1.0))


def snap(size: float) -> float:
    """Undo rounding near a whole number: in floats, (1 - 0.9) * 120 is not 12."""
    return float(round(size)) if abs(size - round(size)) < 1e-9 else size


def cvar(
    returns: ArrayLike, beta: float = 0.9, sample_weight: ArrayLike | None = None
) -> Any:
    """Return the conditional value at risk: the mean loss in the worst periods.

    The tail has ``k = max((1 - beta) * n, 1)`` periods. If ``k`` is fractional, the
    next loss counts in part (Rockafellar and Uryasev).

    Parameters
    ----------
    returns : array-like of shape (..., n_periods)
        Simple returns. For a DataFrame, periods by assets, use
        ``returns.apply(cvar)``.
    beta : float, default=0.9
        The confidence level: 0 gives the mean loss and 1 the worst.
    sample_weight : array-like of shape (n_periods,), optional
        The periods' probabilities, at any scale. The tail is then the worst
        ``1 - beta`` of the probability. A Series is aligned by its index.

    Returns
    -------
    float or ndarray of shape (...)
        A loss in the units of the returns: positive is bad.

    Examples
    --------
    >>> round(cvar([-0.01 * i for i in range(1, 11)], beta=0.75), 6)
    0.092
    >>> round(cvar([-0.10, -0.02, 0.01], beta=0.8, sample_weight=[1, 4, 5]), 6)
    0.06
    """
    values = _series("cvar", returns)
    weights = read_sample_weight(sample_weight, returns, values.shape[-1])
    if weights is not None:
        values, weights = values[..., weights > 0], weights[weights > 0]
    counts = counts_of(weights)
    size = tail_size(level("beta", beta), values.shape[-1], counts)
    if counts is None:
        share = np.clip(size - np.arange(values.shape[-1]), 0, 1)
    else:
        reached = np.cumsum(counts[np.argsort(values, axis=-1)], axis=-1)
        share = np.diff(np.minimum(reached, size), axis=-1, prepend=0)
    risk = 0.0 - np.vecdot(np.sort(values, axis=-1), share) / size
    return float(risk) if values.ndim == 1 else risk


def cdar(returns: ArrayLike, beta: float = 0.9) -> Any:
    """Return the conditional drawdown at risk: the mean of the worst drawdowns.

    Wealth is the sum of the returns so far, not compounded, and starts at a peak of 0.
    Each period's drawdown is how far it then lies below its peak (Chekhlov, Uryasev and
    Zabarankin). The tail is that of `cvar`.

    Parameters
    ----------
    returns : array-like of shape (..., n_periods)
        Simple returns, oldest first. For a DataFrame, periods by assets, use
        ``returns.apply(cdar)``.
    beta : float, default=0.9
        The confidence level: 0 gives the mean drawdown and 1 the largest.

    Returns
    -------
    float or ndarray of shape (...)
        A fall in the units of the returns, 0 or more.

    Examples
    --------
    >>> returns = [0.02, -0.01, -0.03, 0.02]  # drawdowns of 0, 0.01, 0.04 and 0.02
    >>> round(cdar(returns, beta=1), 6), round(cdar(returns, beta=0.5), 6)
    (0.04, 0.03)
    """
    values = _series("cdar", returns)
    require_oldest_first(returns)
    return cvar(-drawdowns(-values), beta)


def _series(name: str, returns: ArrayLike) -> Floats:
    if hasattr(returns, "columns"):
        raise InputError(
            f"{name} takes one series. For a table use returns.apply({name})."
        )
    values = floats("returns", returns)
    if values.ndim == 0 or values.shape[-1] == 0 or np.isinf(values).any():
        raise InputError(f"{name} needs a series of at least one return, all finite.")
    return values
