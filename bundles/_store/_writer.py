"""Write a price table as the files of a zipline ingestion."""

import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from zipline.assets import ASSET_DB_VERSION, AssetDBWriter
from zipline.data.adjustments import SQLiteAdjustmentWriter
from zipline.data.bcolz_daily_bars import BcolzDailyBarReader, BcolzDailyBarWriter
from zipline.data.bcolz_minute_bars import BcolzMinuteBarWriter
from zipline.utils.calendar_utils import get_calendar

from rowa_strategy.notices import tell

from .._errors import DataError, listing
from .._prices import Prices
from ._calendar import register_calendar
from ._exchanges import NO_COUNTRY, country_of
from ._registry import AMPLE_VOLUME, DAILY_BARS, UNADJUSTED, Record, new_ingestion

_CEILING = 2**32 - 1  # of a volume, and of a price in thousandths
_FIRST_DAY, _LAST_DAY = "1970-01-01", "2105-12-31"  # seconds in 32 bits


def write_ingestion(
    name: str, prices: Prices, record: Record, label: str | None = None
) -> None:
    """Add an ingestion to a bundle, whole or not at all."""
    _check_sessions(record.sessions)
    calendar = get_calendar(register_calendar(record.sessions))
    span = calendar, calendar.first_session, calendar.last_session
    assets = _asset_table(prices.closes, calendar.name)
    with new_ingestion(name, record, label) as folder:
        daily = str(folder / DAILY_BARS)
        BcolzDailyBarWriter(daily, *span).write(
            _bars(prices, record, assets), invalid_data_behavior="raise"
        )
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


def _check_sessions(sessions: list[str]) -> None:
    if len(sessions) < 2:
        raise DataError("A bundle needs prices on at least two dates.")
    if sessions[0] < _FIRST_DAY or sessions[-1] > _LAST_DAY:
        raise DataError(
            f"zipline stores dates from {_FIRST_DAY} to {_LAST_DAY}, and these prices "
            f"run from {sessions[0]} to {sessions[-1]}. Shorten the table, or use "
            "the vectorized engine."
        )


def _asset_table(prices: pd.DataFrame, exchange: str) -> pd.DataFrame:
    """Describe each asset that has a price, indexed by its column's position."""
    priced = prices.notna().to_numpy()
    dates = pd.DatetimeIndex(prices.index)
    following = dates[1:].append(dates[-1:] + timedelta(days=1))
    last = len(dates) - 1 - priced[::-1].argmax(axis=0)
    assets = pd.DataFrame(
        {
            "symbol": prices.columns.astype(str).str.upper(),
            "asset_name": prices.columns.astype(str),
            "start_date": dates[priced.argmax(axis=0)],
            "end_date": dates[last],
            "auto_close_date": following[last],
            "exchange": exchange,
        }
    )
    # zipline's symbols are upper case, so two names can become one.
    clash = assets["symbol"].duplicated()
    assets.loc[clash, "symbol"] += "~" + assets.index[clash].astype(str)
    return assets[prices.notna().any().to_numpy()]


def _bars(
    prices: Prices, record: Record, assets: pd.DataFrame
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each asset's bars. What the source lacks is made up from the close."""
    real = {field: set(sids) for field, sids in record.bars.items()}
    capped = []
    lives = zip(assets.index, assets["start_date"], assets["end_date"], strict=True)
    for sid, start, end in lives:
        scale, close = record.scales[sid], prices.closes.iloc[:, sid].loc[start:end]
        given = {
            field: prices.bars[field].iloc[:, sid].loc[start:end]
            for field in real
            if sid in real[field]
        }
        bars = pd.DataFrame({"close": close})
        for field in ("open", "high", "low"):
            known = given.get(field, close)
            bars[field] = known.where(known > 0, close)
        # A vendor's range may miss its own close.
        bars["high"], bars["low"] = bars.max(axis=1), bars.min(axis=1)
        bars = (bars * scale).clip(upper=_CEILING // 1000)
        bars["volume"] = AMPLE_VOLUME
        if "volume" in given:
            # Against the scale, so that price times volume stays the money traded.
            volume = given["volume"].clip(lower=0) / scale
            bars["volume"] = volume.round().clip(np.sign(volume), _CEILING)
            if (volume > _CEILING).any():
                capped.append(record.assets[sid])
        # A stored zero reads back as no price, and nothing trades without volume.
        yield sid, bars.where(close.notna(), axis=0).fillna(0.0)
    _tell_of_volumes(record, set(assets.index), capped)


def _tell_of_volumes(record: Record, sids: set[int], capped: list[str]) -> None:
    if capped:
        tell(
            "volume",
            f"zipline stores volumes up to {_CEILING:,}, so larger ones of "
            f"{listing(capped)} are stored as that.",
        )
    if "volume" in record.bars and (lacking := sids - set(record.bars["volume"])):
        names = listing(record.assets[sid] for sid in sorted(lacking))
        tell(
            "volume",
            f"There is no volume for {names}, so it is stored as "
            f"{AMPLE_VOLUME:,.0f} a day to let orders fill. A "
            "screen for liquidity will rank that first.",
        )


def _write_assets(
    folder: Path, assets: pd.DataFrame, calendar_name: str, exchange: str | None
) -> None:
    exchanges = pd.DataFrame(
        {
            "exchange": [calendar_name],
            "canonical_name": exchange or calendar_name,
            "country_code": country_of(exchange),
        }
    )
    path = folder / f"assets-{ASSET_DB_VERSION}.sqlite"
    writer = AssetDBWriter(str(path))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataFrameGroupBy.apply", FutureWarning)
        writer.write(equities=assets.copy(), exchanges=exchanges)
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
