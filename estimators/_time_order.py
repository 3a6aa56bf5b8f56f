"""The order of a table's rows in time, for what depends on it."""

from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Indices
from ._errors import InputError


def oldest_first(table: Any) -> Indices | slice:
    """Return what puts the rows in the order of their dates, if they have any."""
    dates = table.index if isinstance(table, pd.DataFrame | pd.Series) else None
    if dates is None or dates.is_monotonic_increasing:
        return slice(None)
    if dates.inferred_type == "string":
        dates = pd.to_datetime(dates, format="ISO8601", errors="coerce", utc=True)
    is_dated = dates.inferred_type in {"datetime64", "datetime", "date", "period"}
    if not is_dated or dates.hasnans:
        return slice(None)
    return dates.argsort(kind="stable")


def require_oldest_first(table: Any) -> None:
    """Refuse dated rows that are out of order: their drawdowns would be made up."""
    order = oldest_first(table)
    if not isinstance(order, slice) and (np.diff(order) < 0).any():
        raise InputError(
            "Drawdowns need the rows in time order, oldest first, and these dates are "
            "not. Pass returns.sort_index()."
        )
