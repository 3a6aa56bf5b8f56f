"""The unadjusted closes and the bars that a source has beside its prices."""

import numpy as np
import pandas as pd

from rowa_strategy.bundles._reading._panel import Panel

_LEAST_AGREEMENT = 0.9  # real bars have a few rows whose close is out of range


def companions_of(panel: Panel, prices: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return them shaped like the prices, with the bars adjusted as these are."""
    tables = {}
    for role, values in panel.companions.items():
        values = np.where(np.isfinite(values), values, np.nan)
        if role == "volume":
            values[values < 0] = np.nan
        else:
            values = np.where(values == 0, np.nan, np.abs(values))
        # Compounded returns have a first row more.
        dates = prices.index[len(prices) - len(values) :]
        table = pd.DataFrame(values, dates, prices.columns).reindex(prices.index)
        tables[role] = table.where(prices.notna() & (table > 0).any())
    if "unadjusted" not in tables and prices.attrs.get("from_returns"):
        return {}
    quoted = tables.get("unadjusted", prices)
    factor = prices / quoted
    fits = _fit_the_closes(tables, quoted)
    for role in tables.keys() - {"unadjusted"}:
        if role == "volume":
            tables[role] /= factor
        else:
            tables[role] *= factor * fits.where(fits).astype(float)
    return {role: it for role, it in tables.items() if it.notna().any(axis=None)}


def _fit_the_closes(
    tables: dict[str, pd.DataFrame], closes: pd.DataFrame
) -> "pd.Series[bool]":
    """Tell for each asset whether its bars are at the scale of its closes."""
    ranges = {"open": (0.75, 1.33), "high": (0.999, 3), "low": (0.33, 1.001)}
    fits = pd.Series(True, closes.columns)
    for role in ranges.keys() & tables.keys():
        ratios, (least, most) = tables[role] / closes, ranges[role]
        within = ((ratios >= least) & (ratios <= most)).sum()
        fits &= within >= _LEAST_AGREEMENT * ratios.count()
    return fits
