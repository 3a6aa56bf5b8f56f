"""Hold the names of fields against their numbers: LOW, OPEN and NAV are tickers too."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from .._vocabulary import is_quote_word, plain, role_of
from ._bars import (
    Bars,
    Logs,
    are_made_up,
    is_another_asset,
    roams,
    tracks,
    typical,
    typical_move,
)

_LEVELS = ("close", "last", "price", "open", "high", "low")  # roles
_RANKS = {"low": 0, "open": 1, "close": 1, "last": 1, "high": 2}
_MANY_ROWS = 20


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
    is_long = len(price) >= _MANY_ROWS
    reach = np.fmax(5 * typical_move(price), 0.02 if is_long else 0.15)
    if {round(np.exp(logs[it][0]), 6) for it in levels} in ({1}, {100}, {1000}):
        reach = 0  # indexed to one level
    far = {
        column
        for column in levels
        if typical(logs[column] - price) > reach
        and not tracks(logs[column], price, 0.5 if is_long else 0.05)
    }
    return far | {
        column
        for column in names
        if plain(names[column]) == "vol"
        and np.nanmedian(logs[column]) < np.log(1e4)
        and is_another_asset(logs[column], price)
    }


def out_of_order(names: Mapping[int, str], logs: Mapping[int, Logs]) -> set[int]:
    """Return the columns of which one is often above its high or below its low."""
    roles = {it: role_of(names[it]) for it in names}
    ranks = {it: _RANKS[role] for it, role in roles.items() if role in _RANKS}
    return {
        column
        for lower, upper in itertools.permutations(ranks, 2)
        if ranks[lower] < ranks[upper]
        and np.mean(logs[lower] > logs[upper] + 1e-3) > 0.25
        for column in (lower, upper)
    }


def holding_returns(
    name: Callable[[int], str], numbers: Mapping[int, NDArray[np.float64]]
) -> list[int]:
    """Return the columns named as a day's prices or volume that both gain and lose."""
    return [
        column
        for column, values in numbers.items()
        if plain(name(column)) in ("open", "high", "low", "bid", "ask", "vol")
        and 0.1 < np.mean(values < 0) < 0.9
        and len(np.unique(values[values < 0])) > 1  # not a code for a missing price
    ]


def are_sorted_portfolios(
    bars: Bars, roles: Mapping[int, str], logs: Mapping[int, Logs]
) -> bool:
    """Tell whether what lies between Low and High keeps its place as no close does."""
    if any(roles[it] for it in bars.inner) or are_made_up(bars, logs):
        return False
    return all(
        roams(logs[it], logs[bars.high], logs[bars.low], 10, 0.001)
        and not roams(logs[it], logs[bars.high], logs[bars.low], 10, 0.15)
        for it in bars.inner
    )


def are_edges(first: Logs, second: Logs) -> bool:
    """Tell whether two columns are a day's trading apart, and hardly ever cross."""
    gap = first - second
    crossings = min(np.mean(gap > 0), np.mean(gap < 0))
    width = 6 * np.fmax(typical_move(first), 0.01)
    return bool(crossings <= 0.03 and gap[0] != 0 and typical(gap) < width)


def may_belong_to(column: Logs, price: Logs) -> bool:
    """Tell whether a column follows a price, or is vast like a number of shares."""
    if typical(column - price) > np.log(1e5) and np.nanmedian(column) > np.log(1e7):
        return True
    if len(price) < _MANY_ROWS:
        return False
    if tracks(column, price, 0.5):
        return True
    # A moving average heads for the price.
    votes = np.nansum(np.sign(np.diff(column) * (price - column)[1:]))
    is_clear = votes > max(0.4 * len(price), 3.5 * np.sqrt(len(price)))
    return bool(is_clear and 0.1 < np.mean(price > column) < 0.9)
