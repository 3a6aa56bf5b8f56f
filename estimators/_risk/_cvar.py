"""The one definition of CVaR."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import floats, level


def tail_size(beta: float, n_periods: int) -> float:
    """Return how many of the worst periods CVaR averages; it may be fractional."""
    return snap(max((1 - beta) * n_periods, 1.0))


def snap(size: float) -> float:
    """Undo rounding near a whole number: in floats, (1 - 0.9) * 120 is not 12."""
    return float(round(size)) if abs(size - round(size)) < 1e-9 else size


def cvar(returns: ArrayLike, beta: float = 0.9) -> Any:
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

    Returns
    -------
    float or ndarray of shape (...)
        A loss in the units of the returns: positive is bad.

    Examples
    --------
    >>> round(cvar([-0.01 * i for i in range(1, 11)], beta=0.75), 6)
    0.092
    """
    if hasattr(returns, "columns"):
        raise InputError("cvar takes one series. For a table use returns.apply(cvar).")
    values = floats("returns", returns)
    if values.ndim == 0 or values.shape[-1] == 0 or np.isinf(values).any():
        raise InputError("cvar needs a series of at least one return, all finite.")
    size = tail_size(level("beta", beta), values.shape[-1])
    share = np.clip(size - np.arange(values.shape[-1]), 0, 1)
    risk = 0.0 - np.sort(values, axis=-1) @ share / size
    return float(risk) if values.ndim == 1 else risk
