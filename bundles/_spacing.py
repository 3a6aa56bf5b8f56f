"""How often a table has a row.

A *step* is the number of days from one row to the next, and the median step gives the
frequency. A *stretch* is a run of steps of one frequency, and a *hole* a step that is
too long for a holiday.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rowa_strategy.notices import Notice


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
# Holidays and weekday grids move a count of rows by this share, or by so many rows.
_ORDINARY_SHARE, _STRICT_SHARE = 0.1, 0.02
_HOLIDAY_ROWS, _ROUNDING_ROWS = 10, 2.5
_LONGEST_CLOSURE = 14  # days from price to price; Taiwan's New Year takes up to 13
_LONGEST_OUTAGE = 4  # days, of a market that never closes
# In steps. A holiday can take a week's row, but not a month's.
_LONGEST_WEEKS, _LONGEST_MONTHS = 2.6, 1.7
_SHARE_OF_SINGLE_DAYS = 0.9  # six trading days a week give five in six

_SHORTEST_STRETCH, _SHORTEST_DAILY_STRETCH = 5, 20  # steps
# Steps are smoothed by a running median. Holidays can crowd nine rows, so three rows
# a week are told from five over more.
_SMOOTHING, _DAILY_SMOOTHING = 9, 41
_LONGEST_TRADING_RUN = 20  # more single days in a row are no exchange's week
_SAME_PACE = (0.75, 1.33)  # the ratio of two stretches' mean steps


def _steps(dates: pd.DatetimeIndex) -> NDArray[np.float64]:
    return np.diff(dates.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")


def frequency_of(dates: pd.DatetimeIndex) -> Frequency:
    """Tell the usual spacing of sorted dates. A single date counts as daily."""
    return _frequency(_steps(dates))


def _frequency(steps: NDArray[np.float64]) -> Frequency:
    if not len(steps):
        return _FREQUENCIES[0]
    # Some exchanges open on Saturdays or Sundays, but none on both.
    if len(steps) >= 6 and np.mean(steps == 1) > _SHARE_OF_SINGLE_DAYS:
        return _EVERY_DAY
    typical = np.median(steps)
    return next(each for each in _FREQUENCIES if typical <= each.longest_step)


def periods_per_year(index: pd.Index) -> int:
    """Return the number of rows in a year, by which statistics are annualised.

    Sorted dates that have no usual spacing, such as three a week or with long holes,
    give the rows that an average year has.
    """
    steps = _steps(pd.DatetimeIndex(index))
    usual, years = _frequency(steps), steps.sum() / 365.25
    if len(steps) < _SHORTEST_STRETCH or not years > 0:
        return usual.per_year
    expected = usual.per_year * years
    has_holidays = usual.name == "daily" and (steps == 1).any()
    rows = _HOLIDAY_ROWS if has_holidays and len(steps) < expected else _ROUNDING_ROWS
    is_loose = usual.per_year >= 52 and not _holes(steps, 0, len(steps))
    share = _ORDINARY_SHARE if is_loose else _STRICT_SHARE
    if abs(len(steps) - expected) <= max(share * expected, rows):
        return usual.per_year
    return max(1, round(len(steps) / years))


def find_irregularities(dates: pd.DatetimeIndex) -> list[Notice]:
    """Return the changes of spacing and the holes, by date."""
    steps = _steps(dates)
    stretches, found = _stretches(steps), []
    for (before, start), (_, end) in itertools.pairwise(stretches):
        old, new = _describe(steps[before:start]), _describe(steps[start:end])
        detail = f"the rows change from {old} to {new}"
        found.append(Notice("spacing", detail, None, dates[start + 1]))
    for step in (it for stretch in stretches for it in _holes(steps, *stretch)):
        detail = f"no price for {steps[step]:,.0f} days, until {dates[step + 1].date()}"
        found.append(Notice("hole", detail, None, dates[step]))
    return sorted(found, key=lambda notice: str(notice.date))


def _describe(steps: NDArray[np.float64]) -> str:
    usual = _frequency(steps)
    if usual.name == "daily" and np.median(steps) > 1:
        return f"{7 / steps.mean():.0f} a week"
    return usual.name


def _holes(steps: NDArray[np.float64], start: int, end: int) -> list[int]:
    """Return the steps of a stretch that no holiday explains."""
    if start == end:
        return []
    usual = _frequency(steps[start:end])
    longest = _LONGEST_OUTAGE if usual is _EVERY_DAY else _LONGEST_CLOSURE
    if usual.per_year <= 52:
        periods = _LONGEST_WEEKS if usual.per_year == 52 else _LONGEST_MONTHS
        longest = round(periods * 365 / usual.per_year)
    return [start + int(it) for it in np.flatnonzero(steps[start:end] > longest)]


class _Run(NamedTuple):
    """Successive steps of one kind."""

    kind: int
    pace: float  # the mean step in days, without the holes
    start: int
    end: int


def _stretches(steps: NDArray[np.float64]) -> list[tuple[int, int]]:
    """Cut the steps into stretches of one spacing, each as its start and end."""
    if len(steps) < 2 * _SHORTEST_STRETCH:
        return [(0, len(steps))]
    starts, (slowest, fastest) = [0], _SAME_PACE
    for old, new in itertools.pairwise(_long_runs(steps)):
        if new.kind != old.kind and not slowest < new.pace / old.pace < fastest:
            # Short runs between the two go to the side whose pace they are nearer.
            between = np.log(steps[old.end : new.start])
            from_old, from_new = (abs(between - np.log(it.pace)) for it in (old, new))
            starts.append(old.end + int(np.cumsum([0, *from_old - from_new]).argmin()))
    return list(itertools.pairwise([*starts, len(steps)]))


def _long_runs(steps: NDArray[np.float64]) -> list[_Run]:
    """Return the runs of steps that are long enough to show a spacing."""
    # The kinds: -1 every day, 0 trading days, 1 a few days a week, 2 weeks, and so on.
    limits = [1, *(each.longest_step for each in _FREQUENCIES)]
    kinds = np.searchsorted(limits, _smoothed(steps, _SMOOTHING))
    kinds[kinds <= 1] = _smoothed(steps, _DAILY_SMOOTHING)[kinds <= 1] > 1
    weeks = np.cumsum(steps != 1)
    kinds[(np.bincount(weeks)[weeks] > _LONGEST_TRADING_RUN) & (steps == 1)] = -1
    edges = [0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), len(steps)]
    runs = []
    for start, end in itertools.pairwise(edges):
        shortest = _SHORTEST_STRETCH if kinds[start] > 1 else _SHORTEST_DAILY_STRETCH
        if end - start >= shortest:
            weekend = 3 * np.median(steps[start:end])
            pace = np.minimum(steps[start:end], weekend).mean()
            runs.append(_Run(kinds[start], pace, start, end))
    return runs


def _smoothed(steps: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    padded = np.pad(steps, width // 2, "reflect")
    return np.asarray(np.median(sliding_window_view(padded, width), axis=1))
