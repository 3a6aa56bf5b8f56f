"""Strategies that are not estimators."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import pandas as pd

from rowa_strategy.bundles import load_prices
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


@dataclass(frozen=True)
class ZiplineAlgorithm:
    """Any zipline algorithm as a strategy. It runs in zipline with either engine.

    The backtest's fill and cost replace its own slippage and commission. It starts
    on the day of the first decision, so ``window`` bars of history are there.

    Parameters
    ----------
    initialize : callable(context)
    handle_data : callable(context, data), optional
    before_trading_start : callable(context, data), optional
    capital : float, optional
        By default the algorithm trades a vast capital on prices rescaled for
        precision, which suits orders by percent. Give a capital if it orders in
        shares or money, or reads price levels: it then sees the prices as given.
    """

    initialize: Callable[[Any], object]
    handle_data: Callable[[Any, Any], object] | None = None
    _: KW_ONLY
    before_trading_start: Callable[[Any, Any], object] | None = None
    capital: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.initialize):
            raise InputError(f"initialize must be a function, not {self.initialize!r}.")
        if self.capital is not None and not (
            isinstance(self.capital, Real) and 0 < self.capital < float("inf")
        ):
            raise InputError(f"capital must be a positive sum, not {self.capital!r}.")


def index_prices(index: MarketIndex, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the index as a table of one asset on these dates."""
    levels = load_prices(index.levels.to_frame("index")).dropna()
    first, last = levels.index[[0, -1]]
    if first > dates[0] or last < dates[-1]:
        raise InputError(
            f"The index has levels from {first:%Y-%m-%d} to {last:%Y-%m-%d}, but the "
            f"backtest needs {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Move its "
            "start or end, or leave the index out."
        )
    return levels.reindex(dates, method="ffill")
