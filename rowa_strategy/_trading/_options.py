"""The options of a backtest, each declared once with its type, default and help."""

# ruff: noqa: RUF009  (_option returns a field)

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from inspect import signature
from typing import Any, Literal, Self, get_args, get_origin

import pandas as pd

from rowa_strategy._trading._given_rates import (
    BASIS_POINTS,
    Rate,
    RateByAsset,
    basis_points,
    by_asset_or_date,
    interest_rate,
    read_risk_free,
    yearly_fee,
)
from rowa_strategy._trading._members import read_members
from rowa_strategy._trading._schedule import DateLike, Schedule, read_schedule
from rowa_strategy.estimators import (
    asset_names,
    choice,
    flag,
    forecast_level,
    level,
    whole_number,
)
from rowa_strategy.notices import suggestion

Engine = Literal["zipline", "vectorized"]
Fill = Literal["next_close", "same_close"]
Hold = Literal["shares", "weights"]
OnInfeasible = Literal["raise", "hold", "approach"]

# The settings of 0.1.0, which a result has even at their defaults.
_ALWAYS_GIVEN = (
    "window",
    "rebalance_every",
    "on_infeasible",
    "engine",
    "fill",
    "hold",
    "cost_bps",
)


class _UnsetLevel(float):
    """Equals the usual level, but tells that the caller named none."""


#: The default of ``beta``: the backtest's own level, or else 0.9.
BACKTESTED_LEVEL = _UnsetLevel(0.9)


def _option(default: Any, summary: str) -> Any:
    return field(default=default, metadata={"help": summary})


@dataclass(kw_only=True)
class TradingOptions:
    """When a strategy decides and how it trades. ``backtest`` documents each."""

    window: int = _option(120, "Returns in each fit.")
    expanding: bool = _option(False, "Fit on all earlier returns, at least the window.")
    rebalance_every: Schedule = _option(
        20, "Periods between fits, or their dates; mibtel takes 4."
    )
    assets: Any = _option(None, "The assets that may be held, or their flags by date.")
    exclude: Sequence[Hashable] = _option((), "Assets never to hold.")
    on_infeasible: OnInfeasible = _option("raise", "If the limits cannot be met.")
    start: DateLike | None = _option(None, "The first traded return.")
    end: DateLike | None = _option(None, "The last date to use.")
    engine: Engine = _option("zipline", "vectorized has the same rules, and is faster.")
    fill: Fill = _option("next_close", "The close at which orders fill.")
    hold: Hold = _option("shares", "What stays constant between fits.")
    cost_bps: RateByAsset = _option(0.0, "Cost of trading, in basis points.")
    cash_rate: Rate = _option(0.0, "Yearly interest on cash.")
    loan_rate: Rate | None = _option(None, "Yearly interest on a loan.")
    fee_rate: RateByAsset = _option(0.0, "Yearly fee on the size of each position.")
    short_rate: RateByAsset = _option(0.0, "Yearly cost of each short position.")
    risk_free: Rate | None = _option(None, "Yearly rate for Sharpe and Sortino.")
    forecast: bool = _option(False, "Forecast each decision's risk, and check it.")
    beta: float | None = _option(None, "The level of each reported or forecast CVaR.")
    periods_per_year: int | None = _option(None, "Rows in a year, for annual figures.")

    def __post_init__(self) -> None:
        # As plain numbers and copies, so that the settings outlast the user's objects.
        self.window = whole_number("window", self.window, least=2)
        self.rebalance_every = read_schedule(self.rebalance_every)
        self.exclude = asset_names("exclude", self.exclude)
        self.expanding = flag("expanding", self.expanding)
        if self.assets is not None:
            self.assets = read_members(self.assets)
        self.cost_bps = by_asset_or_date("cost_bps", self.cost_bps, basis_points)
        self.cash_rate = interest_rate("cash_rate", self.cash_rate)
        if self.loan_rate is not None:
            self.loan_rate = interest_rate("loan_rate", self.loan_rate)
        self.fee_rate = by_asset_or_date("fee_rate", self.fee_rate, yearly_fee)
        self.short_rate = by_asset_or_date("short_rate", self.short_rate, yearly_fee)
        self.risk_free = read_risk_free(self.risk_free)
        self.forecast = flag("forecast", self.forecast)
        if self.beta is None or isinstance(self.beta, _UnsetLevel):
            self.beta = None
        elif self.forecast:
            self.beta = forecast_level(self.beta)
        else:
            self.beta = level("beta", self.beta)
        periods = self.periods_per_year
        if periods is not None:
            self.periods_per_year = whole_number("periods_per_year", periods)
        for option in fields(self):
            if get_origin(option.type) is Literal:
                choice(option.name, getattr(self, option.name), get_args(option.type))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's arguments."""
        names = (option.name for option in fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    @classmethod
    def check_keywords(cls, function: Callable[..., Any], given: Iterable[str]) -> None:
        """Refuse a keyword that is neither the function's own nor an option."""
        known = [*signature(function).parameters, *(it.name for it in fields(cls))]
        known += ["n_jobs", "progress"]
        for keyword in given:
            if keyword in known:
                continue
            hint = suggestion(keyword, known)
            if keyword in ("currency", "currencies", "fx", "fx_base"):
                hint = " Give it to load_prices, and pass the prices that it returns."
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument "
                f"{keyword!r}.{hint}"
            )

    def given(self) -> dict[str, Any]:
        """Return the keywords that give these options again."""
        return {
            option.name: getattr(self, option.name)
            for option in fields(self)
            if option.name in _ALWAYS_GIVEN or _is_set(self, option)
        }

    @property
    def level(self) -> float:
        """The level of the reported and forecast CVaRs."""
        return float(BACKTESTED_LEVEL) if self.beta is None else self.beta

    @property
    def cost_rate(self) -> float:
        """The cost of a trade as a fraction of its value, if one number gives it."""
        return basis_points("cost_bps", self.cost_bps) / BASIS_POINTS


def _is_set(options: TradingOptions, option: Field[Any]) -> bool:
    value = getattr(options, option.name)
    if isinstance(value, list | tuple):
        return bool(value)
    return isinstance(value, pd.Series | pd.DataFrame) or value != option.default


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's settings with a few words in place of each table."""
    return {
        name: describe_table(value)
        if isinstance(value, pd.Series | pd.DataFrame)
        else value
        for name, value in settings.items()
    }


def describe_table(table: "pd.Series[float] | pd.DataFrame") -> str:
    """Say what a dated table is, in place of its numbers."""
    dates = pd.DatetimeIndex(table.index)
    by = "date and asset" if isinstance(table, pd.DataFrame) else "date"
    return f"a table by {by}, from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
