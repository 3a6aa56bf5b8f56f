"""Events: the notices of what changed the trading of a backtest."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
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
        text = f"the turnover allowed leaves {limit} missed by {100 * miss:.4g}%"
        yield Notice("approach", text, date=date)


def event_table(
    events: Iterable[Notice], more: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the events, and the rows of ``more``, in date order."""
    table = notice_table(events)
    if more is not None and len(more):
        table = pd.concat([table, more], ignore_index=True) if len(table) else more
    keys = table.assign(asset=table["asset"].astype(str))
    order = keys.sort_values(["date", "asset", "kind", "detail"]).index
    return table.loc[order].reset_index(drop=True)


def price_events(prices: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """Return the listings, halts and delistings from row ``first`` to row ``last``.

    A large table may have very many halts, so they get no notice each.
    """
    columns, begins, resumes = find_runs(prices.isna().to_numpy())
    dates, assets = (
        pd.DatetimeIndex(prices.index).as_unit("ns"),
        prices.columns[columns],
    )
    is_first, is_last = begins == 0, resumes == len(dates)
    listed = is_first & (first < resumes) & (resumes <= last)
    ended = is_last & (first < begins) & (begins <= last)
    halted = ~(is_first | is_last) & (first < resumes) & (begins <= last)
    resumed, of_halt = np.unique(resumes[halted], return_inverse=True)
    details = dates[resumed].strftime("no price until %Y-%m-%d; its trades wait")
    halts = {
        "date": dates[begins[halted]],
        "asset": assets[halted],
        "kind": "halted",
        "detail": details[of_halt],
    }
    others = [
        *map(listing, dates[resumes[listed]], assets[listed]),
        *map(delisting, dates[begins[ended]], assets[ended]),
    ]
    tables = [notice_table(others), pd.DataFrame(halts)]
    return pd.concat([it for it in tables if len(it)] or tables[:1], ignore_index=True)
