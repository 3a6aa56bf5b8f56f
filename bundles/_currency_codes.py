"""The names of currencies, of their minor units, and of exchange rates."""

import functools
import re
from collections.abc import Collection, Hashable
from typing import NamedTuple

from ._errors import DataError

# Exchanges quote in these hundredths of a currency. Case tells GBp from GBP.
_MINOR_UNITS = {
    "GBp": "GBP",
    "GBX": "GBP",
    "ZAc": "ZAR",
    "ZAC": "ZAR",
    "ILA": "ILS",
    "USX": "USD",
}
_PAIR = re.compile(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=X| CURNCY)?")
_AGAINST_THE_DOLLAR = re.compile("([A-Z]{3})=X")  # Yahoo's JPY=X is USDJPY


class Pair(NamedTuple):
    """An exchange rate: so much of ``quote`` for one ``base``. EURUSD is about 1.1."""

    base: str
    quote: str

    def __str__(self) -> str:
        return self.base + self.quote


def currency_code(name: str, value: object) -> str:
    """Return a code in capitals, but for pence and cents. `name` is for the error."""
    if not (isinstance(value, str) and re.fullmatch("[A-Za-z]{3}", value.strip())):
        raise DataError(
            f"{name} must be a code of three letters, such as 'USD', not {value!r}."
        )
    code = value.strip()
    return code if code in _MINOR_UNITS else code.upper()


def major_unit(code: str) -> tuple[str, float]:
    """Return the currency that a code stands for, and how much of it one unit is.

    Examples
    --------
    >>> major_unit("GBp"), major_unit("USD")
    (('GBP', 0.01), ('USD', 1.0))
    """
    if code in _MINOR_UNITS:
        return _MINOR_UNITS[code], 0.01
    return code, 1.0


def minor_unit(currency: str) -> str | None:
    """Return the code of the hundredths in which a currency's shares may be quoted."""
    return next((it for it, major in _MINOR_UNITS.items() if major == currency), None)


def pair_named(name: Hashable, also: Collection[str] = ()) -> Pair | None:
    """Return the exchange rate that a column's name stands for, if it is one.

    Both codes must be of money, or among `also`: XAUUSD and BTC-USD are assets.
    """
    text = str(name).strip().upper()
    if found := _PAIR.fullmatch(text):
        pair = Pair(found[1], found[2])
    elif found := _AGAINST_THE_DOLLAR.fullmatch(text):
        pair = Pair("USD", found[1])
    else:
        return None
    if pair.base != pair.quote and all(it in also or is_money(it) for it in pair):
        return pair
    return None


def is_money(code: str) -> bool:
    """Tell whether a code is that of a currency in use."""
    return code in _codes_of_money()


@functools.cache
def _codes_of_money() -> frozenset[str]:
    from iso4217 import Currency

    # Metals and units of account have no minor unit. The offshore yuan has no entry.
    return frozenset({"CNH", *(it.code for it in Currency if it.exponent is not None)})
