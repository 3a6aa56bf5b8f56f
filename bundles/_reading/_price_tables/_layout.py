"""Arrange a table of any shape as values by date and asset.

A *wide* table has a column for each asset, or the fields of one. A *long* one has a row
for each date and ticker. In a third shape each asset has a column of dates to itself.
The last two are *scattered*: each cell goes to its own date and asset.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ..._errors import DataError, listing, option, quoted
from .._cells import Table, cell_text, check_cells, table_of_frame
from .._dates import are_date_codes, are_months, is_date, parse_dates
from .._numbers import is_number
from .._reader_options import ReaderOptions
from .._times import Days
from .._vocabulary import role_of
from . import _columns
from ._evidence import Evidence
from ._fields import choose_fields
from ._panel import Panel, parse_companions, parse_values
from ._selection import Selection, select_columns

_FIRST_NAMES = 10  # of the header, which show whether it holds dates
_MOST_FIELDS = 20  # a wider table is not one of months, or of one asset's fields


def arrange(table: Table, options: ReaderOptions, source: str, asset: str) -> Panel:
    """Find the dates, the assets and the values.

    `source` names the table in warnings, and `asset` names an asset that it does not.
    """
    table = table if options.date_column else _columns.with_dates_joined(table)
    columns = _columns.content_columns(table)
    if not (len(table.lines) and columns):
        raise DataError("there are no rows of numbers.")
    _refuse_dates_in_header(table, columns, options)
    days = None
    if (date_column := _columns.find_dates(table, columns, options)) is not None:
        columns = [column for column in columns if column != date_column]
        days = _days(table, date_column, options, source)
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
    rows = np.argsort(table.lines if days is None else days, kind="stable")
    chosen = select_columns(table, columns, rows, options, source, asset)
    is_one = len(chosen.columns) == 1 and chosen.field
    if days is None or date_column is None or not later or is_one:
        return _wide(table, days, chosen, options)
    if options.date_column or not _each_has_prices(
        table, [date_column, *later], chosen
    ):
        labels = listing(map(table.label, later))
        tell("left out", f"{source}: left out {labels}, with more dates.")
        return _wide(table, days, chosen, options)
    # Each asset has dates of its own, as in Bloomberg's sheets.
    _check_names(chosen)
    blocks = np.column_stack(
        [days, *(_days(table, it, options, source) for it in later)]
    )
    days = blocks[:, np.searchsorted(later, chosen.columns)]
    codes = np.broadcast_to(np.arange(len(chosen.columns)), days.shape)
    return _scattered(table, days, codes, chosen, options)


def _refuse_dates_in_header(
    table: Table, columns: list[int], options: ReaderOptions
) -> None:
    names = (table.names or [])[:_FIRST_NAMES]
    codes = [name for name in names if len(name) >= len("20160411")]
    if sum(map(is_date, names)) > 1 or are_date_codes(codes):
        raise DataError(
            "the dates run along the header. Transpose the table, so that each row "
            "is a date."
        )
    if (
        not options.layout
        and len(columns) < _MOST_FIELDS
        and are_months(table.names or [])
    ):
        raise DataError(
            "the months run along the header. Give each month a row, or pass "
            f"{option('layout', 'wide')} if these are the names of assets."
        )


def _each_has_prices(table: Table, dates: list[int], chosen: Selection) -> bool:
    """Tell whether each column of dates has prices of its own to its right."""
    blocks = np.searchsorted(dates, chosen.columns)
    return dates == sorted(dates) and set(blocks) == set(range(1, len(dates) + 1))


def _days(table: Table, column: int, options: ReaderOptions, source: str) -> Days:
    cells = table.columns[column]
    cells = table.text(column) if pa.types.is_floating(cells.type) else cells
    days, notes = parse_dates(cells, table.place, options, source)
    table.notes += [note for note in notes if note not in table.notes]
    return days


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
    parsed = parse_companions(table, chosen.companions, spelling, options)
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
    price, companions = choose_fields(Evidence(table, others, longest, options, source))
    chosen = Selection([price], list(assets), table.name(price) or None, companions)
    panel = _scattered(table, days[:, None], codes[:, None], chosen, options)
    if not (options.layout or options.asset_column) and _are_fields(panel, source):
        raise DataError(
            f"{listing(panel.assets)} seem to be fields of one asset. Keep the rows of "
            f"its close, or pass {option('layout', 'long')} if they are tickers."
        )
    warn_of_respelt_tickers(panel.assets, panel.lines)
    table.notes.append("a long table")
    return panel


def _are_fields(panel: Panel, source: str) -> bool:
    """Tell whether a long table's rows are one asset's bars, melted."""
    if len(panel.assets) > _MOST_FIELDS or not {"high", "low"} <= {
        *map(role_of, panel.assets)
    }:
        return False
    table = table_of_frame(pd.DataFrame(panel.values, columns=panel.assets))
    columns, rows = list(range(len(panel.assets))), np.arange(len(panel.values))
    evidence = Evidence(table, columns, rows, ReaderOptions(), source)
    return evidence.is_named and evidence.bars is not None


def _scattered(
    table: Table,
    days: Days,
    codes: NDArray[np.intp],
    chosen: Selection,
    options: ReaderOptions,
) -> Panel:
    """Arrange cells that each have a day, and a position among the chosen assets."""
    assets = np.array(chosen.assets, object)
    values, spelling = parse_values(table, chosen.columns, assets[codes], options)
    parsed = parse_companions(table, chosen.companions, spelling, options)
    source_table = table
    table = replace(table, lines=table.lines.repeat(len(chosen.columns)))
    days, codes = days.ravel(), codes.ravel()
    rows = _dated_rows(table, days, values.reshape(-1, 1))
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
        raise _repeat_error(source_table, same // len(chosen.columns), what)

    def spread(cells: NDArray[np.float64]) -> NDArray[np.float64]:
        grid = np.full(lines.shape, np.nan)
        grid[positions, codes] = cells.ravel()[rows]
        return grid

    listed, field = list(assets[used]), chosen.field
    companions = {role: spread(cells) for role, cells in parsed.items()}
    return Panel(
        spread(values), dates, listed, lines, table.unit, field, spelling, companions
    )


def warn_of_respelt_tickers(
    assets: list[str], lines: NDArray[np.int64] | None = None
) -> None:
    """Warn of two spellings, such as AAPL and aapl, unless their lines share a date."""
    first: dict[str, int] = {}
    for column, asset in enumerate(assets):
        spelling = unicodedata.normalize("NFKC", asset).casefold().rstrip(".")
        twin = first.setdefault(spelling, column)
        if twin != column and (
            lines is None or not lines[:, [twin, column]].all(axis=1).any()
        ):
            tell(
                "guess",
                f"{assets[twin]!a} and {asset!a} are read as two assets. If they are "
                "one, spell it the same way everywhere.",
            )


def _repeat_error(table: Table, rows: NDArray[np.intp], what: str) -> DataError:
    """Name the column that tells two rows of one date apart, if there is one."""
    first, second = map(int, rows[:2])
    fault = f"{table.place(second)} repeats the date {what} of {table.place(first)}."
    for column, cells in enumerate(table.columns):
        pair = [cell_text(cells[row].as_py()) for row in (first, second)]
        if pair[0] != pair[1] and not any(is_number(it) or is_date(it) for it in pair):
            name = table.name(column) or str(column + 1)
            return DataError(
                f"{fault} They differ in the column {quoted(name)}: {listing(pair)}. "
                "Keep the rows of one of these, or pass "
                f"{option('asset_column', name)} if that column names the assets."
            )
    return DataError(
        f"{fault} Keep one row a day, the last if they are of different times. If they "
        f"are of two assets, name the tickers with {option('asset_column', ...)}."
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
