"""The unadjusted closes and the bars that a source has beside its prices."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._panel import Panel

_LEAST_AGREEMENT = 0.9  # real bars have a few rows whose close is out of range
# Each as a multiple of the close. Beyond these, only one of the two is adjusted.
_RATIOS = {"open": (0.75, 1.33), "high": (0.999, 3), "low": (0.33, 1.001)}


def companions_of(panel: Panel, prices: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return them shaped like the prices, with the bars adjusted as these are."""
    closes, tables = prices.to_numpy(), {}
    for role, values in panel.companions.items():
        table = np.full(closes.shape, np.nan)
        table[len(closes) - len(values) :] = values  # returns gain a first row
        table = table if role == "volume" else np.abs(table)  # CRSP's are signed
        is_valid = (table >= 0) if role == "volume" else (table > 0)
        is_valid &= np.isfinite(table) & ~np.isnan(closes) & (table > 0).any(axis=0)
        tables[role] = np.where(is_valid, table, np.nan)
    if not tables or ("unadjusted" not in tables and prices.attrs.get("from_returns")):
        return {}
    quoted = tables.get("unadjusted", closes)
    with np.errstate(over="ignore"):
        factor, fits = closes / quoted, _fit_the_closes(tables, quoted)
        for role in tables.keys() - {"unadjusted"}:
            tables[role] *= (
                1 / factor if role == "volume" else np.where(fits, factor, np.nan)
            )
    return {
        role: pd.DataFrame(table, prices.index, prices.columns)
        for role, table in tables.items()
        if not np.isnan(table).all()
    }


def _fit_the_closes(
    tables: dict[str, NDArray[np.float64]], closes: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Tell for each asset whether its bars are at the scale of its closes."""
    fits = np.ones(closes.shape[1], bool)
    for role in _RATIOS.keys() & tables.keys():
        ratios, (least, most) = tables[role] / closes, _RATIOS[role]
        within = ((ratios >= least) & (ratios <= most)).sum(axis=0)
        fits &= within >= _LEAST_AGREEMENT * (ratios > 0).sum(axis=0)
    return fits
