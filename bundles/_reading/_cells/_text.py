"""From the bytes of a text file to rows of cells."""

import bisect
import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._errors import DataError, option
from .._dates import is_date
from .._numbers import is_number
from ._unpacking import check_cells

Line = tuple[int, list[str]]  # its line, from 1, and its cells

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)]
# Other scripts, read as Western European, give runs of accented letters.
_NOT_WESTERN = re.compile("[À-ÿ]{3}|[\x80-\uffff]{4}|\ufffd")
_SPACED_ROW = re.compile(r" *(\d[-/.\d]{3,})(?: +[-+.\d]+)+ *$")
# It has no delimiter, and more digits in a row than any one number or date.
_PACKED_RECORD = re.compile(r"(?=.*(?<![.\d])\d{20})[^;\t|,]*")
_HEAD_LINES = 200
# The delimiter is chosen on the first and the last lines of the head, cut short.
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 20, 300
_WEIGHT_IF_CUT_WRONGLY = 0.1


class Text(NamedTuple):
    """A text file's rows, and how they were read."""

    rows: Iterator[Line]
    delimiter: str
    encoding: str
    is_guess: bool  # nothing in the file says which code page it is in


def read_text(
    data: bytes, encoding: str | None = None, delimiter: str | None = None
) -> Text:
    """Split a text file into rows of untrimmed cells."""
    encoding, is_guess = find_encoding(data, encoding)

    def lines() -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
        return (line.lstrip("\ufeff").rstrip("\x1a\0") for line in text)

    head = list(itertools.islice(filter(str.strip, lines()), _HEAD_LINES))
    if any("\0" in line for line in head):
        raise DataError(
            "this is not a format that can be read (text, Excel, Parquet, MATLAB or "
            "R): it has zero bytes, which text does not."
        )
    if not delimiter and _are_packed_records(head):
        raise DataError(
            "the lines are records of fixed width, with nothing between the fields. "
            "Cut them into columns by the publisher's layout, with pandas.read_fwf or "
            "a spreadsheet, and give that table."
        )
    delimiter = delimiter or _find_delimiter(head)
    if delimiter.isascii():
        check_cells(data.count(delimiter.encode()) + data.count(b"\n"))
    return Text(_rows(lines(), delimiter), delimiter, encoding, is_guess)


def plain_columns(
    data: bytes, text: Text, first_line: int, width: int
) -> list[pa.ChunkedArray] | None:
    """Split and trim the lines from `first_line` on at full speed, if all are alike.

    Return None if any has a quotation mark, a comment or another number of cells.
    """
    if not text.encoding.startswith("utf-8") or text.delimiter not in ",;\t|":
        return None
    start = 0
    for _ in range(first_line - 1):
        start = data.find(b"\n", start) + 1
    has_bare_returns = data.count(b"\r", 0, start) != data.count(b"\r\n", 0, start)
    if has_bare_returns or (first_line > 1 and not start):
        return None
    if any(data.find(odd, start) >= 0 for odd in (b'"', b"#", b"\0", b"\x1a")):
        return None
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data)[start:],
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=2**24, use_threads=False
            ),
            pyarrow.csv.ParseOptions(
                delimiter=text.delimiter, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = list(table.columns)
    del table
    padding = {" ", "\t"} - {text.delimiter}
    if not data.isascii() or any(data.find(it.encode(), start) >= 0 for it in padding):
        for position in range(width):  # in place, which halves the memory
            columns[position] = trimmed(columns[position])
    return columns


def trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Strip every kind of space from both ends of each cell."""
    return pc.utf8_trim(cells, " \t\n\u00a0\u200b\u202f\u3000")


def find_encoding(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """Return an encoding that decodes the data, and whether it is only a guess."""
    encoding = encoding or _evident_encoding(data)
    try:
        if not (encoding is None and data.isascii()):
            codecs.getincrementaldecoder(encoding or "utf-8")().decode(data, True)
    except UnicodeError as error:
        if encoding is None and not _is_mostly_utf8(data):
            return _guess_code_page(data), True
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"line {line} is not valid {encoding or 'UTF-8'}. Correct it, or pass "
            f"{option('encoding', ...)}."
        ) from error
    return encoding or "utf-8", False


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    foreign = re.findall("[^\0-\x7f]", data[: 10**6].decode("utf-8", "replace"))
    return foreign.count("\ufffd") < len(foreign) / 3


def _guess_code_page(data: bytes) -> str:
    # On the few words of a price table a detector often misses the commonest page.
    if not _NOT_WESTERN.search(data.decode("cp1252", "replace")):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(dict.fromkeys(re.findall(rb"[@-\xff]{2,}", data[: 10**6])))
    pages = [*_CODE_PAGES, "gb18030"]
    for match in charset_normalizer.from_bytes(words, cp_isolation=pages):
        if "\ufffd" not in data.decode(match.encoding, "replace"):
            return match.encoding
    return "latin-1"


def _are_packed_records(lines: list[str]) -> bool:
    """Tell whether most lines have one length, and run fields together undivided."""
    lengths = Counter(len(line) for line in lines if _PACKED_RECORD.fullmatch(line))
    return max(lengths.values(), default=0) > max(len(lines) / 2, 1)


def _find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter that cuts out the most numbers and dates."""
    ends = lines[:_SAMPLED_LINES] + lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    sample = [line[:_SAMPLED_CHARACTERS].rstrip("\n") for line in ends]

    def scores(delimiter: str) -> Iterator[float]:
        cut = (line for line in sample if delimiter in line)
        return (_values_found(next(_reader([line], delimiter))) for line in cut)

    found = [delimiter for delimiter in ";\t|," if any(scores(delimiter))]
    if not found:
        return " " if any(scores(" ")) else ","
    best = max(found, key=lambda it: sum(scores(it))) if found[1:] else found[0]
    # The prose above columns that spaces part may have commas between numbers.
    spaced = sum(bool(_SPACED_ROW.match(line)) for line in sample if best not in line)
    return " " if spaced > sum(map(bool, scores(best))) else best


def _values_found(row: list[str]) -> float:
    """Count the numbers and dates among the cells that a delimiter cut out."""
    cells = [cell.strip() for cell in row] if len(row) > 1 else []
    count = sum(is_number(cell) or is_date(cell) for cell in cells)
    # Commas cut numbers out of 1,5;2,5 too, but leave the true delimiter in a cell.
    if re.search("[;\t|]", "".join(cells)):
        return count * _WEIGHT_IF_CUT_WRONGLY
    return count


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _with_names_quoted(text: Iterable[str]) -> list[str]:
    """Cut headers where the columns below them end, since names may have spaces."""
    lines = ["", *text]
    for at, (upper, header, row) in enumerate(zip(lines, lines[1:], lines[2:])):  # noqa: B905
        data = _SPACED_ROW.match(row) if header.startswith("    ") else None
        if not data or header[: data.end(1)].strip():
            continue
        ends = [cell.end() for cell in re.finditer(r"\S+", row)][1:]
        names = [""] * len(ends)
        for word in re.finditer(r"\S+", header):
            column = bisect.bisect(ends[:-1], (word.start() + word.end()) / 2)
            names[column] = f"{names[column]} {word[0]}".lstrip()
        groups, size = re.split(r"\s\s+", upper.strip()), len(set(names))
        if not all(names) or '"' in header:
            continue
        if groups[1:] and len(groups) * size == len(names):  # Small and Big above them
            names = [f"{groups[n // size]} {name}" for n, name in enumerate(names)]
            lines[at] = ""
        lines[at + 1] = " ".join(f'"{name}"' for name in ("", *names))
    return lines[1:]


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Line]:
    reader = _reader(
        _with_names_quoted(lines) if delimiter == " " else lines, delimiter
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_a_row(cells, delimiter):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"line {line} is broken: a quotation mark is not closed, or a cell is "
            "far too long."
        ) from error


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark from a cell that has several lines."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(
        delimiter in line and any(map(is_number, line.split(delimiter)))
        for line in later_lines
    )
