"""Which of a window's prices are real, and what follows for each asset.

A price is not real if it is missing, or if it is *carried on*: vendors often repeat
the last close of a suspended stock. From the prices that are not real, ``assess``
tells the assets that have too few to be fitted, those that have had none for too long
to be traded, and the returns that need a stand-in.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.estimators import Floats, Mask

Dates = NDArray[np.datetime64]

# A price is carried on once it has stood for so many rows and so long. Thinly traded
# stocks stand for a few days, and weekly closes for a few weeks.
_CARRIED_ROWS = 5
_CARRIED_TIME = np.timedelta64(14, "D")
# Fewer rows are enough if the asset stands still too rarely for this to be chance.
_FEWEST_CARRIED_ROWS = 3
_LEAST_CHANCE = 1e-5
# A gap of up to a week may be holidays. A longer one is a suspension.
_LONGEST_WAIT = np.timedelta64(7, "D")
# With more, the fit would rest on stand-ins and not on the asset's own returns.
_MOST_MISSING = 1 / 3


class Quality(NamedTuple):
    """What is wrong with each asset's prices in a window."""

    sparse: Mask
    """Too few of its prices are real."""
    suspended: Mask
    """It has had no real price for too long to wait for one."""
    cash: Mask
    """Its price has never moved."""
    unknown: Mask
    """By return and asset: it lies in a stretch of over a week with no real price."""
    filled: Floats
    """The closes, with each gap given the price before it, or else the first."""


class Runs(NamedTuple):
    """The runs of True down the columns of a table, by column and then by row."""

    columns: NDArray[np.intp]
    begins: NDArray[np.intp]
    ends: NDArray[np.intp]
    """The row after each run's last."""


def assess(
    closes: Floats, dates: Dates, moved: Mask | None, *, trust_prices: bool
) -> Quality:
    """Judge a window's closes, which are NaN where there are none.

    ``moved`` marks the assets whose price has ever changed, so that a suspension over
    the whole window is not taken for cash. ``trust_prices`` takes the prices that
    are carried on for real ones, and asks for no stand-ins.
    """
    closes = np.asfortranarray(closes)  # All that follows goes down the columns.
    missing, filled = np.isnan(closes), _filled(closes)
    still = filled[1:] == filled[:-1]
    cash = still.all(axis=0)
    if moved is not None:
        cash &= ~moved
    unreal = missing
    if not trust_prices:
        for late in np.flatnonzero(missing[0]).tolist():
            # An asset's first price is no repeat.
            still[: missing[:, late].argmin() or len(still), late] = False
        unreal = missing | (_carried_on(still, filled, dates) & ~cash)
    if not unreal.any():
        nothing = np.zeros_like(cash)
        return Quality(nothing, nothing, cash, unreal[1:], filled)
    last_real = dates[::-1][unreal[::-1].argmin(axis=0)]
    return Quality(
        sparse=unreal.mean(axis=0) > _MOST_MISSING,
        suspended=unreal.all(axis=0) | (dates[-1] - last_real > _LONGEST_WAIT),
        cash=cash,
        unknown=_in_long_gaps(unreal & ~(cash | trust_prices), dates),
        filled=filled,
    )


def _filled(closes: Floats) -> Floats:
    """Give each gap the price before it, or the first one if there is none."""
    missing = np.isnan(closes)
    if not missing.any():
        return closes
    columns, begins, ends = find_runs(missing)
    # An asset with no price at all keeps the NaN of its last row.
    sources = np.where(begins > 0, begins - 1, np.minimum(ends, len(closes) - 1))
    filled = closes.copy(order="F")
    filled.T[missing.T] = closes[sources, columns].repeat(ends - begins)
    return filled


def find_runs(table: Mask) -> Runs:
    """Find the runs of True in each column."""
    padded = np.zeros((table.shape[1], len(table) + 2), dtype=bool)
    padded[:, 1:-1] = table.T
    # Within a column, the changes come in pairs: a run's beginning and its end.
    changes = np.flatnonzero(padded[:, 1:] != padded[:, :-1])
    columns, rows = np.divmod(changes, len(table) + 1)
    return Runs(columns[::2], rows[::2], rows[1::2])


def _in_long_gaps(unreal: Mask, dates: Dates) -> Mask:
    """Mark the returns that would read as 0 for over a week.

    The return that ends a gap is real, as it spans two real prices. If the gap opens
    the window, there is no price before it, and that return is unknown too.
    """
    columns, begins, ends = find_runs(unreal)
    last_known = np.maximum(begins - 1, 0)
    last_unknown = np.where(begins > 0, ends - 1, np.minimum(ends, len(dates) - 1))
    is_long = dates[last_unknown] - dates[last_known] > _LONGEST_WAIT
    # Row r of the returns leads from price r to price r + 1.
    unknown = np.zeros_like(unreal[1:])
    for gap in np.flatnonzero(is_long).tolist():
        unknown[last_known[gap] : last_unknown[gap], columns[gap]] = True
    if not is_long.any():
        return unknown
    market_closed = unknown.all(axis=1, keepdims=True)
    return unknown & ~market_closed


def _carried_on(still: Mask, filled: Floats, dates: Dates) -> Mask:
    """Mark the prices that only repeat an old one. ``still`` marks returns of 0.

    A row on which no asset moves is a holiday of the market, and does not count.
    """
    carried = np.zeros_like(filled, dtype=bool)
    in_a_row = still
    for _ in range(_FEWEST_CARRIED_ROWS - 1):
        in_a_row = in_a_row[1:] & in_a_row[:-1]
    suspects = np.flatnonzero(in_a_row.any(axis=0))
    if not len(suspects):
        return carried
    is_open = np.asarray(
        ((filled[1:] > filled[:-1]) | (filled[1:] < filled[:-1])).any(axis=1)
    )
    open_rows = np.append(0, is_open.cumsum())
    open_time = np.append(np.timedelta64(0, "D"), (np.diff(dates) * is_open).cumsum())

    columns, begins, ends = find_runs(still[:, suspects])
    n_rows = open_rows[ends] - open_rows[begins]
    # How often the asset stands still outside a run tells the chance of that run.
    n_still = (still[:, suspects] & is_open[:, np.newaxis]).sum(axis=0)[columns]
    chance = ((n_still - n_rows + 1) / (open_rows[-1] - n_rows + 1)) ** n_rows
    is_rare = (n_rows >= _FEWEST_CARRIED_ROWS) & (chance < _LEAST_CHANCE)
    is_long = open_time[ends] - open_time[begins] >= _CARRIED_TIME
    for run in np.flatnonzero(is_long & (is_rare | (n_rows >= _CARRIED_ROWS))).tolist():
        carried[begins[run] + 1 : ends[run] + 1, suspects[columns[run]]] = True
    return carried
