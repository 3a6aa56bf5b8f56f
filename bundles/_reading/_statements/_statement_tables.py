"""Find the tables of positions among the tables and sections of a statement."""

import math
import re
from collections.abc import Collection, Iterator
from unicodedata import normalize

from rowa_strategy.notices import tell

from ..._errors import DataError, listing
from .._cells import Line
from .._numbers import is_missing, is_number
from ._headings import Entry, StatementTable, word
from ._trades import sign_of_trades

_EVENT_TITLE = re.compile(
    "(open|pending|working|recent)?(orders|trades|transactions|activity|dividends)"
    "|closedpositions|watchlist"
)
_POSITIONS = re.compile("posi[tcz]i|holding")


def position_entries(rows: list[Line], assets: Collection[str]) -> list[Entry]:
    """Return the rows of every table of positions. Those of trades are left out."""
    rows = [
        (line, [normalize("NFKC", cell) for cell in cells])
        for line, cells in rows
        if not re.match(r"#(?!\d*$| of )", cells[0])  # a comment, and not a number
    ]
    has_sections = any(cells[2:] and word(cells[1]) == "header" for _, cells in rows)
    found = list(_sections(rows)) if has_sections else _tables(rows, assets)
    counted = [it for it in found if it.counts_shares]
    tables = [it for it in counted if not it.trade_words]
    if has_sections:
        tables = [
            it
            for it in tables
            if _POSITIONS.search(it.section) or "detail" in it.columns
        ]
    if held := [it for it in tables if not _EVENT_TITLE.fullmatch(it.section)]:
        # A later table with dates of its own may list what happened.
        read = [
            it for it in held if it.is_valued or it.date_words <= held[0].date_words
        ]
        read = _without_trades(read)
        entries = [entry for table in read for entry in table.entries]
        for table in found:
            is_valued = "value" in table.columns and not table.trade_words
            if table not in read and (
                table in tables or (is_valued and not has_sections)
            ):
                _tell_of_unread(table, {*assets} - {it.name for it in entries})
        return entries + list(_reported_cash(found))
    if counted:
        words = listing(sorted(counted[0].trade_words or [counted[0].section]))
        raise DataError(
            f"this lists trades, not what is held: it has {words}. Export the "
            "positions. Delete that column only if these are positions after all."
        )
    if rows and all(len(cells) > 1 and is_number(cells[1]) for _, cells in rows):
        return [StatementTable(["asset", "shares"]).entry(*row) for row in rows]
    raise DataError(
        "expected a table with the headings asset and shares, and a line such as "
        f"AAPL,100 for each asset.{_missing_heading(rows)}"
    )


def _without_trades(tables: list[StatementTable]) -> list[StatementTable]:
    """Drop the tables that are built like lists of trades. Refuse if the first is."""
    sign = sign_of_trades(tables[0]) if tables else None
    if sign:
        raise DataError(
            f"this seems to list trades, not what is held: {sign}. Export the "
            "positions. If these are positions, keep only the columns of names and "
            "shares, with a minus sign on short ones."
        )
    return tables[:1] + [table for table in tables[1:] if not sign_of_trades(table)]


def _missing_heading(rows: list[Line]) -> str:
    """Say what the widest line that is half a header lacks."""
    for line, cells in sorted(rows, key=lambda row: -sum(map(bool, row[1]))):
        table = StatementTable(cells)
        if "shares" in table.columns:
            return f" On line {line}, head the column of tickers Symbol."
        if table.names and cells[table.names[0]]:
            return f" On line {line}, head the column of all shares held Shares."
    return ""


def _tell_of_unread(table: StatementTable, assets: Collection[str]) -> None:
    for line, cells in table.rows:
        for asset in filter(assets.__contains__, cells):
            tell(
                "skipped row",
                f"Line {line} of the statement is in a table that is not taken for "
                f"positions. If {asset!r} is held, move it to the first table.",
                asset,
            )


def _sections(rows: list[Line]) -> Iterator[StatementTable]:
    """Split Interactive Brokers' layout: each row begins with its section and type."""
    latest: dict[str, StatementTable] = {}
    for line, cells in (row for row in rows if row[1][2:]):
        section, kind = word(cells[0]), word(cells[1])
        if kind == "header":
            latest[section] = StatementTable(cells[2:], section)
            yield latest[section]
        elif kind == "data" and section not in latest:
            raise DataError(f"line {line}: the section {cells[0]!r} has no header.")
        elif section in latest and kind not in ("total", "subtotal", "notes"):
            latest[section].rows.append((line, cells[2:]))


def _tables(rows: list[Line], assets: Collection[str]) -> list[StatementTable]:
    """Split at headers: those that name shares, and any other after an empty line."""
    tables, previous, is_apart = [StatementTable([""])], math.inf, False
    for line, cells in rows:
        words, above = [cell for cell in cells if not is_missing(cell)], tables[-1].rows
        is_text = words and not any(map(is_number, words))
        has_title = above and not any(above[-1][1][1:])
        has_title = has_title and above[-1][1][0] not in assets
        is_apart = line > previous + 1 or bool(has_title and is_apart)
        if is_text and (
            StatementTable(cells).counts_shares
            or (is_apart and len(words) > 2 and not any(it in assets for it in words))
        ):
            tables.append(
                StatementTable(cells, word(above.pop()[1][0]) if has_title else "")
            )
        else:
            above.append((line, cells))
        previous = line
    return tables


def _reported_cash(tables: list[StatementTable]) -> Iterator[Entry]:
    """Take the closing balance from Interactive Brokers' section on cash."""
    balances = [
        (line, cells)
        for table in tables
        for line, cells in table.rows
        if table.section and cells[2:] and word(cells[0]) == "endingcash"
    ]
    bases = (
        cells[1]
        for table in tables
        for _, cells in table.rows
        if len(cells) > 1 and word(cells[0]) == "basecurrency"
    )
    base = next(bases, "")
    # The first is the sum over all currencies, in the account's own.
    for line, cells in balances[:1]:
        currency = cells[1] if re.fullmatch("[A-Z]{3}", cells[1]) else base
        yield Entry(line, cells, [cells[0]], value=cells[2], currency=currency)
