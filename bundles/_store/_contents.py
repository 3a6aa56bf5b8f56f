"""What a bundle of a price table holds: its bars, and its database of assets.

A bundle on disk and a temporary one are both made of these, so zipline sees the same in
either. All assets are worked on at once, as a table may have thousands.
"""

import warnings
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from zipline.assets.asset_writer import split_delimited_symbol

from rowa_strategy.notices import tell

from .._errors import DataError, listing
from .._prices import Prices
from ._exchanges import country_of
from ._registry import AMPLE_VOLUME, Record

Bars = dict[str, NDArray[np.float64]]
"""By field, each with a row for every session and a column for every sid."""

_CEILING = 2**32 - 1  # of a volume, and of a price in thousandths
_FIRST_DAY, _LAST_DAY = "1970-01-01", "2105-12-31"  # seconds in 32 bits


def check_sessions(sessions: list[str]) -> None:
    """Refuse dates that zipline cannot hold."""
    if len(sessions) < 2:
        raise DataError("A bundle needs prices on at least two dates.")
    if sessions[0] < _FIRST_DAY or sessions[-1] > _LAST_DAY:
        raise DataError(
            f"zipline stores dates from {_FIRST_DAY} to {_LAST_DAY}, and these prices "
            f"run from {sessions[0]} to {sessions[-1]}. Shorten the table, or use "
            "the vectorized engine."
        )


def asset_table(closes: pd.DataFrame) -> pd.DataFrame:
    """Describe each asset that has a price, indexed by its column's position."""
    priced = closes.notna().to_numpy()
    dates = pd.DatetimeIndex(closes.index)
    following = dates[1:].append(dates[-1:] + timedelta(days=1))
    last = len(dates) - 1 - priced[::-1].argmax(axis=0)
    assets = pd.DataFrame(
        {
            "symbol": closes.columns.astype(str).str.upper(),
            "asset_name": closes.columns.astype(str),
            "start_date": dates[priced.argmax(axis=0)],
            "end_date": dates[last],
            "auto_close_date": following[last],
        }
    )
    # zipline's symbols are upper case, so two names can become one.
    clash = assets["symbol"].duplicated()
    assets.loc[clash, "symbol"] += "~" + assets.index[clash].astype(str)
    return assets.iloc[np.flatnonzero(priced.any(axis=0))]


def write_assets(
    writer: Any, assets: pd.DataFrame, calendar_name: str, exchange: str | None
) -> None:
    """Fill the database of zipline's ``AssetDBWriter`` from an `asset_table`."""
    exchanges = pd.DataFrame(
        {
            "exchange": [calendar_name],
            "canonical_name": exchange or calendar_name,
            "country_code": country_of(exchange),
        },
        index=[calendar_name],
    )
    lives = assets[["start_date", "end_date"]].astype("datetime64[ns]").astype("int64")
    symbols = lives.assign(sid=assets.index, symbol=assets["symbol"])
    symbols[["company_symbol", "share_class_symbol"]] = [
        split_delimited_symbol(symbol) for symbol in assets["symbol"]
    ]
    equities = assets.drop(columns="symbol").assign(
        exchange=calendar_name, first_traded=np.datetime64("NaT", "ns")
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataFrameGroupBy.apply", FutureWarning)
        # ``write`` would spend a millisecond on each asset to find the same symbols.
        writer.write_direct(equities, symbols, exchanges=exchanges)


def scaled_bars(prices: Prices, record: Record) -> Bars:
    """Return the bars at the record's scales, and NaN where there is no close.

    What the source lacks is made up from the close.
    """
    scales = np.array(record.scales)
    close = prices.closes.to_numpy(dtype=float)
    quoted = {"close": close}
    for field in ("open", "high", "low"):
        if field in record.bars:
            given = prices.bars[field].to_numpy(dtype=float)
            quoted[field] = np.where((given > 0) & ~np.isnan(close), given, close)
    if len(quoted) > 1:
        # A vendor's range may miss its own close.
        every = list(quoted.values())
        quoted |= {"high": np.max(every, axis=0), "low": np.min(every, axis=0)}
    with np.errstate(invalid="ignore"):  # R's missing value is a signalling NaN
        bars = {
            field: np.minimum(values * scales, _CEILING // 1000)
            for field, values in quoted.items()
        }
    made_up = dict.fromkeys(("open", "high", "low"), bars["close"])
    return made_up | bars | {"volume": _volumes(prices, record)}


def _volumes(prices: Prices, record: Record) -> NDArray[np.float64]:
    """Return whole volumes that zipline can store. Nothing trades without one."""
    priced = prices.closes.notna().to_numpy()
    volumes = np.where(priced, AMPLE_VOLUME, 0.0)
    if "volume" not in record.bars:
        return volumes
    names = pd.Index(record.assets)
    is_real = np.isin(np.arange(len(names)), record.bars["volume"])
    given = prices.bars["volume"].to_numpy(dtype=float)
    # Against the scale, so that price times volume stays the money traded.
    traded = np.where(priced & (given > 0), given, 0.0) / record.scales
    volumes[:, is_real] = traded.round().clip(np.sign(traded), _CEILING)[:, is_real]
    capped = np.flatnonzero((traded > _CEILING).any(axis=0))
    if len(capped):
        tell(
            "volume",
            f"zipline stores volumes up to {_CEILING:,}, so larger ones of "
            f"{listing(names[capped])} are stored as that.",
        )
    lacking = priced.any(axis=0) & ~is_real
    if lacking.any():
        tell(
            "volume",
            f"There is no volume for {listing(names[lacking])}, so it is stored as "
            f"{AMPLE_VOLUME:,.0f} a day to let orders fill. A "
            "screen for liquidity will rank that first.",
        )
    return volumes
