"""Gather the rows of a text file or a sheet into a table."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..._errors import DataError, option, quoted
from .._dates import is_date
from .._numbers import is_missing, is_number
from ._header import Header, find_header
from ._table import Table
from ._text import Line, trimmed
from ._unpacking import check_cells

_HEAD_ROWS = 200  # the header is looked for among these
_FOOT_ROWS = 20
_BATCH_CELLS = 200_000  # Python's strings take ten times the memory of Arrow's


def table_of_rows(
    rows: Iterable[Line],
    header_line: int | None,
    unit: str,
    shortcut: Callable[[int, int], list[pa.ChunkedArray] | None] | None = None,
) -> Table:
    """Find the header, and make columns of the rows under it.

    Given the first line of data and the width, `shortcut` may have the columns sooner.
    """
    rows = (row for row in rows if any(map(str.strip, row[1])))
    head = [
        (line, [cell.strip() for cell in cells])
        for line, cells in itertools.islice(rows, _HEAD_ROWS + (header_line or 0))
    ]
    if not head:
        raise DataError("the file is empty.")
    head = _without_comments(head)
    header = find_header(head, header_line)
    first_line = head[header.start][0]
    columns = (shortcut and shortcut(first_line, header.width)) or []
    if columns and _are_all_data(columns):
        lines = first_line + np.arange(len(columns[0]))
    else:
        body = itertools.chain(head[header.start :], rows)
        columns, lines = _gathered(body, header, unit)
    return Table(columns, header.names, lines, header.fields, unit)


def _are_all_data(columns: list[pa.ChunkedArray]) -> bool:
    """Tell whether no row can be empty or a footnote."""
    last_row = [column[-1].as_py() for column in columns]
    return not (pc.any(pc.equal(columns[0], "")).as_py() or _is_footnote(last_row))


def _gathered(
    body: Iterator[Line], header: Header, unit: str
) -> tuple[list[pa.ChunkedArray], NDArray[np.int64]]:
    chunks, lines = [], []
    for batch in _batches(body, max(_BATCH_CELLS // header.width, 200)):
        lines.append(np.array([line for line, _ in batch], dtype=np.int64))
        check_cells(sum(map(len, lines)) * header.width)
        chunks.append(_columns(batch, header, unit))
    columns = [pa.chunked_array(column) for column in zip(*chunks, strict=True)]
    return columns, np.concatenate(lines)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0].strip())


def _without_comments(head: list[Line]) -> list[Line]:
    """Drop the comments, but for one that is the header, as numpy writes it."""
    kept = [row for row in head if not _is_comment(row[1])]
    if kept and kept[0] is not head[0] and any(map(is_number, kept[0][1])):
        line, (first, *others) = head[head.index(kept[0]) - 1]
        if any(others) and len(others) + 1 == len(kept[0][1]):
            return [(line, [first.lstrip("# "), *others]), *kept]
    return kept


def _is_footnote(cells: list[str]) -> bool:
    """Tell a remark under the table from a row of data, even a broken one."""
    return not any(
        is_number(cell) or is_date(cell) or re.fullmatch(r"\d[\d\W]*", cell)
        for cell in map(str.strip, cells)
    )


def _batches(rows: Iterator[Line], size: int) -> Iterator[list[Line]]:
    """Yield the rows in batches, without comments and footnotes."""
    batch: list[Line] = []
    for row in rows:
        if not _is_comment(row[1]):
            batch.append(row)
        if len(batch) == size + _FOOT_ROWS:
            yield batch[:size]
            batch = batch[size:]
    while batch and _is_footnote(batch[-1][1]):
        batch.pop()
    yield batch


def _columns(batch: list[Line], header: Header, unit: str) -> list[pa.Array]:
    width, height = header.width, len(batch)
    rows = (
        cells if len(cells) == width else _fitted(cells, header, f"{unit} {line}")
        for line, cells in batch
    )
    cells = pa.array(list(itertools.chain.from_iterable(rows)), pa.string())
    by_column = np.arange(len(cells)).reshape(height, width).T.ravel()
    cells = trimmed(cells).take(by_column)
    return [cells.slice(column * height, height) for column in range(width)]


def _fitted(cells: list[str], header: Header, place: str) -> list[str]:
    """Cut the empty cells off a long row, and refuse any other misfit."""
    if len(cells) < header.width:
        name = header.names[len(cells)] if header.names else ""
        fault = f"it ends before {quoted(name) if name else f'column {len(cells) + 1}'}"
    elif extra := [cell for cell in cells[header.width :] if cell.strip()]:
        fault = f"{quoted(extra[0])} lies beyond the last column"
        fault += f", {quoted(header.names[-1])}" if header.names else ""
    else:
        return cells[: header.width]
    raise DataError(
        f"{place} ({quoted(cells[0])}) has {len(cells)} cells where the table has "
        f"{header.width}: {fault}. Correct it, or pass {option('delimiter', ...)} or "
        f"{option('header_line', ...)}."
    )
