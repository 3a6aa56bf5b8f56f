"""What a backtest records beside its returns."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd


class Event(NamedTuple):
    """Something that changed what could be traded. ``asset`` may be empty."""

    date: pd.Timestamp
    asset: str
    kind: str
    detail: str


def listing(date: pd.Timestamp, asset: str) -> Event:
    """Return the event of an asset's first price."""
    return Event(date, asset, "listed", "left out until it has a full window")


def delisting(date: pd.Timestamp, asset: str) -> Event:
    """Return the event of the day after an asset's last price."""
    return Event(date, asset, "delisted", "any holding is sold at its last price")


def event_table(events: Iterable[Event]) -> pd.DataFrame:
    """Return the events in date order, with typed columns even if there are none."""
    table = pd.DataFrame(sorted(events), columns=list(Event._fields))
    return table.astype({"date": "datetime64[ns]"})


def universe_events(prices: pd.DataFrame, first: int, last: int) -> Iterator[Event]:
    """Yield the listings, halts and delistings from row ``first`` to row ``last``."""
    dates = pd.DatetimeIndex(prices.index)
    missing = prices.isna().to_numpy()
    for column in np.flatnonzero(missing[first : last + 1].any(axis=0)).tolist():
        asset = prices.columns[column]
        edges = np.diff(missing[:, column], prepend=False, append=False)
        for begin, resume in np.flatnonzero(edges).reshape(-1, 2):
            if begin == 0:
                if first < resume <= last:
                    yield listing(dates[resume], asset)
            elif resume == len(dates):
                if first < begin <= last:
                    yield delisting(dates[begin], asset)
            elif resume > first and begin <= last:
                detail = f"no price until {dates[resume]:%Y-%m-%d}; its trades wait"
                yield Event(dates[begin], asset, "halted", detail)
