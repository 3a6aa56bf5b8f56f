"""Tell an exchange's holidays from missing prices.

An asset's short gaps are its *rests*. They are holidays if another asset has the same
ones, or if they come back each year.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import Notice

from ._errors import listing, option
from ._spacing import frequency_of

Holidays = Mapping[str, pd.DatetimeIndex]  # by asset

LONGEST_HOLIDAY = 7  # rows
_FEWEST, _FEWEST_ALONE = 3, 6  # holidays that make a pattern
_MOST_ROWS = 0.15  # no exchange rests on a greater share of the weekdays
_A_YEAR = np.array([364, 365, 366, 371])  # days to the same date or the same weekday
# Two assets of one exchange share this much of the fewer rests, and of the asset's own.
_SHARED_OF_FEWER, _SHARED_OF_OWN = 0.8, 0.5
_WEEKDAY_SHARE = 0.7
_BEYOND_CHANCE = 0.25  # the further share of the rests that must come back


def find_holidays(closes: pd.DataFrame) -> Holidays:
    """Return the short gaps that assets share, or that come back each year."""
    index = pd.DatetimeIndex(closes.index)
    missing = np.isnan(closes.to_numpy())
    if not missing.any() or frequency_of(index).per_year != 252:
        return {}
    rests = np.zeros_like(missing)
    for column in np.flatnonzero(missing.any(axis=0)):
        rests[:, column] = _rests(missing[:, column])
    columns = np.flatnonzero(rests.any(axis=0))
    rows = np.flatnonzero(rests.any(axis=1))
    if not len(columns):
        return {}
    rests, days = rests[np.ix_(rows, columns)], index[rows]
    marks = rests.astype(np.float32)
    shared, holidays = marks.T @ marks, {}
    np.fill_diagonal(shared, 0)
    for own, peer in enumerate(shared.argmax(axis=1)):
        asset, dates = closes.columns[columns[own]], days[rests[:, own]]
        counts = len(dates), rests[:, peer].sum()  # either may have halts too
        needed = max(_SHARED_OF_FEWER * min(counts), _SHARED_OF_OWN * len(dates))
        if shared[own, peer] >= needed:
            holidays[asset] = days[rests[:, own] & rests[:, peer]]
        elif _recur(dates):
            holidays[asset] = dates
    return holidays


def name_holidays(closes: pd.DataFrame, holidays: Holidays) -> list[Notice]:
    """Return one finding if some assets rest on days on which others move."""
    if not holidays:
        return []
    moved = (closes.ffill().diff().abs() > 0).any(axis=1).to_numpy()
    rests = {
        asset: moved & closes.index.isin(holidays[asset])
        for asset in closes.columns
        if asset in holidays
    }
    if not (assets := [asset for asset, days in rests.items() if days.any()]):
        return []
    days = closes.index[np.any([rests[asset] for asset in assets], axis=0)]
    detail = (
        f"holidays differ: on {len(days):,} of the days, some of {listing(assets, 4)} "
        "rest while others trade, so their moves count a day late; "
        f"{option('frequency', 'weekly')} lessens that"
    )
    return [Notice("holidays", detail, None, days[0])]


def _rests(missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark an asset's short gaps, if they are about as many as holidays are."""
    runs = np.cumsum(~missing)
    short = missing & (np.bincount(runs, missing)[runs] <= LONGEST_HOLIDAY)
    short &= (runs > 0) & (runs < runs[-1])
    count = np.count_nonzero(short[1:] & ~short[:-1])
    is_usual = count >= max(_FEWEST, runs[-1] / 252)
    return np.asarray(short & (is_usual and short.sum() <= _MOST_ROWS * runs[-1]))


def _recur(dates: pd.DatetimeIndex) -> bool:
    """Tell whether many dates come back after a year. Easter and the moon's do not."""
    days = dates.to_numpy().astype("datetime64[D]").astype(int)
    a_year_off = days[:, None] + np.append(_A_YEAR, -_A_YEAR)
    nearest = days.take(days.searchsorted(a_year_off), mode="clip")
    again = (nearest == a_year_off).any(axis=1)
    # Six of those eight days are weekdays, and each may be missing by chance.
    weekdays = max(_WEEKDAY_SHARE * np.ptp(days), len(days))
    by_chance = 1 - (1 - len(days) / weekdays) ** 6
    return len(days) >= _FEWEST_ALONE and bool(
        again.mean() >= by_chance + _BEYOND_CHANCE
    )
