"""Read a file of any format into a table. Its content tells the format."""

import contextlib
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import DataError, listing, option, quoted
from .._numbers import is_number
from .._reader_options import ReaderOptions
from .._vocabulary import is_date_word
from ._matlab import read_variables
from ._rows import table_of_rows
from ._table import Table, cell_text, table_of_frame
from ._text import Line, plain_columns, read_text
from ._titled import Titled, choose_titled, describe_titled, titled_tables
from ._unpacking import check_cells, read_unpacked

T = TypeVar("T")

# The sheets or variables of the paper's data sets.
ASSETS_TABLE, INDEX_TABLE = "Assets_Returns", "Index_Returns"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class NoSuchTableError(DataError):
    """A file has no sheet or variable of the name asked for."""


def read_table(path: Path, options: ReaderOptions) -> Table:
    """Read the table in a file."""
    data = _guarded("archive", lambda: read_unpacked(path))
    for magic, (name, reader) in _FORMATS.items():
        if data.startswith(magic):
            return _guarded(name, lambda: reader(data, options))  # noqa: B023
    return _read_text(data, options)


def refuse_several_tables(path: Path, options: ReaderOptions) -> None:
    """Say so if a text file or a sheet that could not be read has several tables."""
    tables = []
    with contextlib.suppress(DataError):
        data = _guarded("archive", lambda: read_unpacked(path))
        if data.startswith(_WORKBOOKS):
            sheets = _guarded("workbook", lambda: _sheets_with_numbers(data, options))
            sheet = _choose(sheets, options.table, "sheet")[1]
            if len(titled_tables(_sheet_rows(sheet))) > 1:
                tables = _titled_in(sheets)
        elif not (options.table or any(map(data.startswith, _FORMATS))):
            text = read_text(data, options.encoding, options.delimiter)
            tables = titled_tables(text.rows)
    if len(tables) > 1:
        raise DataError(
            f"there are {len(tables)} tables: {describe_titled(tables)}. Choose one by "
            f"its number or by words of its title, with {option('table', ...)}."
        )


def read_rows(path: Path) -> tuple[list[Line], str]:
    """Return a small file's or workbook's filled rows, trimmed, and its delimiter."""
    data = _guarded("archive", lambda: read_unpacked(path))
    if data.startswith(_WORKBOOKS):
        sheets = _guarded("workbook", lambda: _sheets(data, False)).values()
        found: Iterator[Line] = (row for it in sheets for row in _sheet_rows(it))
        delimiter = ","
    else:
        found, delimiter, *_ = read_text(data)
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in found]
    return [row for row in rows if any(row[1])], delimiter


def _guarded(name: str, read: Callable[[], T]) -> T:
    """Report a damaged file, for which each library has exceptions of its own."""
    try:
        return read()
    except (DataError, PermissionError, FileNotFoundError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"this {name} cannot be read; it may be damaged or cut off ({error}). If "
            "another program opens it, save it anew from there, or else get it again."
        ) from error


def _choose(tables: Mapping[str, T], wanted: str | None, noun: str) -> tuple[str, T]:
    """Pick the sheet or variable that was asked for, or else the evident one."""
    if wanted is None and not tables:
        raise DataError(f"no {noun} holds a table of numbers.")
    if wanted is None and len(tables) == 1:
        return next(iter(tables.items()))
    for name, table in tables.items():
        if name.casefold() == (wanted or ASSETS_TABLE).casefold():
            return name, table
    if wanted:
        raise NoSuchTableError(
            f"no {noun} {quoted(wanted)} holds numbers; these do: {listing(tables)}."
        )
    raise DataError(
        f"the {noun}s {listing(tables)} all hold numbers. Choose one with "
        f"{option('table', ...)}."
    )


def _read_titled(tables: list[Titled], options: ReaderOptions, unit: str) -> Table:
    if not (chosen := choose_titled(tables, options.table or "")):
        raise NoSuchTableError(
            f"table={options.table!r} does not single out a table. The file has "
            f"{describe_titled(tables) or 'no sheets, variables or titled tables'}."
        )
    table = table_of_rows(chosen.rows, options.header_line, unit)
    table.notes += [f"table {chosen.title!r}"] if chosen.title else []
    return table


def _read_text(data: bytes, options: ReaderOptions) -> Table:
    text = read_text(data, options.encoding, options.delimiter)
    if options.table:
        table = _read_titled(titled_tables(text.rows), options, "line")
    else:
        shortcut = functools.partial(plain_columns, data, text)
        table = table_of_rows(text.rows, options.header_line, "line", shortcut)
    table.delimiter = text.delimiter
    table.guessed_encoding = text.encoding if text.is_guess else None
    if not text.encoding.startswith("utf-8"):
        table.notes.append(text.encoding)
    return table


def _sheets(data: bytes, hidden_too: bool) -> dict[str, Any]:
    from python_calamine import (
        CalamineError,
        CalamineWorkbook,
        SheetTypeEnum,
        SheetVisibleEnum,
    )

    if data.startswith(b"PK"):
        _check_sheet_sizes(data)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        if not data.startswith(b"PK"):
            raise
        workbook = CalamineWorkbook.from_filelike(_repacked(data))
    with workbook:
        sheets = {
            about.name: workbook.get_sheet_by_name(about.name)
            for about in workbook.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
            and (hidden_too or about.visible == SheetVisibleEnum.Visible)
        }
    for sheet in sheets.values():
        check_cells(sheet.height * sheet.width)
    return sheets


def _sheets_with_numbers(data: bytes, options: ReaderOptions) -> dict[str, Any]:
    sheets = _sheets(data, bool(options.table))
    return {
        name: it for name, it in sheets.items() if len(sheets) == 1 or _has_numbers(it)
    }


def _titled_in(sheets: Mapping[str, Any]) -> list[Titled]:
    """Return the tables of the sheets that have several."""
    found = (titled_tables(_sheet_rows(sheet)) for sheet in sheets.values())
    return [table for tables in found if len(tables) > 1 for table in tables]


def _read_workbook(data: bytes, options: ReaderOptions) -> Table:
    sheets = _sheets_with_numbers(data, options)
    try:
        name, sheet = _choose(sheets, options.table, "sheet")
    except NoSuchTableError:
        if not (tables := _titled_in(sheets)):
            raise
        return _read_titled(tables, options, "row")
    table = table_of_rows(_sheet_rows(sheet), options.header_line, "row")
    table.notes.append(f"sheet {quoted(name)}")
    return table


def _repacked(data: bytes) -> io.BytesIO:
    """Write a zip anew. calamine refuses one whose headers disagree, as over times."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, old.read(name))
    result.seek(0)
    return result


def _check_sheet_sizes(data: bytes) -> None:
    """Refuse a vast sheet before calamine makes room for each of its cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                size = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if size:
                letters = enumerate(reversed(size[1]))
                width = sum((letter - 64) * 26**place for place, letter in letters)
                check_cells(width * int(size[2]))


def _sheet_rows(sheet: Any, limit: int | None = None) -> Iterator[Line]:
    for line, cells in enumerate(sheet.to_python(False, limit), 1):
        yield line, [cell_text(cell) for cell in cells]


def _has_numbers(sheet: Any) -> bool:
    return sum(any(map(is_number, row)) for _, row in _sheet_rows(sheet, 200)) > 1


def _read_parquet(data: bytes, options: ReaderOptions) -> Table:
    from pyarrow import parquet

    if options.table:
        raise NoSuchTableError("this format has no sheets or variables to choose from.")
    file = parquet.ParquetFile(io.BytesIO(data))
    check_cells(file.metadata.num_rows * file.metadata.num_columns)
    return table_of_frame(file.read().to_pandas())


def _read_matlab(data: bytes, options: ReaderOptions) -> Table:
    if data.startswith(b"MATLAB 7.3"):
        raise DataError("MATLAB 7.3 files are not read. Save it with the flag '-v7'.")
    variables = read_variables(data)
    matrices = {
        name: value
        for name, value in variables.items()
        if value.dtype.kind in "fiu" and value.ndim == 2 and value.size > 1
        if not is_date_word(name)
    }
    name, matrix = _choose(matrices, options.table, "variable")
    frame = pd.DataFrame(matrix.T if len(matrix) == 1 else matrix)
    names = None
    for label, value in variables.items():
        if is_date_word(label) and value.size == len(frame):
            frame.index = pd.Index(_matlab_cells(value), name="date")
        elif value.dtype.kind in "OU" and value.size == frame.shape[1]:
            names = _matlab_cells(value)
    return _table_of_variable(name, frame, names)


def _matlab_cells(vector: NDArray[Any]) -> list[str]:
    return ["".join(map(cell_text, np.ravel(cell))) for cell in vector.ravel()]


def _read_r(data: bytes, options: ReaderOptions) -> Table:
    from ._r import read_r_frames

    with warnings.catch_warnings():
        # rdata warns of each R class that it leaves as plain data.
        warnings.filterwarnings("ignore", category=UserWarning, module="rdata")
        frames = read_r_frames(data)
    name, frame = _choose(frames, options.table, "variable")
    is_named = not isinstance(frame.columns, pd.RangeIndex)
    return _table_of_variable(name, frame, list(frame.columns) if is_named else None)


def _table_of_variable(
    name: str, frame: pd.DataFrame, names: list[str] | None
) -> Table:
    table = table_of_frame(frame.set_axis(names, axis=1) if names else frame)
    table.names = table.names if names else None
    table.notes += [f"variable {quoted(name)}"] if name else []
    return table


_FORMATS = {
    _WORKBOOKS: ("workbook", _read_workbook),
    (b"PAR1",): ("Parquet file", _read_parquet),
    (b"MATLAB 5", b"MATLAB 7"): ("MATLAB file", _read_matlab),
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0"): ("R file", _read_r),
}
