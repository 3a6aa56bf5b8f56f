"""The mean returns that a floor and a frontier go by."""

from typing import Any, cast

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._assets import Assets
from .._dated import is_dated, last_date, value_on
from .._errors import InputError
from ._feasible_set import typical_size

# A lone row of forecasts is stale after so long.
_YEAR = np.timedelta64(366, "D")


def sample_means(returns: Floats, probabilities: Floats | None, size: int) -> Floats:
    """Return each column's mean, then 0 for each absent asset."""
    means = np.zeros(size)
    means[: returns.shape[1]] = (
        returns.mean(axis=0) if probabilities is None else probabilities @ returns
    )
    # The means of centred returns are rounding errors, which must not become a limit.
    means[np.abs(means) < 1e-15 * np.abs(returns).max()] = 0
    return means


def read_expected_returns(
    given: Any, returns: Floats, assets: Assets, periods: Any
) -> Floats:
    """Return a value for each asset. ``periods`` is the returns' index, if any."""
    if is_dated(given):
        today = last_date(periods)
        given = value_on("expected_returns", given, today, assets, longest_age=_YEAR)
    elif isinstance(given, pd.DataFrame):
        raise InputError(
            "A table of expected_returns needs dates as its index, and so do the "
            "returns. For one value for each asset, give a Series."
        )
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(
            "expected_returns takes a mean return per period for each asset: a dict or "
            f"Series by name, or an array in column order; got {given!r}."
        )
    means = assets.align("expected_returns", cast(Any, given), np.nan)
    if (missing := np.isnan(means[: len(assets.columns)])).any():
        names = assets.columns[missing].tolist()
        shown = ", ".join(map(repr, names[:5])) + (", ..." if names[5:] else "")
        raise InputError(
            f"expected_returns has no value for {shown}. "
            "Give one for each column of the returns."
        )
    if np.median(np.abs(means[: len(assets.columns)])) > 3 * typical_size(returns):
        tell(
            "large expected returns",
            "expected_returns are far larger than the returns. They are means for one "
            "period, as fractions: 8% a year is about 0.0003 a day.",
        )
    return np.nan_to_num(means)
