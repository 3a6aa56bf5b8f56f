"""The options that overrule the reader's guesses."""

# ruff: noqa: RUF009  (_option returns a field)
import codecs
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, Self

import pandas as pd

from .._errors import DataError, listing

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _option(summary: str, metavar: str | None = None, *, choices: Any = ()) -> Any:
    """Declare an option, with what the command line needs to make its flag."""
    about = {"help": summary, "metavar": metavar, "choices": choices}
    return field(default=None, metadata=about)


@dataclass(frozen=True, kw_only=True)
class ReaderOptions:
    """What `load_prices` documents; None leaves each to the reader."""

    kind: str | None = _option(
        "What the values are. 1% is 0.01 as returns, 1 as percent and 1.01 as gross.",
        choices=("prices", "returns", "percent", "log", "gross"),
    )
    layout: str | None = _option(
        "A column for each asset, a row for each date and asset, or one asset.",
        choices=("wide", "long", "single"),
    )
    field: str | None = _option("The column of prices, such as Close.", "NAME")
    table: str | None = _option("The sheet, variable or titled table.", "NAME")
    header_line: int | None = _option("The line of the header; 0 for none.", "N")
    date_column: str | None = _option(
        "The name or number of the column of dates, or 'none'.", "NAME"
    )
    asset_column: str | None = _option("The tickers of a long table.", "NAME")
    dayfirst: bool | None = _option(
        "Whether 01/02/2016 is in February.", choices=(True, False)
    )
    date_format: str | None = _option("As for strptime: %d.%m.%Y.", "FORMAT")
    timezone: str | None = _option(
        "The market's zone, in which times are dated: Asia/Tokyo.", "ZONE"
    )
    first_date: str | datetime.date | None = _option(
        "The date of the first price of a table without dates.", "DATE"
    )
    frequency: str | None = _option(
        "The spacing of made-up dates. Of dated prices, keep each period's last row.",
        choices=("daily", "weekly", "monthly"),
    )
    decimal: str | None = _option("The decimal mark.", choices=(".", ","))
    delimiter: str | None = _option("One character, 'tab' or 'space'.", "CHAR")
    encoding: str | None = _option("Of a text file, such as cp1250.", "NAME")
    # Not the user's: where made-up dates begin if first_date is not given.
    default_first_date: datetime.date = datetime.date(2000, 1, 3)
    closes_only: bool = False  # nor this: nobody will ask for the bars
    needs_dates: bool = False  # nor this: made-up dates will not do

    @classmethod
    def public_fields(cls) -> list[Field[Any]]:
        """Return the fields that are a user's to set."""
        return [option for option in fields(cls) if option.metadata]

    @classmethod
    def checked(cls, options: Mapping[str, Any], beside: Sequence[str] = ()) -> Self:
        """Make the options from a user's keywords, but for those named `beside`."""
        options = {name: it for name, it in options.items() if name not in beside}
        known = {option.name: option for option in cls.public_fields()}
        given = {name: value for name, value in options.items() if value is not None}
        if unknown := options.keys() - set(known):
            raise DataError(
                f"Unknown option {listing(sorted(unknown))}. The options are "
                f"{', '.join([*known, *beside])}."
            )
        if type(given.get("table")) is int:
            given["table"] = str(given["table"])
        for name, value in given.items():
            if expected := _unmet_expectation(known[name], value):
                raise DataError(f"{name} must be {expected}, not {value!r}.")
        if delimiter := given.get("delimiter"):
            given["delimiter"] = _DELIMITER_NAMES.get(delimiter, delimiter)
        return cls(**given)


def _unmet_expectation(option: Field[Any], value: Any) -> str | None:
    name = option.name
    if choices := option.metadata["choices"]:
        return None if value in choices else f"one of {choices}"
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
    if name == "timezone":
        try:
            pd.Timestamp(0, tz=value or "none")
        except (LookupError, ValueError):
            return "the name of a time zone, such as 'Asia/Tokyo' or 'UTC'"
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
