"""The days on which a strategy decides: a count, a calendar's word, or listed dates."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd

from rowa_strategy.estimators import InputError, whole_number
from rowa_strategy.notices import suggestion

DateLike = str | datetime.date | np.datetime64
Calendar = Literal["week_end", "month_start", "month_end", "quarter_end", "year_end"]
Schedule = int | Calendar | Sequence[DateLike]

_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def read_schedule(given: Any) -> Schedule:
    """Check ``rebalance_every``. Dates come back in order, as text for the settings."""
    words = get_args(Calendar)
    if isinstance(given, str | datetime.date | np.datetime64 | Mapping | pd.DataFrame):
        if isinstance(given, str) and given in words:
            return cast("Calendar", given)
        raise InputError(
            "rebalance_every must be a whole number, a list of dates, or one of "
            f"{', '.join(words)}, not {given!r}.{suggestion(given, words)}"
        )
    if not isinstance(given, Iterable):
        return whole_number("rebalance_every", given)
    dates = set(map(_listed_date, given))
    if not dates:
        raise InputError("rebalance_every lists no dates. Give at least one.")
    return [f"{date:%Y-%m-%d}" for date in sorted(dates)]


def _listed_date(given: Any) -> pd.Timestamp:
    name = "Each date of rebalance_every"
    # pandas would take 01/07/2022 for January, and 13/07/2022 beside it for July.
    if isinstance(given, str) and not given.strip()[:4].isdecimal():
        raise InputError(
            f'{name} must begin with its year, as "2015-01-31" does, not {given!r}.'
        )
    return read_date(name, given)


def read_date(name: str, given: Any) -> pd.Timestamp:
    """Read a date as it stands on the wall clock, whatever its time zone."""
    if isinstance(given, str):
        given = str(given)  # pandas refuses numpy's text
    try:
        # pandas would read a number as nanoseconds since 1970.
        stamp = pd.Timestamp(given) if isinstance(given, DateLike) else None
    except ValueError:
        stamp = None
    if stamp is None or pd.isna(stamp):
        raise InputError(f'{name} must be a date such as "2015-01-31", not {given!r}.')
    return stamp.tz_localize(None).normalize()


def decision_days(
    sessions: pd.DatetimeIndex, first_day: int, last_day: int, every: Schedule
) -> list[int]:
    """Return the rows that decide, from ``first_day`` up to but not ``last_day``.

    A count starts on ``first_day``, and any other schedule on its first date from
    then on. A period ends on its last session. A listed date that is no session
    stands for the next one, so that no decision is taken before its date.
    """
    if isinstance(every, int):
        return list(range(first_day, last_day, every))
    sessions = sessions.tz_localize(None)
    if isinstance(every, str):
        period, _, edge = every.partition("_")
        periods = sessions.to_period(_PERIODS[period])
        days = np.flatnonzero(periods[1:] != periods[:-1])  # each period's last day
        if edge == "start":
            days += 1
    else:
        days = np.unique(sessions.searchsorted(pd.DatetimeIndex(list(every))))
    return [day for day in days.tolist() if first_day <= day < last_day]
