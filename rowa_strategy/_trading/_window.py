"""What a decision may see of the market.

A decision gets a window and nothing else, so it cannot look ahead.
"""

from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from rowa_strategy._trading._quality import Quality, assess
from rowa_strategy._trading._stand_ins import with_stand_ins
from rowa_strategy.estimators import Financing, InputError, Mask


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
    financing: Financing | None = None
    """The account's rates on that day, for an estimator that sets none."""
    assessment: Quality | None = None
    """The quality of the prices, once ``assessed`` has judged them."""

    @classmethod
    def latest(
        cls,
        history: pd.DataFrame,
        window: int,
        expanding: bool = False,
        **known: Any,
    ) -> Self:
        """Cut the window out of all the closes up to a decision."""
        if len(history) <= window:
            raise InputError(
                f"A window of {window} returns needs {window + 1} prices, but there "
                f"are {len(history)}. Shorten the window or give more prices."
            )
        values = history.to_numpy(dtype=float)
        priced_in_time = ~np.isnan(values[:-window])
        begin = len(values) - window - 1
        if expanding:
            begin = int(priced_in_time.any(axis=1).argmax())
        moved = np.fmax.reduce(values) > np.fmin.reduce(values)
        return cls(history.iloc[begin:], priced_in_time.any(axis=0), moved, **known)

    @property
    def date(self) -> pd.Timestamp:
        """The date of the last close, at which the decision is taken."""
        return cast("pd.Timestamp", self.closes.index[-1])

    def assessed(self, *, trust_prices: bool = False) -> Self:
        """Return this window with its quality, so that a decision judges it once."""
        return self._replace(assessment=self.quality(trust_prices=trust_prices))

    def quality(self, *, trust_prices: bool = False) -> Quality:
        """Judge the prices. ``trust_prices`` takes those carried on for real."""
        if self.assessment is not None:
            return self.assessment
        values, dates = self.closes.to_numpy(), self.closes.index.to_numpy()
        return assess(values, dates, self.moved, trust_prices=trust_prices)

    def returns(self, chosen: Mask, gapped: Mask | None = None) -> pd.DataFrame:
        """Return some assets' returns. A price is carried over a gap.

        The ``gapped`` assets get stand-ins for their unknown returns.
        """
        quality = self.quality()
        prices, assets = quality.filled, self.closes.columns
        if not chosen.all():
            prices, assets = prices[:, chosen], assets[chosen]
        # One layout whatever the table's, as the order of a sum changes its last digit.
        prices = np.asfortranarray(prices)
        returns = prices[1:] / prices[:-1] - 1
        if gapped is not None and (gapped & chosen).any():
            returns = with_stand_ins(returns, quality.unknown[:, chosen])
        return pd.DataFrame(returns, self.closes.index[1:], assets)


def usable_returns(closes: pd.DataFrame, listed: Mask) -> pd.DataFrame:
    """Return the returns of the listed assets that have enough real prices."""
    window = Window(closes, listed).assessed()
    return window.returns(listed & ~window.quality().sparse)
