"""Events: the notices of what changed the trading of a backtest."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from rowa_strategy._trading._quality import find_runs
from rowa_strategy.notices import Notice, notice_table


def listing(date: pd.Timestamp, asset: str) -> Notice:
    """Return the event of an asset's first price."""
    return Notice("listed", "left out until it has a full window", asset, date)


def delisting(date: pd.Timestamp, asset: str) -> Notice:
    """Return the event of the day after an asset's last price."""
    text = "it has no later price, so any holding is sold at its last price"
    return Notice("delisted", text, asset, date)


def miss_events(misses: Mapping[str, float], date: pd.Timestamp) -> Iterator[Notice]:
    """Yield an event for each limit that a decision could only approach."""
    for limit, miss in misses.items():
        text = f"the turnover allowed leaves {limit} missed by {miss:.4g}"
        yield Notice("approach", text, date=date)


def event_table(events: Iterable[Notice]) -> pd.DataFrame:
    """Return the events in date order."""
    return notice_table(
        sorted(
            events, key=lambda it: (it.date, str(it.asset or ""), it.kind, it.message)
        )
    )


def universe_events(prices: pd.DataFrame, first: int, last: int) -> Iterator[Notice]:
    """Yield the listings, halts and delistings from row ``first`` to row ``last``."""
    columns, begins, ends = find_runs(prices.isna().to_numpy())
    if not len(columns):
        return
    dates, assets = prices.index.tolist(), prices.columns.tolist()
    days = pd.DatetimeIndex(prices.index).strftime("%Y-%m-%d").tolist()
    gaps = zip(columns.tolist(), begins.tolist(), ends.tolist(), strict=True)
    for column, begin, resume in gaps:
        if begin == 0:
            if first < resume <= last:
                yield listing(dates[resume], assets[column])
        elif resume == len(dates):
            if first < begin <= last:
                yield delisting(dates[begin], assets[column])
        elif resume > first and begin <= last:
            detail = f"no price until {days[resume]}; its trades wait"
            yield Notice("halted", detail, assets[column], dates[begin])
