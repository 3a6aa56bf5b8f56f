"""``tune``: from an estimator and a grid to the candidates of a search."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rowa_strategy._backtest import Progress
from rowa_strategy._studies._tuning._candidates import (
    RANGE,
    Parameters,
    combinations,
    vary,
)
from rowa_strategy._studies._tuning._stages import search
from rowa_strategy._studies._tuning._tuning_result import Range, TuningResult, range_of
from rowa_strategy._trading import (
    AS_BACKTESTED,
    BACKTESTED_LEVEL,
    DateLike,
    Engine,
    Fill,
    Hold,
    OnInfeasible,
    Schedule,
    TradingOptions,
)
from rowa_strategy.bundles import read_prices
from rowa_strategy.estimators import InputError, beta_range_grid

Grid = Mapping[str, Iterable[Any]]


def tune(
    estimator: Any,
    prices: Any,
    *,
    param_grid: Grid | Sequence[Grid] | None = None,
    ranges: Iterable[Range] | None = None,
    scoring: str = "cvar",
    holdout: float = 0.25,
    window: int = 120,
    expanding: bool = False,
    rebalance_every: Schedule = 20,
    exclude: Iterable[Hashable] = (),
    start: DateLike | None = None,
    end: DateLike | None = None,
    engine: Engine = "vectorized",
    fill: Fill = "next_close",
    hold: Hold = "shares",
    cost_bps: Any = 0.0,
    on_infeasible: OnInfeasible = "raise",
    n_jobs: int | None = None,
    progress: Progress | None = None,
    risk_free: Any = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
    **options: Any,
) -> TuningResult:
    """Backtest many candidates, and test the best on dates that were kept from them.

    Parameters
    ----------
    estimator : estimator
        With the keywords below, the default: it always takes part, wins a tie, and
        is what the winner is set beside.
    prices : DataFrame of shape (n_dates, n_assets), str or path
        Adjusted closes, or any source of ``load_prices``.
    param_grid : dict of lists, or list of such dicts, optional
        The values to try, in every combination. A key is a parameter of the
        estimator, such as ``"scenarios__decay"`` or ``"constraints"``, or a keyword
        of ``backtest``, such as ``"window"``.
    ranges : list of (low, high), optional
        The values of a ``ROWAPortfolio``'s ``beta_range`` to try. By default
        ``beta_range_grid()``, unless there is a ``param_grid``.
    scoring : {"cvar", "volatility", "sharpe", "regret"}, default "cvar"
        What ranks the backtests. CVaR is at the level ``beta``. Regret is that of
        ``regret_scorer``, averaged over consecutive blocks of ``window`` returns.
        With a benchmark, regret is relative to it, and "relative_cvar",
        "tracking_error" and "information_ratio" may rank too.
    holdout : float, default 0.25
        The share of the refits, at the end, that the search does not see.
    window, expanding, rebalance_every, exclude, start, end, engine, fill, hold, \
cost_bps, on_infeasible
        As in ``backtest``, but the engine is "vectorized" by default.
    n_jobs : int, optional
        Processes to use; -1 for all cores. ``joblib.parallel_config`` applies.
    progress : callable, optional
        Called as ``progress(done, total)`` during the search.
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe ratio; 0.03 is 3%. By default ``cash_rate``.
    beta : float, default 0.9
        The level of the realised CVaR.
    **options
        Any other keyword of ``backtest``, such as ``assets`` or ``cash_rate``.

    Returns
    -------
    TuningResult

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, tune
    >>> ranges = [(0.8, 0.9)]
    >>> result = tune(ROWAPortfolio(), "sample", ranges=ranges, start="2022-01-01")
    >>> len(result.ranking), list(result.holdout.index)
    (2, ['winner', 'default'])
    >>> grid = {"window": [60, 120], "max_weights": [0.2, 1]}
    >>> result = tune(ROWAPortfolio(), "sample", param_grid=grid, start="2022-01-01")
    >>> len(result.ranking), list(result.best_params)
    (4, ['window', 'max_weights'])
    """
    TradingOptions.check_keywords(tune, options)
    trading = replace(TradingOptions.among(locals()), **options)
    changes = with_ranges(estimator, param_grid, ranges)
    return search(
        vary(estimator, trading, changes),
        read_prices(prices),
        scoring=scoring,
        holdout=holdout,
        n_jobs=n_jobs,
        progress=progress,
    )


def with_ranges(
    estimator: Any, param_grid: Any, ranges: Iterable[Range] | None
) -> list[Parameters]:
    """Return each combination of the grid's values, and of the ranges if any."""
    changes = [{}] if param_grid is None else combinations(param_grid)
    in_grid = any(RANGE in change for change in changes)
    searches_ranges = ranges is not None or param_grid is None
    if in_grid and searches_ranges:
        raise InputError(
            "The ranges are given twice. Leave beta_range out of the grid."
        )
    if (in_grid or searches_ranges) and range_of(estimator) is None:
        raise InputError(
            "A search over beta_range needs a ROWAPortfolio with no risk_set. To "
            'search anything else, name it: param_grid={"window": [60, 120]}, or '
            "--vary window=60,120."
        )
    if not searches_ranges:
        return changes
    pairs = list(beta_range_grid() if ranges is None else ranges)
    return [
        {RANGE: pair} | change
        for change in changes
        for pair in pairs or [estimator.beta_range]
    ]
