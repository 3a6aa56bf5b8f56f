"""Catches tables that hold numbers, but not returns.

A real asset loses at times, so the columns that never do are the suspects: prices,
dates or counts. The other common slip is a gap that was filled with zeros, which makes
an asset look safe. What is certain is refused, and what is likely gets a notice.
"""

from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from ._arrays import Floats, Mask
from ._errors import InputError
from ._returns import as_frame, column_name, describe_asset, describe_period

# No asset gains 50% in a typical period.
_LARGEST_TYPICAL_RETURN = 0.5
# Returns jump about from row to row, while prices change by less than a tenth. That
# shows only in more than 20 rows.
_LARGEST_STEP_OF_PRICES = 0.1
_ROWS_TO_SEE_STEPS = 20
# How many times the size of the other assets' returns a column must be.
_TIMES_LARGER_TO_REFUSE = 100
_TIMES_LARGER_TO_WARN = 25
# In fewer rows, small whole numbers or a steady rise may be a toy example.
_TELLING_ROWS = 10
# So many zeros in a row are more than any holiday on a grid of weekdays.
_LONG_RUN = 15


def check_plausible(X: Any, returns: Floats) -> None:
    """Refuse dates and counts, and warn of prices and of zeros that fill a gap."""
    lowest = returns.min(axis=0)
    loses = lowest < 0
    if loses.all():
        pass  # as is usual
    elif lowest.min() > 0:
        _warn_if_all_are_prices(returns)
    elif loses.any():
        _check_columns_that_never_lose(as_frame(X), returns, loses)
    # A search of the bytes is the quickest way to rule a long run out.
    if bytes([True] * _LONG_RUN) in (returns == 0).tobytes("F"):
        _warn_of_zeros(as_frame(X), returns, loses)


def _warn_if_all_are_prices(positive: Floats) -> None:
    steps = np.abs(np.diff(positive, axis=0)) / positive[1:]
    is_long = len(positive) > _ROWS_TO_SEE_STEPS
    is_smooth = is_long and 0 < np.median(steps) < _LARGEST_STEP_OF_PRICES
    if is_smooth or np.median(positive) > _LARGEST_TYPICAL_RETURN:
        tell(
            "looks like prices",
            "These values look like prices, or 1 + returns: every one is positive. "
            "Pass simple returns, such as prices.pct_change().dropna().",
        )


def _check_columns_that_never_lose(X: Any, returns: Floats, loses: Mask) -> None:
    others = returns[:, loses]
    size, others_are_whole = np.abs(others).mean(), not (others % 1).any()
    is_long = len(returns) >= _TELLING_ROWS
    for column in np.flatnonzero(~loses):
        values, asset = returns[:, column], describe_asset(X, column)
        typical, steps = np.median(values), np.diff(values)
        is_large = typical > _LARGEST_TYPICAL_RETURN
        is_huge = is_large and typical > _TIMES_LARGER_TO_REFUSE * size
        alone_is_whole = not others_are_whole and not (values % 1).any()
        could_count = typical >= 1 and is_long and steps.any()
        if alone_is_whole and (is_huge or could_count):
            raise InputError(
                f"The returns of {asset} are whole numbers such as "
                f"{values[-1]:.0f} that never fall below 0: dates or counts, not "
                "returns. Drop the column, or make it the index if it holds the dates."
            )
        is_steady = (steps > 0).all() or (steps < 0).all()
        if is_huge and is_steady and is_long:
            raise InputError(
                f"The returns of {asset} run steadily from {values[0]:.9g} "
                f"to {values[-1]:.9g}: dates or counts, not returns. Drop the column, "
                "or make it the index if it holds the dates."
            )
        if is_large and typical > _TIMES_LARGER_TO_WARN * size and is_long:
            tell(
                "looks like prices",
                f"The returns of {asset} are about {typical:.4g} and never "
                "negative, so they look like prices, dates or counts. Drop the "
                "column, or pass its simple returns.",
                column_name(X, column),
            )


def _warn_of_zeros(X: Any, returns: Floats, loses: Mask) -> None:
    zero = returns == 0
    # Rows on which the market is closed favour no asset, and all zeros are cash.
    is_open = ~zero[:, loses].all(axis=1)
    suspect = (zero[is_open].sum(axis=0) >= _LONG_RUN) & ~zero.all(axis=0)
    for column in np.flatnonzero(suspect):
        first, stop = _longest_run(zero[:, column])
        if is_open[first:stop].sum() >= _LONG_RUN:
            begins = X.index[first] if isinstance(X, pd.DataFrame) else None
            tell(
                "zeros",
                f"The returns of {describe_asset(X, column)} are 0 from "
                f"{describe_period(X, first)} to {describe_period(X, stop - 1)}, so it "
                "looks safer than it is. If it was not listed or not traded then, "
                "leave it out.",
                column_name(X, column),
                begins if isinstance(begins, pd.Timestamp) else None,
            )


def _longest_run(marked: Mask) -> tuple[int, int]:
    """Return where the longest run of True begins, and where it has ended."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    firsts, stops = edges[::2], edges[1::2]
    longest = (stops - firsts).argmax()
    return int(firsts[longest]), int(stops[longest])
