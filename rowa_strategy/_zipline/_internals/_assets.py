"""Dates for the assets that a vendor's table leaves without them.

zipline accepts such a table, but cannot price an asset whose start or end is blank,
and its pipelines leave out every asset that has no end.
"""

from typing import Any

import numpy as np
import pandas as pd

# What zipline's writer stores if a table lacks the whole column.
_OPEN_DATES = {"start_date": pd.Timestamp(0), "end_date": pd.Timestamp.max}


def dated_equities(context: Any) -> list[Any]:
    """Return all equities by sid, after making zipline take a blank date as open."""
    finder = context.asset_finder
    sids = sorted(finder.equities_sids)
    equities = finder.retrieve_all(sids)
    for asset in equities:
        blank = {k: it for k, it in _OPEN_DATES.items() if getattr(asset, k) is None}
        if blank:
            finder._asset_cache[asset.sid] = asset.from_dict(asset.to_dict() | blank)
    equities = finder.retrieve_all(sids)
    if any(asset.end_date == _OPEN_DATES["end_date"] for asset in equities):
        _keep_open_ends_in_pipelines(finder)
    return list(equities)


def _keep_open_ends_in_pipelines(finder: Any) -> None:
    """Undo an overflow: on its way through a float, an open end turns negative."""
    compute = finder._compute_asset_lifetimes

    def with_open_ends(**where: Any) -> Any:
        lifetimes = compute(**where)
        ends = np.where(lifetimes.end < 0, np.iinfo(np.int64).max, lifetimes.end)
        return lifetimes._replace(end=ends)

    finder._compute_asset_lifetimes = with_open_ends
    finder._asset_lifetimes.clear()
