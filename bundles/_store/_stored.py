"""Read the prices of a zipline bundle, ours or not."""

import os
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from .._errors import DataError, listing
from .._prices import Prices
from . import _registry
from ._calendar import register_calendar
from ._vendors import has_bars, stock_dividends, unvalued_spin_off

_FIELDS = ("close", "open", "high", "low", "volume")
Tables = dict[str, pd.DataFrame]
"""By field, each with a row for every session and a column for every sid."""


def stored_prices(name: str) -> Prices:
    """Return the newest ingestion's bars, adjusted for all corporate actions."""
    folder = _registry.ingestions(name)[-1]
    return _read_ours(folder) if _registry.is_ours(folder) else _read_foreign(folder)


def _read_ours(folder: Path) -> Prices:
    """Undo the scales, and leave out the bars that were made up."""
    record = _registry.read_record(folder)
    _registry.check_prices_intact(folder, record)
    register_calendar(record.sessions)
    tables, _ = _quoted_bars(folder, ["close", *record.bars])
    for field, stored in tables.items():
        real = stored[record.bars[field]] if field in record.bars else stored
        table = real.reindex(columns=range(len(record.assets)))
        table = table * record.scales if field == "volume" else table / record.scales
        tables[field] = table.set_axis(record.assets, axis=1)
    closes, unadjusted = tables.pop("close"), None
    if _registry.UNADJUSTED in record.checksums:
        quoted = np.load(folder / _registry.UNADJUSTED)
        dates = pd.DatetimeIndex(record.sessions)  # also those without any price
        unadjusted = pd.DataFrame(quoted, dates, closes.columns).reindex(closes.index)
    name = folder.parent.name
    return Prices(closes, name, record.from_returns, unadjusted=unadjusted, bars=tables)


def _read_foreign(folder: Path) -> Prices:
    """Adjust the bars, and leave out the assets that have none."""
    quoted, symbols = _quoted_bars(folder, list(_FIELDS))
    # A symbol may have passed from one company to another.
    shared = symbols.duplicated(keep=False)
    symbols[shared] += "~" + symbols.index[shared].astype(str)
    priced = quoted["close"].notna()
    kept = priced.columns[priced.any()]
    if kept.empty:
        raise DataError(f"The bundle {folder.parent.name!r} has no prices.")
    if len(kept) < len(symbols):
        lacking = listing(symbols.drop(kept))
        tell(
            "left out", f"The bundle has no prices of {lacking}, so they are left out."
        )
    # Its sessions and its assets' dates may both reach far beyond the prices.
    days = priced.index[priced.any(axis=1)]
    quoted = {field: it.loc[days[0] : days[-1], kept] for field, it in quoted.items()}
    symbols = symbols[kept]
    split_factor, factor = _factors(folder, quoted["close"].index, symbols)

    def named(table: pd.DataFrame) -> pd.DataFrame:
        return table.set_axis(list(symbols), axis=1)

    volume = named(quoted.pop("volume") / split_factor)
    bars = {field: named(table * factor) for field, table in quoted.items()}
    return Prices(
        bars.pop("close"),
        folder.parent.name,
        unadjusted=named(quoted["close"]) if (factor != 1).any() else None,
        bars=bars | {"volume": volume},
    )


def _factors(
    folder: Path, sessions: pd.Index, symbols: "pd.Series[str]"
) -> tuple[Any, Any]:
    """Return the factors that adjust prices: for more shares alone, and for all."""
    from zipline.data.adjustments import SQLiteAdjustmentReader
    from zipline.data.bcolz_daily_bars import BcolzDailyBarReader

    splits, others = np.ones((2, len(sessions), len(symbols)))

    def apply(factor: Any, sid: int, day: pd.Timestamp, ratio: float) -> None:
        if day <= sessions[-1]:
            factor[: sessions.searchsorted(day), symbols.index.get_loc(sid)] *= ratio

    tables = {"splits": splits, "mergers": others, "dividends": others}
    daily_bars = BcolzDailyBarReader(str(folder / _registry.DAILY_BARS))
    with closing(SQLiteAdjustmentReader(str(folder / "adjustments.sqlite"))) as reader:
        for table, factor in tables.items():
            for sid in symbols.index.tolist():
                for day, ratio in reader.get_adjustments_for_sid(table, sid):
                    apply(factor, sid, day, ratio)
        handed_out = stock_dividends(reader, daily_bars)
    for row in handed_out[handed_out["sid"].isin(symbols.index)].to_dict("records"):
        sid, day = row["sid"], row["ex_date"]
        if not np.isnan(row["ratio"]):
            apply(splits if row["in_kind"] else others, sid, day, row["ratio"])
        elif sessions[0] < day <= sessions[-1]:
            tell("unadjusted", unvalued_spin_off(symbols[sid], day), symbols[sid], day)
    return splits, splits * others


def _quoted_bars(folder: Path, fields: list[str]) -> tuple[Tables, "pd.Series[str]"]:
    """Return the daily bars as they are stored, and the symbols of all sids."""
    from zipline.assets import ASSET_DB_VERSION, AssetFinder
    from zipline.data.bcolz_daily_bars import BcolzDailyBarReader

    asset_file = folder / f"assets-{ASSET_DB_VERSION}.sqlite"
    if not asset_file.exists():
        raise DataError(
            f"{folder} is incomplete or from another version of zipline. Delete it, or "
            "ingest the bundle again."
        )
    finder = AssetFinder(str(asset_file))
    assets = finder.retrieve_all(finder.equities_sids)
    finder.engine.dispose()
    symbols = pd.Series({asset.sid: asset.symbol for asset in assets}, dtype=object)

    bars = BcolzDailyBarReader(str(folder / _registry.DAILY_BARS))
    sessions = _sessions(bars, folder.parent.name)
    sids = symbols.index[has_bars(bars, symbols.index.tolist())]
    if len(sids):
        first = bars.first_trading_day
    else:
        bars, sids = _days_of_minutes(folder, symbols.index)
        first = min(asset.start_date or sessions[0] for asset in assets).normalize()
    # A bundle's sessions often span its whole calendar, decades beyond the prices.
    sessions = sessions[sessions >= first]
    sessions = sessions[sessions <= max(it.end_date or sessions[-1] for it in assets)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Series.__getitem__", FutureWarning)
        arrays = bars.load_raw_arrays(fields, sessions[0], sessions[-1], sids)
    dates = pd.DatetimeIndex(sessions.values, name="date")
    tables = {
        field: pd.DataFrame(array, dates, sids, dtype=float)
        for field, array in zip(fields, arrays, strict=True)
    }
    priced = tables["close"].notna()
    return {field: table.where(priced) for field, table in tables.items()}, symbols


def _days_of_minutes(folder: Path, sids: pd.Index) -> tuple[Any, pd.Index]:
    """Return a reader of daily bars over the minutes, and the sids that have some."""
    from zipline.data.bcolz_minute_bars import BcolzMinuteBarReader
    from zipline.data.resample import MinuteResampleSessionBarReader

    path = folder / "minute_equities.bcolz"
    stored = [int(it.stem) for it in path.glob("*/*/*.bcolz")]
    if not sids.isin(stored).any():
        raise DataError(f"The bundle {folder.parent.name!r} has no prices.")
    minutes = BcolzMinuteBarReader(str(path))
    days = MinuteResampleSessionBarReader(minutes.calendar, minutes)
    return days, sids[sids.isin(stored)]


def _sessions(bars: Any, name: str) -> pd.DatetimeIndex:
    from exchange_calendars.errors import InvalidCalendarName
    from zipline.utils.run_algo import load_extensions

    with suppress(InvalidCalendarName):
        return pd.DatetimeIndex(bars.sessions)
    # As zipline does: the user's extension.py is where a calendar is registered.
    load_extensions(default=True, extensions=(), strict=False, environ=os.environ)
    try:
        return pd.DatetimeIndex(bars.sessions)
    except InvalidCalendarName as error:
        raise DataError(
            f"The bundle {name!r} uses the calendar {error.kwargs['calendar_name']!r}. "
            "Register it first, for instance in zipline's extension.py."
        ) from error
