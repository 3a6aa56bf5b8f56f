"""Named columns of cells: what every format is read into."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..._errors import DataError
from .._vocabulary import is_field_word
from ._unpacking import check_cells


@dataclass
class Table:
    """Columns whose meaning is not known yet."""

    # Each is trimmed text without nulls, float64, or timestamps at midnight.
    columns: list[pa.ChunkedArray]
    names: list[str] | None  # None without a header
    lines: NDArray[np.int64]  # where each row is in the source, from 1
    fields: list[str] | None = None  # a second header row: Close, Volume, ...
    unit: str = "row"
    delimiter: str | None = None
    guessed_encoding: str | None = None
    notes: list[str] = field(default_factory=list)  # what was understood so far

    def name(self, column: int) -> str:
        """Return a column's name, which may be empty."""
        return self.names[column] if self.names else ""

    def label(self, column: int) -> str:
        """Return what a message calls a column."""
        return self.name(column) or f"column {column + 1}"

    def place(self, row: int) -> str:
        """Say where a row is."""
        return f"{self.unit} {self.lines[row]}"

    def text(self, column: int, limit: int | None = None) -> pa.ChunkedArray:
        """Return a column, or its first rows, as text."""
        cells = self.columns[column][:limit]
        return cells if pa.types.is_string(cells.type) else _text(cells.to_pylist())


def cell_text(value: Any) -> str:
    """Write a typed cell as text that can be read back in only one way."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, float | np.floating):
        if 1e16 <= value < 1e19:  # nanoseconds since 1970
            return f"{Decimal(repr(float(value))):f}"
        # An exponent shows that the point is a decimal point.
        text = repr(float(value)).removesuffix(".0")
        return text + "e0" if "." in text and "e" not in text else text
    if isinstance(value, datetime.datetime) and (
        value.tzinfo or value.time() != datetime.time()
    ):
        return value.isoformat(" ", "seconds")
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return str(value)


def as_pandas(source: Any) -> pd.DataFrame | None:
    """Return a table of pandas, polars, pyarrow or the like; None for anything else."""
    if isinstance(source, pd.Series):
        return source.to_frame(source.name or "asset_1")
    if isinstance(source, pd.DataFrame):
        return source
    import narwhals

    table = narwhals.from_native(source, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    return table.to_pandas() if isinstance(table, narwhals.DataFrame) else None


def table_of_frame(frame: pd.DataFrame) -> Table:
    """Take a DataFrame's columns, and its index unless that only counts rows."""
    check_cells(frame.size)
    index = frame.index
    counts_rows = index.name is None and pd.api.types.is_integer_dtype(index.dtype)
    if counts_rows and len(index) and index.min() >= 10_000:  # such as 20160411
        counts_rows = False
    depth = 0 if counts_rows else index.nlevels
    levels = list(map(index.get_level_values, range(depth)))
    names, fields = _column_names(frame.columns)
    return Table(
        [*map(_column, levels), *(_column(cells) for _, cells in frame.items())],
        [cell_text(level.name) for level in levels] + names,
        np.arange(1, len(frame) + 1),
        fields and [""] * len(levels) + fields,
    )


def _column_names(columns: pd.Index) -> tuple[list[str], list[str] | None]:
    levels = [
        [cell_text(name) for name in columns.get_level_values(level)]
        for level in range(columns.nlevels)
    ]
    while len(levels) > 2 and (same := [it for it in levels if len({*it} - {""}) < 2]):
        levels.remove(min(same, key=lambda level: any(map(is_field_word, level))))
    if len(levels) > 1 and not any(
        is_field_word(it) for level in levels for it in level
    ):
        # Sectors above tickers, say: the level that names each column once will do.
        levels = [it for it in levels if len(set(it)) == len(it)][-1:] or levels
        if len(levels) == 1:  # reset_index() names the dates in the first level only
            pairs = zip(levels[0], columns.get_level_values(0), strict=True)
            return [it or cell_text(first) for it, first in pairs], None
    if len(levels) > 2:
        raise DataError("the columns have more than two levels. Keep asset and field.")
    if len(levels) == 1:
        return levels[0], None
    names, fields = sorted(levels, key=lambda level: sum(map(is_field_word, level)))
    return names, fields


def _column(cells: "pd.Series[Any] | pd.Index") -> pa.ChunkedArray:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = pd.PeriodIndex(cells).end_time.normalize()
    if cells.dtype.kind == "M":
        local = pd.DatetimeIndex(cells).tz_localize(None)
        if local.dropna().is_normalized:
            return pa.chunked_array([local.to_numpy()])
    if cells.dtype.kind in "fiu":
        return pa.chunked_array([cells.to_numpy(dtype=float, na_value=np.nan)])
    is_time = cells.dtype.kind == "M"
    codes, distinct = pd.factorize(
        cells if is_time else np.asarray(cells, dtype=object)
    )
    return _text([*distinct, None]).take(np.where(codes < 0, len(distinct), codes))


def _text(values: Sequence[Any]) -> pa.ChunkedArray:
    return pa.chunked_array([[cell_text(value) for value in values]], pa.string())
