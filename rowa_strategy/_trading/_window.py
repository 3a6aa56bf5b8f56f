"""What a decision may see of the market, and which of those prices are real."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from rowa_strategy._trading._stand_ins import with_stand_ins
from rowa_strategy.estimators import Floats, InputError, Mask

# A price is carried on once it has stood for so many rows and so long. Thinly traded
# stocks stand for a few days, and weekly closes for a few weeks.
_CARRIED_ROWS = 5
_CARRIED_TIME = np.timedelta64(14, "D")
_LONGEST_WAIT = np.timedelta64(7, "D")
# Fewer rows are enough if the asset stands still too rarely for this to be chance.
_TELLING_ROWS = 3
_LEAST_CHANCE = 1e-5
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
            if unreal[0].any():  # An asset's first price is no repeat.
                still &= ~np.logical_and.accumulate(unreal)[:-1]
            unreal |= _carried(still, filled, dates) & ~cash
        if not unreal.any():
            nothing = np.zeros_like(cash)
            return Quality(nothing, nothing, cash, unreal[1:])
        last_real = dates[::-1][unreal[::-1].argmin(axis=0)]
        return Quality(
            unreal.mean(axis=0) > _MOST_MISSING,
            unreal.all(axis=0) | (dates[-1] - last_real > _LONGEST_WAIT),
            cash,
            _in_long_gaps(unreal & ~(cash | trust_prices), dates),
        )

    def returns(self, chosen: Mask, gapped: Mask | None = None) -> pd.DataFrame:
        """Return some assets' returns. A price is carried over a gap.

        The ``gapped`` assets get stand-ins for their unknown returns.
        """
        values, assets = self.closes.to_numpy(), self.closes.columns
        if not chosen.all():
            values, assets = values[:, chosen], assets[chosen]
        # One layout whatever the table's, as the order of a sum changes its last digit.
        prices = np.asfortranarray(_filled(values))
        returns = prices[1:] / prices[:-1] - 1
        if gapped is not None and (gapped & chosen).any():
            returns = with_stand_ins(returns, self.quality().unknown[:, chosen])
        return pd.DataFrame(returns, self.closes.index[1:], assets)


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


def runs(mask: Mask) -> list[list[int]]:
    """Return where each run of True begins, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _in_long_gaps(unreal: Mask, dates: np.ndarray) -> Mask:
    """Mark the returns that would read as 0. The return that ends a gap is real."""
    unknown = np.zeros_like(unreal)
    for column in np.flatnonzero(unreal.any(axis=0)).tolist():
        for begin, end in runs(unreal[:, column]):
            # The first price of the window has no return either.
            first, last = (
                (begin - 1, end - 1) if begin else (0, min(end, len(dates) - 1))
            )
            if dates[last] - dates[first] > _LONGEST_WAIT:
                unknown[first + 1 : last + 1, column] = True
    return unknown[1:] & ~unknown[1:].all(axis=1, keepdims=True)  # a closed market


def _carried(still: Mask, filled: Floats, dates: np.ndarray) -> Mask:
    """Mark the prices that only repeat an old one.

    A row on which no asset moves is a holiday of the market, and does not count.
    """
    carried = np.zeros((len(dates), still.shape[1]), dtype=bool)
    run = still
    for _ in range(_TELLING_ROWS - 1):
        run = run[1:] & run[:-1]
    if not run.any():
        return carried
    is_open = np.asarray((np.abs(np.diff(filled, axis=0)) > 0).any(axis=1))
    elapsed = np.diff(dates) * is_open
    for column in np.flatnonzero(run.any(axis=0)).tolist():
        n_still, n_open = (still[:, column] & is_open).sum(), is_open.sum()
        for begin, end in runs(still[:, column]):
            if end - begin < _TELLING_ROWS:
                continue
            rows, time = is_open[begin:end].sum(), elapsed[begin:end].sum()
            chance = ((n_still - rows + 1) / (n_open - rows + 1)) ** rows
            is_rare = rows >= _TELLING_ROWS and chance < _LEAST_CHANCE
            if time >= _CARRIED_TIME and (is_rare or rows >= _CARRIED_ROWS):
                carried[begin + 1 : end + 1, column] = True
    return carried
