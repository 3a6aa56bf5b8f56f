"""Whether a difference between two strategies is more than luck.

To first order, the error of a figure is the mean of each period's *influence* on it.
So the interval of a difference is that of the mean of one series: the first strategy's
influences less the second's. That series is resampled in blocks, and each resample's
mean is divided by its own standard error (the studentised block bootstrap).
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rowa_strategy._backtest._result import BacktestResult, yardstick_of
from rowa_strategy._backtest._statistics import Yardstick
from rowa_strategy._trading import AS_BACKTESTED, BACKTESTED_LEVEL, Rate
from rowa_strategy.bundles import periods_per_year
from rowa_strategy.estimators import (
    Floats,
    InputError,
    as_frame,
    as_series,
    number,
    whole_number,
)
from rowa_strategy.notices import suggestion

_FEWEST_RETURNS = 10
_ROUNDING = 1e-12  # a relative difference that is no difference
# A resample that misses the few wild blocks has next to no spread of its own, and
# would blow the interval up. Its error counts as at least this share of the sample's.
_LEAST_SHARE_OF_ERROR = 1 / 3
_SHORTEST_BLOCK = 10  # periods, unless that leaves fewer than four blocks


def bootstrap_differences(
    results: Mapping[str, BacktestResult | pd.Series],
    baseline: str,
    *,
    confidence: float = 0.95,
    n_resamples: int = 1000,
    block_length: int | None = None,
    risk_free: Rate = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
    seed: int = 0,
) -> pd.DataFrame:
    """Return intervals for each strategy's volatility, CVaR and Sharpe less another's.

    All strategies are resampled on the same dates, in circular blocks that keep calm
    and wild spells together. The intervals are studentised, as in Ledoit and Wolf
    (2008), and never narrower than Student's t gives for that many blocks. One
    without 0 in it marks a difference that the luck of these dates is unlikely to
    explain.

    Parameters
    ----------
    results : dict of BacktestResult or of Series of returns
        By name, all on the same dates. A pandas, polars or pyarrow table of returns
        will do for the dict, and one of dates and one column for a Series.
    baseline : str
        The name of the strategy to subtract.
    confidence : float, default=0.95
        The coverage of the intervals.
    n_resamples : int, default=1000
    block_length : int, optional
        In periods. By default an eighth of them, but at least 10, and at most a
        quarter of them or four times the square root of their number.
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe ratio. By default as in the baseline's ``summary``.
    beta : float, optional
        Level of the CVaR. By default as in the baseline's ``summary``.
    seed : int, default=0

    Returns
    -------
    DataFrame with columns difference, low, high
        Indexed by strategy and figure: "annual_volatility", "cvar" and "sharpe", in
        the units of the summary. Less is better for the first two. Results with a
        benchmark also get "tracking_error", "relative_cvar" and "information_ratio".

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> returns = load_prices("sample").pct_change().loc["2022", ["KO", "AMD"]]
    >>> found = bootstrap_differences(dict(returns.items()), baseline="AMD")
    >>> found.loc["KO"].eval("high < 0")
    figure
    annual_volatility     True
    cvar                  True
    sharpe               False
    dtype: bool
    """
    results = _by_name(results)
    returns = _aligned_returns(results, baseline)
    number("confidence", confidence, hint=", such as 0.95", above=0, below=1)
    yardstick = _yardstick(results[baseline], risk_free, beta)
    whole_number("n_resamples", n_resamples)
    whole_number("seed", seed, least=0)
    values = returns.to_numpy()
    figures, influences = yardstick.risk(values), yardstick.influences(values)
    benchmarks = [
        getattr(results[it], "benchmark_returns", None) for it in returns.columns
    ]
    if all(benchmark is not None for benchmark in benchmarks):
        active = values - np.array(benchmarks).T
        figures |= yardstick.relative(Yardstick.risk, active)
        influences |= yardstick.relative(Yardstick.influences, active)
    margin = partial(
        margin_of_error,
        confidence=confidence,
        block_length=block_length,
        n_resamples=n_resamples,
        seed=seed,
    )
    rows = {
        (name, figure): _interval(
            levels[[column, 0]],
            influences[figure][:, [column, 0]],
            margin,
            is_risk=figure not in ("sharpe", "information_ratio"),
        )
        for column, name in enumerate(returns.columns[1:], 1)
        for figure, levels in figures.items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["strategy", "figure"])
    return pd.DataFrame(list(rows.values()), index, ["difference", "low", "high"])


def _interval(
    levels: Floats, influences: Floats, margin: Callable[[Floats], float], is_risk: bool
) -> tuple[float, float, float]:
    """Return the first figure less the second, and the ends of its interval."""
    difference = levels[0] - levels[1]
    if abs(difference) < _ROUNDING * abs(levels[1]):
        difference = 0.0
    # The margins away from 0, and towards it.
    outward = inward = margin(influences[:, 0] - influences[:, 1])
    if difference and is_risk and levels.min() > 0:
        # A crisis scales both risks, which blurs the size of their difference but not
        # its sign. So, as in a score test, 0 is judged by the error of equal risks.
        inward = margin(influences @ (np.array([1, -1]) * levels.mean() / levels))
        clearance = abs(difference) - inward
        if clearance > 0:
            inward = abs(difference) * outward / (clearance + outward)
    if difference > 0:
        return difference, difference - inward, difference + outward
    return difference, difference - outward, difference + inward


def margin_of_error(
    influence: Floats,
    confidence: float = 0.95,
    block_length: int | None = None,
    n_resamples: int = 1000,
    seed: int = 0,
) -> float:
    """Return half the width of the interval for the mean of a series."""
    n_periods = len(influence)
    length = _block_length(block_length, n_periods)
    n_blocks = round(n_periods / length)
    centred = influence - influence.mean()
    # A block may begin in any period, and wraps around the end.
    totals = np.concatenate([[0], centred, centred[: length - 1]]).cumsum()
    block_means = (totals[length:] - totals[:-length]) / length
    error = math.sqrt(np.mean(block_means**2) * length / (n_periods - length))
    if not error > 0:
        return error
    drawn = np.random.default_rng(seed).choice(block_means, (n_resamples, n_blocks))
    errors = drawn.std(axis=1, ddof=1) / math.sqrt(n_blocks)
    errors = np.maximum(errors, _LEAST_SHARE_OF_ERROR * error)
    resampled = np.quantile(np.abs(drawn.mean(axis=1)) / errors, confidence)
    student = stdtrit(n_periods / length - 1, (1 + confidence) / 2)
    return error * float(max(resampled, student))


def _by_name(results: Any) -> dict[str, BacktestResult | pd.Series]:
    """Return each strategy's result or Series, from a dict or any library's table."""
    if not isinstance(given := as_frame(results), Mapping | pd.DataFrame):
        raise InputError(
            f"Give the strategies by name, in a dict, not a {type(results).__name__}."
        )
    named: dict[Any, Any] = {name: as_series(it) for name, it in given.items()}
    for name, it in named.items():
        is_returns = (
            isinstance(it, pd.Series) and it.infer_objects().dtype.kind in "fiu"
        )
        if not (is_returns or isinstance(it, BacktestResult)):
            raise InputError(
                f"{name!r} must be a backtest's result or one column of returns. In "
                "pandas, make the dates the index."
            )
    return named


def _aligned_returns(
    results: Mapping[str, BacktestResult | pd.Series], baseline: str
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


def _yardstick(
    result: BacktestResult | pd.Series, risk_free: Rate, beta: float
) -> Yardstick:
    if isinstance(result, BacktestResult):
        return yardstick_of(result, risk_free, beta)
    if not isinstance(result.index, pd.DatetimeIndex):
        raise InputError("The returns need dates as their index, to be annualised.")
    # A period begins on the date before its own, which for the first is not known.
    starts = result.index[:1].append(result.index[:-1])
    return Yardstick.over(starts, periods_per_year(result.index), risk_free, beta)


def _block_length(given: int | None, n_periods: int) -> int:
    if given is None:
        # Spells of volatility last for months, so few long blocks beat many short ones.
        longest = min(n_periods // 4, 4 * math.isqrt(n_periods))
        return min(max(n_periods // 8, _SHORTEST_BLOCK), longest)
    if whole_number("block_length", given) > n_periods // 2:
        raise InputError(
            f"block_length may be at most half of the {n_periods} returns, not {given}."
        )
    return given
