"""A price table with the days on which a backtest decides and ends."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy._trading._members import members_by_date
from rowa_strategy._trading._options import TradingOptions
from rowa_strategy._trading._rates import Rates
from rowa_strategy._trading._schedule import DateLike, decision_days, read_date
from rowa_strategy._trading._window import Window
from rowa_strategy.bundles import Prices, periods_per_year
from rowa_strategy.estimators import Floats, InputError, Mask

# Fewer dates cannot tell daily prices from weekly ones, across holidays.
_ROWS_TO_TELL_SPACING = 20


@dataclass(frozen=True, eq=False)
class Timeline:
    """Days are row numbers of ``prices``. A decision is taken at its day's close."""

    prices: Prices
    decision_days: list[int]
    last_day: int
    window: int = 0
    expanding: bool = False
    given_rates: Rates | None = None
    members: Mapping[int, Mask] | None = None
    """By the day of each decision, the assets that may be held. None is all."""

    @classmethod
    def plan(cls, prices: Prices, options: TradingOptions) -> "Timeline":
        """Lay the decisions out from the close before ``start`` on."""
        dates, window, start = prices.dates, options.window, options.start
        first_priced = int(prices.closes.notna().any(axis=1).to_numpy().argmax())
        first_day = first_priced + window
        if first_day + 1 >= len(dates):
            raise InputError(
                f"A window of {window} returns needs at least {window + 2} prices to "
                f"trade once, but there are {len(dates) - first_priced}. Shorten the "
                "window or give more prices."
            )
        if start is not None:
            first_day = _day_before(dates, read_date("start", start), first_day, window)
        last_day = final_day(dates, options.end, first_day)
        days = decision_days(dates, first_day, last_day, options.rebalance_every)
        if not days:
            every = options.rebalance_every
            wanted = every if isinstance(every, str) else "date of rebalance_every"
            raise InputError(
                f"There is no {wanted} to decide on from "
                f"{dates[first_day]:%Y-%m-%d} to before {dates[last_day]:%Y-%m-%d}. "
                "Give more dates, or rebalance more often."
            )
        return cls(prices, days, last_day, window, options.expanding)

    def under(self, options: TradingOptions) -> "Timeline":
        """Return this timeline with the options' rates and members for each day."""
        rates = Rates.of(
            options,
            self.dates[: self.last_day + 1],
            self.assets,
            self.first_day,
            options.periods_per_year or self.periods_per_year,
        )
        members = None
        if options.assets is not None:
            days = self.decision_days
            flags = members_by_date(options.assets, self.dates[days], self.assets)
            members = dict(zip(days, flags, strict=True))
        return replace(self, given_rates=rates, members=members)

    @cached_property
    def rates(self) -> Rates:
        """What the account pays and earns on each day: nothing, unless given."""
        return self.given_rates or self.under(TradingOptions()).rates

    @cached_property
    def ever_members(self) -> Mask:
        """The assets that are members at any decision."""
        if self.members is None:
            return np.ones(len(self.assets), dtype=bool)
        return np.asarray(np.any(list(self.members.values()), axis=0))

    @property
    def first_day(self) -> int:
        """The day of the first decision."""
        return self.decision_days[0]

    @property
    def days(self) -> slice:
        """The rows from the first decision to the last return."""
        return slice(self.first_day, self.last_day + 1)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The date of every row."""
        return self.prices.dates

    @property
    def assets(self) -> pd.Index:
        """The name of every column."""
        return self.prices.closes.columns

    @cached_property
    def periods_per_year(self) -> int:
        """The spacing of the traded dates, with some earlier ones if they are few."""
        begin = min(self.first_day, max(self.last_day - _ROWS_TO_TELL_SPACING, 0))
        return periods_per_year(self.dates[begin : self.last_day + 1])

    @cached_property
    def closes(self) -> Floats:
        """The prices, NaN where there is none."""
        return np.ascontiguousarray(self.prices.closes.to_numpy(dtype=float))

    @cached_property
    def lives(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each asset's first and last day with a price."""
        priced = ~np.isnan(self.closes)
        first = np.where(priced.any(axis=0), priced.argmax(axis=0), len(priced))
        last = len(priced) - 1 - priced[::-1].argmax(axis=0)
        return first, last

    @cached_property
    def _first_moves(self) -> NDArray[np.intp]:
        """The day on which each asset's price first changed."""
        moved = np.fmax.accumulate(self.closes) > np.fmin.accumulate(self.closes)
        return np.asarray(len(moved) - moved.sum(axis=0))

    def window_start(self, day: int) -> int:
        """Return the first row that a decision on this day sees."""
        if self.expanding:
            return int(self.lives[0].min())
        return day - self.window

    def window_at(self, day: int) -> Window:
        """Return the history that ends at this day's close."""
        rows = slice(self.window_start(day), day + 1)
        closes = pd.DataFrame(self.closes[rows], self.dates[rows], self.assets)
        listed = self.lives[0] <= day - self.window
        return Window(
            closes,
            listed,
            moved=self._first_moves <= day,
            outside=None if self.members is None else ~self.members[day],
            financing=self.rates.for_fit(day),
        )


def final_day(dates: pd.DatetimeIndex, end: DateLike | None, first_day: int) -> int:
    """Return the row of the last date up to ``end``, which must follow a decision."""
    last_date = dates[-1] if end is None else read_date("end", end)
    last_day = int(dates.searchsorted(last_date, side="right")) - 1
    if last_day <= first_day:
        raise InputError(
            f"The backtest would end on {last_date:%Y-%m-%d}, with no return after "
            f"its first decision on {dates[first_day]:%Y-%m-%d}. Choose a later end."
        )
    return last_day


def _day_before(
    dates: pd.DatetimeIndex, start: pd.Timestamp, earliest: int, window: int
) -> int:
    """Return the row before ``start``, if a full window ends there."""
    if start > dates[-1]:
        raise InputError(
            f"start is {start:%Y-%m-%d}, but the prices end on {dates[-1]:%Y-%m-%d}."
        )
    day = int(dates.searchsorted(start)) - 1
    if day < earliest:
        raise InputError(
            f"start is {start:%Y-%m-%d}, but with a window of {window} returns the "
            f"earliest start is {dates[earliest + 1]:%Y-%m-%d}. Start later or "
            "shorten the window."
        )
    return day
