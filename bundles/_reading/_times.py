"""Tell the day that a time stands for: 15:00 UTC begins the next day in Tokyo.

Programs often turn a market's midnight into UTC, which east of Greenwich falls on the
evening before. Such a time is called an *eve* here. The week shows whether it is one:
eves run from Sunday to Thursday, and true times from Monday to Friday. Where the week
does not show it, the day stays as written, with a warning.
"""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from .._errors import option

Days = NDArray[np.datetime64]

_TIME = re.compile(
    r"\d[T\s,]+(\d\d?):(\d\d)(?::(\d\d))?[.,]?\d*\s*(?:([AP])M)?\s*(Z|UTC|GMT)?"
    r"(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
# The hours by which markets are ahead of UTC. Further east, midnight comes while
# Riyadh and Tel Aviv still trade, so only these zones' own midnights count.
_AHEAD = (*range(10), 5.5)
_FAR_EAST = ("Australia/Sydney", "Pacific/Auckland")
_ZONES = (*_FAR_EAST, "Europe/Berlin", "Europe/London")
_OPEN_ON_SUNDAYS = (2, 3, 3.5, 4, 6)  # the offsets of such markets, Cairo to Dhaka
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6

_STRAY_SHARE = 0.1  # of the rows, such as early closes and special sessions
_FEWEST_WEEKLY_SUNDAYS = 3  # a month's last day is a Sunday now and then
# The hours at which Riyadh or Tel Aviv may close: in an unknown zone, and in UTC.
_SUNDAY_CLOSES, _SUNDAY_CLOSES_UTC = (11, 18), (11, 12.5)


def clock_of(cell: str) -> tuple[float, float]:
    """Return the time of day and the offset that follow a date: hours, or NaN."""
    if not (found := _TIME.search(cell)):
        return np.nan, np.nan
    hour, minute, second, half, utc, sign, *offset = found.groups("")
    whole = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    hours = whole + int(minute) / 60 + int(second or 0) / 3600
    if not sign:
        return hours, 0 if utc else np.nan
    return hours, int(f"{sign}1") * (int(offset[0]) + int(offset[1] or 0) / 60)


def local_days(
    days: Days, clocks: list[tuple[float, float]], zone: str | None, source: str
) -> Days:
    """Date times in the zone given or, if they are midnights elsewhere, in that one."""
    hours, offsets = np.array(clocks).T
    midnight = ~(hours > 0) & (np.nan_to_num(offsets) == 0)
    are_times = _are_times(days[midnight]) if zone else None
    if are_times is not None:
        hours[midnight] = 0 if are_times else np.nan
    if not (are_times or (hours > 0).any()):
        return days
    utc = np.where(np.isnat(days), np.nan, hours - np.nan_to_num(offsets))
    seconds = np.round(utc * 3600).astype("timedelta64[s]")
    times = pd.DatetimeIndex(days + seconds, tz="UTC")
    if zone:
        local = np.asarray(times.tz_convert(zone).tz_localize(None), "datetime64[D]")
        return np.where(times.isna(), days, local)
    if np.isin(offsets[~np.isnan(hours)], _OPEN_ON_SUNDAYS).all():
        return days
    return _with_eves_moved(days, times, utc, offsets, source)


def _with_eves_moved(
    days: Days,
    times: pd.DatetimeIndex,
    utc: NDArray[np.float64],
    offsets: NDArray[np.float64],
    source: str,
) -> Days:
    """Move each eve to the next day. `utc` has the hours since the written midnight."""
    ahead = -utc % 24
    far_east = np.any([_are_at(times, it, 0) for it in _FAR_EAST], axis=0)
    is_eve = (utc + ahead == 24) & (np.isin(ahead, _AHEAD) | far_east)
    days, doubts = days.copy(), []
    written = pd.DatetimeIndex(days)
    for lead in np.unique(ahead[is_eve]):
        # Summer time moves a clock by an hour, and a long table may have many clocks.
        rows, near = is_eve & (ahead == lead), np.abs(ahead - lead) <= 1
        if lead not in _AHEAD and far_east[near].mean() < 1 - _STRAY_SHARE:
            continue
        eves = written[near & is_eve].unique().sort_values()
        verdict = _are_midnights(eves, times[near].unique(), offsets[rows][0])
        if verdict:
            days[rows] += 1
        elif verdict is None and near.mean() > _STRAY_SHARE:  # not an early close
            doubts.append(times[rows][0])
    if doubts:
        tell(
            "guess",
            f"{source}: times such as {doubts[0]:%Y-%m-%d %H:%M} are dated as they are "
            "written, but may be the next day's midnight east of UTC. Name the "
            f"market's zone, as in {option('timezone', 'Asia/Tokyo')}, or pass "
            f"{option('timezone', 'UTC')} if the days are right.",
        )
    return days


def _are_times(midnights: Days) -> bool | None:
    """Tell evenings west of UTC from plain dates by their week; None if unclear."""
    dates = pd.DatetimeIndex(midnights).dropna().unique().sort_values()
    counts = np.bincount(dates.dayofweek, minlength=7)
    if counts[_SUNDAY] or not _is_daily(dates):
        return None
    is_late = bool(counts[_SATURDAY])
    return None if is_late == bool(counts[_MONDAY]) else is_late


def _is_daily(dates: pd.DatetimeIndex) -> bool:
    return bool((np.diff(dates) == np.timedelta64(1, "D")).any())


def _are_at(times: pd.DatetimeIndex, zone: str, hour: int) -> NDArray[np.bool_]:
    local = times.tz_convert(zone)
    return np.asarray((local.hour == hour) & (local.minute == 0))


def _are_midnights(
    eves: pd.DatetimeIndex, times: pd.DatetimeIndex, offset: float
) -> bool | None:
    """Tell whether the times of one clock begin the next day; None if nothing shows."""
    counts = np.bincount(eves.dayofweek, minlength=7)
    fridays, sundays = counts[_FRIDAY], counts[_SUNDAY]
    if fridays and counts[_SATURDAY] + sundays <= _STRAY_SHARE * fridays:
        return False
    if times.hour.nunique() > 1 and any(_are_at(times, it, 0).all() for it in _ZONES):
        return True
    fewest_sundays = 1 if _is_daily(eves) else _FEWEST_WEEKLY_SUNDAYS
    if sundays >= fewest_sundays and fridays <= _STRAY_SHARE * sundays:
        closes = _SUNDAY_CLOSES if np.isnan(offset) else _SUNDAY_CLOSES_UTC
        hours = times.hour + times.minute / 60
        return None if closes[0] <= hours.min() <= hours.max() <= closes[1] else True
    if offset != 0 or _are_at(times, "America/New_York", 16).all():
        return False
    return None


def warn_of_shifted_weeks(days: Days, source: str) -> None:
    """Warn of a week from Tuesday to Saturday, which no exchange keeps."""
    dates = pd.DatetimeIndex(days).dropna().unique()
    counts = np.bincount(dates.dayofweek, minlength=7)
    strays = counts[_MONDAY] + counts[_SUNDAY]
    if counts[_MONDAY + 1 : _SUNDAY].min() > 2 + strays / _STRAY_SHARE:  # three weeks
        tell(
            "guess",
            f"{source}: the rows run from Tuesday to Saturday, so the dates seem to be "
            f"off. If they are times, name the market's zone with "
            f"{option('timezone', ...)}. If they are a workbook's serial numbers, "
            "export them as dates.",
        )
