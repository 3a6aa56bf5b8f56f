"""Convert prices to the account's currency, once, where they enter.

`currencies_of` says which currency each asset is quoted in, and `converted` multiplies
each price by its date's rate. Volumes stay in shares. Whatever comes after sees one
currency.

Nothing is guessed: a currency without a rate is an error, and a rate that is old or
begins late gets a warning.
"""

import fnmatch
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from rowa_strategy.notices import suggestion, tell

from ._currency_codes import major_unit, pair_named
from ._currency_options import CurrencyOptions
from ._errors import DataError, listing, option
from ._exchange_rates import LONGEST_PAUSE, Conversion, warn_if_old
from ._findings import find_faults
from ._prices import Prices

StatedCurrencies: TypeAlias = "Callable[[pd.Series[float]], Mapping[Hashable, str]]"
"""From each asset's last price to the codes that a statement gives its holdings."""


def currencies_of(
    prices: Prices,
    options: CurrencyOptions,
    known: str | None,
    stated: "StatedCurrencies | None",
    has_rates: bool,
) -> dict[Hashable, str]:
    """Return the code of each asset that is not quoted in the account's currency.

    The user's `currencies` come first, then the one that the source is `known` to be
    in, and only then a statement's.
    """
    assets = prices.closes.columns
    codes: dict[Hashable, str] = dict.fromkeys(assets, known) if known else {}
    if options.currencies is not None:
        codes |= _matched(options.currencies, assets, prices.name)
    elif not known:
        codes = dict(stated(prices.closes.ffill().iloc[-1])) if stated else {}
        if has_rates:
            _check_the_unstated(assets, codes, options.currency)
    return {asset: code for asset, code in codes.items() if code != options.currency}


def _matched(
    currencies: Mapping[str, str], assets: pd.Index, source: str
) -> dict[Hashable, str]:
    """Give each asset the code of its own name, or else of the longest pattern."""
    by_name = {str(asset): asset for asset in assets}
    codes: dict[Hashable, str] = {}
    for key in sorted(currencies, key=lambda it: (it in by_name, len(it))):
        names = [key] if key in by_name else []
        if not names and "*" in key:
            names = [name for name in by_name if fnmatch.fnmatchcase(name, key)]
        if not names:
            raise DataError(
                f"currencies names {key!r}, which is not in {source}."
                + suggestion(key, by_name)
            )
        codes |= {by_name[name]: currencies[key] for name in names}
    return codes


def _check_the_unstated(
    assets: pd.Index, stated: Mapping[Hashable, str], currency: str
) -> None:
    """There are rates, so some assets are foreign. Do not guess which."""
    example = f"currencies={{{str(assets[0])!r}: 'USD'}} (--currencies {assets[0]}=USD)"
    if not stated:
        raise DataError(
            "There are exchange rates, but nothing says which assets they are for. "
            f"Name those that are not quoted in {currency}, as in {example}."
        )
    unstated = [asset for asset in assets if asset not in stated]
    if unstated:
        tell(
            "assumed currency",
            f"The statement gives no currency for {listing(unstated)}, so their prices "
            f"are taken to be in {currency}. To settle it, use "
            f"{option('currencies', ...)} to name every asset that is quoted in "
            "another currency.",
        )


def converted(prices: Prices, conversion: Conversion) -> Prices:
    """Return the prices in the account's currency, without any that lack a rate."""
    if not conversion.foreign:
        return replace(prices, conversion=conversion)
    closes, dates = prices.closes, prices.dates
    by_currency: dict[str, list[Hashable]] = {}
    for asset, code in conversion.foreign.items():
        by_currency.setdefault(major_unit(code)[0], []).append(asset)
    for currency, assets in by_currency.items():
        _check_rates(conversion, currency, closes[assets])
    factors = conversion.factors(closes)
    result = prices.map(lambda table: table * factors)
    if "volume" in prices.bars:
        volume = prices.bars["volume"].where(factors.notna())
        result = replace(result, bars={**result.bars, "volume": volume})
    # The bundle that they came from no longer holds these prices.
    result = replace(result, conversion=conversion, bundle=None)
    first = result.closes.first_valid_index()
    return result.rows(slice(dates.searchsorted(first), None))


def _check_rates(conversion: Conversion, currency: str, closes: pd.DataFrame) -> None:
    """Refuse or warn, if rates are missing, old or faulty where there are prices."""
    dates = pd.DatetimeIndex(closes.index[closes.notna().any(axis=1)])
    values, ages = conversion.rates(currency, dates)
    if dates.empty:
        return
    is_early = np.isnan(values)
    if is_early.all():
        raise DataError(
            f"The rates for {currency} begin after the last price of "
            f"{listing(closes.columns, 4)}. Get rates for the dates of the prices."
        )
    if is_early.any():
        tell(
            "exchange rate",
            f"There is no rate for {currency} before {dates[~is_early][0]:%Y-%m-%d}, "
            f"so the earlier prices of {listing(closes.columns, 4)} are left out "
            f"({is_early.sum():,} dates).",
            date=dates[0],
        )
    warn_if_old(currency, dates[-1], ages[-1])
    # Those on the last rate have just been told of.
    is_last_rate = -(dates - dates[-1]).days <= ages[-1]
    is_old = (ages > LONGEST_PAUSE) & ~is_last_rate
    if is_old.any():
        first = dates[is_old][0]
        tell(
            "exchange rate",
            f"On {is_old.sum():,} dates from {first:%Y-%m-%d} on, the latest rate for "
            f"{currency} is up to {ages[is_old].max():,.0f} days old, so its "
            "moves count late. Get a rate for each date of the prices.",
            date=first,
        )
    for finding in find_faults(pd.DataFrame({currency: values}, dates), {}):
        if finding.kind in ("spike", "split"):
            tell(
                "exchange rate",
                f"On {finding.date:%Y-%m-%d}, the price of {currency} in "
                f"{conversion.currency} moves by {finding.message}. Check that rate.",
                date=finding.date,
            )


def converted_levels(
    levels: "pd.Series[float]", currency: str, conversion: Conversion | None
) -> "pd.Series[float]":
    """Return an index in the account's currency, given the one that it is in."""
    if conversion is None or currency == conversion.currency:
        return levels
    name = levels.name or "the index"
    own = replace(conversion, foreign={name: currency})
    closes = converted(Prices(levels.to_frame(name)), own).closes
    return pd.Series(closes.iloc[:, 0], levels.index, name=levels.name)


def warn_of_pairs(bought: Iterable[Hashable]) -> None:
    """Warn of assets about to be bought that are named like exchange rates."""
    for asset in bought:
        if pair_named(asset):
            tell(
                "currency pair",
                f"{asset!r} is named like an exchange rate, but is bought as an asset. "
                "To convert prices with it instead, give the account's "
                f"{option('currency', ...)} and the assets' "
                f"{option('currencies', ...)}.",
                asset,
            )
