"""The assets of a running zipline algorithm, seen as the backtests see a table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Window, delisting, listing
from rowa_strategy.bundles import CALENDAR_PREFIX
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import Notice, suggestion


class Universe:
    """The equities that a strategy may trade, and the names its limits know them by."""

    def __init__(self, context: Any, chosen: Iterable[Any] | None) -> None:
        finder = context.asset_finder
        everything = finder.retrieve_all(sorted(finder.equities_sids))
        if chosen is None:
            named = {asset: _name(asset) for asset in everything}
        else:
            named = dict(_look_up(context, each, everything) for each in chosen)
        if not named:
            raise InputError("There is nothing to trade: the list of assets is empty.")
        # A bundle can hold two companies that had the same ticker.
        uses = Counter(named.values())
        self.assets = list(named)
        self.names = pd.Index(
            name if uses[name] == 1 else f"{name} ({asset.sid})"
            for asset, name in named.items()
        )
        self.first_dates = pd.DatetimeIndex([a.start_date for a in self.assets])
        self.last_dates = pd.DatetimeIndex([a.end_date for a in self.assets])
        self._sessions = pd.DatetimeIndex(context.trading_calendar.sessions)

    def check_calendar(self, calendar: Any) -> None:
        """Refuse another calendar than the bundle's, on which zipline skips bars."""
        own = self.assets[0].exchange
        if own.startswith(CALENDAR_PREFIX) and own != calendar.name:
            raise InputError(
                f"This bundle has a calendar of its own, but the run uses "
                f"{calendar.name}. Pass trading_calendar=zipline.get_calendar(NAME), "
                "or --trading-calendar NAME, with the name of the bundle."
            )

    def window(self, context: Any, data: Any, day: int, length: int) -> Window:
        """Return the closes behind the last returns, adjusted as of today."""
        dates = self._sessions[day - length : day + 1]
        alive = (self.first_dates <= dates[-1]) & (self.last_dates >= dates[-1])
        listed = alive & (self.first_dates <= dates[0])
        closes = np.full((len(dates), len(self.assets)), np.nan)
        if present := list(compress(self.assets, alive)):
            closes[:, alive] = data.history(present, "close", len(dates), "1d")
        # Far faster than data.can_trade, which reads each price again.
        barred = context.restrictions.is_restricted(self.assets, data.current_dt)
        return Window(
            pd.DataFrame(closes, dates, self.names), listed & ~barred.to_numpy()
        )

    def events(self, first: pd.Timestamp, last: pd.Timestamp) -> Iterator[Notice]:
        """Yield the listings and delistings between two sessions."""
        for name, born, ended in zip(
            self.names, self.first_dates, self.last_dates, strict=True
        ):
            if first < born <= last:
                yield listing(born, name)
            if first <= ended < last:
                following = int(self._sessions.searchsorted(ended, side="right"))
                yield delisting(self._sessions[following], name)


def _name(asset: Any) -> str:
    """Return the ticker; in our own bundles, as the user spelt it."""
    ours = asset.exchange.startswith(CALENDAR_PREFIX)
    return str(asset.asset_name if ours else asset.symbol)


def _look_up(context: Any, given: Any, everything: list[Any]) -> tuple[Any, str]:
    from zipline.assets import Equity
    from zipline.errors import SymbolNotFound

    if isinstance(given, Equity):
        return given, _name(given)
    names = [_name(asset) for asset in everything]
    if names.count(given) == 1:
        return everything[names.index(given)], given
    try:
        return context.symbol(str(given)), str(given)
    except SymbolNotFound:
        raise InputError(
            f"The bundle has no asset {given!r}.{suggestion(given, names)}"
        ) from None
