"""Arrange a table of any shape as values by date and asset."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from rowa_strategy.bundles._errors import DataError, listing, option, quoted
from rowa_strategy.bundles._reading import _columns
from rowa_strategy.bundles._reading._dates import is_date, parse_dates
from rowa_strategy.bundles._reading._numbers import parse_numbers
from rowa_strategy.bundles._reading._reader_options import ReaderOptions
from rowa_strategy.bundles._reading._table import Table
from rowa_strategy.bundles._reading._unpacking import check_cells
from rowa_strategy.bundles._reading._vocabulary import plain
from rowa_strategy.notices import tell

Days = NDArray[np.datetime64]


@dataclass
class Panel:
    """Prices or returns, oldest first, with the place that each came from."""

    values: NDArray[np.float64]  # dates by assets
    days: Days | None
    assets: list[str]
    lines: NDArray[np.int64]  # shaped like the values
    unit: str
    field: str | None  # the column of values, in a table that has others too
    has_percent_signs: bool

    def describe(self, cells: NDArray[np.bool_]) -> tuple[str, float]:
        """Say where the first of the marked cells is, and give its value."""
        row, column = np.argwhere(cells)[0]
        day = "" if self.days is None else f" ({self.days[row]})"
        place = f"{self.unit} {self.lines[row, column]}{day}"
        return f"{place}, {quoted(self.assets[column])}", self.values[row, column]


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
        cells = table.columns[date_column]
        if pa.types.is_floating(cells.type):
            cells = table.text(date_column)
        days, order = parse_dates(cells, table.place, options)
        table.notes += [f"{order} dates"] if order else []
        repeat = pd.Index(days).dropna().has_duplicates
        tickers = _columns.find_tickers(table, columns, repeat, options)
        if tickers is not None:
            others = [column for column in columns if column != tickers]
            return _long(table, days, tickers, others, options)
    elif options.layout == "long" or options.asset_column:
        raise DataError(
            f"a long table needs dates. Name them with {option('date_column', ...)}."
        )
    chosen = _asset_columns(table, columns, options, source, asset)
    return _wide(table, days, *chosen, options)


def _asset_columns(
    table: Table, columns: list[int], options: ReaderOptions, source: str, asset: str
) -> tuple[list[int], list[str], str | None]:
    """Return the columns of values, their assets, and the field that they are."""
    if not columns:
        raise DataError(
            "there are dates but no prices. If the cells are split wrongly, pass "
            f"{option('delimiter', ...)}."
        )
    if fields := table.fields:
        # yfinance adds an empty Adj Close for a ticker that failed to download.
        filled = [it for it in columns if not _columns.is_blank(table, it)] or columns
        field = _columns.choose_field([fields[it] for it in filled], options.field)
        chosen = [column for column in columns if fields[column] == field]
        assets = [table.name(column) for column in chosen]
        if lacking := sorted(set(map(table.name, filled)) - {"", *assets}):
            tell(
                "left out",
                f"{source}: left out {listing(lacking)}, with no {quoted(field)}.",
            )
        return chosen, assets, field
    if options.layout == "single" or (
        options.layout is None
        and (options.field or _columns.has_fields(table, columns))
    ):
        column = _columns.find_field(table, columns, options.field)
        _warn_of_splits(table, columns, column, source)
        return [column], [asset], table.name(column) or None
    remarks = [column for column in columns if _columns.holds_remarks(table, column)]
    if remarks and len(remarks) < len(columns):
        labels = (table.name(column) or f"column {column + 1}" for column in remarks)
        tell(
            "left out",
            f"{source}: left out {listing(labels)}, with text and no numbers.",
        )
        columns = [column for column in columns if column not in remarks]
    if table.names:
        return columns, [table.name(column) for column in columns], None
    return columns, [f"asset_{number + 1}" for number in range(len(columns))], None


def _warn_of_splits(table: Table, columns: list[int], chosen: int, source: str) -> None:
    """Warn if a file lists splits or dividends beside raw prices, as csvdir's do."""
    if "adj" in plain(table.name(chosen)):
        return
    for column in columns:
        neutral = {"split": "([01]([.,]0*)?)?", "dividend": "(0([.,]0*)?)?"}.get(
            plain(table.name(column))
        )
        cells = table.text(column).unique().to_pylist() if neutral else []
        if not all(re.fullmatch(str(neutral), cell) for cell in cells):
            tell(
                "unadjusted",
                f"{source}: the column {quoted(table.name(column))} is not applied to "
                "the prices. Ingest the files with zipline's csvdir bundle, and read "
                "that bundle.",
            )


def _wide(
    table: Table,
    days: Days | None,
    columns: list[int],
    assets: list[str],
    field: str | None,
    options: ReaderOptions,
) -> Panel:
    for column, asset in zip(columns, assets, strict=True):
        if not asset:
            raise DataError(f"column {column + 1} has values but no name. Name it.")
    if repeated := [asset for asset, count in Counter(assets).items() if count > 1]:
        raise DataError(
            f"two columns are named {quoted(repeated[0])}. Rename or delete one."
        )
    values, percent = _values(table, columns, np.array([assets], object), options)
    rows = np.arange(len(values))
    if days is not None:
        rows = _dated_rows(table, days, values)
        rows = rows[np.argsort(days[rows], kind="stable")]
        days = days[rows]
        if len(again := np.flatnonzero(days[1:] == days[:-1])):
            raise _repeat_error(table, rows[again[0] :][:2], f"{days[again[0]]}")
    lines = np.broadcast_to(table.lines[rows, None], (len(rows), len(assets)))
    return Panel(values[rows], days, assets, lines, table.unit, field, percent)


def _long(
    table: Table, days: Days, tickers: int, others: list[int], options: ReaderOptions
) -> Panel:
    column = _columns.find_field(table, others, options.field)
    codes, names = pd.factorize(
        table.text(tickers).to_pandas(types_mapper=pd.ArrowDtype)
    )
    assets = np.array(names.tolist(), object)
    values, percent = _values(table, [column], assets[codes, None], options)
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
    grid = np.full(lines.shape, np.nan)
    grid[positions, codes] = values[rows, 0]
    _warn_of_respelt_tickers(list(assets[used]), lines)
    table.notes.append("a long table")
    field = table.name(column) or None
    return Panel(grid, dates, list(assets[used]), lines, table.unit, field, percent)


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


def _values(
    table: Table,
    columns: list[int],
    assets: NDArray[np.object_],
    options: ReaderOptions,
) -> tuple[NDArray[np.float64], bool]:
    """Parse columns as numbers, and tell whether they had percent signs.

    `assets` broadcasts to the values, and names each one's asset.
    """
    height = len(table.lines)
    values = np.empty((len(columns), height))
    is_text = [not pa.types.is_floating(table.columns[it].type) for it in columns]
    for position in np.flatnonzero(np.logical_not(is_text)):
        values[position] = table.columns[columns[position]].to_numpy()
    if not len(text := np.flatnonzero(is_text)):
        return values.T, False

    def locate(cell: int) -> str:
        position, row = divmod(cell, height)
        asset = np.broadcast_to(assets, values.T.shape)[row, text[position]]
        return f"{table.place(row)}, {quoted(asset)}"

    chunks = [chunk for it in text for chunk in table.text(columns[it]).chunks]
    cells = pa.chunked_array(chunks)
    numbers = parse_numbers(
        cells, locate, decimal=options.decimal, delimiter=table.delimiter
    )
    has_percent = bool(numbers.percent.any())
    if has_percent and (bare := ~numbers.percent & (abs(numbers.values) > 0)).any():
        odd = min(bare, numbers.percent, key=np.count_nonzero)
        raise DataError(
            f"{locate(int(odd.argmax()))}: some values have a percent sign and others "
            "do not. Write all of them alike."
        )
    table.notes += ["decimal commas"] if numbers.decimal == "," else []
    values[text] = numbers.values.reshape(len(text), height)
    return values.T, has_percent
