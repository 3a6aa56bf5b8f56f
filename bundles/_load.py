"""From any source to a table of prices.

The steps are: read the source (`_sources`), set aside any exchange rates
(`_rate_sources`), put the assets on the days that they share (`_alignment`), convert
them to the account's currency (`_converting`), and warn of `_odd_columns`.
"""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

from rowa_strategy.notices import collect_notices, notice_table, suggestion

from ._alignment import last_in_periods, on_shared_days
from ._converting import StatedCurrencies, converted, converted_levels, currencies_of
from ._currency_codes import major_unit
from ._currency_options import CurrencyOptions
from ._errors import DataError, logger, option, quoted
from ._exchange_rates import Conversion
from ._holidays import find_holidays
from ._odd_columns import name_odd_columns
from ._prices import Prices
from ._rate_sources import read_rates, without_rates
from ._reading import ReaderOptions, Reading
from ._sources import (
    BUILT_IN,
    Source,
    as_frame,
    built_in_currency,
    read_index,
    read_source,
)
from ._spacing import frequency_of

# In a table's attrs: the user has said that these very values are prices, or they were
# converted. pandas hands attrs on to whatever is computed from a table, so each mark
# has a checksum.
_CHECKED, _CONVERTED = "checked_prices", "converted_prices"
_PERIODS = {"daily": ("D", 252), "weekly": ("W", 52), "monthly": ("M", 12)}
_BEYOND_THE_READER = ("exclude", *CurrencyOptions.names())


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
        exclude : list of str
            Columns to leave out.
        currency : str
            The account's currency, such as "EUR", to which all prices are converted.
            Columns named like exchange rates then serve as rates, and are no assets.
        currencies : str or dict
            The currency that the assets are quoted in: one code, or codes by name or
            by a pattern such as ``"*.L"``. "GBp" is pence. Other assets are taken to
            be in the account's currency. The sample and the markets know their own.
        fx : str, path, DataFrame or Series
            Any source of exchange rates, with columns such as "EURUSD", "EUR/USD" or
            "EURUSD=X" for the dollars that a euro costs. Inverse and cross rates are
            derived. Each price takes the latest rate up to its date.
        fx_base : str
            For rates in columns of single codes: with "EUR", "USD" stands for "EURUSD".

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
    >>> dates = pd.bdate_range("2024-01-02", periods=2)
    >>> table = pd.DataFrame({"SPY": [440, 500], "EURUSD": [1.1, 1.25]}, dates)
    >>> load_prices(table, currency="EUR", currencies="USD")["SPY"].round(2).tolist()
    [400.0, 400.0]
    """
    prices = _interpret(source, options, closes_only=True)
    closes = prices.closes
    closes.attrs = {"from_returns": True} if prices.from_returns else {}
    if options.get("kind") == "prices":
        closes.attrs[_CHECKED] = _checksum(closes)
    if prices.conversion and prices.conversion.foreign:
        closes.attrs[_CONVERTED] = [prices.conversion.currency, _checksum(closes)]
    return closes


def read_prices(
    source: Source | Prices, stated: "StatedCurrencies | None" = None, /, **options: Any
) -> Prices:
    """Interpret a source, as `load_prices` documents, unless that has been done.

    `stated` is asked for the assets' currencies if they are needed and not given.
    """
    return _interpret(source, options, closes_only=False, stated=stated)


def _interpret(
    source: Source | Prices,
    options: dict[str, Any],
    *,
    closes_only: bool,
    stated: "StatedCurrencies | None" = None,
) -> Prices:
    if isinstance(source, Prices):
        return source
    frame = as_frame(source)
    marks = {} if frame is None else frame.attrs
    if _CHECKED in marks and marks[_CHECKED] == _checksum(frame):
        options = {"kind": "prices"} | options
    name = str(source) if frame is None else "the DataFrame"
    reader, money = _checked(options)
    reader = dataclasses.replace(reader, closes_only=closes_only)
    with collect_notices() as notices:
        pairs, reader = read_rates(money, reader, source)
        reading = read_source(source if frame is None else frame, reader)
        prices = _prices_of(reading, name)
        if money:
            prices, in_table = without_rates(prices, money)
            pairs |= {pair: it for pair, it in in_table.items() if pair not in pairs}
        if reading.bundle is None:
            prices = on_shared_days(prices, reader.frequency)
        prices = _thinned(prices, reader.frequency)
        if money:
            known = _known_currency(reading, frame, money)
            _check_dates(reading, money, reader)
            foreign = currencies_of(prices, money, known, stated, bool(pairs))
        prices = without_assets(prices, options.get("exclude"))
        if money:
            foreign = {it: foreign[it] for it in prices.closes if it in foreign}
            prices = converted(prices, Conversion(money.currency, foreign, pairs))
        name_odd_columns(prices)
    if frame is None or reading.kind != "prices" or reading.notes or money:
        logger.info(_summary(reading, prices))
    from_returns = any(it.get("from_returns") for it in (marks, reading.prices.attrs))
    return dataclasses.replace(
        prices,
        from_returns=from_returns,
        notices=tuple(notices),
        holidays=None if closes_only else find_holidays(prices.closes),
    )


def _checked(options: dict[str, Any]) -> tuple[ReaderOptions, CurrencyOptions | None]:
    reader = ReaderOptions.checked(options, beside=_BEYOND_THE_READER)
    return reader, CurrencyOptions.checked(options)


def _prices_of(reading: Reading, name: str) -> Prices:
    closes = reading.prices
    bars = {key: it.reindex_like(closes) for key, it in reading.companions.items()}
    raw = bars.pop("unadjusted", None)
    return Prices(closes, name, unadjusted=raw, bars=bars, bundle=reading.bundle)


def _check_dates(
    reading: Reading, money: CurrencyOptions, reader: ReaderOptions
) -> None:
    if not reading.is_dated and money.fx is not None and not reader.first_date:
        raise DataError(
            "The prices have no dates, so no exchange rate can be matched to them. Add "
            f"the dates, or pass {option('first_date', ...)} if no day is missing."
        )


def _known_currency(
    reading: Reading, frame: pd.DataFrame | None, money: CurrencyOptions
) -> str | None:
    """Return the currency that a source is known to be in. Refuse to convert twice."""
    converted_to = reading.currency if reading.bundle else None
    if frame is not None and _CONVERTED in frame.attrs:
        currency, checksum = frame.attrs[_CONVERTED]
        converted_to = currency if checksum == _checksum(frame) else None
    if converted_to and set((money.currencies or {}).values()) - {converted_to}:
        raise DataError(
            f"These prices were converted to {converted_to} before, so leave out "
            f"{option('currencies', ...)}."
        )
    return converted_to or reading.currency


def without_assets(prices: Prices, names: Iterable[object] | None) -> Prices:
    """Leave assets out. An unknown name is an error."""
    if names is None:
        return prices
    known = prices.closes.columns.astype(str)
    dropped = [names] if isinstance(names, str) else [str(name) for name in names]
    for name in dropped:
        if name not in known:
            raise DataError(
                f"exclude names {name!r}, which is not in {prices.name}."
                + suggestion(name, known)
            )
    kept = ~known.isin(dropped)
    if not kept.any():
        raise DataError(f"exclude leaves no asset of {prices.name}.")
    return prices.map(lambda table: table.loc[:, kept])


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


def load_benchmark(market: str, **options: Any) -> pd.Series | None:
    """Return the levels of a market's index on the market's dates.

    Parameters
    ----------
    market : str
        A market's name, or ``"sample"`` for the S&P 500.
    **options
        The options of `load_prices` with which the market is read. With
        ``currency`` and ``fx``, the index is converted as the prices are.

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
    reader, money = _checked(options)
    pairs, reader = read_rates(money, reader, market)
    index = read_index(market, reader)
    if index is None:
        return None
    levels = index.iloc[:, 0].dropna()
    dates = _thinned(Prices(read_source(market, reader).prices), reader.frequency).dates
    levels = levels.reindex(dates, method="ffill").where(dates <= levels.index[-1])
    conversion = Conversion(money.currency, {}, pairs) if money else None
    return converted_index(levels, market, conversion, dates).reindex(dates)


def converted_index(
    levels: pd.Series,
    market: str,
    conversion: Conversion | None,
    dates: pd.DatetimeIndex,
) -> pd.Series:
    """Return the levels of a market's index in the account's currency.

    Only those that reach over the `dates` need rates, and the rest are left out.
    """
    currency, _ = major_unit(built_in_currency(market))
    known = levels.dropna()
    if conversion is None or known.empty or known.index[0] > dates[-1]:
        return levels
    first = max(int(known.index.searchsorted(dates[0], "right")) - 1, 0)
    levels = levels.loc[known.index[first] : dates[-1]]
    return converted_levels(levels, currency, conversion)


def _thinned(prices: Prices, frequency: str | None) -> Prices:
    """Keep the last row of each period."""
    if frequency is None:
        return prices
    dates = prices.dates
    (period, per_year), found = _PERIODS[frequency], frequency_of(dates)
    if found.per_year < per_year:
        raise DataError(f"The dates are {found.name}, so they cannot be {frequency}.")
    return last_in_periods(prices, period)


def _summary(reading: Reading, prices: Prices) -> str:
    dates, names = prices.dates, prices.closes.columns
    assets = f"{len(names):,} assets" if len(names) > 1 else quoted(names[0])
    notes = list(reading.notes)
    if prices.conversion:
        codes = Counter(prices.conversion.foreign.values())
        notes += [f"{count:,} converted from {code}" for code, count in codes.items()]
        assets += f" in {prices.conversion.currency}"
    remarks = f" ({', '.join(notes)})" if notes else ""
    return (
        f"Read {prices.name}: {frequency_of(dates).name} {reading.kind} of {assets}, "
        f"{len(dates):,} dates from {dates[0].date()} to {dates[-1].date()}{remarks}."
    )
