"""Find the header among the first rows of a text file or a sheet.

The data begin under a heading such as Date, or else at the first row with numbers. The
header is the row above, once rows of units and captions are passed over. It may have
two levels, one for the assets and one for their fields.
"""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from ..._errors import DataError, option
from .._dates import are_date_codes, is_date
from .._numbers import is_missing, is_number
from .._vocabulary import ASSET_WORDS, is_date_word, is_field_word, plain
from ._text import Line

_UNIT = re.compile(r"\W+|[(\[].*[)\]]|USD|EUR|GBP|CHF|JPY")
_FIRST_CELLS = 10  # of a row, among which its date is looked for
_LAST_ROWS = 20  # of the head, which show the width of the data


class Header(NamedTuple):
    """What lies above the data."""

    start: int  # the position of the first row of data
    width: int
    names: list[str] | None = None
    fields: list[str] | None = None


def find_header(head: list[Line], header_line: int | None) -> Header:
    """Tell titles, header and data apart in the first rows, trimmed and not empty."""
    rows = [cells for _, cells in head]
    if header_line is None:
        start = _after_date_heading(rows) or _past_preamble(rows, _first_data_row(rows))
        while start > 1 and _is_broken_data(rows[start - 1]):
            start -= 1
        above = rows[:start]
    else:
        start = sum(line <= header_line for line, _ in head)
        above = rows[start - 1 : start] if header_line else []
    if not (body := rows[start:]):
        raise DataError("there are no rows of numbers.")

    # pandas gives the name of the index a row, and Datastream the currencies.
    if above[1:] and (_only_names_the_dates(above[-1]) or above[-1][0] == "CURRENCY"):
        above.pop()
    if len(above) > 2 and all(map(_names_fields, above[-2:])):
        del above[-2]  # Bloomberg spells each field out above its code
    if len(above) > 1 and _is_caption(above[-1], above[-2]):
        above.pop()
    is_title = above and len(_filled(above[-1])) == 1 and len(_filled(body[0])) > 2
    if not above or is_title:
        return Header(start, Counter(map(len, body)).most_common(1)[0][0])

    names = [unescaped(name) for name in above[-1][: _width(above[-1])]]
    if _lacks_corner(names, body):
        names.insert(0, "")
    if len(above) > 1 and (levels := _two_levels(above[-2], names)):
        return Header(start, len(names), *levels)
    return Header(start, len(names), names)


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _width(row: list[str]) -> int:
    return max(position for position, cell in enumerate(row, 1) if cell)


def unescaped(name: str) -> str:
    """Undo ``="0700"``, by which a CSV stops Excel from reading a number."""
    return re.sub(r'^="(.*)"$', r"\1", name)


def _only_names_the_dates(row: list[str]) -> bool:
    return len(_filled(row)) == 1 and is_date_word(_filled(row)[0])


def _names_fields(row: list[str]) -> bool:
    return sum(map(is_field_word, row[1:])) > len(_filled(row[1:])) / 2


def _is_broken_data(row: list[str]) -> bool:
    """Tell whether a row that would be the header has a date or a price in it."""
    has_decimals = any(
        is_number(cell) and not cell.isdigit() for cell in row[:_FIRST_CELLS]
    )
    return not is_date_word(row[0]) and (has_decimals or is_date(row[0]))


def _is_caption(row: list[str], upper: list[str]) -> bool:
    """Tell whether a row only gives units or full names to the header above it."""
    if not is_date_word(upper[0]) or is_date_word(row[0]) or len(_filled(upper)) < 2:
        return False
    if _two_levels(upper, row) is None:
        return _width(row) <= _width(upper)
    return any(map(_UNIT.fullmatch, row[1:]))


def _after_date_heading(rows: list[list[str]]) -> int:
    """Return the position of the row under a heading such as Date, or 0."""
    for position, (row, below) in enumerate(itertools.pairwise(rows), 1):
        if any(map(is_date, row[:_FIRST_CELLS])):
            if any(map(is_number, row)):
                break
            continue
        for name, cell in zip(row[:_FIRST_CELLS], below, strict=False):
            if is_date_word(name) and (is_date(cell) or cell[:1].isdigit()):
                return position
    return 0


def _first_data_row(rows: list[list[str]]) -> int:
    usual = Counter(map(len, rows[-_LAST_ROWS:])).most_common(1)[0][0] if rows else 0
    for start, row in enumerate(rows):
        is_prose = len(row) != usual and row[0][:1].isalpha() and not is_missing(row[0])
        if is_prose and not any(map(is_date, row[:_FIRST_CELLS])):
            continue
        if len(row) >= min(usual, 2) and _holds_data(row, rows[start + 1 :]):
            break
    else:
        raise DataError(
            "there are no rows of numbers. If the cells are split wrongly, pass "
            f"{option('delimiter', ...)}."
        )
    while start and _is_row_without_values(rows[start - 1], row):
        start -= 1
    return start


def _past_preamble(rows: list[list[str]], start: int) -> int:
    """Move on from labelled numbers, such as multipliers, to a header above dates."""
    for position, row in enumerate(rows[start:], start):
        is_code = re.fullmatch("[0-9]{6}|[0-9]{8}", row[0])  # 201604 or 20160411
        if is_code or any(map(is_date, row[:_FIRST_CELLS])):
            is_under_header = not any(map(is_number, rows[position - 1]))
            return position if position > start and is_under_header else start
        if is_number(row[0]):
            break
    return start


def _holds_data(row: list[str], below: list[list[str]]) -> bool:
    """Tell a row of values from a header, whose tickers may be numbers too."""
    numbers = [cell for cell in row if is_number(cell)]
    if not numbers:
        return False
    if any(map(is_date, row[:_FIRST_CELLS])):
        return True
    if below and any(map(is_date, below[0][:1])) and row[0][:1].isdigit():
        return row[0].strip("0123456789") != ""  # a mistyped date, not a ticker
    is_code = len(row[0]) >= 6 and row[0].isdigit()
    if is_code and len(set(row[1:])) < len(row) - 1 and max(map(len, row[1:])) <= 2:
        return True  # a date, and letters for missing returns
    if not all(cell.isascii() and cell.isdigit() for cell in numbers):
        return True
    if not all(is_number(cell) or is_missing(cell) for cell in row):
        return False
    return not (below and _are_tickers(row, below[0]))


def _are_tickers(row: list[str], below: list[str]) -> bool:
    """Tell a header of whole numbers, such as 0700 or 7203, from a row of values."""
    cells = _filled(row)
    if any(map(is_date, below[:_FIRST_CELLS])) or any(
        re.match("0[0-9]", it) for it in cells
    ):
        return True
    if not row[0] and re.fullmatch(r"(1[89]|20)\d\d(\d\d){0,2}", below[0]):
        return True
    if len(set(cells)) < len(cells) or all(map(str.isdigit, _filled(below))):
        return False
    return not any(map(_is_near, row, below))


def _is_near(whole: str, below: str) -> bool:
    """Tell whether a whole number may be the price before the one below it."""
    digits = re.match("[1-9][0-9]{0,15}", below)
    return bool(
        digits and whole.isdecimal() and 0.5 < float(whole) / int(digits[0]) < 2
    )


def _is_row_without_values(row: list[str], data: list[str]) -> bool:
    """Tell whether a row is shaped like the data, but has only missing values."""
    if not row[0] and data[0].isdigit() and not all(map(is_missing, row)):
        return False  # a header with an empty corner
    return len(row) == len(data) and all(
        is_missing(cell) if is_number(model) or is_missing(model)
        else is_date(cell) == is_date(model)
        for cell, model in zip(row, data, strict=True)
    )  # fmt: skip


def _lacks_corner(names: list[str], body: list[list[str]]) -> bool:
    """Tell whether the header leaves out the column of row names, as R's does."""
    return (
        bool(names[0])
        and not is_date_word(names[0])
        and (
            is_date(body[0][0])
            or body[0][0] == "1"
            or are_date_codes([it[0] for it in body])
        )
        and max(map(_width, body)) == len(names) + 1
        and all(len(row) > len(names) for row in body[:3])
    )


def _two_levels(
    upper: list[str], lower: list[str]
) -> tuple[list[str], list[str]] | None:
    """Return names and fields, if the header has a row for each as yfinance's does."""
    labels = _filled(upper[1:])
    if not labels:
        return None
    # Merged cells give a name only to the first of their columns.
    spread = ["" if upper[1] or not is_date_word(lower[0]) else upper[0]]
    for position in range(1, len(lower)):
        spread.append("".join(upper[position : position + 1]) or spread[-1])
    if sum(map(is_field_word, labels)) > len(labels) / 2:
        return ["", *lower[1:]], spread
    fields = _filled(lower[1:])
    repeats = len(_filled(upper)) > 1 and len(set(fields)) < len(fields)
    if (repeats or plain(upper[0]) in ASSET_WORDS) and any(map(is_field_word, fields)):
        return ["", *spread[1:]], ["", *lower[1:]]
    return None
