"""The options that overrule the reader's guesses."""

import codecs
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import pandas as pd

from rowa_strategy.bundles._errors import DataError, listing

_CHOICES: dict[str, tuple[object, ...]] = {
    "kind": ("prices", "returns", "percent", "log", "gross"),
    "layout": ("wide", "long", "single"),
    "frequency": ("daily", "weekly", "monthly"),
    "decimal": (".", ","),
    "dayfirst": (True, False),
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReaderOptions:
    """What `load_prices` documents; None leaves each to the reader."""

    kind: str | None = None
    layout: str | None = None
    field: str | None = None
    table: str | None = None
    header_line: int | None = None
    date_column: str | None = None
    asset_column: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    first_date: str | datetime.date | None = None
    frequency: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    # Not the user's: where made-up dates begin if first_date is not given.
    default_first_date: datetime.date = datetime.date(2000, 1, 3)

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Make the options from a user's keywords."""
        known = [field.name for field in fields(cls)][:-1]
        given = {name: value for name, value in options.items() if value is not None}
        if unknown := options.keys() - set(known):
            raise DataError(
                f"Unknown option {listing(sorted(unknown))}. The options are "
                f"{', '.join(known)}."
            )
        for name, value in given.items():
            if expected := _unmet_expectation(name, value):
                raise DataError(f"{name} must be {expected}, not {value!r}.")
        if delimiter := given.get("delimiter"):
            given["delimiter"] = _DELIMITER_NAMES.get(delimiter, delimiter)
        return cls(**given)


def _unmet_expectation(name: str, value: Any) -> str | None:
    if name in _CHOICES:
        return None if value in _CHOICES[name] else f"one of {_CHOICES[name]}"
    if name == "header_line":
        valid = isinstance(value, int) and value >= 0
        return None if valid else "a line number, or 0 for no header"
    if name == "first_date":
        return None if _is_iso_date(value) else "a date such as '2016-04-11'"
    if not isinstance(value, str):
        return "text"
    if name == "delimiter":
        valid = value in _DELIMITER_NAMES or (len(value) == 1 and value not in '"\r\n')
        return None if valid else "one character, 'tab' or 'space'"
    if name == "encoding":
        try:
            "a".encode(codecs.lookup(value).name)
        except (LookupError, ValueError):
            return "the name of an encoding, such as 'utf-8' or 'cp1252'"
    return None


def _is_iso_date(value: Any) -> bool:
    try:
        return pd.notna(pd.to_datetime(str(value), format="ISO8601"))
    except ValueError:
        return False
