"""The days on which a strategy decides."""

import numpy as np
import pandas as pd

from rowa_strategy._trading._options import Schedule

_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def decision_days(
    sessions: pd.DatetimeIndex, first_day: int, last_day: int, every: Schedule
) -> list[int]:
    """Return the rows that decide, from ``first_day`` up to but not ``last_day``.

    A count starts on ``first_day``, and a calendar schedule on its first date from
    then on. A period ends on its last session.
    """
    if isinstance(every, int):
        return list(range(first_day, last_day, every))
    period, _, edge = every.partition("_")
    periods = sessions.tz_localize(None).to_period(_PERIODS[period])
    days = np.flatnonzero(periods[1:] != periods[:-1])  # the last day of each period
    if edge == "start":
        days += 1
    return [day for day in days.tolist() if first_day <= day < last_day]
