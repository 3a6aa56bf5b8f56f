"""Recognise one asset's open, high, low and close by their numbers alone.

First find the *enclosures*: two columns that keep others between them, and stay about
a day's trading apart. Assets at like prices can do that by chance, so an enclosure also
needs one of the `Sign`s, which distinct assets do not show.

Columns come as logarithms, as in `_moves`.
"""

import enum
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ._moves import FEWEST_ROWS, Logs, is_twin, typical, typical_move

_STRAY_ROWS = 0.03  # vendors' bars have a few rows out of range

# The range from low to high, in typical moves. A random walk's is a little over 2.
_NARROWEST_RANGE = 0.2  # funds on one index lie closer
_TIGHT_RANGE = 8
_WIDEST_RANGE = 15
# The same range as a logarithm.
_PLAUSIBLE_WIDTH = 0.1  # whatever the moves are, as a few rows can understate them
_IMPOSSIBLE_WIDTH = 0.7  # a high of twice the low
# On fewer rows than this, the typical move is taken to be at least 1%.
_ROWS_FOR_A_MOVE, _ASSUMED_MOVE = 10, 0.01

_MOST_INNER = 5  # columns within a range that are tested, as pairs grow fast
_LONG_TABLE = 40  # rows
_LIVELY_RANGE = 0.15  # a day's range differs from the last by more than this share
_ROWS_PER_CROSSING = 5  # open and close change places at least so often
_ROUNDING = 0.01  # in typical moves

# A market without nights opens at the last close: on this many rows, and this share.
_FEWEST_REPEATS, _SHARE_OF_REPEATS = 4, 0.6
_CERTAIN_ORDER = 3.5  # standard deviations of `open_close_score`
# A close is exactly the high, and exactly the low, on this many rows and this share.
_FEWEST_TOUCHES, _SHARE_OF_TOUCHES = 3, 0.1
_SHARE_OUTSIDE = 0.005  # of the rows of a column that jumps about within a range

# The gap from open to close changes its sign on half the rows. That between two random
# walks does so about as often as the root of the number of rows.
_SHARE_OF_CROSSINGS, _CROSSINGS_BY_CHANCE = 0.25, 2.1
_NARROWEST_BODY = 0.1  # in typical moves
# The gap's rank correlation with the range: at least, and in standard errors.
_LEAST_CORRELATION, _CORRELATION_BY_CHANCE = 0.25, 2.7


class Bars(NamedTuple):
    """The columns of a high and a low, and those between them."""

    high: int
    low: int
    inner: list[int]

    @property
    def columns(self) -> list[int]:
        """All of them."""
        return [self.high, self.low, *self.inner]


class Sign(enum.Enum):
    """What bars show, and distinct assets at like prices do not."""

    BODY = "two inner columns often change places, and lie far apart on wide days"
    CONTINUITY = "one inner column starts where another ended the row before"
    FULL_RANGE = "an inner column uses the whole range, and never leaves it"
    VOLUME = "another column behaves like a volume"
    USUAL_ORDER = "the columns stand in the order that files of bars have"


def enclosures(logs: Mapping[int, Logs]) -> Iterator[Bars]:
    """Yield each two columns that closely enclose others.

    Those with room for an open and a close come first, and then the tightest.
    """
    columns, stack = list(logs), np.array(list(logs.values()))
    # By pair of columns: the rows on which the first is above the second.
    above = (stack[:, None] > stack[None]).sum(axis=2)
    not_below = _STRAY_ROWS * (above + above.T) >= above.T
    # By high, low and a third column. The high and the low count as between, too.
    between = not_below[:, None, :] & not_below.T[None]
    found = []
    for high, low in np.argwhere(not_below & (above > 0) & (between.sum(axis=2) > 2)):
        ranges = stack[high] - stack[low]
        width = typical(ranges[ranges != 0])
        if width < _IMPOSSIBLE_WIDTH:
            inner = sorted({*np.flatnonzero(between[high, low])} - {high, low})
            bars = Bars(columns[high], columns[low], [columns[it] for it in inner])
            found.append((len(inner) < 2, width, bars))
    for _, width, bars in sorted(found):
        move = typical_move(logs[bars.high])
        if width < _PLAUSIBLE_WIDTH or width <= _WIDEST_RANGE * move:
            yield bars


def signs_within(bars: Bars, logs: Mapping[int, Logs]) -> set[Sign]:
    """Return the signs that the columns of an enclosure show among themselves."""
    high, low = logs[bars.high], logs[bars.low]
    move, ranges = typical_move(high), high - low
    signs: set[Sign] = set()
    if not typical(ranges[ranges != 0]) >= _NARROWEST_RANGE * move:
        return signs
    inner = [logs[column] for column in bars.inner[:_MOST_INNER]]
    pairs = list(itertools.permutations(inner, 2))
    if any(_is_body(first - last, ranges, move) for first, last in pairs):
        signs.add(Sign.BODY)
    if any(continues(first, last, move) for first, last in pairs):
        signs.add(Sign.CONTINUITY)
    if any(_touches(it, high, low) or jumps_within(it, high, low) for it in inner):
        signs.add(Sign.FULL_RANGE)
    return signs


def is_tight(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether no row is out of range, and the range is that of a day's trading."""
    high, low, *inner = (logs[column] for column in bars.columns)
    if any(((it > high) | (it < low)).any() for it in inner):
        return False
    if high[0] == low[0]:  # assets that are indexed to one level
        return False
    least_move = _ASSUMED_MOVE if len(high) < _ROWS_FOR_A_MOVE else 0
    move = np.fmax(typical_move(high), least_move)
    return bool(typical(high - low) < _TIGHT_RANGE * move)


def are_brief_bars(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether columns move as bars do, on too few rows to be sure."""
    ranges = logs[bars.high] - logs[bars.low]
    gap = logs[bars.inner[0]] - logs[bars.inner[1]]
    crossings = int(np.count_nonzero(np.diff(gap > 0)))
    return (
        len(gap) < _LONG_TABLE
        and typical(np.diff(ranges)) > _LIVELY_RANGE * typical(ranges)
        and crossings >= len(gap) // _ROWS_PER_CROSSING
    )


def are_made_up(bars: Bars, logs: Mapping[int, Logs]) -> bool:
    """Tell whether high and low are another column times or plus two constants."""
    edges = np.array([logs[bars.high], logs[bars.low]])
    if edges.shape[1] < _LONG_TABLE:
        return False
    for column in bars.inner:
        inner = logs[column]
        ratios = edges - inner
        offsets = (np.exp(edges) - np.exp(inner)) / np.exp(np.nanmedian(inner))
        for gaps in (ratios, offsets):
            variation = max(typical(it - typical(it) * np.sign(it)) for it in gaps)
            if variation < _ROUNDING * typical_move(inner):
                return True
    return False


def continues(first: Logs, last: Logs, move: float) -> bool:
    """Tell whether one column starts each row where the other ended the last."""
    nights = first[1:] - last[:-1]
    repeats = np.count_nonzero((nights == 0) & (np.diff(last) != 0))
    if repeats >= max(_FEWEST_REPEATS, _SHARE_OF_REPEATS * len(nights)):
        return True
    return open_close_score(first, last) > _CERTAIN_ORDER and typical(nights) < move


def open_close_score(first: Logs, last: Logs) -> float:
    """Return a sign test's z-score for `first` being the open and `last` the close.

    An open lies near the close of the row before, but a close far from that open.
    """
    if is_twin(first, last):  # the signs would only be those of the trend
        return 0.0
    margins = np.abs(last[1:] - first[:-1]) - np.abs(first[1:] - last[:-1])
    signs = np.sign(margins[np.abs(margins) > 1e-12])
    return float(signs.sum() / np.sqrt(max(len(signs), 1)))


def jumps_within(
    column: Logs, high: Logs, low: Logs, *, rows: int = 30, step: float = 0.3
) -> bool:
    """Tell whether a column lands anywhere in the range, and yet never outside.

    Its place in the range must change by more than `step` on average, over at least
    so many `rows`. If all places are as likely, that change is a third.
    """
    known = (high > low) & ~np.isnan(column)
    places = (column - low)[known] / (high - low)[known]
    if len(places) < rows or np.mean((places < 0) | (places > 1)) > _SHARE_OUTSIDE:
        return False
    return bool(np.abs(np.diff(places)).mean() > step)


def _touches(column: Logs, high: Logs, low: Logs) -> bool:
    """Tell whether a column is now exactly the high and now exactly the low."""
    moved = (np.diff(column, prepend=np.nan) != 0) & (high > low)
    touches = min(np.count_nonzero(moved & (column == edge)) for edge in (high, low))
    return bool(touches >= max(_FEWEST_TOUCHES, _SHARE_OF_TOUCHES * len(column)))


def _is_body(gap: Logs, ranges: Logs, move: float) -> bool:
    """Tell whether a gap is that from open to close, a candle's body.

    It changes sign too often for two random walks. So does the gap between two funds
    on one index, but it does not widen the range.
    """
    known = (np.abs(gap) > 0) & ~np.isnan(ranges)
    gap, ranges = gap[known], ranges[known]
    root = np.sqrt(len(gap))
    crossings = np.count_nonzero(np.diff(gap > 0))
    needed = max(_SHARE_OF_CROSSINGS * len(gap), _CROSSINGS_BY_CHANCE * root)
    if crossings < max(needed, FEWEST_ROWS) or typical(gap) <= _NARROWEST_BODY * move:
        return False
    ranks = [sizes.argsort().argsort() for sizes in (np.abs(gap), ranges)]
    correlation = np.asarray(np.corrcoef(ranks))[0, 1]
    return bool(correlation > max(_LEAST_CORRELATION, _CORRELATION_BY_CHANCE / root))
