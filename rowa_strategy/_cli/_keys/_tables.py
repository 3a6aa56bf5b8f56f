"""The CSV files that stand for a number or for numbers by asset.

| Columns | Gives |
|---|---|
| An asset and a number | Numbers by asset |
| A date, and one for each asset | A table by date and asset |
| A date, one headed "asset", and a number | The same |
| A date and one headed "asset" | The same, as flags of each date's members |
| A date, and one headed "all" | One number by date |
"""

import csv
import math
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._cli import _values as values
from rowa_strategy.bundles import decode
from rowa_strategy.estimators import InputError

_LAYOUTS = (
    "Give a CSV file with the columns asset and value, or with a column of dates and "
    "one for each asset."
)
# Headings of a lone column that name no asset. pandas heads a nameless Series with 0.
_FOR_ALL = {"", "0", "all", "value", "rate"}
_ASSET_HEADINGS = {"asset", "ticker", "symbol"}
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def read_tables(given: Any) -> Any:
    """Return a parsed setting with the contents of each file in place of its name."""
    if isinstance(given, values.FileName):
        return _read(given)
    if isinstance(given, dict):
        return {key: read_tables(value) for key, value in given.items()}
    if isinstance(given, list):
        return [read_tables(value) for value in given]
    return given


def read_expected_returns(given: Any) -> Any:
    """Return values by name as they are. Any text names a file, whatever its suffix."""
    return _read(values.FileName(given)) if isinstance(given, str) else given


def _read(name: values.FileName) -> Any:
    path = Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {name}. {_LAYOUTS}")
    table = values.parse_at(name, _parse, path.read_bytes())
    cells = np.array(list(table.values()) if isinstance(table, dict) else table)
    # One doubt about the unit is enough for a whole file.
    name.check_size(np.abs(np.nan_to_num(cells)).max().item())
    return table


def _parse(content: bytes) -> Any:
    rows = _rows(decode(content).lstrip("\ufeff"))
    if len(rows) < 2 or len(rows[0]) < 2:
        raise InputError(f"this is no table of values. {_LAYOUTS}")
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"the row of {row[0]!r} has {len(row)} cells, and the first has "
                f"{len(rows[0])}. Write decimals with a point, as in 0.0005."
            )
    # 20240131 is a date, and 7203 or 600519 a ticker.
    if len(rows[-1][0]) >= 8 and _reads_as(values.day, rows[-1][0]):
        if len(rows[0]) == 2 and _reads_as(values.day, rows[0][0]):
            rows = [["date", "all"], *rows]  # It has no header.
        return _by_date(rows[0], rows[1:])
    if len(rows[0]) > 2:
        raise InputError(
            f"it has over two columns, and no dates like 2020-01-31. {_LAYOUTS}"
        )
    # pandas heads a Series that has no name with ",0".
    has_header = not (rows[0][0] and _reads_as(_cell, rows[0][1]))
    return values.by_name(_cell)(list(map("=".join, rows[has_header:])))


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


def _by_date(header: list[str], rows: list[list[str]]) -> Any:
    dates = pd.DatetimeIndex([values.day(row[0]) for row in rows])
    if len(header) <= 3 and header[1].lower() in _ASSET_HEADINGS:
        return _from_long(dates, rows)
    cells = [
        [
            _cell_at(name, row[0], text)
            for name, text in zip(header[1:], row[1:], strict=True)
        ]
        for row in rows
    ]
    table = pd.DataFrame(cells, dates, header[1:], dtype=float)
    is_for_all = len(header) == 2 and header[1].lower() in _FOR_ALL
    return table.iloc[:, 0] if is_for_all else table


def _from_long(dates: pd.DatetimeIndex, rows: list[list[str]]) -> pd.DataFrame:
    """Read a row for each date and asset. One with no number marks a member."""
    numbers = [_cell_at(row[1], row[0], row[2]) if row[2:] else 1.0 for row in rows]
    index = pd.MultiIndex.from_arrays([dates, [row[1] for row in rows]])
    if index.has_duplicates:
        date, asset = index[index.duplicated()][0]
        raise InputError(f"{asset} is given twice on {date:%Y-%m-%d}.")
    return pd.Series(numbers, index).unstack()


def _cell_at(asset: str, date: str, text: str) -> float:
    if not text:
        return math.nan
    try:  # The quick way, as a table may have millions of cells.
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    return float(values.parse_at(f"{asset} on {date}", _cell, text))


def _cell(text: str) -> float:
    word = text.strip().lower()
    return _FLAGS[word] if word in _FLAGS else values.number(text)


def _reads_as(parse: values.Parser, text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True
