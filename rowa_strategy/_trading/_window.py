"""What a decision may see of the market, and which of those prices are real."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from rowa_strategy._trading._ledger import Mask
from rowa_strategy.estimators import Floats, InputError

# A price is carried on once it has stood for so many rows and so long. Thinly traded
# stocks stand for a few days, and weekly closes for a few weeks.
_CARRIED_ROWS = 5
_CARRIED_TIME = np.timedelta64(14, "D")
_LONGEST_WAIT = np.timedelta64(7, "D")
# A gap reads as zero returns, so an asset with many would look safer than it is.
_MOST_MISSING = 1 / 3


class Quality(NamedTuple):
    """What is wrong with each asset's prices in a window."""

    sparse: Mask
    """Too few of its prices are real."""
    suspended: Mask
    """It has had no real price for too long to wait for one."""
    cash: Mask
    """Its price has never moved."""


class Window(NamedTuple):
    """The closes up to a decision, with a column for every asset.

    The masks go by column, and None marks no asset.
    """

    closes: pd.DataFrame
    listed: Mask
    """It has the window's number of returns behind it."""
    moved: Mask | None = None
    """Its price has changed at some time, perhaps before the window."""
    restricted: Mask | None = None
    """It may not be traded today."""
    outside: Mask | None = None
    """It is not in today's universe."""
    delisted: Mask | None = None
    """The account was paid out for it."""

    @classmethod
    def latest(
        cls,
        history: pd.DataFrame,
        window: int,
        expanding: bool = False,
        **masks: Mask | None,
    ) -> Self:
        """Cut the window out of all the closes up to a decision."""
        if len(history) <= window:
            raise InputError(
                f"A window of {window} returns needs {window + 1} prices, but there "
                f"are {len(history)}. Shorten the window or give more prices."
            )
        values = history.to_numpy(dtype=float)
        priced = ~np.isnan(values[:-window])
        begin = int(priced.any(axis=1).argmax()) if expanding else -window - 1
        moved = np.fmax.reduce(values) > np.fmin.reduce(values)
        return cls(history.iloc[begin:], priced.any(axis=0), moved, **masks)

    def quality(self, *, trust_prices: bool = False) -> Quality:
        """Judge the prices. ``trust_prices`` takes those carried on for real."""
        values, dates = self.closes.to_numpy(), self.closes.index.to_numpy()
        unreal = np.isnan(values)
        filled = _filled(values)
        still = filled[1:] == filled[:-1]
        cash = still.all(axis=0)
        if self.moved is not None:
            cash &= ~self.moved
        if not trust_prices:
            if unreal[0].any():  # The first price of all repeats none.
                still &= ~np.logical_and.accumulate(unreal)[:-1]
            unreal |= _carried(still, filled, dates) & ~cash
        if not unreal.any():
            nothing = np.zeros_like(cash)
            return Quality(nothing, nothing, cash)
        last_real = dates[::-1][unreal[::-1].argmin(axis=0)]
        return Quality(
            unreal.mean(axis=0) > _MOST_MISSING,
            unreal.all(axis=0) | (dates[-1] - last_real > _LONGEST_WAIT),
            cash,
        )

    def returns(self, chosen: Mask) -> pd.DataFrame:
        """Return some assets' returns. A price is carried over a gap."""
        values, assets = self.closes.to_numpy(), self.closes.columns
        if not chosen.all():
            values, assets = values[:, chosen], assets[chosen]
        # One layout whatever the table's, as the order of a sum changes its last digit.
        prices = np.asfortranarray(_filled(values))
        return pd.DataFrame(prices[1:] / prices[:-1] - 1, self.closes.index[1:], assets)


def usable_returns(closes: pd.DataFrame, listed: Mask) -> pd.DataFrame:
    """Return the returns of the listed assets that have enough real prices."""
    window = Window(closes, listed)
    return window.returns(listed & ~window.quality().sparse)


def _filled(values: Floats) -> Floats:
    """Give each gap the price before it, or the first one if there is none."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    own = np.arange(len(values))[:, np.newaxis]
    rows = np.maximum.accumulate(np.where(missing, missing.argmin(axis=0), own))
    return np.take_along_axis(values, rows, axis=0)


def _carried(still: Mask, filled: Floats, dates: np.ndarray) -> Mask:
    """Mark the prices that only repeat an old one.

    A row on which no asset moves is a holiday of the market, and does not count.
    """
    carried = np.zeros((len(dates), still.shape[1]), dtype=bool)
    run = still
    for _ in range(_CARRIED_ROWS - 1):
        run = run[1:] & run[:-1]
    if not run.any():
        return carried
    is_open = np.asarray((np.abs(np.diff(filled, axis=0)) > 0).any(axis=1))
    elapsed = np.diff(dates) * is_open
    for column in np.flatnonzero(run.any(axis=0)).tolist():
        edges = np.diff(still[:, column], prepend=False, append=False)
        runs = np.flatnonzero(edges).reshape(-1, 2)
        for begin, end in runs[runs[:, 1] - runs[:, 0] >= _CARRIED_ROWS].tolist():
            if (
                is_open[begin:end].sum() >= _CARRIED_ROWS
                and elapsed[begin:end].sum() >= _CARRIED_TIME
            ):
                carried[begin + 1 : end + 1, column] = True
    return carried
