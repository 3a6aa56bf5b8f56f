"""Strategies that are not estimators."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rowa_strategy._old_formats import moved_from
from rowa_strategy.bundles import Prices, load_prices
from rowa_strategy.estimators import InputError, as_series, whole_number


@dataclass(frozen=True)
class BuyAndHold:
    """Buy equal amounts at the first decision, and never rebalance.

    It buys the assets that have a full window on that day, and holds shares
    whatever the backtest's ``hold`` says. One that leaves the backtest's ``assets`` is
    sold, and its money stays in cash.

    Examples
    --------
    >>> from rowa_strategy import BuyAndHold, backtest
    >>> held = backtest(BuyAndHold(), "sample", start="2022-01-01", engine="vectorized")
    >>> int((held.turnover > 0).sum())
    1
    """


@dataclass(frozen=True)
class Windowed:
    """An estimator with a window of its own, for comparisons that need several.

    All strategies decide on the same days, from when the longest window is full.

    Parameters
    ----------
    estimator : estimator
    window : int
        The number of returns that each of its fits sees.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, Windowed, backtest_all
    >>> strategies = {"short": ROWAPortfolio(), "long": Windowed(ROWAPortfolio(), 250)}
    >>> results = backtest_all(
    ...     strategies, "sample", start="2022-10-01", engine="vectorized"
    ... )
    >>> [result.settings["window"] for result in results.values()]
    [120, 250]
    """

    estimator: Any
    window: int

    def __post_init__(self) -> None:
        whole_number("window", self.window, least=2)


@dataclass(frozen=True, eq=False, repr=False)
class MarketIndex:
    """An index as a strategy: bought at the first decision's close, and held.

    It pays the backtest's cost on that one purchase.

    Parameters
    ----------
    levels : Series
        Index levels, not returns, by date. They must span the backtest; a level is
        carried over the dates on which the index has none. A table of dates and one
        column of levels will do, also from polars or pyarrow.

    Examples
    --------
    >>> from rowa_strategy import MarketIndex, backtest, load_prices
    >>> prices = load_prices("sample")
    >>> backtest(MarketIndex(prices.mean(axis=1)), prices, start="2022-01-01")
    <BacktestResult: 249 returns, 2022-01-03 to 2022-12-28>
    """

    levels: pd.Series

    def __post_init__(self) -> None:
        levels = as_series(self.levels)
        if not isinstance(levels, pd.Series):
            raise InputError(
                "MarketIndex takes a Series of index levels by date, or a table of "
                f"dates and one column of levels, not {type(self.levels).__name__}."
            )
        object.__setattr__(self, "levels", levels)

    def __repr__(self) -> str:
        return f"MarketIndex({len(self.levels)} levels)"


def estimator_of(strategy: Any) -> Any:
    """Return a strategy without the ``Windowed`` around it, if it has one."""
    return strategy.estimator if isinstance(strategy, Windowed) else strategy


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


__getattr__ = moved_from(__name__)
