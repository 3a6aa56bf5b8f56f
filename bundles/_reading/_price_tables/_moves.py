"""Tell by its moves what a column is to a price: its volume, its twin or another asset.

Columns come as logarithms, oldest row first, with NaN for what is not positive. So a
difference between rows is a return, and one between columns is a ratio. Sizes are
medians, which a few faulty rows do not shift.
"""

import numpy as np
from numpy.typing import NDArray

Logs = NDArray[np.float64]

FEWEST_ROWS = 8  # on fewer, numbers show nothing and only names count

# How far the ratio of a column to a price may move, as a share of the price's moves.
SAME_MOVES = 0.2  # a market value: only the number of shares and rounding differ
LIKE_MOVES = 0.5  # an open or a bid: the same asset at another moment
ADJUSTED_MOVES = 0.6  # an adjusted close, as dividends move its factor
_STILL_MOVES = 0.1  # rounding alone
_STILL_ROWS = 0.9  # the share of rows without a dividend or a split

# An adjusted close equals the close at one end of the table, within a factor of 2.
_FACTOR_AT_ONE_END = 0.7
# Dividends raise its factor by at least the first. Only a reverse split lowers it, and
# by at least the second.
_LEAST_DIVIDENDS, _LEAST_REVERSE_SPLIT = 1e-3, 0.3

# No asset's typical move is above both 8% and three times another asset's.
_WILDEST_MOVE, _WILDEST_MULTIPLE = 0.08, 3
# Over 16 rows a price moves four times as far as in one, and a volume no further.
_VOLUME_LAG, _VOLUME_DRIFT = 16, 2.2
_LEAST_VOLUME = np.log(100)
_DWARFING_RATIO = np.log(100)
_FEWEST_ROWS_OF_VALUE = 4
_FEWEST_UNITS = np.log(2e4)  # of a company or a coin
_LEAST_MARKET_VALUE = np.log(1e6)
_MOST_MISSING = 0.3  # of the rows of an asset


def typical(values: Logs) -> float:
    """Return the median size, or NaN if there are no values."""
    sizes = np.abs(values[~np.isnan(values)])
    return float(np.median(sizes)) if len(sizes) else np.nan


def typical_move(column: Logs) -> float:
    """Return the median size of the moves that are not zero."""
    moves = np.diff(column)
    return typical(moves[moves != 0])


def tracks(column: Logs, price: Logs, within: float) -> bool:
    """Tell whether the ratio to a price moves by at most this share of its moves."""
    return typical(np.diff(column - price)) <= within * typical_move(price)


def is_twin(column: Logs, price: Logs) -> bool:
    """Tell whether the ratio to a price stands still on nearly every row."""
    steps = np.abs(np.diff(column - price))
    steps = steps[~np.isnan(steps)]
    if not len(steps):
        return False
    return bool(np.mean(steps < _STILL_MOVES * typical_move(price)) >= _STILL_ROWS)


def is_adjusted(column: Logs, close: Logs) -> bool:
    """Tell whether a column is the close times a factor of splits and dividends."""
    factor = (column - close)[~np.isnan(column - close)]
    if len(factor) < FEWEST_ROWS or not is_twin(column, close):
        return False
    start, end = float(np.median(factor[:3])), float(np.median(factor[-3:]))
    if min(abs(start), abs(end)) >= _FACTOR_AT_ONE_END:
        return False
    rise = end - start
    return rise >= _LEAST_DIVIDENDS or rise <= -_LEAST_REVERSE_SPLIT


def is_volume(column: Logs, price: Logs) -> bool:
    """Tell whether a column is large, and jumps about a level as no price does."""
    step, rows = typical(np.diff(column)), int(np.count_nonzero(~np.isnan(column)))
    if rows < FEWEST_ROWS or not step > _wildest_move_beside(price):
        return False
    lag = min(_VOLUME_LAG, rows // 3)
    keeps_its_level = typical(column[lag:] - column[:-lag]) < _VOLUME_DRIFT * step
    return bool(keeps_its_level and np.nanmedian(column) > _LEAST_VOLUME)


def is_larger_and_wilder(column: Logs, price: Logs) -> bool:
    """Tell whether a column is far larger than a price, and moves far more.

    That shows a volume on too few rows for `is_volume`.
    """
    is_larger = bool(typical(column - price) > _DWARFING_RATIO)
    return is_larger and typical(np.diff(column)) > _wildest_move_beside(price)


def is_market_value(column: Logs, price: Logs) -> bool:
    """Tell whether a column is the price times a great number of units."""
    return bool(
        np.count_nonzero(~np.isnan(column)) >= _FEWEST_ROWS_OF_VALUE
        and tracks(column, price, SAME_MOVES)
        and typical(column - price) > _FEWEST_UNITS
        and np.nanmedian(column) > max(_LEAST_MARKET_VALUE, np.nanmedian(price))
    )


def is_another_asset(column: Logs, price: Logs) -> bool:
    """Tell whether a column moves like a price, but not like this one."""
    if np.isnan(column).mean() > _MOST_MISSING:
        return False
    if not 0 < typical(np.diff(column)) < _wildest_move_beside(price):
        return False
    is_previous_close = tracks(column[1:], price[:-1], SAME_MOVES)
    return not (tracks(column, price, SAME_MOVES) or is_previous_close)


def _wildest_move_beside(price: Logs) -> float:
    """Return the largest typical move of another asset in the same table."""
    return max(_WILDEST_MOVE, _WILDEST_MULTIPLE * typical_move(price))
