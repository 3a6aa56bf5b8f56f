"""Recognise one asset's bars, volume and market value by their numbers alone.

Columns come as logarithms, oldest row first, with NaN for what is not positive.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Logs = NDArray[np.float64]

_STRAY_ROWS = 0.03  # vendors' bars have a few rows out of range
_WIDEST_RANGE = 15  # in typical moves; a random walk's range is a little over 2
_LEAST_ROWS = 8  # for anything but a name to count as evidence


class Bars(NamedTuple):
    """A high and a low, and the columns between them."""

    high: int
    low: int
    inner: list[int]


def typical(values: Logs) -> float:
    """Return the median size, or NaN if there are no values."""
    sizes = np.abs(values[~np.isnan(values)])
    return float(np.median(sizes)) if len(sizes) else np.nan


def typical_move(column: Logs) -> float:
    """Return the median size of the moves that are not zero."""
    moves = np.diff(column)
    return typical(moves[moves != 0])


def enclosures(logs: Mapping[int, Logs]) -> Iterator[Bars]:
    """Yield each two columns that closely enclose others, the tightest first."""
    columns, stack = list(logs), np.array(list(logs.values()))
    above = (stack[:, None] > stack[None]).sum(axis=2)
    not_below = _STRAY_ROWS * (above + above.T) >= above.T
    between = not_below[:, None, :] & not_below.T[None]  # high, low, the third
    found = []
    for high, low in np.argwhere(not_below & (above > 0) & (between.sum(axis=2) > 2)):
        ranges = stack[high] - stack[low]
        width = typical(ranges[ranges != 0])
        if width < 0.7:
            inner = {*np.flatnonzero(between[high, low])} - {high, low}
            bars = Bars(
                columns[high], columns[low], [columns[it] for it in sorted(inner)]
            )
            found.append((len(inner) < 2, width, bars))
    for _, width, bars in sorted(found):
        move = typical_move(logs[bars.high])
        if width < 0.1 or width <= _WIDEST_RANGE * move:
            yield bars


def count_signs_of_bars(bars: Bars, logs: Mapping[int, Logs]) -> int:
    """Count what the columns do that distinct assets at like prices would not."""
    high, low = logs[bars.high], logs[bars.low]
    move, ranges = typical_move(high), high - low
    if not typical(ranges[ranges != 0]) >= 0.2 * move:
        return 0
    inner = [logs[it] for it in bars.inner[:5]]
    pairs = list(itertools.permutations(inner, 2))
    return (
        any(_is_body(first - last, ranges, move) for first, last in pairs)
        + any(continues(first, last, move) for first, last in pairs)
        + any(_touches(it, high, low) or roams(it, high, low) for it in inner)
    )


def is_tight(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether no row is out of range, and the range is that of a day's trading."""
    high, low, *inner = (logs[it] for it in (*bars[:2], *bars.inner))
    if any(((it > high) | (it < low)).any() for it in inner) or high[0] == low[0]:
        return False
    move = np.fmax(typical_move(high), 0.01 if len(high) < 10 else 0)
    return bool(typical(high - low) < 8 * move)


def are_brief_bars(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether columns move as bars do, on too few rows to be sure."""
    ranges = logs[bars.high] - logs[bars.low]
    gap = logs[bars.inner[0]] - logs[bars.inner[1]]
    swaps = np.count_nonzero(np.diff(gap > 0))
    is_lively = typical(np.diff(ranges)) > 0.15 * typical(ranges)
    return len(gap) < 40 and is_lively and bool(swaps >= len(gap) // 5)


def are_made_up(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether high and low are another column times or plus two constants."""
    edges = np.array([logs[bars.high], logs[bars.low]])
    for inner in map(logs.__getitem__, bars.inner if edges.shape[1] >= 40 else ()):
        level = np.exp(np.nanmedian(inner))
        for gaps in (edges - inner, (np.exp(edges) - np.exp(inner)) / level):
            drift = max(typical(it - typical(it) * np.sign(it)) for it in gaps)
            if drift < 0.01 * typical_move(inner):  # rounding
                return True
    return False


def continues(first: Logs, last: Logs, move: float) -> bool:
    """Tell whether one column starts each row where the other ended the last."""
    nights = first[1:] - last[:-1]
    repeats = np.count_nonzero((nights == 0) & (np.diff(last) != 0))
    if repeats >= max(4, 0.6 * len(nights)):
        return True
    return opens_after(first, last) > 3.5 and typical(nights) < move


def _touches(column: Logs, high: Logs, low: Logs) -> bool:
    """Tell whether a column is now exactly the high and now exactly the low."""
    moved = (np.diff(column, prepend=np.nan) != 0) & (high > low)
    touches = min(np.count_nonzero(moved & (column == it)) for it in (high, low))
    return bool(touches >= max(3, 0.1 * len(column)))


def roams(
    column: Logs, high: Logs, low: Logs, rows: int = 30, step: float = 0.3
) -> bool:
    """Tell whether a column lands anywhere in the range, and yet never outside.

    If all places are as likely, its mean step is a third of the range.
    """
    known = (high > low) & ~np.isnan(column)
    places = (column - low)[known] / (high - low)[known]
    if len(places) < rows or np.mean((places < 0) | (places > 1)) > 0.005:
        return False
    return bool(np.abs(np.diff(places)).mean() > step)


def _is_body(gap: Logs, ranges: Logs, move: float) -> bool:
    """Tell whether a gap is that from open to close.

    It changes sign too often for two random walks. So does the gap between two funds
    on one index, but it does not widen the range.
    """
    known = (np.abs(gap) > 0) & ~np.isnan(ranges)
    gap, ranges = gap[known], ranges[known]
    crossings = np.count_nonzero(np.diff(gap > 0))
    least = max(0.25 * len(gap), 2.1 * np.sqrt(len(gap)), _LEAST_ROWS)
    if crossings < least or typical(gap) <= 0.1 * move:
        return False
    ranks = [it.argsort().argsort() for it in (np.abs(gap), ranges)]
    return bool(
        np.asarray(np.corrcoef(ranks))[0, 1] > max(0.25, 2.7 / np.sqrt(len(gap)))
    )


def opens_after(first: Logs, last: Logs) -> float:
    """Score, in standard deviations, that `first` is the open and `last` the close.

    An open lies near the close of the row before, but a close far from that open.
    """
    if is_twin(first, last):  # the signs would only be those of the trend
        return 0.0
    margins = np.abs(last[1:] - first[:-1]) - np.abs(first[1:] - last[:-1])
    signs = np.sign(margins[np.abs(margins) > 1e-12])
    return float(signs.sum() / np.sqrt(max(len(signs), 1)))


def tracks(column: Logs, price: Logs, within: float) -> bool:
    """Tell whether the ratio to a price moves by at most this share of its moves."""
    return typical(np.diff(column - price)) <= within * typical_move(price)


def is_twin(column: Logs, price: Logs) -> bool:
    """Tell whether the ratio to a price stands still on nearly every row."""
    steps = np.abs(np.diff(column - price))
    steps = steps[~np.isnan(steps)]
    return len(steps) > 0 and bool(np.mean(steps < 0.1 * typical_move(price)) >= 0.9)


def is_adjusted(column: Logs, close: Logs) -> bool:
    """Tell whether a column is the close times a factor of splits and dividends."""
    factor = (column - close)[~np.isnan(column - close)]
    if len(factor) < _LEAST_ROWS or not is_twin(column, close):
        return False
    start, end = float(np.median(factor[:3])), float(np.median(factor[-3:]))
    # The factor rises, but for a reverse split.
    is_near_one = min(abs(start), abs(end)) < 0.7
    return is_near_one and not -0.3 < end - start < 1e-3


def _wildest(price: Logs) -> float:
    """Return the largest typical move of another asset beside this one."""
    return max(0.08, 3 * typical_move(price))


def is_volume(column: Logs, price: Logs) -> bool:
    """Tell whether a column is large, and jumps about a level as no price does."""
    step, rows = typical(np.diff(column)), int(np.count_nonzero(~np.isnan(column)))
    if rows < _LEAST_ROWS or not step > _wildest(price):
        return False
    lag = min(16, rows // 3)
    is_level = typical(column[lag:] - column[:-lag]) < 2.2 * step
    return bool(is_level and np.nanmedian(column) > np.log(100))


def dwarfs(column: Logs, price: Logs) -> bool:
    """Tell whether a column is far larger than a price, and moves far more."""
    is_larger = bool(typical(column - price) > np.log(100))
    return is_larger and typical(np.diff(column)) > _wildest(price)


def is_market_value(column: Logs, price: Logs) -> bool:
    """Tell whether a column is the price times a great number of units."""
    return bool(
        np.count_nonzero(~np.isnan(column)) >= 4
        and tracks(column, price, 0.2)
        and typical(column - price) > np.log(2e4)
        and np.nanmedian(column) > max(np.log(1e6), np.nanmedian(price))
    )


def is_another_asset(column: Logs, price: Logs) -> bool:
    """Tell whether a column moves like a price, but not like this one."""
    step = typical(np.diff(column))
    if np.isnan(column).mean() > 0.3 or not 0 < step < _wildest(price):
        return False
    return not (tracks(column, price, 0.2) or tracks(column[1:], price[:-1], 0.2))
