"""Find the day that a statement is of, wherever it stands.

The places are tried from the surest on: a column headed like "As of", such words or a
period in a title or a footnote, a column that has one date throughout, any other title
or footnote, and the name of the file. Other dates in rows of figures are never taken,
as they are those of lots, trades or payments.
"""

import datetime
import re
from collections.abc import Iterator

from .._cells import Line
from .._dates import dates_in, is_date
from .._numbers import is_number
from ._headings import Entry

_AS_OF_WORDS = "as of|as at|stichtag|stand"
_AS_OF = re.compile(rf"(?i)\b({_AS_OF_WORDS})\b")
_DATE_LABEL = re.compile(rf"(?i)({_AS_OF_WORDS}|date|datum|fecha)\W*$")
_LONGEST_TITLE = 200  # characters; the dates in a longer text are those of legal terms
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_ACCOUNT_NUMBER = re.compile(r"\d{5,}")


def statement_date(
    lines: list[Line], entries: list[Entry], name: str, near: datetime.date | None
) -> datetime.date | None:
    """Return the statement's date, if it has one. `name` is the file's.

    Where 11/12/2022 could be either of two days, it is the one closer to `near`.
    """
    today = datetime.date.today()
    target = datetime.date(near.year, near.month, near.day) if near else today
    tomorrow = today + datetime.timedelta(days=1)  # it is that already further east
    for texts in _places(lines, entries, name):
        days = [
            min(readings, key=lambda day: abs(day - target))
            for text in texts
            for readings in dates_in(text)
        ]
        past = [day for day in days if day <= tomorrow]
        if past:
            return max(past)
    return None


def _places(lines: list[Line], entries: list[Entry], name: str) -> Iterator[list[str]]:
    positions = [entry for entry in entries if is_number(entry.shares)]
    yield [_spelt_out(entry.as_of) for entry in positions]
    taken = {entry.line for entry in positions}
    remarks = [
        " ".join(filter(None, cells))
        for line, cells in lines
        if line not in taken and _is_remark(cells)
    ]
    remarks = [text for text in remarks if len(text) <= _LONGEST_TITLE]
    remarks = list(map(_without_account_numbers, remarks))
    # Each of these comes before the day on which the statement was printed.
    yield [text[found.end() :] for text in remarks if (found := _AS_OF.search(text))]
    yield [text for text in remarks if len(dates_in(text)) == 2]  # a period
    days = {_spelt_out(entry.day) for entry in positions if entry.name and entry.day}
    is_shared = len(days) == 1 and len(positions) > 1  # one row's may be its purchase
    yield list(days) if is_shared else []
    yield remarks
    yield list(days) if len(days) == 1 else []
    yield [name]


def _without_account_numbers(text: str) -> str:
    """Drop long numbers, which can look like 20160411, unless a label says "date"."""

    def if_labelled(number: re.Match[str]) -> str:
        return number[0] if _DATE_LABEL.search(text[: number.start()]) else ""

    return _ACCOUNT_NUMBER.sub(if_labelled, text)


def _is_remark(cells: list[str]) -> bool:
    """Tell a title, a header or one labelled figure from a row of a table."""
    filled = list(filter(None, cells))
    figures = [
        it
        for it in filled
        if is_number(it) and not (is_date(it) or _ACCOUNT_NUMBER.fullmatch(it))
    ]
    return len(filled) <= 2 or not figures


def _spelt_out(cell: str) -> str:
    """Write a spreadsheet's serial number as a date, and leave anything else."""
    if re.fullmatch("[0-9]{5}", cell):
        return str(_SERIAL_ZERO + datetime.timedelta(days=int(cell)))
    return cell
