"""The numbers in the rows of a statement."""

import math
import re
from typing import NamedTuple

from ..._errors import DataError
from .._numbers import is_missing, is_number, parse_numbers
from ._headings import Entry

_MAY_BE_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")

# Shares times the price may miss the value by this share: the two can be of different
# moments, and are rounded.
VALUE_TOLERANCE = 0.02


class Position(NamedTuple):
    """A row of a statement with its numbers, which are NaN where it has none."""

    entry: Entry
    shares: float
    price: float
    value: float
    converted: float


def _decimal_mark(cells: list[str]) -> str | None:
    """Return the mark, if a cell shows it: 1.234 does not, and 1.23 does."""
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and not re.search(rf"\d[eE][-+\d]|{_MAY_BE_THOUSANDS.pattern}", cell):
            repeated = marks.count(marks[-1]) > 1
            return str({".": ",", ",": "."}[marks[-1]] if repeated else marks[-1])
    return None


def with_numbers(entries: list[Entry], delimiter: str) -> list[Position]:
    """Parse each column. One that leaves its decimal mark open follows the others."""
    columns = [
        [cell if is_number(cell := getattr(it, key)) else "" for it in entries]
        for key in Position._fields[1:]
    ]
    marks = [_decimal_mark(cells) for cells in columns]
    usual = next(filter(None, marks), "." if delimiter == "," else None)
    if usual is None:
        others = [cell for it in entries for cell in it.cells if is_number(cell)]
        usual = _decimal_mark(others)
    for entry, cell in zip(entries, columns[0], strict=True):
        if "%" in cell:
            raise DataError("these look like weights. Give the number of shares held.")
        if usual is None and _MAY_BE_THOUSANDS.search(cell):
            raise DataError(
                f"line {entry.line}: {cell} may have decimals or a thousands "
                "separator. Remove it, or add a 0 to the decimals."
            )
    numbers = [
        parse_numbers(
            [it if usual or not _MAY_BE_THOUSANDS.search(it) else "" for it in cells],
            lambda position: f"line {entries[position].line}",
            decimal=mark or usual or ".",
        ).values.tolist()
        for cells, mark in zip(columns, marks, strict=True)
    ]
    rows = (Position(*row) for row in zip(entries, *numbers, strict=True))
    return [row._replace(shares=_settled_shares(row)) for row in rows]


def _settled_shares(row: Position) -> float:
    """Give a short position its sign, and let the value decide what 1,200 means."""
    if math.isinf(row.shares):
        raise no_shares(row.entry)
    is_short = row.entry.side or (row.value < 0 < row.price and not row.entry.dates)
    shares = -abs(row.shares) if is_short else row.shares
    if _MAY_BE_THOUSANDS.search(row.entry.shares):
        other = shares * 1000 if abs(shares) < 1000 else shares / 1000
        if math.isclose(
            abs(other * row.price), abs(row.value), rel_tol=VALUE_TOLERANCE
        ):
            return round(other, 3)
    return shares


def no_shares(entry: Entry) -> DataError:
    """Return the error for a row whose shares are missing or no number."""
    if is_missing(entry.shares):
        return DataError(f"line {entry.line}: {entry.name!r} has no number of shares.")
    return DataError(f"line {entry.line}: {entry.shares!r} is not a number of shares.")
