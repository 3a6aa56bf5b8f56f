"""The file of ``--expected-returns``: a row for each asset, or a row for each date."""

import csv
from itertools import dropwhile
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy._cli import _values as values
from rowa_strategy.bundles import decode
from rowa_strategy.estimators import InputError

_LAYOUTS = (
    "Give a CSV file with the columns asset and return, or with a column of dates and "
    "one for each asset."
)


def read_expected_returns(given: Any) -> Any:
    """Return values by name as they are, or the contents of the file that is named."""
    if not isinstance(given, str):
        return given
    if not (path := Path(given).expanduser()).is_file():
        raise InputError(f"expected_returns: there is no file {given}. {_LAYOUTS}")
    return values.parse_at(given, _parse, path.read_bytes())


def _parse(content: bytes) -> Any:
    rows = _rows(decode(content).lstrip("\ufeff"))
    if len(rows) < 2 or len(rows[0]) < 2:
        raise InputError(f"this is no table of expected returns. {_LAYOUTS}")
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"the row of {row[0]!r} has {len(row)} cells, and the first has "
                f"{len(rows[0])}. Write decimals with a point, as in 0.0005."
            )
    # 20240131 is a date, and 7203 or 600519 a ticker.
    if len(rows[-1][0]) >= 8 and _reads_as(values.day, rows[-1][0]):
        return _by_date(rows[0], rows[1:])
    if len(rows[0]) > 2:
        raise InputError(
            f"it has over two columns, and no dates like 2020-01-31. {_LAYOUTS}"
        )
    # pandas heads a Series that has no name with ",0".
    has_header = not (rows[0][0] and _reads_as(values.number, rows[0][1]))
    return values.by_name(values.number)(list(map("=".join, rows[has_header:])))


def _rows(text: str) -> list[list[str]]:
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    last = lines[-1] if lines else ""
    mark = next((mark for mark in "\t;" if mark in last), ",")
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=mark)]
    # A title, or Excel's "sep=;", fills the first cell alone.
    rows = list(dropwhile(lambda row: not any(row[1:]), rows))
    used = sorted({place for row in rows for place, cell in enumerate(row) if cell})
    rows = [[row[place] for place in used if place < len(row)] for row in rows]
    if mark == ",":
        return rows
    # Where commas do not part the cells, they are decimal marks.
    return [[row[0], *(cell.replace(",", ".") for cell in row[1:])] for row in rows]


def _by_date(header: list[str], rows: list[list[str]]) -> pd.DataFrame:
    def cells(row: list[str]) -> list[float | None]:
        return [
            values.parse_at(f"{name} on {row[0]}", values.number, text)
            if text
            else None
            for name, text in zip(header[1:], row[1:], strict=True)
        ]

    dates = pd.DatetimeIndex([values.day(row[0]) for row in rows])
    return pd.DataFrame(list(map(cells, rows)), dates, header[1:], dtype=float)


def _reads_as(parse: values.Parser, text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True
