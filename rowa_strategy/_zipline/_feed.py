"""The prices of a running algorithm, seen as the backtests see a table.

Days are positions in the calendar's sessions. Only the assets marked ``wanted`` are
read, as a bundle may have thousands; the others have no prices.
"""

from collections.abc import Hashable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Window
from rowa_strategy._zipline import _internals
from rowa_strategy._zipline._universe import Universe
from rowa_strategy.bundles import stock_dividends, unvalued_spin_off
from rowa_strategy.estimators import Floats, Mask
from rowa_strategy.notices import tell


class Feed:
    """Daily closes for decisions, and the prices of the moment for orders."""

    def __init__(self, context: Any, universe: Universe) -> None:
        self._context = context
        self._universe = universe
        self._calendar = context.trading_calendar
        self.sessions = pd.DatetimeIndex(self._calendar.sessions.to_numpy())
        self.by_minute = context.data_frequency == "minute"
        # A bundle may date its assets from their listings, long before its first bar.
        first = max(universe.lives.first.min(), _internals.first_bar(context))
        self.first_day = int(self.sessions.searchsorted(first))
        """The first day on which any of the assets can have a price."""
        self._has_days = not self.by_minute or _internals.has_daily_bars(context)
        self._stock_dividends = _stock_dividends(context, universe)
        self._told_of: set[Hashable] = set()

    def today(self) -> int:
        """Return the day of the current bar."""
        now = self._context.get_datetime().value
        return int(self._calendar.closes_nanos.searchsorted(now))

    def last_closed(self) -> int:
        """Return the last day whose close is known."""
        if not self.by_minute:  # on us_futures, a daily bar is dated before the close
            return self.today()
        now = self._context.get_datetime().value
        return int(self._calendar.closes_nanos.searchsorted(now, "right")) - 1

    def window(
        self, data: Any, first: int, last: int, length: int, wanted: Mask
    ) -> Window:
        """Return the closes of these days, of which ``length`` returns are needed."""
        closes = self._closes(data, first, last, wanted)
        moved = _has_moved(closes)
        still = wanted & ~moved & ~np.isnan(closes).all(axis=0)
        if still.any():
            # Cash or suspended: only the time before the window can tell.
            moved |= _has_moved(self._closes(data, self.first_day, last, still))
        return Window(
            pd.DataFrame(closes, self.sessions[first : last + 1], self._universe.names),
            np.asarray(self._universe.lives.first <= self.sessions[last - length]),
            moved,
            self.restricted(wanted),
        )

    def quote(self, data: Any, wanted: Mask) -> Floats:
        """Return the prices to order at, NaN for an asset that has stopped trading."""
        prices = np.full(len(wanted), np.nan)
        wanted = wanted & self._universe.lives.first.notna()
        assets = list(compress(self._universe.assets, wanted))
        if not self.by_minute:
            prices[wanted] = [data.current(asset, "close") for asset in assets]
            return prices
        # A quiet minute is no halt, but a whole session without a trade is.
        since = self._calendar.first_minutes.iloc[max(self.last_closed(), 0)]
        prices[wanted] = [
            data.current(asset, "price")
            if data.current(asset, "last_traded") >= since
            else np.nan
            for asset in assets
        ]
        return prices

    def restricted(self, wanted: Mask) -> Mask:
        """Mark the assets that the algorithm may not trade now."""
        barred = np.zeros(len(wanted), dtype=bool)
        if wanted.any():
            assets = list(compress(self._universe.assets, wanted))
            barred[wanted] = _internals.are_restricted(self._context, assets)
        return barred

    def _closes(self, data: Any, first: int, last: int, wanted: Mask) -> Floats:
        """Return daily closes, adjusted as of now."""
        universe, days = self._universe, self.sessions[first : last + 1]
        alive = (universe.lives.first <= days[-1]) & (universe.lives.last >= days[0])
        closes = np.full((len(days), len(wanted)), np.nan)
        assets = list(compress(universe.assets, wanted & alive))
        if not assets:
            return closes
        if self._has_days:
            history = data.history(assets, "close", self.today() - first + 1, "1d")
        else:
            history = self._last_of_each_session(data, assets, first)
        closes[:, wanted & alive] = history.to_numpy()[: len(days)]
        # zipline's history goes on after an asset's end, if the bundle has bars there.
        closes[days.to_numpy()[:, np.newaxis] > universe.lives.last.to_numpy()] = np.nan
        self._adjust_for_stock_dividends(closes, days)
        return closes

    def _adjust_for_stock_dividends(self, closes: Floats, days: pd.Index) -> None:
        """Scale the closes before each ex-date, as zipline does for a split."""
        paid = self._stock_dividends
        if paid is None:
            return
        within = paid[(paid["ex_date"] > days[0]) & (paid["known"] <= days[-1])]
        for row, dividend in within.iterrows():
            column, ex_date = dividend["column"], dividend["ex_date"]
            if not np.isnan(dividend["ratio"]):
                closes[: days.searchsorted(ex_date), column] *= dividend["ratio"]
            elif row not in self._told_of and not np.isnan(closes[:, column]).all():
                self._told_of.add(row)
                name = self._universe.names[column]
                tell("unadjusted", unvalued_spin_off(name, ex_date), name, ex_date)

    def _last_of_each_session(self, data: Any, assets: list[Any], first: int) -> Any:
        """Make daily closes out of minutes, from the day ``first`` on."""
        opening = self._calendar.first_minutes.iloc[first]
        # zipline crashes if the count is one of numpy's integers.
        count = int(
            self._calendar.minutes_distance(opening, self._context.get_datetime())
        )
        minutes = data.history(assets, "close", count, "1m")
        days = self._calendar.closes_nanos.searchsorted(minutes.index.asi8)
        return minutes.groupby(days).last()


def _stock_dividends(context: Any, universe: Universe) -> pd.DataFrame | None:
    """Return those of the universe's assets, each with its ``column``, or None."""
    adjustments = _internals.adjustments(context)
    if adjustments is None:
        return None
    paid = stock_dividends(adjustments, _internals.daily_bars(context))
    sids = pd.Index([asset.sid for asset in universe.assets])
    paid["column"] = sids.get_indexer(pd.Index(paid["sid"]))
    paid = paid[paid["column"] >= 0]
    return paid if len(paid) else None


def _has_moved(closes: Floats) -> Mask:
    """Mark the columns that have two different prices."""
    return np.asarray(np.fmax.reduce(closes) > np.fmin.reduce(closes))
