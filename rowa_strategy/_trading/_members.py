"""Which assets a strategy may hold on each date, and which its benchmark holds."""

from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.estimators import (
    Assets,
    Floats,
    InputError,
    Mask,
    as_dated,
    asset_names,
    values_by_date,
)


def read_members(given: Any) -> Any:
    """Check ``assets``, and return a list of names or a table of its own of flags."""
    dated = as_dated(given)
    if dated is None and not callable(given) and not isinstance(given, pd.DataFrame):
        names = asset_names("assets", given)
        if not names:
            raise InputError("There is nothing to trade: the list of assets is empty.")
        return names
    if not isinstance(dated, pd.DataFrame):
        raise InputError(
            "assets must be a list of names, or a table with dates as its index, a "
            "column for each asset and True for each member."
        )
    return _flags(dated)


def _flags(given: pd.DataFrame) -> pd.DataFrame:
    """Return a table of True and False in the order of its dates. A blank is False."""
    given = given.sort_index(kind="stable")
    if (given.dtypes == np.bool_).all():
        return given
    blank = given.isna().to_numpy()
    cells = np.where(blank, 0, given.to_numpy(dtype=object))
    member, outside = cells == 1, (cells == 0) & ~blank
    odd = ~(member | outside | blank)
    if odd.any():
        row, column = np.argwhere(odd)[0]
        raise InputError(
            f"assets must hold True or False, but has {cells[row, column]!r} for "
            f"{given.columns[column]!r}. For an index's weights, pass weights > 0, "
            "and for rows of a date and a name, pd.crosstab(dates, names) > 0."
        )
    # Blanks may stand for False, or beside False for "as before". Only the user knows.
    after_member = blank[1:] & member[:-1]
    if outside.any() and after_member.any():
        asset = given.columns[after_member.any(axis=0)][0]
        raise InputError(
            f"assets has an empty cell for {asset!r} after it was a member, and False "
            "elsewhere. Fill such cells with True if it stays, or False if it leaves."
        )
    return pd.DataFrame(member, given.index, given.columns)


def members_by_date(given: Any, dates: pd.DatetimeIndex, assets: pd.Index) -> Mask:
    """Return a row of flags for each date. An asset that is not named is no member."""
    members = read_members(given)
    if isinstance(members, list):
        return np.tile(Assets(assets).mask("assets", members), (len(dates), 1))
    flags = values_by_date("assets", members.astype(float), dates, Assets(assets))
    return np.asarray(flags != 0)


def benchmark_weights(
    weights: Any, dates: pd.DatetimeIndex, assets: pd.Index
) -> Floats:
    """Return a benchmark's weights on each date. Each row of a table lists them all."""
    return values_by_date(
        "benchmark", weights, dates, Assets(assets), blank_is_default=True
    )
