"""Write a price table as the files of a zipline ingestion."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from zipline.assets import ASSET_DB_VERSION, AssetDBWriter
from zipline.data.adjustments import SQLiteAdjustmentWriter
from zipline.data.bcolz_daily_bars import BcolzDailyBarReader, BcolzDailyBarWriter
from zipline.data.bcolz_minute_bars import BcolzMinuteBarWriter
from zipline.utils.calendar_utils import get_calendar

from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._store._calendar import register_calendar
from rowa_strategy.bundles._store._registry import Record, new_ingestion

# ISO 3166's code for no country. Under "US", a pipeline on US_EQUITIES would run on
# New York's sessions and return the prices of the wrong days; now it finds no assets.
_COUNTRY = "ZZ"
_VOLUME = 4e9  # never binds an order, and fits 32 bits
_FIRST_DAY, _LAST_DAY = "1970-01-01", "2105-12-31"  # seconds in 32 bits


def write_ingestion(
    name: str, prices: pd.DataFrame, record: Record, label: str | None = None
) -> None:
    """Add an ingestion to a bundle, whole or not at all."""
    _check_sessions(record.sessions)
    calendar = get_calendar(register_calendar(record.sessions))
    span = calendar, calendar.first_session, calendar.last_session
    assets = _asset_table(prices, calendar.name)
    with new_ingestion(name, record, label) as folder:
        daily = str(folder / "daily_equities.bcolz")
        BcolzDailyBarWriter(daily, *span).write(
            _bars(prices * record.scales, assets), invalid_data_behavior="raise"
        )
        _write_assets(folder, assets, calendar.name)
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
    following = dates[1:].append(dates[-1:] + pd.Timedelta(days=1))
    last = len(dates) - 1 - priced[::-1].argmax(axis=0)
    assets = pd.DataFrame(
        {
            "symbol": prices.columns.str.upper(),
            "asset_name": prices.columns,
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
    prices: pd.DataFrame, assets: pd.DataFrame
) -> Iterator[tuple[int, pd.DataFrame]]:
    lives = zip(assets.index, assets["start_date"], assets["end_date"], strict=True)
    for sid, start, end in lives:
        # A stored zero reads back as no price, and nothing trades without volume.
        close = prices.iloc[:, sid].loc[start:end].fillna(0.0)
        bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], close))
        yield sid, bars.assign(volume=np.where(close > 0, _VOLUME, 0.0))


def _write_assets(folder: Path, assets: pd.DataFrame, exchange: str) -> None:
    exchanges = pd.DataFrame(
        {"exchange": [exchange], "canonical_name": exchange, "country_code": _COUNTRY}
    )
    writer = AssetDBWriter(str(folder / f"assets-{ASSET_DB_VERSION}.sqlite"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataFrameGroupBy.apply", FutureWarning)
        writer.write(equities=assets.copy(), exchanges=exchanges)
    writer.engine.dispose()  # an open file would block the rename on Windows
