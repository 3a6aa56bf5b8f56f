"""``backtest``, ``backtest_all`` and ``compare``."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from rowa_strategy._backtest._comparison import run_backtests
from rowa_strategy._backtest._parallel import Progress
from rowa_strategy._backtest._result import BacktestResult, summary_table
from rowa_strategy._backtest._statistics import check_yardstick
from rowa_strategy._trading import (
    AS_BACKTESTED,
    BACKTESTED_LEVEL,
    DateLike,
    Engine,
    Fill,
    Hold,
    OnInfeasible,
    Rate,
    RateByAsset,
    Schedule,
    TradingOptions,
)
from rowa_strategy.estimators import InputError


def backtest(
    strategy: Any,
    prices: Any,
    *,
    window: int = 120,
    expanding: bool = False,
    rebalance_every: Schedule = 20,
    assets: Any = None,
    exclude: Iterable[Hashable] = (),
    start: DateLike | None = None,
    end: DateLike | None = None,
    engine: Engine = "zipline",
    fill: Fill = "next_close",
    hold: Hold = "shares",
    cost_bps: RateByAsset = 0.0,
    cash_rate: Rate = 0.0,
    loan_rate: Rate | None = None,
    fee_rate: RateByAsset = 0.0,
    short_rate: RateByAsset = 0.0,
    risk_free: Rate | None = None,
    on_infeasible: OnInfeasible = "raise",
    forecast: bool = False,
    beta: float = BACKTESTED_LEVEL,
    periods_per_year: int | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> BacktestResult:
    """Walk a strategy forward through prices, refitting it on the past only.

    Parameters
    ----------
    strategy : estimator, Windowed, BuyAndHold, MarketIndex or ZiplineAlgorithm
        An estimator is anything whose ``fit`` sets ``weights_``, or a pipeline or
        search that ends in one. Copies of it are fitted.
    prices : DataFrame of shape (n_dates, n_assets), str or path
        Adjusted closes, NaN where there is none, or any source of ``load_prices``.
        For its options, such as ``currency``, pass what ``load_prices`` returns.
    window : int, default=120
        The number of returns that each fit sees.
    expanding : bool, default=False
        Fit on all earlier returns, with ``window`` as the least.
    rebalance_every : int, str or list of dates, default=20
        The number of rows from one decision to the next, or the dates to decide on:
        "week_end", "month_start", "month_end", "quarter_end", "year_end", or a list.
        A listed date with no row stands for the next row.
    assets : list of names or DataFrame, optional
        The members, which alone may be held; by default all. In a table of flags by
        date and asset, each decision follows the latest row up to its date: it sells
        an asset that has left, and fits a new one on its earlier prices.
    exclude : list of names, optional
        Assets that are never bought.
    start, end : date, optional
        The dates of the first and the last return; by default the widest span. The
        first decision is taken at the close before ``start``, or on the first date
        of a calendar schedule from then on.
    engine : {"zipline", "vectorized"}, default="zipline"
        The same rules in zipline, or far faster in numpy.
    fill : {"next_close", "same_close"}, default="next_close"
        Orders are sized at a close, and filled at the next one or at that one.
    hold : {"shares", "weights"}, default="shares"
        Let the weights drift between decisions, or restore them at every close.
    cost_bps : float, dict, Series or DataFrame, default=0.0
        The cost of every purchase and sale, in basis points of its value. It may be
        by asset, by date, or a table by both. An asset that is not named pays none.
    cash_rate, loan_rate : float or Series by date, optional
        Yearly interest on cash, and on a loan; 0.03 is 3%. Cash is wealth less all
        positions. By default it earns nothing, and a loan costs ``cash_rate``.
    fee_rate, short_rate : float, dict, Series or DataFrame, default=0.0
        Yearly fees on the size of each position, and on short ones, in the forms of
        ``cost_bps``. All four rates accrue on the last close's balances, for calendar
        days / 365. An optimiser of this package that sets none is fitted with them.
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe and Sortino ratios; by default ``cash_rate``.
    on_infeasible : {"raise", "hold", "approach"}, default="raise"
        When no portfolio meets the limits: stop, naming the date, or keep the
        holdings until the next decision and record it in ``events``. "approach" moves
        as near to the limits as a turnover limit allows, and records ``misses``.
    forecast : bool, default=False
        Run ``forecast_risk`` at each decision, for the result's ``forecasts`` and
        ``risk_check``. That takes six fits for each one.
    beta : float, default=0.9
        The level of those forecasts, and of the CVaR in summaries and reports.
    periods_per_year : int, optional
        The rows in a year, for annual figures. By default told from the dates.
    n_jobs : int, optional
        Processes, as in joblib; -1 is all cores. The results do not depend on it.
    progress : callable(done, total), optional
        Called as the work advances.

    Returns
    -------
    BacktestResult

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, backtest
    >>> backtest(ROWAPortfolio(), "sample", start="2022-01-01", engine="vectorized")
    <BacktestResult: 249 returns, 2022-01-03 to 2022-12-28>
    """
    options = TradingOptions.among(locals())
    return run_backtests({"": strategy}, prices, options, n_jobs, progress)[""]


def backtest_all(
    strategies: Mapping[str, Any],
    prices: Any,
    *,
    window: int = 120,
    expanding: bool = False,
    rebalance_every: Schedule = 20,
    assets: Any = None,
    exclude: Iterable[Hashable] = (),
    start: DateLike | None = None,
    end: DateLike | None = None,
    engine: Engine = "zipline",
    fill: Fill = "next_close",
    hold: Hold = "shares",
    cost_bps: RateByAsset = 0.0,
    cash_rate: Rate = 0.0,
    loan_rate: Rate | None = None,
    fee_rate: RateByAsset = 0.0,
    short_rate: RateByAsset = 0.0,
    risk_free: Rate | None = None,
    on_infeasible: OnInfeasible = "raise",
    forecast: bool = False,
    beta: float = BACKTESTED_LEVEL,
    periods_per_year: int | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, BacktestResult]:
    """Backtest several strategies over the same dates, at the same costs.

    ``strategies`` maps names to strategies. The other parameters are those of
    ``backtest``.

    Returns
    -------
    dict of BacktestResult
        By name, in the order given.

    Examples
    --------
    >>> from rowa_strategy import BuyAndHold, ROWAPortfolio, backtest_all
    >>> strategies = {"ROWA": ROWAPortfolio(), "held": BuyAndHold()}
    >>> options = {"start": "2022-07-01", "engine": "vectorized"}
    >>> backtest_all(strategies, "sample", **options)["held"]
    <BacktestResult: 125 returns, 2022-07-01 to 2022-12-28>
    """
    if not isinstance(strategies, Mapping) or not strategies:
        raise InputError(
            "Give the strategies as a dict by name, such as "
            f'{{"rowa": ROWAPortfolio()}}, not {strategies!r}.'
        )
    options = TradingOptions.among(locals())
    return run_backtests(strategies, prices, options, n_jobs, progress)


def compare(
    strategies: Mapping[str, Any],
    prices: Any,
    *,
    risk_free: Rate = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
    **options: Any,
) -> pd.DataFrame:
    """Backtest several strategies and return their summaries.

    Parameters
    ----------
    strategies : dict
        Strategies, as ``backtest`` takes them, by name.
    prices : DataFrame of shape (n_dates, n_assets), str or path
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe and Sortino ratios; by default ``cash_rate``.
    beta : float, default=0.9
        Level of the realised CVaR.
    **options
        The keywords of ``backtest``, the same for every strategy.

    Returns
    -------
    DataFrame of shape (n_strategies, n_figures)
        A row of ``BacktestResult.summary`` for each strategy.

    Examples
    --------
    >>> from rowa_strategy import EqualWeightPortfolio, ROWAPortfolio, compare
    >>> strategies = {"ROWA": ROWAPortfolio(), "1/N": EqualWeightPortfolio()}
    >>> table = compare(strategies, "sample", start="2022-07-01", engine="vectorized")
    >>> table["cvar"].idxmin()
    'ROWA'
    """
    TradingOptions.check_keywords(compare, options)
    check_yardstick(risk_free, beta)
    results = backtest_all(
        strategies, prices, risk_free=risk_free, beta=beta, **options
    )
    return summary_table(results)
