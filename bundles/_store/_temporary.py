"""A bundle that lasts for one run, and leaves nothing behind.

It has the same parts as one that zipline loads: zipline's own databases of assets and
adjustments, and a reader of daily bars. The bars stay in arrays, as writing them asset
by asset would take far longer than most runs.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from zipline.assets import AssetDBWriter, AssetFinder
from zipline.data.adjustments import SQLiteAdjustmentReader, SQLiteAdjustmentWriter
from zipline.data.bar_reader import NoDataOnDate
from zipline.data.session_bars import CurrencyAwareSessionBarReader
from zipline.utils.calendar_utils import get_calendar

from .._prices import Prices
from ._calendar import register_calendar
from ._contents import Bars, asset_table, check_sessions, scaled_bars, write_assets
from ._exchanges import NO_COUNTRY, domain_of
from ._registry import Record


class TemporaryBundle(NamedTuple):
    """What a run needs of a bundle. An asset's sid is the position of its column."""

    calendar: Any
    domain: Any
    scales: NDArray[np.float64]
    """By sid, the bundle's price divided by the table's."""
    asset_finder: Any
    daily_bars: "ArrayBarReader"
    adjustments: Any


@contextmanager
def open_temporary(prices: Prices, record: Record) -> Iterator[TemporaryBundle]:
    """Give a bundle of these prices, and close its databases afterwards."""
    check_sessions(record.sessions)
    calendar = get_calendar(register_calendar(record.sessions))
    daily_bars = ArrayBarReader(scaled_bars(prices, record), calendar)
    table = asset_table(prices.closes)
    # zipline checks this date of every position on every bar, unless there is none.
    table.loc[table["end_date"] == prices.dates[-1], "auto_close_date"] = pd.NaT
    with ExitStack() as stack:
        # Given a name, zipline connects anew for each query, so this needs a file.
        folder = stack.enter_context(TemporaryDirectory(prefix="rowa-"))
        assets = AssetDBWriter(str(Path(folder, "assets.sqlite")))
        stack.callback(assets.engine.dispose)
        write_assets(assets, table, calendar.name, None)
        adjustments = stack.enter_context(closing(sqlite3.connect(":memory:")))
        SQLiteAdjustmentWriter(adjustments, daily_bars).write()
        yield TemporaryBundle(
            calendar,
            domain_of(NO_COUNTRY, calendar.name),
            np.array(record.scales),
            AssetFinder(assets.engine),
            daily_bars,
            SQLiteAdjustmentReader(adjustments),
        )


class ArrayBarReader(CurrencyAwareSessionBarReader):  # type: ignore[misc]
    """Answers as zipline's reader of daily bars would, had they been stored.

    zipline's own ``InMemoryDailyBarReader`` fails when it is asked for one value.
    """

    def __init__(self, bars: Bars, calendar: Any) -> None:
        self._bars = bars
        self._calendar = calendar

    @property
    def trading_calendar(self) -> Any:
        """The calendar of the table's dates."""
        return self._calendar

    @property
    def sessions(self) -> Any:
        """The date of every row."""
        return self._calendar.sessions

    @property
    def first_trading_day(self) -> Any:
        """The first date."""
        return self._calendar.first_session

    @property
    def last_available_dt(self) -> Any:
        """The last date."""
        return self._calendar.last_session

    def load_raw_arrays(
        self, columns: list[str], start_date: Any, end_date: Any, assets: Iterable[Any]
    ) -> list[Any]:
        """Return a table of dates by assets for each field."""
        rows = slice(self._row(start_date), self._row(end_date) + 1)
        sids = [int(asset) for asset in assets]
        return [_as_stored(it, self._bars[it][rows, sids]) for it in columns]

    def get_value(self, sid: Any, dt: Any, field: str) -> Any:
        """Return one field of one bar."""
        return _as_stored(field, self._bars[field][self._row(dt), int(sid)])

    def get_last_traded_dt(self, asset: Any, dt: Any) -> Any:
        """Return the last date up to ``dt`` on which an asset has a volume."""
        if dt not in self.sessions:
            return pd.NaT
        traded = np.flatnonzero(self._bars["volume"][: self._row(dt) + 1, int(asset)])
        return self.sessions[traded[-1]] if len(traded) else pd.NaT

    def currency_codes(self, sids: Any) -> Any:
        """Return what zipline's stored bars give for every asset."""
        return np.full(len(sids), "USD", dtype=object)

    def _row(self, date: Any) -> int:
        try:
            return int(self.sessions.get_loc(date))
        except (KeyError, TypeError) as error:
            raise NoDataOnDate(date) from error


def _as_stored(field: str, values: Any) -> Any:
    """Return volumes as whole numbers, and prices in whole thousandths."""
    if field == "volume":
        return values.astype(np.uint32)
    return np.round(values * 1000) * 0.001
