"""Read a file of any format into a table. Its content tells the format."""

import functools
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.bundles._errors import DataError, listing, option, quoted
from rowa_strategy.bundles._reading._numbers import is_number
from rowa_strategy.bundles._reading._reader_options import ReaderOptions
from rowa_strategy.bundles._reading._rows import table_of_rows
from rowa_strategy.bundles._reading._table import Table, cell_text, table_of_frame
from rowa_strategy.bundles._reading._text import Row, plain_columns, read_text
from rowa_strategy.bundles._reading._unpacking import check_cells, read_unpacked
from rowa_strategy.bundles._reading._vocabulary import is_date_word

T = TypeVar("T")

# The sheets or variables of the paper's data sets.
ASSETS_TABLE, INDEX_TABLE = "Assets_Returns", "Index_Returns"


class NoSuchTableError(DataError):
    """A file has no sheet or variable of the name asked for."""


def read_table(path: Path, options: ReaderOptions) -> Table:
    """Read the table in a file."""
    data = _guarded("archive", lambda: read_unpacked(path))
    for magic, (name, reader) in _FORMATS.items():
        if data.startswith(magic):
            return _guarded(name, lambda: reader(data, options))  # noqa: B023
    return _read_text(data, options)


def _guarded(name: str, read: Callable[[], T]) -> T:
    """Report a damaged file, for which each library has exceptions of its own."""
    try:
        return read()
    except (DataError, PermissionError, FileNotFoundError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"this {name} cannot be read; it may be damaged or cut off ({error})."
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


def _refuse_table_option(options: ReaderOptions) -> None:
    if options.table:
        raise NoSuchTableError("this format has no sheets or variables to choose from.")


def _read_text(data: bytes, options: ReaderOptions) -> Table:
    _refuse_table_option(options)
    text = read_text(data, encoding=options.encoding, delimiter=options.delimiter)
    shortcut = functools.partial(plain_columns, data, text)
    table = table_of_rows(text.rows, options.header_line, "line", shortcut)
    table.delimiter = text.delimiter
    table.guessed_encoding = text.encoding if text.is_guess else None
    if not text.encoding.startswith("utf-8"):
        table.notes.append(text.encoding)
    return table


def _read_workbook(data: bytes, options: ReaderOptions) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if data.startswith(b"PK"):
        _check_sheet_sizes(data)
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        sheets = {
            about.name: workbook.get_sheet_by_name(about.name)
            for about in workbook.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
            and (options.table or about.visible == SheetVisibleEnum.Visible)
        }
    if len(sheets) > 1:
        sheets = {name: sheet for name, sheet in sheets.items() if _has_numbers(sheet)}
    name, sheet = _choose(sheets, options.table, "sheet")
    check_cells(sheet.height * sheet.width)
    table = table_of_rows(_sheet_rows(sheet), options.header_line, "row")
    table.notes.append(f"sheet {quoted(name)}")
    return table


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


def _sheet_rows(sheet: Any, limit: int | None = None) -> Iterator[Row]:
    for line, cells in enumerate(sheet.to_python(False, limit), 1):
        yield line, [cell_text(cell) for cell in cells]


def _has_numbers(sheet: Any) -> bool:
    return sum(any(map(is_number, row)) for _, row in _sheet_rows(sheet, 200)) > 1


def _read_parquet(data: bytes, options: ReaderOptions) -> Table:
    from pyarrow import parquet

    _refuse_table_option(options)
    file = parquet.ParquetFile(io.BytesIO(data))
    check_cells(file.metadata.num_rows * file.metadata.num_columns)
    return table_of_frame(file.read().to_pandas())


def _read_matlab(data: bytes, options: ReaderOptions) -> Table:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise DataError("MATLAB 7.3 files are not read. Save it with the flag '-v7'.")
    file: Any = io.BytesIO(data)
    check_cells(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
    variables = {
        name: value
        for name, value in loadmat(file).items()
        if isinstance(value, np.ndarray)
    }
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
    from rowa_strategy.bundles._reading._r import read_r_frames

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


_FORMATS: dict[
    tuple[bytes, ...], tuple[str, Callable[[bytes, ReaderOptions], Table]]
] = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): ("workbook", _read_workbook),
    (b"PAR1",): ("Parquet file", _read_parquet),
    (b"MATLAB 5", b"MATLAB 7"): ("MATLAB file", _read_matlab),
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0"): ("R file", _read_r),
}
