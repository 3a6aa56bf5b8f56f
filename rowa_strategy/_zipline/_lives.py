"""When each asset of a bundle can have a price, and when it ends.

A vendor's table of assets need not agree with its bars. An asset begins when both say
so, which makes a strategy see what a backtest of the same prices sees. It ends when
zipline takes no more orders for it, as the end of its bars could not be known in time.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._zipline import _internals
from rowa_strategy.bundles import priced_spans


class Lives(NamedTuple):
    """Dates by asset. NaT fails every comparison, so such an asset is never alive."""

    first: pd.DatetimeIndex
    """Of its first price, or NaT if it has none."""
    last: pd.DatetimeIndex
    """The last on which it can be ordered."""
    last_price: pd.DatetimeIndex


def lives_of(context: Any, assets: Sequence[Any]) -> Lives:
    """Read the assets' dates off the bundle's table of assets and its bars."""
    first, last_price = _dates(assets, "start_date"), _dates(assets, "end_date")
    by_minute = context.data_frequency == "minute"
    if not by_minute or _internals.has_daily_bars(context):
        sids = [asset.sid for asset in assets]
        spans = priced_spans(_internals.daily_bars(context), sids)
        first = pd.DatetimeIndex(np.maximum(first, spans["first"].to_numpy()))
        if not by_minute:  # The minutes may go on after the last daily bar.
            last_bars = spans["last"].to_numpy()
            last_price = pd.DatetimeIndex(np.minimum(last_price, last_bars))
    if by_minute:
        has_minutes = [_internals.has_minute_bars(context, it) for it in assets]
        first = pd.DatetimeIndex(first.where(has_minutes))
    return Lives(first, last_order_dates(assets), last_price)


def last_order_dates(assets: Sequence[Any]) -> pd.DatetimeIndex:
    """Return each asset's end, or its ``auto_close_date`` if that comes first."""
    dates = _dates(assets, "end_date"), _dates(assets, "auto_close_date")
    return pd.DatetimeIndex(np.fmin(*(each.to_numpy() for each in dates)))


def _dates(assets: Sequence[Any], name: str) -> pd.DatetimeIndex:
    # A minute bundle may date its assets by the minute.
    return pd.DatetimeIndex([getattr(it, name, None) for it in assets]).normalize()
