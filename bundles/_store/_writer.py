"""Write a price table as the files of a zipline ingestion."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from zipline.assets import ASSET_DB_VERSION, AssetDBWriter
from zipline.data.adjustments import SQLiteAdjustmentWriter
from zipline.data.bcolz_daily_bars import BcolzDailyBarReader, BcolzDailyBarWriter
from zipline.data.bcolz_minute_bars import BcolzMinuteBarWriter
from zipline.utils.calendar_utils import get_calendar

from .._prices import Prices
from ._calendar import register_calendar
from ._contents import Bars, asset_table, check_sessions, scaled_bars, write_assets
from ._exchanges import NO_COUNTRY, country_of
from ._registry import DAILY_BARS, UNADJUSTED, Record, new_ingestion


def write_ingestion(
    name: str, prices: Prices, record: Record, label: str | None = None
) -> None:
    """Add an ingestion to a bundle, whole or not at all."""
    check_sessions(record.sessions)
    calendar = get_calendar(register_calendar(record.sessions))
    span = calendar, calendar.first_session, calendar.last_session
    assets = asset_table(prices.closes)
    with new_ingestion(name, record, label) as folder:
        daily = str(folder / DAILY_BARS)
        bars = _by_asset(scaled_bars(prices, record), prices.dates, assets)
        BcolzDailyBarWriter(daily, *span).write(bars, invalid_data_behavior="raise")
        _write_assets(folder, assets, calendar.name, record.exchange)
        if prices.unadjusted is not None:
            np.save(folder / UNADJUSTED, prices.unadjusted.to_numpy(dtype=float))
        # zipline opens the minute bars and the adjustments even if there are none.
        minutes = folder / "minute_equities.bcolz"
        minutes.mkdir()
        BcolzMinuteBarWriter(str(minutes), *span, minutes_per_day=60)
        with SQLiteAdjustmentWriter(
            str(folder / "adjustments.sqlite"), BcolzDailyBarReader(daily)
        ) as adjustments:
            adjustments.write()


def _by_asset(
    bars: Bars, dates: pd.DatetimeIndex, assets: pd.DataFrame
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each asset's bars over its life. A stored zero reads back as no price."""
    lives = zip(assets.index, assets["start_date"], assets["end_date"], strict=True)
    for sid, start, end in lives:
        rows = dates.slice_indexer(start, end)
        own = np.column_stack([table[rows, sid] for table in bars.values()])
        yield sid, pd.DataFrame(np.nan_to_num(own), dates[rows], list(bars))


def _write_assets(
    folder: Path, assets: pd.DataFrame, calendar_name: str, exchange: str | None
) -> None:
    path = folder / f"assets-{ASSET_DB_VERSION}.sqlite"
    writer = AssetDBWriter(str(path))
    write_assets(writer, assets, calendar_name, exchange)
    writer.engine.dispose()  # an open file would block the rename on Windows
    if country_of(exchange) != NO_COUNTRY:
        _list_in_no_country_too(path)


def _list_in_no_country_too(path: Path) -> None:
    """Let the domain that finds our other bundles' assets find these as well.

    A pipeline takes the assets of every exchange row with its country, while an
    asset's own country is that of the last row: the key keeps the real one last.
    """
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            f"""
            CREATE TABLE twice (
                exchange TEXT, canonical_name TEXT, country_code TEXT,
                PRIMARY KEY (exchange, country_code DESC)
            ) WITHOUT ROWID;
            INSERT INTO twice SELECT * FROM exchanges;
            INSERT INTO twice
                SELECT exchange, canonical_name, '{NO_COUNTRY}' FROM exchanges;
            DROP TABLE exchanges;
            ALTER TABLE twice RENAME TO exchanges;
            """
        )
