"""What each setting may be. A value comes from a TOML file or, as text, from a flag.

Each function checks the form of a value and returns it in a form that TOML can
hold. Whether it makes sense is for the estimator or the backtest to judge.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from rowa_strategy.bundles import DataError
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import suggestion, tell

Parser = Callable[[Any], Any]


class _FormError(InputError):
    """A value has not the form that one parser reads. `either` tries the next."""

    def __init__(self, value: Any, expected: str) -> None:
        super().__init__(f"expected {expected}, but got {value!r}.")
        self.expected = expected


class FileName(str):
    """Names a CSV file that holds a setting's value. ``_keys/_tables.py`` reads it."""

    def check_size(self, largest: float) -> None:
        """Doubt the unit of the file, given its largest number."""


class _FileOfShares(FileName):
    def check_size(self, largest: float) -> None:
        if largest > 1:
            advice = "If it is in percent, add the sign % or divide by 100."
            tell(
                "large share",
                f"{largest:g} in {self} is read as {largest:.0%}. {advice}",
            )


def parse_at(where: str, parse: Parser, value: Any) -> Any:
    """Parse a value, and name its place in any error."""
    try:
        return parse(value)
    except (InputError, DataError) as error:
        raise InputError(f"{where}: {error}") from None


def _is_percent(value: Any) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")


def number(value: Any) -> float:
    """Read a finite number; "2.5%" is 0.025."""
    try:
        # Decimal, so that "7%" is exactly the float 0.07.
        exact = Decimal(str(value).strip().removesuffix("%").replace("−", "-"))
        result = float(exact / 100 if _is_percent(value) else exact)
    except (ArithmeticError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise _FormError(value, "a number such as 0.25 or 25%")
    return result


def amount(value: Any) -> float:
    """Read a number whose unit is not a share, so that a percent sign is a mistake."""
    if _is_percent(value):
        raise _FormError(value, "a number with no percent sign")
    try:
        return number(value)
    except _FormError:
        raise _FormError(value, "a number such as 25000 or 2.5") from None


def share(value: Any) -> float:
    """Read a share of wealth. A cap of 20, meant as 20%, would never bind."""
    result = number(value)
    if abs(result) > 1 and not _is_percent(value):
        advice = f"If you mean {result:g}%, write {result:g}% or {result / 100:g}."
        tell("large share", f"{result:g} is read as {result:.0%}. {advice}")
    return result


def count(value: Any) -> int:
    """Read a whole number of at least 1."""
    digits = str(value).strip()
    if not (digits.isdecimal() and len(digits) < 10 and int(digits) >= 1):
        raise _FormError(value, "a whole number of at least 1")
    return int(digits)


def boolean(value: Any) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise _FormError(value, "true or false, without quotes")
    return value


def text(value: Any) -> str:
    """Read a name."""
    if not isinstance(value, str) or not value.strip():
        raise _FormError(value, "a name in quotes")
    return value.strip()


def names(value: Any) -> list[str]:
    """Read a list of names. A repeated flag gives a tuple of such lists."""
    if isinstance(value, tuple):
        value = ",".join(value)
    return list(list_of(text)(value))


def day(value: Any) -> date:
    """Read a date, in the one order that cannot be misread."""
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise _FormError(value, "a date such as 2020-01-31") from None


def choice(*allowed: str) -> Parser:
    """Make a parser for one of some words."""

    def parse(value: Any) -> str:
        word = str(value).strip().lower().replace("-", "_")
        if word not in allowed:
            raise _FormError(value, " or ".join(allowed))
        return word

    return parse


def list_of(item: Parser) -> Parser:
    """Make a parser for a list, which text separates with commas."""

    def parse(value: Any) -> list[Any]:
        items = value.split(",") if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not items:
            raise _FormError(value, "a list that is not empty")
        return [item(each) for each in items]

    return parse


def numbers(value: Any) -> list[float]:
    """Read a list of numbers."""
    return list(list_of(number)(value))


def interval(value: Any) -> list[float]:
    """Read the two ends of a range."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise _FormError(value, "two numbers, such as [0.5, 0.9]")
    return [number(end) for end in value]


def number_or_range(value: Any) -> float | list[float]:
    """Read one number, or the two ends of a range as "LOW,HIGH"."""
    if isinstance(value, list) or "," in str(value):
        return numbers(value)
    return number(value)


def range_as_tuple(value: Any) -> Any:
    """Give a range as the estimators take it, and anything else as it is."""
    return tuple(value) if isinstance(value, list) else value


def either(*forms: Parser) -> Parser:
    """Make a parser that takes the first form that fits."""

    def parse(value: Any) -> Any:
        expected = []
        for form in forms:
            try:
                return form(value)
            except _FormError as error:
                expected.append(error.expected)
        raise _FormError(value, ", or ".join(expected))

    return parse


def _pairs(value: Any) -> Iterator[tuple[str, Any]]:
    """Give the names and values of a TOML table, or of text such as "A=1,B=2"."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            # TOML reads the bare key BRK.B as a table BRK that holds B.
            if isinstance(item, Mapping) and item:
                yield from ((f"{name}.{rest}", leaf) for rest, leaf in _pairs(item))
            else:
                yield name, item
        return
    for pair in list_of(str)(value):
        name, _, item = pair.rpartition("=")  # EURUSD=X is a ticker
        if not name.strip():
            raise _FormError(pair, "NAME=NUMBER")
        yield name.strip(), item


def by_name(item: Parser) -> Parser:
    """Make a parser for a table of values by name, or for "A=1,B=2"."""

    def parse(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping | str | list):
            raise _FormError(value, "values by name, such as { AAPL = 0.1 }")
        table: dict[str, Any] = {}
        for name, each in _pairs(value):
            if name in table:
                raise InputError(f"{name!r} is given twice.")
            table[name] = parse_at(name, item, each)
        return table

    return parse


def name_or_numbers(value: Any) -> Any:
    """Read values by name, or else one name, which may be a ticker such as EUR=X."""
    try:
        return by_name(number)(value)
    except InputError:
        if isinstance(value, str) and not {"=", ","} <= set(value):
            return text(value)
        raise


def is_file(value: Any) -> bool:
    """Tell the name of a table's file by its suffix."""
    suffixes = (".csv", ".tsv", ".txt")
    if not isinstance(value, str) or "=" in PurePath(value).name:
        return False
    return value.strip().lower().endswith(suffixes)


def or_file(parse: Parser) -> Parser:
    """Make a parser that also takes a file of such values, by asset or by date."""

    def parse_or_name(value: Any) -> Any:
        if not is_file(value):
            return parse(value)
        return (_FileOfShares if parse is share else FileName)(value.strip())

    return parse_or_name


def check_known(name: str, known: Collection[str], kind: str) -> None:
    """Refuse a name that is not one of the known ones."""
    if name not in known:
        hint = suggestion(name, known) or f" Use one of {', '.join(known)}."
        raise InputError(f"unknown {kind} {name!r}.{hint}")


def record(fields: Mapping[str, Parser], *, required: str = "") -> Parser:
    """Make a parser for a table with these keys and no others."""

    def parse(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _FormError(value, f"a table with the keys {', '.join(fields)}")
        for key in value:
            check_known(key, fields, "key")
        if required and required not in value:
            raise InputError(f"the key {required!r} is missing.")
        return {key: parse_at(key, fields[key], item) for key, item in value.items()}

    return parse
