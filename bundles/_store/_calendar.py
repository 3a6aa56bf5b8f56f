"""Trading calendars whose sessions are exactly the dates of a table."""

import datetime
import functools
from typing import Any
from zoneinfo import ZoneInfo

import exchange_calendars
import pandas as pd
from exchange_calendars.calendar_utils import global_calendar_dispatcher

from ._registry import calendar_name_of


def register_calendar(sessions: list[str]) -> str:
    """Register the calendar of these ISO dates, and return its name."""
    name = calendar_name_of(sessions)
    if not is_calendar(name):
        # zipline compares calendars by identity, and exchange_calendars remembers
        # only the last one that it made under a name.
        factory = functools.cache(functools.partial(_make_calendar, name, sessions))
        exchange_calendars.register_calendar_type(name, factory)
    return name


def is_calendar(name: str) -> bool:
    """Tell whether a calendar or an alias has this name."""
    return bool(global_calendar_dispatcher.has_calendar(name))


def _make_calendar(calendar_name: str, sessions: list[str], **options: Any) -> Any:
    dates = pd.DatetimeIndex(sessions)
    first_midnight = dates[0].value

    class TableCalendar(exchange_calendars.ExchangeCalendar):  # type: ignore[misc]
        name = calendar_name
        tz = ZoneInfo("UTC")
        # zipline skips before_trading_start if a session closes before 08:45 in
        # New York.
        open_times = ((None, datetime.time(15)),)
        close_times = ((None, datetime.time(16)),)
        weekmask = "1111111"
        adhoc_holidays = tuple(pd.date_range(dates[0], dates[-1]).difference(dates))

        # With these bounds a run past the data is an error, not a run on no prices.
        @classmethod
        def bound_min(cls) -> pd.Timestamp:
            return dates[0]

        @classmethod
        def bound_max(cls) -> pd.Timestamp:
            return dates[-1]

        default_start = bound_min
        default_end = bound_max

        def minute_to_session(self, minute: Any, *args: Any, **kwargs: Any) -> Any:
            # zipline names a session by its midnight, which for the first session
            # lies before the calendar's first minute.
            if getattr(minute, "value", None) == first_midnight:
                minute = self.first_minute
            return super().minute_to_session(minute, *args, **kwargs)

    return TableCalendar(**options)
