"""Look for the faults that price data often has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import Notice

from ._holidays import Holidays, name_holidays
from ._spacing import find_irregularities

Finding = tuple[int, str, str]  # row, kind, detail

_KINDS = {
    "gap": "gap",
    "stale": "stale run",
    "spike": "spike",
    "split": "possible split",
}
_KINDS_OF_DATES = {"spacing": "spacing change", "hole": "hole"}
_STALE_ROWS = 5  # more than the holidays that a weekday grid carries a price over

# Moves are in logarithms.
_SMALLEST_SPIKE = np.log(1.2)
_SPIKE_IN_TYPICAL_MOVES = 15
_ALWAYS_A_JUMP = np.log(1.9)  # so that no split of two for one is missed
_LASTING_SPIKE = np.log(1.45)  # may take up to _SPIKE_ROWS to reverse; others take one
_SPIKE_ROWS = 5
_LEFT_OF_SPIKE = 0.2
_SPLIT_TOLERANCES = {1.5: 0.01, 2.0: 0.035, 2.5: 0.02}  # for the day's true move
_ALWAYS_SUSPECT = np.log(2.85)


def find_faults(closes: pd.DataFrame, holidays: Holidays) -> list[Notice]:
    """Return the findings on the dates, then each asset's, oldest first."""
    priced = pd.DatetimeIndex(closes.index[closes.notna().any(axis=1)])
    of_dates = find_irregularities(priced) + name_holidays(closes, holidays)
    dates, no_holidays = closes.index.tolist(), np.zeros(len(closes), dtype=bool)
    of_assets = []
    for asset, path in zip(closes.columns, closes.to_numpy().T, strict=True):
        closed = (
            closes.index.isin(holidays[asset]) if asset in holidays else no_holidays
        )
        found = sorted(_findings(path, closed))
        of_assets += [
            Notice(kind, text, asset, dates[row]) for row, kind, text in found
        ]
    return of_dates + of_assets


def describe_findings(findings: pd.DataFrame) -> str:
    """Count what `check_prices` found, as in "2 gaps and 1 spike in 3 assets"."""
    counts, parts = findings["kind"].value_counts(), []
    for kind, noun in _KINDS_OF_DATES.items():
        if kind in counts:
            first = findings["date"][findings["kind"] == kind].min().date()
            when = "on" if kind == "spacing" and counts[kind] == 1 else "from"
            parts.append(f"{_some(counts[kind], noun)} {when} {first}")
    parts += ["assets with different holidays"] if "holidays" in counts else []
    of_assets = findings[findings["kind"].isin(_KINDS)]
    parts += [_some(counts[it], _KINDS[it]) for it in _KINDS if it in counts]
    if len(of_assets):
        parts[-1] += f" in {_some(of_assets['asset'].nunique(), 'asset')}"
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _findings(
    path: NDArray[np.float64], closed: NDArray[np.bool_]
) -> Iterator[Finding]:
    rows = np.flatnonzero(~np.isnan(path))
    # A gap has a row between two prices on which the asset's exchange was open.
    open_before = np.append(0, np.cumsum(~closed))
    gaps = np.flatnonzero(open_before[rows[1:]] > open_before[rows[:-1] + 1])
    for begin, end in zip(
        (rows[gaps] + 1).tolist(), rows[gaps + 1].tolist(), strict=True
    ):
        yield begin, "gap", f"no price for {_some(end - begin, 'row')}"
    quotes = path[rows]
    for position, kind, detail in (*_stale_runs(quotes), *_jumps(quotes)):
        yield rows[position], kind, detail


def _stale_runs(quotes: NDArray[np.float64]) -> Iterator[Finding]:
    if np.count_nonzero(quotes[1:] == quotes[:-1]) < _STALE_ROWS:
        return
    starts = np.flatnonzero(np.diff(quotes, prepend=np.nan) != 0)
    repeats = np.diff(starts, append=len(quotes)) - 1
    for run in np.flatnonzero(repeats >= _STALE_ROWS):
        detail = f"stays at {quotes[starts[run]]:g} for {repeats[run]:,} more rows"
        yield starts[run] + 1, "stale", detail


def _jumps(quotes: NDArray[np.float64]) -> Iterator[Finding]:
    """Yield the large moves that are undone, and those that last like a split."""
    levels = np.log(quotes)
    sizes = np.abs(np.diff(levels))
    small = sizes[sizes < _SMALLEST_SPIKE]
    if len(small) == len(sizes):
        return
    typical = np.median(small) if len(small) else 0.0
    smallest = np.clip(
        _SPIKE_IN_TYPICAL_MOVES * typical, _SMALLEST_SPIKE, _ALWAYS_A_JUMP
    )
    reversed_by = 0
    for row in (np.flatnonzero(sizes > smallest) + 1).tolist():
        if row <= reversed_by:
            continue
        size, before, after = sizes[row - 1], quotes[row - 1], quotes[row]
        move = f"{after / before - 1:+.0%}, from {before:g} to {after:g}"
        later = levels[row + 1 :][: _SPIKE_ROWS if size > _LASTING_SPIKE else 1]
        if (back := np.abs(later - levels[row - 1]) < _LEFT_OF_SPIKE * size).any():
            reversed_by = row + 1 + back.argmax()
            yield (
                row,
                "spike",
                f"{move}, undone after {_some(reversed_by - row, 'row')}",
            )
        elif size > _ALWAYS_SUSPECT or any(
            abs(size - np.log(ratio)) < tolerance
            for ratio, tolerance in _SPLIT_TOLERANCES.items()
        ):
            yield row, "split", f"{move}, a ratio of {np.exp(size):.3g}"
