"""Whether a difference between two strategies is more than luck."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._statistics import Yardstick
from rowa_strategy._trading import whole_number
from rowa_strategy.bundles import periods_per_year
from rowa_strategy.estimators import Floats, InputError
from rowa_strategy.notices import suggestion

_FEWEST_RETURNS = 10


def bootstrap_differences(
    results: "Mapping[str, BacktestResult | pd.Series[float]]",
    baseline: str,
    *,
    confidence: float = 0.95,
    n_resamples: int = 1000,
    block_length: int | None = None,
    risk_free: float = 0.0,
    beta: float = 0.9,
    seed: int = 0,
) -> pd.DataFrame:
    """Return intervals for each strategy's volatility, CVaR and Sharpe less another's.

    All strategies are resampled on the same dates, in circular blocks that keep calm
    and wild spells together. An interval without 0 in it marks a difference that
    the luck of these dates is unlikely to explain.

    Parameters
    ----------
    results : dict of BacktestResult or of Series of returns
        By name, all on the same dates.
    baseline : str
        The name of the strategy to subtract.
    confidence : float, default=0.95
        The coverage of the percentile intervals.
    n_resamples : int, default=1000
    block_length : int, optional
        In periods; by default the square root of their number.
    risk_free : float, default=0.0
        Yearly rate for the Sharpe ratio.
    beta : float, default=0.9
        Level of the CVaR.
    seed : int, default=0

    Returns
    -------
    DataFrame with columns difference, low, high
        Indexed by strategy and figure: "annual_volatility", "cvar" and "sharpe", in
        the units of the summary. Less is better for the first two.
    """
    from arch.bootstrap import CircularBlockBootstrap

    returns = _aligned_returns(results, baseline)
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, not {confidence!r}.")
    yardstick = Yardstick(_frequency(results[baseline]), risk_free, beta)
    sampler = CircularBlockBootstrap(
        _block_length(block_length, len(returns)),
        returns.to_numpy(),
        seed=whole_number("seed", seed, least=0),
    )

    def differences(sample: Floats) -> Floats:
        figures = np.column_stack(list(yardstick.risk(sample).values()))
        return np.ravel(figures[1:] - figures[0])

    draws = sampler.apply(differences, whole_number("n_resamples", n_resamples))
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    index = pd.MultiIndex.from_product(
        [returns.columns[1:], list(yardstick.risk(returns.to_numpy()))],
        names=["strategy", "figure"],
    )
    observed = differences(returns.to_numpy())
    return pd.DataFrame({"difference": observed, "low": low, "high": high}, index)


def _aligned_returns(
    results: "Mapping[str, BacktestResult | pd.Series[float]]", baseline: str
) -> pd.DataFrame:
    """Return a column of returns for each strategy, the baseline first."""
    if baseline not in results:
        raise InputError(
            f"The baseline {baseline!r} is not among the strategies "
            f"{list(results)}.{suggestion(baseline, results)}"
        )
    if len(results) < 2:
        raise InputError(f"Give another strategy to compare with {baseline!r}.")
    columns = {
        name: result.returns if isinstance(result, BacktestResult) else result
        for name, result in {baseline: results[baseline], **results}.items()
    }
    dates = columns[baseline].index
    for name, column in columns.items():
        if not column.index.equals(dates) or not np.isfinite(column).all():
            raise InputError(
                f"{name!r} must have a finite return on each date of the baseline "
                "and on no other. backtest_all gives every strategy the same dates."
            )
    if len(dates) < _FEWEST_RETURNS:
        raise InputError(
            f"A bootstrap needs at least {_FEWEST_RETURNS} returns, not {len(dates)}."
        )
    return pd.DataFrame(columns, dtype=float)


def _frequency(result: "BacktestResult | pd.Series[float]") -> int:
    if isinstance(result, BacktestResult):
        return result.periods_per_year
    if not isinstance(result.index, pd.DatetimeIndex):
        raise InputError("The returns need dates as their index, to be annualised.")
    return periods_per_year(result.index)


def _block_length(given: int | None, n_periods: int) -> int:
    if given is None:
        return math.isqrt(n_periods)
    if whole_number("block_length", given) > n_periods // 2:
        raise InputError(
            f"block_length may be at most half of the {n_periods} returns, not {given}."
        )
    return given
