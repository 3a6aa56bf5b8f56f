"""The one reader of values that change by date.

Where a parameter takes a number, it also takes a Series by date. Where it takes numbers
by asset, it also takes a table by date and asset. A decision sees the latest value up
to its own date, so no later row can change it.

A blank cell keeps the asset's earlier value. In a table of members or of an index's
weights, each row is the whole truth of its date, and a blank means none.
"""

import datetime
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ._arrays import Floats
from ._assets import Assets
from ._checks import number
from ._errors import InputError
from ._returns import as_frame

Dated: TypeAlias = "pd.Series[Any] | pd.DataFrame"
Dates: TypeAlias = NDArray[np.datetime64]

# With its dashes, since the ticker 2020 would also pass for a date.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NEVER_DATED = (float, int, str, bool, type(None), tuple, list, np.ndarray)
_DAY = np.timedelta64(1, "D")
# A value is stale after so many of the table's usual steps, but not over a holiday.
_STALE_STEPS = 3
_LONGEST_HOLIDAY = 14 * _DAY


def is_dated(value: Any) -> bool:
    """Tell whether a parameter's value is given by date."""
    return as_dated(value) is not None


def last_date(periods: "pd.Index[Any] | None") -> pd.Timestamp | None:
    """Return the date of a fit: the latest of its rows, if they have dates."""
    dates = None if periods is None else _as_dates(periods)
    return None if dates is None else dates.max()


def rows_per_year(periods: "pd.Index[Any] | None") -> float | None:
    """Return about how many rows of a table make a year, if they have dates."""
    dates = None if periods is None else _as_dates(periods)
    if dates is None or not dates.max() > dates.min():
        return None
    return (len(dates) - 1) * 365.25 / ((dates.max() - dates.min()) / _DAY)


def value_on(
    name: str,
    value: Any,
    date: pd.Timestamp | None,
    assets: Assets | None = None,
    *,
    blank_is_default: bool = False,
    longest_age: np.timedelta64 | None = None,
) -> Any:
    """Return what a parameter is on a date: a number, or a Series by asset.

    A value that is not dated passes as it is. A table needs the ``assets``, unless it
    has one column of numbers. Assets that have no value are left out of the Series.
    A table of one row has no spacing, and grows stale only after a ``longest_age``.
    """
    table = _read(name, value, assets)
    if table is None:
        return value
    if date is None:
        raise InputError(
            f"{name} is given by date, which needs dates as the index of the returns. "
            "Pass a DataFrame of returns by date, or a value that does not change."
        )
    dates, cells = table.index.to_numpy(), _cells(name, table)
    today = date.tz_localize(None).to_datetime64()
    known = cells[: dates.searchsorted(today, "right")]
    row = _latest_row(known, blank_is_default)
    if row is None:
        raise _starts_late(name, date)
    _warn_if_stale(name, dates, dates[row], today, longest_age)
    if isinstance(table, pd.Series):
        cell = float(known[row, 0])
        return int(cell) if cell.is_integer() else cell  # as a count needs
    latest = pd.Series(known[row], table.columns, copy=True)
    if assets is not None and not blank_is_default:
        for column in np.flatnonzero(np.isnan(known[row])).tolist():
            asset = table.columns[column]
            is_present = assets.position(name, asset) < len(assets.columns)
            given = np.flatnonzero(~np.isnan(known[:, column]))
            if len(given):
                latest.iloc[column] = known[given[-1], column]
            if is_present:
                _warn_of_blank(name, asset, dates[given], today)
    return latest.dropna()


def ends_on(name: str, value: Any, date: pd.Timestamp | None) -> Any:
    """Return a number, or a pair (low, high), on a date. Either end may be dated."""
    if isinstance(value, tuple | list) and any(map(is_dated, value)):
        return tuple(value_on(name, end, date) for end in value)
    return value_on(name, value, date)


def values_by_date(
    name: str,
    value: Any,
    dates: pd.DatetimeIndex,
    assets: Assets | None = None,
    default: float = 0.0,
    *,
    blank_is_default: bool = False,
) -> Floats:
    """Return a parameter on each of some rising dates, and by asset if they are given.

    The shape is (n_dates,) or (n_dates, n_assets). The value need not be dated. An
    asset that has no value gets the ``default``.
    """
    table = _read(name, value, assets)
    if table is None and assets is None:
        return np.full(len(dates), number(name, value))
    if table is None:
        assert assets is not None
        return np.tile(assets.align(name, value, default), (len(dates), 1))
    cells, own_dates = _cells(name, table), table.index.to_numpy()
    if np.isinf(cells).any():
        raise InputError(f"{name} holds infinity. Give a finite number instead.")
    if not blank_is_default:
        is_filled = ~np.isnan(cells).all(axis=1)
        cells = pd.DataFrame(cells[is_filled]).ffill().to_numpy()
        own_dates = own_dates[is_filled]
    days = dates.tz_localize(None).to_numpy()
    rows = own_dates.searchsorted(days, "right") - 1
    if len(rows):
        if rows[0] < 0:
            raise _starts_late(name, dates[0])
        oldest = (days - own_dates[rows]).argmax()
        _warn_if_stale(name, own_dates, own_dates[rows[oldest]], days[oldest])
    latest: Floats = np.where(np.isnan(cells[rows]), default, cells[rows])
    if assets is None:
        return latest[:, 0]
    if isinstance(table, pd.Series):
        return latest.repeat(len(assets), axis=1)
    spread = np.full((len(dates), len(assets)), float(default))
    spread[:, assets.places(name, list(table.columns))] = latest
    return spread


def _as_dates(index: "pd.Index[Any]") -> pd.DatetimeIndex | None:
    """Return an index as dates on the local clock, or None if it holds other things."""
    if isinstance(index, pd.PeriodIndex):
        # What is said of a period may not be known before its last day.
        return index.to_timestamp(how="end").normalize()
    if isinstance(index, pd.DatetimeIndex):
        return index if index.tz is None else index.tz_localize(None)
    if not len(index) or not _is_date(index[0]):
        return None
    try:
        return pd.DatetimeIndex([pd.Timestamp(it).tz_localize(None) for it in index])
    except (TypeError, ValueError):
        return None


def _is_date(label: Any) -> bool:
    if isinstance(label, str):
        return _ISO_DATE.match(label) is not None
    return isinstance(label, datetime.date | np.datetime64)


def as_dated(value: Any) -> "Dated | None":
    """Return a value as a Series or a table with an index of dates, if it is one."""
    if isinstance(value, _NEVER_DATED):
        return None
    if isinstance(value, Mapping):
        value = _from_mapping(value)
    value = as_frame(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        return None
    if isinstance(value, pd.Series) and value.index.nlevels == 2 and len(value):
        is_by_date = _is_date(value.index[0][0]) and value.index.is_unique
        value = value.unstack() if is_by_date else value  # long, by date and asset
    dates = _as_dates(value.index)
    if dates is None and isinstance(value, pd.DataFrame) and value.shape[1] > 1:
        # A file that was read with no index has its dates in the first column.
        dates, value = _as_dates(pd.Index(value.iloc[:, 0])), value.iloc[:, 1:]
    if dates is None:
        return None
    dated: Dated = value if dates is value.index else value.set_axis(dates)
    return dated


def _from_mapping(given: Mapping[Any, Any]) -> "Dated | None":
    """Read a dict by date, or a dict by asset in which some values are by date."""
    if _is_date(next(iter(given), None)):
        by_asset = any(isinstance(it, Mapping | pd.Series) for it in given.values())
        return pd.DataFrame(dict(given)).T if by_asset else pd.Series(dict(given))
    dated = {asset: as_dated(it) for asset, it in given.items() if not np.isscalar(it)}
    columns = {asset: it for asset, it in dated.items() if it is not None}
    return pd.DataFrame({**given, **columns}) if columns else None


def _read(name: str, value: Any, assets: Assets | None) -> "Dated | None":
    """Return a dated value in the order of its dates, or None for any other value."""
    table = as_dated(value)
    if table is None:
        return None
    if table.index.hasnans:
        raise InputError(f"{name} has a row with no date. Give it one, or drop it.")
    if not table.index.is_monotonic_increasing:
        table = table.sort_index(kind="stable")
    if isinstance(table, pd.Series):
        return table
    if assets is None:
        if table.shape[1] != 1:
            raise InputError(
                f"{name} takes one number for each date, and the table has "
                f"{table.shape[1]} columns. Give one of them."
            )
        return table.iloc[:, 0]
    if table.shape[1] == 1 and assets.find(table.columns[0]) is None:
        hint = ' For one number by date, give a Series, or head a file\'s column "all".'
        raise assets.unknown(name, table.columns[0], hint)
    return table


def _cells(name: str, table: Dated) -> Floats:
    """Return the numbers, dates by columns. A blank is NaN."""
    cells = table.to_numpy()
    if cells.dtype != np.float64:
        try:
            cells = np.where(pd.isna(cells), np.nan, cells).astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must hold numbers, with a row for each date and a column for "
                f"each asset: {error}."
            ) from None
    return cells[:, np.newaxis] if cells.ndim == 1 else cells


def _latest_row(known: Floats, may_be_blank: bool) -> int | None:
    """Return the last row that says anything."""
    if len(known) and (may_be_blank or not np.isnan(known[-1]).all()):
        return len(known) - 1
    filled = np.flatnonzero(~np.isnan(known).all(axis=1))
    return int(filled[-1]) if len(filled) else None


def _starts_late(name: str, date: pd.Timestamp) -> InputError:
    return InputError(
        f"{name} has no row up to {date:%Y-%m-%d}, the date on which it is needed. Add "
        "an earlier row, or start later."
    )


def _warn_of_blank(name: str, asset: Any, given: Dates, today: np.datetime64) -> None:
    """Tell of a blank cell, if the asset had no value yet or its last one is stale."""
    if len(given):
        _warn_if_stale(f"{name} of {asset}", given, given[-1], today)
    else:
        tell(
            "no value",
            f"{name} is blank for {asset} from its first row on. Until it has a value, "
            f"{asset} counts as if the table did not name it.",
            asset,
        )


def _warn_if_stale(
    name: str,
    dates: Dates,
    given: np.datetime64,
    today: np.datetime64,
    longest_age: np.timedelta64 | None = None,
) -> None:
    """Tell of a value that is far older than the usual step between the ``dates``."""
    age = today - given
    if age <= _LONGEST_HOLIDAY:
        return
    steps = np.diff(np.unique(dates)) / _DAY
    if len(steps) and age / _DAY > _STALE_STEPS * np.median(steps):
        usual = f", though it is usually renewed after {np.median(steps):.3g} day(s)"
    elif not len(steps) and longest_age is not None and age > longest_age:
        usual = ""
    else:
        return
    # The message names no decision's date, so that a backtest tells it once.
    tell(
        "old value",
        f"{name} is still that of {pd.Timestamp(given):%Y-%m-%d} long after that "
        f"date{usual}. If the value holds on, repeat it in later rows.",
    )
