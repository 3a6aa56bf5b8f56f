"""How often a table has a row."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Frequency(NamedTuple):
    """A spacing of rows."""

    name: str
    per_year: int
    longest_step: float  # days between typical rows


_EVERY_DAY = Frequency("seven-day", 365, 1)
_FREQUENCIES = (
    Frequency("daily", 252, 4),
    Frequency("weekly", 52, 10),
    Frequency("fortnightly", 26, 20),
    Frequency("monthly", 12, 45),
    Frequency("quarterly", 4, 135),
    Frequency("half-yearly", 2, 270),
    Frequency("yearly", 1, np.inf),
)


def frequency_of(dates: pd.DatetimeIndex) -> Frequency:
    """Tell the spacing of sorted dates. A single date counts as daily."""
    steps = np.diff(dates.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    if not len(steps):
        return _FREQUENCIES[0]
    # Some exchanges open on Saturdays or Sundays, but none on both.
    if len(steps) >= 6 and np.mean(steps == 1) > 0.9:
        return _EVERY_DAY
    typical = np.median(steps)
    return next(each for each in _FREQUENCIES if typical <= each.longest_step)


def periods_per_year(index: pd.Index) -> int:
    """Return the number of rows in a year, by which statistics are annualised.

    Parameters
    ----------
    index : DatetimeIndex
        The sorted dates of a table.

    Returns
    -------
    int
        252 for trading days, 365 if the rows include weekends, 52 for weeks, 26 for
        fortnights, 12 for months, then 4, 2 and 1.
    """
    return frequency_of(pd.DatetimeIndex(index)).per_year
