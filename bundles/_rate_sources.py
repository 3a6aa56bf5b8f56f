"""Find the exchange rates: in the source `fx`, and among the columns of the prices."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rowa_strategy.notices import muted

from ._currency_codes import Pair, is_money, pair_named
from ._currency_options import CurrencyOptions
from ._errors import DataError, listing, option
from ._prices import Prices
from ._reading import ReaderOptions, Reading
from ._sources import BUILT_IN, Source, as_frame, read_source

Pairs: TypeAlias = "dict[Pair, pd.Series[float]]"

_CARRIED_ROWS = 10  # a rate that moves on most days never rests for so many
# These say how cells are spelt, so they can serve a file of rates too.
_SPELLINGS = ("dayfirst", "date_format", "timezone", "decimal", "delimiter", "encoding")


def read_rates(
    money: CurrencyOptions | None, reader: ReaderOptions, source: Source
) -> tuple[Pairs, ReaderOptions]:
    """Return the pairs of `fx`, and the options that are left for the prices.

    The rates are read on their own. Only if that fails do the options of spelling
    apply to them too, so that the advice of the error works.
    """
    if money is None or money.fx is None:
        return {}, reader
    frame = as_frame(money.fx)
    fx = money.fx if frame is None else frame

    def read(options: ReaderOptions) -> Reading:
        with muted("left out"):  # central banks keep the columns of former currencies
            return read_source(fx, options)

    plain = ReaderOptions(kind="prices", closes_only=True, needs_dates=True)
    spellings = {name: getattr(reader, name) for name in _SPELLINGS}
    try:
        reading = read(plain)
    except DataError as error:
        if all(value is None for value in spellings.values()):
            error.args = (f"The exchange rates cannot be read. {error}",)
            raise
        reading = read(dataclasses.replace(plain, **spellings))
        if isinstance(source, str) and source in BUILT_IN:  # which would refuse them
            unset: dict[str, Any] = dict.fromkeys(_SPELLINGS)
            reader = dataclasses.replace(reader, **unset)
    name = str(fx) if frame is None else "fx"
    return _rates_in(reading.prices, name, money), reader


def without_rates(prices: Prices, options: CurrencyOptions) -> tuple[Prices, Pairs]:
    """Take the exchange rates out of a table, but for any that `currencies` names."""
    columns = prices.closes.columns
    # Beside a source of rates, a column named USD is the fund of that ticker.
    base = options.fx_base if options.fx is None else None
    named = _pairs_named(columns, base, options.codes)
    pairs = _rates_by_pair(prices.closes, named, prices.name)
    if base and not pairs:
        raise _no_rates(prices.name, columns, base)
    is_asset = ~columns.isin(
        [it for it in named if it not in (options.currencies or ())]
    )
    if is_asset.all():
        return prices, pairs
    if not is_asset.any():
        raise DataError(f"{prices.name} has only exchange rates, and no asset.")
    # Rates go on through holidays, which would leave rows without any price.
    has_price = prices.closes.loc[:, is_asset].notna().any(axis=1).to_numpy()
    return prices.map(lambda table: table.loc[has_price, is_asset]), pairs


def _rates_in(table: pd.DataFrame, name: str, options: CurrencyOptions) -> Pairs:
    """Return the pairs of a source of rates. `name` is for messages."""
    named = _pairs_named(table.columns, options.fx_base, options.codes)
    if not named:
        raise _no_rates(name, table.columns, options.fx_base)
    if options.fx_base and all(pair_named(it, options.codes) for it in named):
        raise DataError(
            f"The columns of {name} name both currencies, so leave out "
            f"{option('fx_base', ...)}."
        )
    return _rates_by_pair(table, named, name)


def _pairs_named(
    columns: Iterable[Hashable], base: str | None, codes: set[str]
) -> dict[Hashable, Pair]:
    named = {}
    for column in columns:
        pair, code = pair_named(column, codes), str(column).strip().upper()
        if pair:
            named[column] = pair
        elif base and (code in codes or is_money(code)):
            named[column] = Pair(base, code)
    return named


def _rates_by_pair(
    table: pd.DataFrame, named: Mapping[Hashable, Pair], source: str
) -> Pairs:
    columns: dict[Pair, Hashable] = {}
    for column, pair in named.items():
        if columns.setdefault(pair, column) != column:
            raise DataError(
                f"{source}: {listing([columns[pair], column])} are both the rate "
                f"{pair}. Keep one of the two columns."
            )
    rates = {pair: table[column].dropna() for pair, column in columns.items()}
    return {pair: _without_carried(it) for pair, it in rates.items() if len(it)}


def _without_carried(rates: "pd.Series[float]") -> "pd.Series[float]":
    """Cut off a last rate that was carried on, so that its age shows. A peg stays."""
    moves = np.flatnonzero(np.diff(rates.to_numpy()) != 0) + 1
    if len(moves) < _CARRIED_ROWS or len(rates) - moves[-1] <= _CARRIED_ROWS:
        return rates
    usually_moves = np.median(np.diff(moves[-_CARRIED_ROWS:])) == 1
    return rates.iloc[: moves[-1] + 1] if usually_moves else rates


def _no_rates(source: str, columns: pd.Index, base: str | None) -> DataError:
    remedy = "Name each like EURUSD, for the dollars that a euro costs."
    if base is None:
        remedy += (
            " For columns such as USD, name the currency that they are the price of, "
            f"as in {option('fx_base', 'EUR')}."
        )
    return DataError(
        f"No column of {source} is an exchange rate: it has {listing(columns)}. "
        + remedy
    )
