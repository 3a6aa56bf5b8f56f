"""Several tables in one file or sheet, each under its title, as researchers' are."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._dates import is_date
from .._numbers import is_missing, is_number
from ._text import Line


class Titled(NamedTuple):
    """One of the tables."""

    title: str  # may be empty
    rows: list[Line]  # from the header on


def titled_tables(rows: Iterable[Line]) -> list[Titled]:
    """Cut the rows where a title or an empty line stands above a new header."""
    tables: list[Titled] = []
    above: list[Line] = []  # since the last row of data
    for row in rows:
        if not _is_data(row[1]):
            above.append(row)
            continue
        text = [it for it in above if _words(it)]
        if text and (not tables or above[0] is not text[-1]) and _fits(text[-1], row):
            title = _title(above[: above.index(text[-1])])
            if not title and re.fullmatch("[0-9]{6}", row[1][0].strip()):
                title = "Monthly"  # French's factors title only their annual table
            tables.append(Titled(title, text[-1:]))
        elif tables:
            tables[-1].rows.extend(above)  # broken rows, which get their error later
        if tables:
            tables[-1].rows.append(row)
        above = []
    if tables:
        tables[-1].rows.extend(it for it in above if sum(map(is_number, it[1][1:])) > 1)
    return tables


def choose_titled(tables: list[Titled], wanted: str) -> Titled | None:
    """Return the one table that has this title, this number or these words."""
    words = " ".join(wanted.casefold().split())
    for found in (
        [it for it in tables if it.title.casefold() == words],
        [it for number, it in enumerate(tables, 1) if str(number) == words],
        [it for it in tables if words in it.title.casefold()],
    ):
        if len(found) == 1:
            return found[0]
    return None


def describe_titled(tables: list[Titled]) -> str:
    """List the tables for a message."""
    return ", ".join(
        f"{number} ({repr(it.title[:80]) if it.title else f'line {it.rows[0][0]}'})"
        for number, it in enumerate(tables[:20], 1)
    )


def _words(row: Line) -> str:
    return " ".join(" ".join(row[1]).split())


def _is_data(cells: list[str]) -> bool:
    cells = [cell.strip() for cell in cells[:10]]
    if len(cells) < 2 or not (
        re.fullmatch("[0-9]{4,8}", cells[0]) or is_date(cells[0])
    ):
        return False
    return all(map(is_missing, cells[1:])) or any(map(is_number, cells[1:]))


def _fits(header: Line, data: Line) -> bool:
    """Tell a header from a remark between two rows of one table."""
    names, cells = (sum(bool(it.strip()) for it in row[1]) for row in (header, data))
    return names >= max(cells - 1, 1) and len(header[1]) >= len(data[1]) - 1


def _title(above: list[Line]) -> str:
    """Return the last paragraph, unless it is prose."""
    paragraphs = "\n".join(map(_words, above)).strip().split("\n\n")
    lines = paragraphs[-1].split("\n")[-2:]
    return " ".join(line for line in lines if not line.endswith(".")).strip()
