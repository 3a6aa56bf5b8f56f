"""The options that say what to convert, and to which currency."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ._currency_codes import currency_code, major_unit
from ._errors import DataError, option


@dataclass(frozen=True, kw_only=True)
class CurrencyOptions:
    """The options of `load_prices` that are about currencies."""

    currency: str
    currencies: Mapping[str, str] | None  # by name, or by a pattern with * in it
    fx: Any
    fx_base: str | None

    @classmethod
    def names(cls) -> list[str]:
        """Return the keywords."""
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self | None:
        """Make them from a user's keywords; None if nothing is to be converted."""
        given = [name for name in cls.names() if options.get(name) is not None]
        if not given:
            return None
        if "currency" not in given:
            raise DataError(
                f"{given[0]} needs the account's currency, to convert to. Give it, as "
                f"in {option('currency', 'EUR')}."
            )
        base = options.get("fx_base")
        return cls(
            currency=_whole_currency("currency", options["currency"]),
            currencies=_codes_by_name(options.get("currencies")),
            fx=options.get("fx"),
            fx_base=None if base is None else _whole_currency("fx_base", base),
        )

    @property
    def codes(self) -> set[str]:
        """The currencies that the user named, which may be old ones or coins."""
        return {self.currency, *(self.currencies or {}).values()}


def _whole_currency(name: str, value: object) -> str:
    code = currency_code(name, value)
    currency, _ = major_unit(code)
    if currency != code:
        raise DataError(f"{name} must be a whole currency: {currency!r}, not {code!r}.")
    return code


def _codes_by_name(currencies: Any) -> dict[str, str] | None:
    if currencies is None:
        return None
    if isinstance(currencies, str):
        return {"*": currency_code("currencies", currencies)}
    if not isinstance(currencies, Mapping | pd.Series):
        raise DataError(
            "currencies must be one code for all assets, or codes by asset such as "
            f"{{'SPY': 'USD'}}, not {type(currencies).__name__}."
        )
    codes: dict[str, str] = {}
    for name, value in currencies.items():
        code = currency_code(f"The currency of {name!r}", value)
        if codes.setdefault(str(name), code) != code:
            raise DataError(f"currencies has two codes for {name!r}. Keep one.")
    return codes
