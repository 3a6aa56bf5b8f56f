"""Hold the names of fields against their numbers: LOW, OPEN and NAV are tickers too.

One asset's open, high, low and close lie near each other and keep their order. Columns
under those names that do neither are assets. They come as logarithms, as in `_moves`.
"""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from .._vocabulary import is_quote_word, plain, role_of
from ._bars import Bars, are_made_up, jumps_within
from ._moves import LIKE_MOVES, Logs, is_another_asset, tracks, typical, typical_move

_LEVELS = ("close", "last", "price", "open", "high", "low")  # roles, the price first
_RANKS = {"low": 0, "open": 1, "close": 1, "last": 1, "high": 2}
_NEVER_NEGATIVE = ("open", "high", "low", "bid", "ask", "vol")

_MANY_ROWS = 20  # fewer give no reliable typical move
# A field lies within so many typical moves of the price, or else within this ratio.
_REACH_IN_MOVES = 5
_REACH, _REACH_ON_FEW_ROWS = 0.02, 0.15
_TRACKING_ON_FEW_ROWS = 0.05  # stricter than LIKE_MOVES, which few rows meet by chance
_INDEX_BASES = ({1}, {100}, {1000})
_LEAST_VOLUME = np.log(1e4)  # a smaller "Vol" may be a volatility index

_ROUNDING = 1e-3
_SHARE_OUT_OF_ORDER = 0.25  # far more than a vendor's faulty rows
_SHARE_OF_LOSSES = (0.1, 0.9)  # among returns

# The middle one of sorted portfolios shifts in the range, but far less than a close.
_ROWS_OF_PORTFOLIOS, _LEAST_SHIFT, _SHIFT_OF_A_CLOSE = 10, 0.001, 0.15

_SHARE_OF_CROSSINGS = 0.03  # of a high and a low, as vendors have faulty rows
_RANGE_IN_MOVES, _LEAST_MOVE = 6, 0.01

# A fund's size or its number of shares: times the price, and in itself.
_VAST_RATIO, _VAST_NUMBER = np.log(1e5), np.log(1e7)
# The moves of an average towards the price, less those away from it: as a share of
# the rows, and in standard deviations.
_SHARE_TOWARDS, _TOWARDS_BY_CHANCE = 0.4, 3.5
_SHARE_ABOVE_AVERAGE = (0.1, 0.9)


def far_from_the_price(names: Mapping[int, str], logs: Mapping[int, Logs]) -> set[int]:
    """Return the columns named as fields of a price that are unrelated to it."""
    levels = [it for it in names if role_of(names[it]) in _LEVELS]
    levels.sort(key=lambda it: _LEVELS.index(role_of(names[it])))
    levels += [
        it for it in names if is_quote_word(names[it]) or plain(names[it]) == "mid"
    ]
    if not levels:
        return set()
    price = logs[levels[0]]
    if len(price) >= _MANY_ROWS:
        reach, tracking = _REACH, LIKE_MOVES
    else:
        reach, tracking = _REACH_ON_FEW_ROWS, _TRACKING_ON_FEW_ROWS
    reach = np.fmax(_REACH_IN_MOVES * typical_move(price), reach)
    if {round(np.exp(logs[it][0]), 6) for it in levels} in _INDEX_BASES:
        reach = 0  # assets that are indexed to one level are near for that reason
    far = {
        column
        for column in levels
        if typical(logs[column] - price) > reach
        and not tracks(logs[column], price, tracking)
    }
    no_volumes = {
        column
        for column in names
        if plain(names[column]) == "vol"
        and np.nanmedian(logs[column]) < _LEAST_VOLUME
        and is_another_asset(logs[column], price)
    }
    return far | no_volumes


def out_of_order(names: Mapping[int, str], logs: Mapping[int, Logs]) -> set[int]:
    """Return the columns of which one is often above its high or below its low."""
    roles = {it: role_of(names[it]) for it in names}
    ranks = {it: _RANKS[role] for it, role in roles.items() if role in _RANKS}
    return {
        column
        for lower, upper in itertools.permutations(ranks, 2)
        if ranks[lower] < ranks[upper]
        and np.mean(logs[lower] > logs[upper] + _ROUNDING) > _SHARE_OUT_OF_ORDER
        for column in (lower, upper)
    }


def columns_of_returns(
    name: Callable[[int], str], numbers: Mapping[int, NDArray[np.float64]]
) -> list[int]:
    """Return the columns named as a day's prices or volume that both gain and lose."""
    fewest, most = _SHARE_OF_LOSSES
    return [
        column
        for column, values in numbers.items()
        if plain(name(column)) in _NEVER_NEGATIVE
        and fewest < np.mean(values < 0) < most
        and len(np.unique(values[values < 0])) > 1  # not a code for a missing price
    ]


def are_sorted_portfolios(
    bars: Bars, roles: Mapping[int, str], logs: Mapping[int, Logs]
) -> bool:
    """Tell whether what lies between Low and High keeps its place as no close does."""
    if any(roles[it] for it in bars.inner) or are_made_up(bars, logs):
        return False

    def shifts(column: int, step: float) -> bool:
        high, low = logs[bars.high], logs[bars.low]
        return jumps_within(
            logs[column], high, low, rows=_ROWS_OF_PORTFOLIOS, step=step
        )

    return all(
        shifts(column, _LEAST_SHIFT) and not shifts(column, _SHIFT_OF_A_CLOSE)
        for column in bars.inner
    )


def are_high_and_low(first: Logs, second: Logs) -> bool:
    """Tell whether two columns are a day's trading apart, and hardly ever cross."""
    gap = first - second
    crossings = min(np.mean(gap > 0), np.mean(gap < 0))
    widest = _RANGE_IN_MOVES * np.fmax(typical_move(first), _LEAST_MOVE)
    return bool(
        crossings <= _SHARE_OF_CROSSINGS and gap[0] != 0 and typical(gap) < widest
    )


def may_belong_to(column: Logs, price: Logs) -> bool:
    """Tell whether a column follows a price, or is vast like a number of shares."""
    if typical(column - price) > _VAST_RATIO and np.nanmedian(column) > _VAST_NUMBER:
        return True
    if len(price) < _MANY_ROWS:
        return False
    return tracks(column, price, LIKE_MOVES) or _is_moving_average(column, price)


def _is_moving_average(column: Logs, price: Logs) -> bool:
    """Tell whether a column heads for the price, from above and from below."""
    rows = len(price)
    towards = np.nansum(np.sign(np.diff(column) * (price - column)[1:]))
    needed = max(_SHARE_TOWARDS * rows, _TOWARDS_BY_CHANCE * np.sqrt(rows))
    fewest, most = _SHARE_ABOVE_AVERAGE
    return bool(towards > needed and fewest < np.mean(price > column) < most)
