"""The outcome of a backtest, and its summary."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest._attribution import attribute
from rowa_strategy._backtest._risk_check import check_forecasts, forecasts_and_losses
from rowa_strategy._backtest._statistics import FIGURES, Yardstick
from rowa_strategy._trading import (
    AS_BACKTESTED,
    BACKTESTED_LEVEL,
    Ledger,
    Rate,
    read_risk_free,
)
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import Notice, Trait, kinds_with, muted

# A smaller weight is a solver's rounding, not a holding.
_SMALLEST_HOLDING = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """What ``backtest`` returns. All amounts are fractions: 0.01 is 1%.

    Attributes
    ----------
    weights : DataFrame of shape (n_decisions, n_assets)
        The targets, dated by the close at which they were chosen. A strategy that
        is not refitted has its holdings at each close here, and an index nothing.
    regret : Series of shape (n_decisions,)
        The in-sample regret of each decision, NaN where there is none.
    events : DataFrame with columns date, asset, kind, detail
        What changed the trading, such as "halted", "delisted" or "infeasible".
    settings : dict
        The keywords of ``backtest`` that give this result again.
    periods_per_year : int
        The frequency of the prices, by which figures are annualised.
    findings : str
        One line on what ``check_prices`` found in the dates used, or empty.
    notices : tuple of Notice
        Those findings one by one, after the warnings of the reader and of the run.
    benchmark_returns : Series of shape (n_periods,) or None
        The returns of the strategy's benchmark, if it has one.
    forecasts : DataFrame with columns var, cvar, in_sample_cvar, or None
        With ``forecast=True``, what ``forecast_risk`` gave at each decision.

    Examples
    --------
    >>> from rowa_strategy import BuyAndHold, backtest
    >>> result = backtest(
    ...     BuyAndHold(), "sample", start="2021-01-01", engine="vectorized"
    ... )
    >>> result.yearly_returns.round(2).to_dict()
    {2021: 0.41, 2022: 0.05}
    """

    weights: pd.DataFrame
    regret: pd.Series
    events: pd.DataFrame
    settings: dict[str, Any]
    periods_per_year: int
    _ledger: Ledger
    _refit_turnover: float
    findings: str = ""
    notices: tuple[Notice, ...] = ()
    benchmark_returns: pd.Series | None = None
    _misses: pd.DataFrame | None = None
    forecasts: pd.DataFrame | None = None
    _forecasts_are_relative: bool = False

    def __repr__(self) -> str:
        start, end = self.settings["start"], self.settings["end"]
        return f"<BacktestResult: {len(self.returns)} returns, {start} to {end}>"

    def _repr_html_(self) -> str:
        summary = self.summary().dropna()
        cells = {
            label.format(beta=level_of(self)): format(summary[figure], spec)
            for figure, (label, spec) in FIGURES.items()
            if figure in summary
        }
        span = "{start} to {end}".format(**self.settings)
        return pd.Series(cells).to_frame(span).to_html()

    @cached_property
    def returns(self) -> pd.Series:
        """Simple return of each period from ``start`` on, net of all costs."""
        return self._ledger.wealth.pct_change().iloc[1:].rename("returns")

    @property
    def yearly_returns(self) -> pd.Series:
        """Compound return of each calendar year, or of the part that was traded."""
        return by_calendar_year(self.returns)

    @property
    def wealth(self) -> pd.Series:
        """What 1 invested at the first decision is worth at each later close."""
        return self._ledger.wealth.iloc[1:].rename("wealth")

    @property
    def holdings(self) -> pd.DataFrame:
        """Share of wealth in each asset at each close, after drift."""
        return self._ledger.positions.div(self._ledger.wealth, axis=0).iloc[1:]

    @property
    def leverage(self) -> pd.Series:
        """Long plus short positions over wealth, at each close."""
        return self.holdings.abs().sum(axis=1).rename("leverage")

    @property
    def turnover(self) -> pd.Series:
        """Half of each period's purchases and sales, over the wealth before."""
        return self._ledger.turnover.iloc[1:].rename("turnover")

    @property
    def costs(self) -> pd.Series:
        """Trading costs paid in each period, over the wealth before."""
        return self._share_of_wealth(self._ledger.costs).rename("costs")

    @property
    def interest(self) -> pd.Series:
        """Interest earned less paid in each period, over the wealth before."""
        return self._share_of_wealth(self._ledger.interest).rename("interest")

    @property
    def fees(self) -> pd.Series:
        """Fees on positions and on shorts in each period, over the wealth before."""
        return self._share_of_wealth(self._ledger.fees).rename("fees")

    @property
    def misses(self) -> pd.DataFrame:
        """How far each limit was missed, by each decision that could only approach."""
        if self._misses is None:
            return pd.DataFrame(index=self.weights.index[:0])
        return self._misses

    def _share_of_wealth(self, amounts: pd.Series | None) -> pd.Series:
        before = self._ledger.wealth.shift()
        return ((0.0 if amounts is None else amounts) / before).iloc[1:]

    def summary(
        self, risk_free: Rate = AS_BACKTESTED, *, beta: float = BACKTESTED_LEVEL
    ) -> pd.Series:
        """Return the figures of the backtest.

        Parameters
        ----------
        risk_free : float or Series by date, optional
            Yearly rate for the Sharpe and Sortino ratios; 0.03 is 3%. By default the
            backtest's ``risk_free``, or else its ``cash_rate``.
        beta : float, optional
            Level of the realised CVaR. By default the backtest's ``beta``, or 0.9.

        Returns
        -------
        Series
            ``annual_return``, ``annual_volatility``, ``sharpe``, ``sortino``,
            ``max_drawdown`` and ``calmar``; ``cvar`` of one period;
            ``annual_turnover`` traded after the first purchase; ``refit_turnover``,
            the mean change of the targets; ``annual_cost``; the means
            ``herfindahl``, ``largest_weight`` and ``n_holdings`` of ``weights``;
            ``max_leverage``. Drawdown and CVaR are positive losses. A figure that
            is not defined is NaN. With a benchmark, ``tracking_error`` (yearly),
            ``relative_cvar`` and ``information_ratio`` follow: the volatility, CVaR
            and Sharpe ratio of the return less the benchmark's. An account with rates
            also has ``annual_interest`` and ``annual_fees``.
        """
        yardstick = yardstick_of(self, risk_free, beta)
        years = len(self.returns) / self.periods_per_year
        traded = self.turnover[self.turnover > 0]
        sizes = self.weights.abs()
        figures = yardstick.figures(np.asarray(self.returns)) | {
            "annual_turnover": traded.iloc[1:].sum() / years,
            "refit_turnover": self._refit_turnover,
            "annual_cost": self.costs.sum() / years,
            "herfindahl": (sizes**2).sum(axis=1).mean(),
            "largest_weight": sizes.max(axis=1).mean(),
            "n_holdings": (sizes >= _SMALLEST_HOLDING).sum(axis=1).mean(),
            "max_leverage": self.leverage.max(),
        }
        if self._ledger.interest is not None:
            figures["annual_interest"] = self.interest.sum() / years
            figures["annual_fees"] = self.fees.sum() / years
        if not figures["max_leverage"]:
            # Cash alone varies only with the weekends, which is no risk.
            figures |= dict.fromkeys(["sharpe", "sortino"], np.nan)
        if self.benchmark_returns is not None:
            active = np.asarray(self.returns) - np.asarray(self.benchmark_returns)
            relative = yardstick.relative(Yardstick.risk, active[:, np.newaxis])
            figures |= {figure: row[0] for figure, row in relative.items()}
        return pd.Series(figures, dtype=float)

    def risk_check(self) -> pd.Series:
        """Set the forecasts of risk against the losses that followed.

        It needs a backtest with ``forecast=True``. Each return is judged by the
        forecast of the last decision that had been filled. A breach is a loss beyond
        the forecast VaR.

        Returns
        -------
        Series
            ``beta`` and ``n_periods``; ``breaches``, ``expected_breaches`` and
            ``breach_share``; the p-values ``kupiec_p`` for their number,
            ``independence_p`` for their clustering, and ``christoffersen_p`` for both;
            ``cvar_ratio``, the realised over the forecast CVaR, and
            ``in_sample_ratio``, the same for the fits' own CVaR. A ratio above 1 means
            that the risk was understated.

        Examples
        --------
        >>> from rowa_strategy import ROWAPortfolio, backtest
        >>> options = {"start": "2022-01-01", "engine": "vectorized", "forecast": True}
        >>> check = backtest(ROWAPortfolio(), "sample", **options).risk_check()
        >>> bool(check["cvar_ratio"] < check["in_sample_ratio"])
        True
        """
        return check_forecasts(forecast_periods(self), level_of(self))

    def attribution(
        self, groups: Any = None, *, beta: float = BACKTESTED_LEVEL
    ) -> pd.DataFrame:
        """Return what each asset or group, cash and costs added to return and CVaR.

        Parameters
        ----------
        groups : dict or Series, optional
            A group for each asset, or a list of assets for each group. Assets in no
            group make up "other".
        beta : float, optional
            Level of the CVaR. By default the backtest's ``beta``, or 0.9.

        Returns
        -------
        DataFrame with columns weight, return, cvar
            A row for each asset or group, then "cash" with its interest, and "costs"
            with any fees. The columns add up to 1, to the compound return of the whole
            backtest, and to the ``cvar`` of `summary`. ``weight`` is a mean over time.

        Examples
        --------
        >>> from rowa_strategy import BuyAndHold, backtest
        >>> options = {"start": "2022-01-01", "engine": "vectorized"}
        >>> result = backtest(BuyAndHold(), "sample", **options)
        >>> table = result.attribution({"Energy": ["CVX", "XOM", "RRC"]})
        >>> table["return"].idxmax()
        'Energy'
        """
        return attribute(self._ledger, level_of(self, beta), groups)

    def to_pyfolio(
        self, *, capital: float = 1e6, benchmark: pd.Series | None = None
    ) -> tuple[Any, ...]:
        """Return the tables that pyfolio's tear sheets take, dated in UTC.

        Parameters
        ----------
        capital : float, default=1e6
            The starting wealth in which to express positions and trades.
        benchmark : Series, optional
            Simple returns by date, with or without a time zone.

        Returns
        -------
        returns : Series of shape (n_periods,)
        positions : DataFrame of shape (n_periods, n_assets + 1)
            The value in each asset, and in ``cash``.
        transactions : DataFrame with columns symbol, amount, price
            Amounts are fractional shares at the prices given; sales are negative.
        benchmark_rets : Series of shape (n_periods,)
            Only if a benchmark is given: its returns over the same periods.
        """
        # pyfolio reserves the name for the account's own cash.
        renamed = {"cash": "cash (asset)"}
        ledger = self._ledger
        positions = ledger.positions.rename(columns=renamed).assign(cash=ledger.cash)
        transactions = ledger.transactions.assign(
            symbol=ledger.transactions["symbol"].replace(renamed),
            amount=ledger.transactions["amount"] * capital,
        )
        tables: list[Any] = [self.returns, positions.iloc[1:] * capital, transactions]
        if benchmark is not None:
            tables.append(_between_closes(benchmark, ledger.cash.index))
        return tuple(table.rename_axis(None).tz_localize("UTC") for table in tables)


def risk_free_of(result: BacktestResult, risk_free: Any = None) -> Rate:
    """Return the rate that was given, or else the backtest's own."""
    given = read_risk_free(risk_free)
    if given is not None:
        return given
    own: Rate = result.settings.get("risk_free", result.settings.get("cash_rate", 0.0))
    return own


def yardstick_of(result: BacktestResult, risk_free: Any, beta: float) -> Yardstick:
    """Return what judges a result's returns."""
    beta = level_of(result, beta)
    starts, rate = result._ledger.cash.index[:-1], risk_free_of(result, risk_free)
    if read_risk_free(risk_free) is not None:
        return Yardstick.over(starts, result.periods_per_year, rate, beta)
    with muted(*kinds_with(Trait.REPEATED)):  # The backtest has told if they are old.
        return Yardstick.over(starts, result.periods_per_year, rate, beta)


def level_of(result: BacktestResult, beta: float = BACKTESTED_LEVEL) -> float:
    """Return the level at which to report a CVaR: the one named, or the backtest's."""
    if beta is BACKTESTED_LEVEL:
        return float(result.settings.get("beta", beta))
    return beta


def forecast_periods(result: BacktestResult) -> pd.DataFrame:
    """Return each period's loss beside the forecast for it."""
    if result.forecasts is None:
        reason = "Run the backtest with forecast=True."
        if result.settings.get("forecast"):
            reason = "Its strategy fits nothing. Use an estimator."
        raise InputError(f"This result has no forecasts of risk. {reason}")
    returns = result.returns
    if result._forecasts_are_relative and result.benchmark_returns is not None:
        returns = returns - result.benchmark_returns
    fill_lag = 1 if result.settings["fill"] == "next_close" else 0
    return forecasts_and_losses(result.forecasts, returns, fill_lag)


def by_calendar_year(returns: pd.Series) -> pd.Series:
    """Compound returns within each year."""
    years = pd.DatetimeIndex(returns.index).year.rename("year")
    return (1 + returns).groupby(years).prod() - 1


def _between_closes(benchmark: pd.Series, closes: "pd.Index[Any]") -> pd.Series:
    """Compound a benchmark's returns from each close to the next."""
    dates = getattr(benchmark, "index", None)
    if not isinstance(benchmark, pd.Series) or not isinstance(dates, pd.DatetimeIndex):
        raise InputError("The benchmark must be a Series of returns, indexed by date.")
    daily = benchmark.set_axis(dates.tz_localize(None).normalize()).dropna()
    if daily.empty or daily.index.min() > closes[1] or daily.index.max() < closes[-1]:
        raise InputError(
            f"The benchmark needs returns from {closes[1]:%Y-%m-%d} to "
            f"{closes[-1]:%Y-%m-%d}. Give a longer series, or shorten the backtest."
        )
    if daily.min() > 0 and daily.median() > 0.5:
        raise InputError("The benchmark looks like levels. Pass its pct_change().")
    levels = (1 + daily).groupby(level=0).prod().cumprod()
    return levels.reindex(closes, method="ffill").fillna(1).pct_change().iloc[1:]


def summary_table(
    results: Mapping[str, BacktestResult],
    *,
    risk_free: Rate = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
) -> pd.DataFrame:
    """Return the summaries of several results, a row for each."""
    rows = [result.summary(risk_free, beta=beta) for result in results.values()]
    return pd.DataFrame(rows, index=pd.Index(list(results), name="strategy"))
