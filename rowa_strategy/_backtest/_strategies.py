"""Strategies that are not estimators."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rowa_strategy.bundles import Prices, load_prices
from rowa_strategy.estimators import InputError


@dataclass(frozen=True)
class BuyAndHold:
    """Buy equal amounts at the first decision, and never rebalance.

    It buys the assets that have a full window on that day, and holds shares
    whatever the backtest's ``hold`` says.
    """


@dataclass(frozen=True, eq=False, repr=False)
class MarketIndex:
    """An index as a strategy: bought at the first decision's close, and held.

    It pays the backtest's cost on that one purchase.

    Parameters
    ----------
    levels : Series
        Index levels, not returns, by date. They must span the backtest; a level is
        carried over the dates on which the index has none.
    """

    levels: "pd.Series[float]"

    def __post_init__(self) -> None:
        if not isinstance(self.levels, pd.Series):
            raise InputError(
                "MarketIndex takes a Series of index levels by date, "
                f"not {type(self.levels).__name__}."
            )

    def __repr__(self) -> str:
        return f"MarketIndex({len(self.levels)} levels)"


def index_prices(index: MarketIndex, dates: pd.DatetimeIndex) -> Prices:
    """Return the index as a table of one asset on these dates."""
    levels = load_prices(index.levels.to_frame("index")).dropna()
    first, last = levels.index[[0, -1]]
    if first > dates[0] or last < dates[-1]:
        raise InputError(
            f"The index has levels from {first:%Y-%m-%d} to {last:%Y-%m-%d}, but the "
            f"backtest needs {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Move its "
            "start or end, or leave the index out."
        )
    return Prices(levels.reindex(dates, method="ffill"), "the index")


def __getattr__(name: str) -> Any:
    """Find ``ZiplineAlgorithm`` where the pickles of version 0.1.0 look for it."""
    if name != "ZiplineAlgorithm":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from rowa_strategy._zipline import ZiplineAlgorithm

    return ZiplineAlgorithm
