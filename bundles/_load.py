"""From any source to a table of prices."""

import dataclasses
import difflib
import importlib.util
import os
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy.notices import collect_notices, notice_table, suggestion, tell

from . import _store
from ._alignment import last_in_periods, on_shared_days
from ._errors import DataError, logger, quoted
from ._holidays import find_holidays
from ._markets import MARKETS, Market, public_index, public_prices
from ._odd_columns import name_odd_columns
from ._prices import Prices
from ._reading import (
    INDEX_TABLE,
    NoSuchTableError,
    ReaderOptions,
    Reading,
    as_pandas,
    read_files,
    read_folder,
    read_frame,
)
from ._spacing import frequency_of

Source = str | os.PathLike[str] | pd.DataFrame

BUILT_IN = ("sample", *MARKETS)
# In a table's attrs: the user has said that these very values are prices. pandas hands
# attrs on to whatever is computed from a table, so a plain flag would not do.
_CHECKED = "checked_prices"
_BUNDLE = "bundle:"  # before a name that a market or a file has too
_PERIODS = {"daily": ("D", 252), "weekly": ("W", 52), "monthly": ("M", 12)}


def load_prices(source: Source, **options: Any) -> pd.DataFrame:
    """Read prices from a market, a file, a folder, a zipline bundle or a DataFrame.

    One line on what was understood goes to the logger ``"rowa_strategy"``, at level
    INFO. Each option overrules one guess.

    Parameters
    ----------
    source : str, path or DataFrame
        ``"sample"``; a market (``"dowjones"``, ``"eurostoxx"``, ``"ftse"``,
        ``"hangseng"``, ``"mibtel"``, ``"nasdaq"``), which is fetched on first use; a
        text, Excel, Parquet, MATLAB or R file; a folder with a file for each asset;
        the name of a zipline bundle, also as ``"bundle:NAME"``; or a pandas, polars or
        pyarrow table shaped like any such file.
    **options
        kind : {"prices", "returns", "percent", "log", "gross"}
            What the values are. 1% is 0.01 as "returns", 1 as "percent" and 1.01 as
            "gross". Returns are compounded from 100, one row before the first.
        layout : {"wide", "long", "single"}
            A column for each asset, a row for each date and asset, or one asset.
        field : str
            The column of prices, such as "Close". The default prefers adjusted closes.
        table : str
            The sheet or variable; of a file with several titled tables, the number of
            one or words of its title.
        header_line : int
            The line of the header, from 1; 0 if there is none.
        date_column, asset_column : str
            A name, or a position from "1". ``date_column="none"`` says there is none.
        dayfirst : bool
            Whether 01/02/2016 is in February.
        date_format : str
            As for ``strptime``.
        timezone : str
            The market's zone, such as "Asia/Tokyo", in which times are dated. A time
            without an offset is then taken to be in UTC.
        first_date : str or date
            The date of the first price of a table without dates.
        frequency : {"daily", "weekly", "monthly"}
            The spacing of made-up dates. Of dated prices, each period's last row is
            kept.
        decimal : {".", ","}
            The decimal mark.
        delimiter, encoding : str
            Of a text file.

    Returns
    -------
    DataFrame of shape (n_dates, n_assets)
        Positive prices, NaN where there is none, on sorted dates without a time zone.
        ``attrs["from_returns"]`` is True if they were compounded from returns.

    Raises
    ------
    DataError
        If the source is missing, faulty or ambiguous. The message names the place
        and the option that settles it.

    Examples
    --------
    >>> load_prices("sample").shape
    (8313, 20)
    """
    prices = _interpret(source, options, closes_only=True)
    closes = prices.closes
    closes.attrs = {"from_returns": True} if prices.from_returns else {}
    if options.get("kind") == "prices":
        closes.attrs[_CHECKED] = _checksum(closes)
    return closes


def read_prices(source: Source | Prices, **options: Any) -> Prices:
    """Interpret a source, as `load_prices` documents, unless that has been done."""
    return _interpret(source, options, closes_only=False)


def _interpret(
    source: Source | Prices, options: dict[str, Any], *, closes_only: bool
) -> Prices:
    if isinstance(source, Prices):
        return source
    frame = None if isinstance(source, str | os.PathLike) else as_pandas(source)
    marks = {} if frame is None else frame.attrs
    if _CHECKED in marks and marks[_CHECKED] == _checksum(frame):
        options = {"kind": "prices"} | options
    name = str(source) if frame is None else "the DataFrame"
    settings = dataclasses.replace(
        ReaderOptions.checked(options), closes_only=closes_only
    )
    with collect_notices() as notices:
        reading = _read(source if frame is None else frame, settings)
        closes = reading.prices
        bars = {key: it.reindex_like(closes) for key, it in reading.companions.items()}
        raw = bars.pop("unadjusted", None)
        prices = Prices(closes, name, unadjusted=raw, bars=bars, bundle=reading.bundle)
        if reading.bundle is None:
            prices = on_shared_days(prices, settings.frequency)
        prices = _thinned(prices, settings.frequency)
        name_odd_columns(prices)
    if frame is None or reading.kind != "prices" or reading.notes:
        logger.info(_summary(name, reading, prices.closes))
    from_returns = any(it.get("from_returns") for it in (marks, reading.prices.attrs))
    return dataclasses.replace(
        prices,
        from_returns=from_returns,
        notices=tuple(notices),
        holidays=None if closes_only else find_holidays(prices.closes),
    )


def _checksum(closes: Any) -> int:
    return int(pd.util.hash_pandas_object(closes).sum())


def check_prices(prices: Source, **options: Any) -> pd.DataFrame:
    """Report what looks wrong in prices. Nothing is changed.

    Parameters
    ----------
    prices : DataFrame, str or path
        Anything that `load_prices` reads.
    **options
        The options of `load_prices`.

    Returns
    -------
    DataFrame of shape (n_findings, 4)
        ``asset``, ``date`` (where it begins), ``kind`` and ``detail`` (in words). The
        kinds are ``"gap"``, missing prices between two others; ``"stale"``, a price
        repeated five times or more; ``"spike"``, a large move that reverses; and
        ``"split"``, a lasting jump by a ratio such as 2, or by about 3 or more. Three
        have no asset: ``"hole"``, dates missing from every asset beyond any holiday;
        ``"spacing"``, a change such as from monthly rows to daily ones; and
        ``"holidays"``, for assets whose exchanges close on different days.

    Examples
    --------
    >>> dates = pd.bdate_range("2024-01-01", periods=4)
    >>> check_prices(pd.DataFrame({"A": [80, 81, 40, 41]}, dates))["kind"].tolist()
    ['split']
    """
    findings = notice_table(read_prices(prices, **options).findings)
    return findings[["asset", "date", "kind", "detail"]]


def load_benchmark(market: str, **options: Any) -> "pd.Series[float] | None":
    """Return the levels of a market's index on the market's dates.

    Parameters
    ----------
    market : str
        A market's name, or ``"sample"`` for the S&P 500.
    **options
        The options of `load_prices` with which the market is read.

    Returns
    -------
    Series of shape (n_dates,) or None
        Levels without dividends, carried over holidays and NaN beyond the index's own
        dates. None if there is no index, as for ``"mibtel"`` and any other source.

    Examples
    --------
    >>> float(load_benchmark("sample").loc["2022-12-28"])
    3783.22
    """
    if not (isinstance(market, str) and market in BUILT_IN):
        return None
    settings = ReaderOptions.checked(options)
    if market == "sample":
        index: pd.DataFrame | None = _read_sample("sp500_index").prices
    elif original := MARKETS[market].original:
        try:
            own = dataclasses.replace(
                settings, table=INDEX_TABLE, layout=None, field=None, asset_column=None
            )
            index = _read_original(MARKETS[market], original, own).prices
        except NoSuchTableError:
            index = None
    else:
        index = public_index(MARKETS[market])
    if index is None:
        return None
    levels = index.iloc[:, 0].dropna()
    dates = _thinned(Prices(_read(market, settings).prices), settings.frequency).dates
    return levels.reindex(dates, method="ffill").where(dates <= levels.index[-1])


def _read(source: Source, options: ReaderOptions) -> Reading:
    if isinstance(source, pd.DataFrame):
        return read_frame(source, options)
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            "The source must be a name, a path or a DataFrame, not "
            f"{type(source).__name__}."
        )
    if source == "":
        raise DataError("The source's name is empty.")
    if isinstance(source, str) and source.startswith(_BUNDLE):
        return _read_bundle(source.removeprefix(_BUNDLE), options)
    if source in BUILT_IN and source in _store.bundle_names():
        tell(
            "shadowed",
            f"{source!r} is read as the built-in prices, not as your zipline bundle of "
            f"that name. Write '{_BUNDLE}{source}' for the bundle.",
        )
    if source in MARKETS and (original := MARKETS[str(source)].original):
        return _read_original(MARKETS[str(source)], original, options)
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (it never raises)
    if source not in BUILT_IN and os.path.exists(path):  # noqa: PTH110
        return (
            read_folder(path, options) if path.is_dir() else read_files([path], options)
        )
    if source not in (*BUILT_IN, *_store.bundle_names()):
        raise _unknown_source(path)
    if source not in BUILT_IN:
        return _read_bundle(str(source), options)
    _refuse_file_options(str(source), options)
    if source == "sample":
        return _read_sample("sp500_dataset")
    notes = [f"the market, not ./{source}"] if path.exists() else []
    return Reading(public_prices(MARKETS[str(source)]), notes=notes)


def _read_bundle(name: str, options: ReaderOptions) -> Reading:
    if name not in (names := _store.bundle_names()):
        raise DataError(f"There is no bundle {name!r}.{suggestion(name, names)}")
    _refuse_file_options(name, options)
    stored = _store.stored_prices(name)
    closes = stored.closes.rename_axis("date")
    closes.attrs = {"from_returns": True} if stored.from_returns else {}
    quoted = {} if stored.unadjusted is None else {"unadjusted": stored.unadjusted}
    bars = {**stored.bars, **quoted}
    return Reading(closes, notes=["a zipline bundle"], companions=bars, bundle=name)


def _read_sample(name: str) -> Reading:
    # Importing skfolio takes seconds, so its loader is only the second choice.
    package = importlib.util.find_spec("skfolio")
    if not (package and package.origin):
        raise DataError("The sample prices come with skfolio. Install it.")
    options = ReaderOptions(kind="prices")
    if paths := list(Path(package.origin).parent.glob(f"datasets/*/{name}.csv.gz")):
        return read_files(paths[:1], options)
    from skfolio import datasets

    return read_frame(getattr(datasets, f"load_{name}")(), options)


def _read_original(market: Market, path: Path, options: ReaderOptions) -> Reading:
    options = dataclasses.replace(options, default_first_date=market.first_day)
    reading = read_files([path], options)
    return reading._replace(notes=[f"from {path}", *reading.notes])


def _refuse_file_options(name: str, options: ReaderOptions) -> None:
    allowed = {"kind": "prices", "frequency": options.frequency}
    for keyword in (option.name for option in options.public_fields()):
        if getattr(options, keyword) not in (None, allowed.get(keyword)):
            raise DataError(
                f"{keyword} is an option for files, and {name!r} is not one."
            )


def _unknown_source(path: Path) -> DataError:
    names = [*BUILT_IN, *_store.bundle_names()]
    neighbours = list(path.parent.glob("*")) if os.path.isdir(path.parent) else []  # noqa: PTH112
    known = {str(name).casefold(): str(name) for name in (*neighbours, *names)}
    nearest = difflib.get_close_matches(str(path).casefold(), known, n=1, cutoff=0.75)
    return DataError(
        f"There is no file, folder, market or bundle {str(path)!r}."
        + (f" Did you mean {known[nearest[0]]!r}?" if nearest else "")
        + f" The built-in names are {', '.join(BUILT_IN)}."
    )


def _thinned(prices: Prices, frequency: str | None) -> Prices:
    """Keep the last row of each period."""
    if frequency is None:
        return prices
    dates = prices.dates
    (period, per_year), found = _PERIODS[frequency], frequency_of(dates)
    if found.per_year < per_year:
        raise DataError(f"The dates are {found.name}, so they cannot be {frequency}.")
    return last_in_periods(prices, period)


def _summary(source: object, reading: Reading, prices: pd.DataFrame) -> str:
    dates = pd.DatetimeIndex(prices.index)
    count = prices.shape[1]
    assets = f"{count:,} assets" if count > 1 else quoted(prices.columns[0])
    notes = f" ({', '.join(reading.notes)})" if reading.notes else ""
    return (
        f"Read {source}: {frequency_of(dates).name} {reading.kind} of {assets}, "
        f"{len(dates):,} dates from {dates[0].date()} to {dates[-1].date()}{notes}."
    )
