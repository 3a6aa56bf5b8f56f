"""Read the prices of a daily zipline bundle, ours or not."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._store import _registry


def read_bundle(name: str) -> pd.DataFrame:
    """Return the newest ingestion's closes, adjusted as zipline's history adjusts."""
    from rowa_strategy.bundles._store._calendar import register_calendar

    folder = _registry.ingestions(name)[-1]
    if not _registry.is_ours(folder):
        closes, symbols = _adjusted_closes(folder)
        # A symbol may have passed from one company to another.
        shared = symbols.duplicated(keep=False)
        symbols[shared] += "~" + symbols.index[shared].astype(str)
        return closes.set_axis(list(symbols), axis=1).dropna(axis=1, how="all")
    record = _registry.read_record(folder)
    register_calendar(record.sessions)
    closes = _adjusted_closes(folder)[0].reindex(columns=range(len(record.assets)))
    prices = (closes / record.scales).set_axis(record.assets, axis=1)
    if record.from_returns:
        prices.attrs["from_returns"] = True
    return prices


def _adjusted_closes(folder: Path) -> tuple[pd.DataFrame, "pd.Series[str]"]:
    """Return the closes by session and sid, and the symbols by sid."""
    from zipline.assets import ASSET_DB_VERSION, AssetFinder
    from zipline.data.adjustments import SQLiteAdjustmentReader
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

    bars = BcolzDailyBarReader(str(folder / "daily_equities.bcolz"))
    sessions = _sessions(bars, folder.parent.name)
    has_bars = [code is not None for code in bars.currency_codes(symbols.index)]
    if not any(has_bars):
        raise DataError(f"The bundle {folder.parent.name!r} has no daily prices.")
    symbols = symbols[has_bars]
    # A bundle's sessions often span its whole calendar, decades beyond the prices.
    sessions = sessions[sessions >= bars.first_trading_day]
    sessions = sessions[sessions <= max(asset.end_date for asset in assets)]
    closes = bars.load_raw_arrays(["close"], sessions[0], sessions[-1], symbols.index)[
        0
    ]

    with closing(SQLiteAdjustmentReader(str(folder / "adjustments.sqlite"))) as reader:
        for table in ("splits", "mergers", "dividends"):
            for column, sid in enumerate(symbols.index):
                for day, ratio in reader.get_adjustments_for_sid(table, int(sid)):
                    if day <= sessions[-1]:
                        closes[: sessions.searchsorted(day), column] *= ratio
    return pd.DataFrame(
        closes, pd.DatetimeIndex(sessions.values), symbols.index
    ), symbols


def _sessions(bars: Any, name: str) -> pd.DatetimeIndex:
    from exchange_calendars.errors import InvalidCalendarName
    from zipline.utils.run_algo import load_extensions

    try:
        return pd.DatetimeIndex(bars.sessions)
    except InvalidCalendarName:
        # As zipline does: the user's extension.py is where a calendar is registered.
        load_extensions(default=True, extensions=(), strict=False, environ=os.environ)
    try:
        return pd.DatetimeIndex(bars.sessions)
    except InvalidCalendarName as error:
        raise DataError(
            f"The bundle {name!r} uses the calendar {error.kwargs['calendar_name']!r}. "
            "Register it first, for instance in zipline's extension.py."
        ) from error
