"""Arrange a table of any shape as values by date and asset."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from rowa_strategy.bundles._errors import DataError, listing, option, quoted
from rowa_strategy.bundles._reading import _columns
from rowa_strategy.bundles._reading._dates import is_date, parse_dates
from rowa_strategy.bundles._reading._fields import require_fields
from rowa_strategy.bundles._reading._panel import (
    Days,
    Panel,
    parse_companions,
    parse_values,
)
from rowa_strategy.bundles._reading._reader_options import ReaderOptions
from rowa_strategy.bundles._reading._selection import Selection, select_columns
from rowa_strategy.bundles._reading._table import Table
from rowa_strategy.bundles._reading._unpacking import check_cells
from rowa_strategy.notices import tell


def arrange(table: Table, options: ReaderOptions, source: str, asset: str) -> Panel:
    """Find the dates, the assets and the values.

    `source` names the table in warnings, and `asset` names an asset that it does not.
    """
    columns = _columns.content_columns(table)
    if not (len(table.lines) and columns):
        raise DataError("there are no rows of numbers.")
    if table.names and sum(map(is_date, table.names[:10])) > 1:
        raise DataError(
            "the dates run along the header. Transpose the table, so that each row "
            "is a date."
        )
    days = None
    if (date_column := _columns.find_dates(table, columns, options)) is not None:
        columns = [column for column in columns if column != date_column]
        days = _days(table, date_column, options)
        repeat = pd.Index(days).dropna().has_duplicates
        tickers = _columns.find_tickers(table, columns, repeat, options)
        if tickers is not None:
            others = [column for column in columns if column != tickers]
            return _long(table, days, tickers, others, options, source)
    elif options.layout == "long" or options.asset_column:
        raise DataError(
            f"a long table needs dates. Name them with {option('date_column', ...)}."
        )
    if not columns:
        raise DataError(
            "there are dates but no prices. If the cells are split wrongly, pass "
            f"{option('delimiter', ...)}."
        )
    later = _columns.find_more_dates(table, columns) if days is not None else []
    columns = [column for column in columns if column not in later] or columns
    chosen = select_columns(
        table, columns, _in_order(days, table), options, source, asset
    )
    if (
        days is None
        or date_column is None
        or not later
        or (len(chosen.columns) == 1 and chosen.field)
    ):
        return _wide(table, days, chosen, options)
    if options.date_column or not _lead_blocks(table, [date_column, *later], chosen):
        labels = (table.name(column) or f"column {column + 1}" for column in later)
        tell("left out", f"{source}: left out {listing(labels)}, with more dates.")
        return _wide(table, days, chosen, options)
    starts = {date_column: days} | {it: _days(table, it, options) for it in later}
    return _side_by_side(table, starts, chosen, options)


def _lead_blocks(table: Table, dates: list[int], chosen: Selection) -> bool:
    """Tell whether each column of dates has prices of its own to its right."""
    blocks = np.searchsorted(dates, chosen.columns)
    return dates == sorted(dates) and set(blocks) == set(range(1, len(dates) + 1))


def _side_by_side(
    table: Table, days: dict[int, Days], chosen: Selection, options: ReaderOptions
) -> Panel:
    """Join assets that each have dates of their own, as Bloomberg's sheets do."""
    _check_names(chosen)
    panels = []
    for position, column in enumerate(chosen.columns):
        one = slice(position, position + 1)
        companions = {role: it[one] for role, it in chosen.companions.items()}
        own = Selection([column], chosen.assets[one], chosen.field, companions)
        start = max(it for it in days if it < column)
        panels.append(_wide(table, days[start], own, options))
    dates = np.unique(np.concatenate([it.days for it in panels if it.days is not None]))
    check_cells(len(dates) * len(panels))

    def joined(parts: Iterable[NDArray[Any]], empty: float) -> NDArray[Any]:
        grid = np.full((len(dates), len(panels)), empty)
        for column, (panel, part) in enumerate(zip(panels, parts, strict=True)):
            grid[np.searchsorted(dates, np.asarray(panel.days)), column] = part[:, 0]
        return grid

    if len({it.spelling.has_percent_signs for it in panels}) > 1:
        raise DataError("some assets have percent signs and others do not.")
    return replace(
        max(panels, key=lambda it: it.spelling.letter_error is not None),
        values=joined((it.values for it in panels), np.nan),
        days=dates,
        assets=chosen.assets,
        lines=joined((it.lines for it in panels), 0),
        companions={
            role: joined((it.companions[role] for it in panels), np.nan)
            for role in panels[0].companions
        },
    )


def _days(table: Table, column: int, options: ReaderOptions) -> Days:
    cells = table.columns[column]
    if pa.types.is_floating(cells.type):
        cells = table.text(column)
    days, order = parse_dates(cells, table.place, options)
    if order and f"{order} dates" not in table.notes:
        table.notes.append(f"{order} dates")
    return days


def _in_order(days: Days | None, table: Table) -> NDArray[np.intp]:
    if days is None:
        return np.arange(len(table.lines))
    return np.argsort(days, kind="stable")


def _check_names(chosen: Selection) -> None:
    columns, assets = chosen.columns, chosen.assets
    for column, asset in zip(columns, assets, strict=True):
        if not asset:
            raise DataError(f"column {column + 1} has values but no name. Name it.")
    if repeated := [asset for asset, count in Counter(assets).items() if count > 1]:
        raise DataError(
            f"two columns are named {quoted(repeated[0])}. Rename or delete one."
        )


def _wide(
    table: Table, days: Days | None, chosen: Selection, options: ReaderOptions
) -> Panel:
    _check_names(chosen)
    columns, assets, field, _ = chosen
    values, spelling = parse_values(table, columns, np.array([assets], object), options)
    rows = np.arange(len(values))
    if days is not None:
        rows = _dated_rows(table, days, values)
        rows = rows[np.argsort(days[rows], kind="stable")]
        days = days[rows]
        if len(again := np.flatnonzero(days[1:] == days[:-1])):
            raise _repeat_error(table, rows[again[0] :][:2], f"{days[again[0]]}")
    lines = np.broadcast_to(table.lines[rows, None], (len(rows), len(assets)))
    wanted = {} if options.closes_only else chosen.companions
    parsed = parse_companions(table, wanted, spelling)
    companions = {role: cells[rows] for role, cells in parsed.items()}
    return Panel(
        values[rows], days, assets, lines, table.unit, field, spelling, companions
    )


def _long(
    table: Table,
    days: Days,
    tickers: int,
    others: list[int],
    options: ReaderOptions,
    source: str,
) -> Panel:
    codes, names = pd.factorize(
        table.text(tickers).to_pandas(types_mapper=pd.ArrowDtype)
    )
    assets = np.array([re.sub(r"^(\d+)\.0$", r"\1", it) for it in names], object)
    merged, assets = pd.factorize(assets)
    codes = merged[codes]
    longest = np.flatnonzero(codes == np.bincount(codes).argmax())
    longest = longest[np.argsort(days[longest], kind="stable")]
    fields = require_fields(table, others, longest, options, source)
    values, spelling = parse_values(table, [fields.price], assets[codes, None], options)
    rows = _dated_rows(table, days, values)
    if len(unnamed := rows[assets[codes[rows]] == ""]):
        raise DataError(f"{table.place(unnamed[0])} has no ticker. Fill it in.")
    codes, used = pd.factorize(codes[rows])
    positions, dates = pd.factorize(days[rows], sort=True)
    check_cells(len(dates) * len(used))

    lines = np.zeros((len(dates), len(used)), np.int64)
    lines[positions, codes] = table.lines[rows]
    if len(lost := np.flatnonzero(lines[positions, codes] != table.lines[rows])):
        same = rows[(positions == positions[lost[0]]) & (codes == codes[lost[0]])]
        what = f"{days[same[0]]} for {quoted(assets[used[codes[lost[0]]]])}"
        raise _repeat_error(table, same, what)

    def spread(cells: NDArray[np.float64]) -> NDArray[np.float64]:
        grid = np.full(lines.shape, np.nan)
        grid[positions, codes] = cells[rows, 0]
        return grid

    listed = list(assets[used])
    _warn_of_respelt_tickers(listed, lines)
    table.notes.append("a long table")
    columns = {role: [column] for role, column in fields.companions.items()}
    parsed = parse_companions(table, {} if options.closes_only else columns, spelling)
    companions = {role: spread(cells) for role, cells in parsed.items()}
    field = table.name(fields.price) or None
    return Panel(
        spread(values), dates, listed, lines, table.unit, field, spelling, companions
    )


def _warn_of_respelt_tickers(assets: list[str], lines: NDArray[np.int64]) -> None:
    """Warn of two spellings, such as AAPL and aapl, that never share a date."""
    first: dict[str, int] = {}
    for column, asset in enumerate(assets):
        spelling = unicodedata.normalize("NFKC", asset).casefold().rstrip(".")
        twin = first.setdefault(spelling, column)
        if twin != column and not lines[:, [twin, column]].all(axis=1).any():
            tell(
                "guess",
                f"{assets[twin]!a} and {asset!a} are read as two assets. If they are "
                "one, spell it the same way in every row.",
            )


def _repeat_error(table: Table, rows: NDArray[np.intp], what: str) -> DataError:
    return DataError(
        f"{table.place(rows[1])} repeats the date {what} of {table.place(rows[0])}. "
        "Keep one row a day."
    )


def _dated_rows(
    table: Table, days: Days, values: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Return the rows that have a date. The others must be empty."""
    undated = np.isnat(days)
    if len(orphans := np.flatnonzero(undated & ~np.isnan(values).all(axis=1))):
        raise DataError(
            f"{table.place(orphans[0])} has values but no date. Fill it in."
        )
    return np.flatnonzero(~undated)
