"""Tell what each column of a table holds: dates, tickers, prices or something else."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rowa_strategy.notices import tell

from ..._errors import DataError, listing, option, quoted
from .._cells import Table, cell_text
from .._dates import are_date_codes, is_date
from .._numbers import MISSING, is_number
from .._reader_options import ReaderOptions
from .._vocabulary import (
    ASSET_WORDS,
    COUNTER_WORDS,
    DATE_WORDS,
    PRICE_WORDS,
    is_date_word,
    plain,
)

_SAMPLE = 50  # cells that tell a column's type
_KEY_COLUMNS = 10  # dates and tickers are looked for at each end of a table
_ROWS_OF_A_CODE = 5  # a ticker comes back so often, and a whole price does not
_DATE_PARTS = ("(1[89]|20)[0-9]{2}", "0?[1-9]|1[0-2]", "0?[1-9]|[12][0-9]|3[01]")
# Columns that a price should have been adjusted by, and their cells when it need not.
_ADJUSTMENTS = {
    "split(coefficient|factor|ratio)?|cfacpr|ajexdi|adjfactor": "([01]([.,]0*)?)?",
    "dividend(amount)?|divcash|exdividend|dlretx?": "[A-Z.]?(0([.,]0*)?)?",
}


def content_columns(table: Table) -> list[int]:
    """Return the columns that are neither blank nor a count of the rows."""
    columns = [
        column
        for column in range(len(table.columns))
        if table.name(column) or not is_blank(table, column)
    ]
    return (
        columns[1:] if len(columns) > 1 and _is_counter(table, columns[0]) else columns
    )


def with_dates_joined(table: Table) -> Table:
    """Make dates of first columns that hold the year, the month and perhaps the day."""
    parts, every = [], list(range(len(table.columns)))
    for column, pattern in zip(every[:-1], _DATE_PARTS, strict=False):
        cells = _sample(table, column)
        if not (cells and all(re.fullmatch(pattern, cell) for cell in cells)):
            break
        parts.append(table.text(column))
    if (rest := len(parts)) < 2 or find_more_dates(table, every[rest:]):
        return table
    if {*parts[1].to_pylist()} <= {*"1234"} and len(parts[0].unique()) > 1:
        return table  # quarters
    return replace(
        table,
        columns=[pc.binary_join_element_wise(*parts, "-"), *table.columns[rest:]],
        names=table.names and ["date", *table.names[rest:]],
        fields=table.fields and ["", *table.fields[rest:]],
    )


def find_dates(table: Table, columns: list[int], options: ReaderOptions) -> int | None:
    """Return the column of dates, or None if there is none."""
    if options.date_column == "none":
        return None
    if options.date_column:
        return column_named(table, options.date_column, "date_column")
    named = [column for column in columns if plain(table.name(column)) in DATE_WORDS]
    written = [column for column in _ends(columns) if _holds_dates(table, column)]
    if found := [column for column in named if column in written] or written or named:
        return found[0]
    if len(columns) > 1 and (
        options.date_format or are_date_codes(_sample(table, columns[0]))
    ):
        return columns[0]
    return next(iter(find_more_dates(table, columns)), None) if columns[1:] else None


def find_more_dates(table: Table, columns: list[int]) -> list[int]:
    """Return those of the columns that evidently hold dates."""
    found = []
    for column in columns:
        cells = table.columns[column]
        first = cell_text(cells[0].as_py())
        if not first and pa.types.is_string(cells.type):
            first = next(iter(_sample(table, column)), "")
        name = re.sub(r"\.\d+$", "", table.name(column))  # pandas writes Date.1
        if pa.types.is_timestamp(cells.type) or is_date(first):
            found += [column] if _holds_dates(table, column) else []
        elif is_date_word(name) or _may_be_codes(table, column, first):
            found += [column] if are_date_codes(_sample(table, column)) else []
    return found


def _may_be_codes(table: Table, column: int, first: str) -> bool:
    """Tell whether a column under any name may hold 20160411, or Unix times."""
    if re.fullmatch(r"\d{8}|1\d{7}00000", first):
        return True
    # Seconds are as large as a number of shares, but fall on whole minutes.
    if not re.fullmatch(r"\d{9,10}", first):
        return False
    cells = _sample(table, column)
    are_minutes = all(cell.isdecimal() and int(cell) % 60 == 0 for cell in cells)
    return are_minutes and len(set(cells)) > 2


def find_tickers(
    table: Table, columns: list[int], dates_repeat: bool, options: ReaderOptions
) -> int | None:
    """Return the column of tickers if the table is long, else None."""
    if options.asset_column:
        return column_named(table, options.asset_column, "asset_column")
    if options.layout in ("wide", "single") or table.fields:
        return None
    is_long = dates_repeat or options.layout == "long"
    is_long |= best_named(table, columns, ["permno"]) is not None
    text = [it for it in _ends(columns) if holds_text(table, it)]
    text = [it for it in text if not _holds_dates(table, it)]
    codes = [it for it in _ends(columns) if is_long and _holds_codes(table, it)]
    named = best_named(table, sorted({*text, *codes}), ASSET_WORDS)
    if named is not None:
        return _permno_if_tickers_change(table, columns, named)
    if text and is_long:
        return text[0]
    if is_long and (coded := [it for it in codes if _has_recurring_codes(table, it)]):
        return coded[0]
    if options.layout == "long":
        raise DataError(
            f"no column holds tickers. Name it with {option('asset_column', ...)}."
        )
    return None


def _permno_if_tickers_change(table: Table, columns: list[int], tickers: int) -> int:
    """Prefer CRSP's PERMNO to tickers that change, pass on or are missing."""
    if (code := best_named(table, columns, ["permno"])) in (None, tickers):
        return tickers
    both = pa.table({"code": table.columns[code], "ticker": table.columns[tickers]})
    pairs = both.group_by(["code", "ticker"]).aggregate([]).to_pandas()
    if pairs["code"].is_unique and pairs["ticker"].is_unique and all(pairs["ticker"]):
        return tickers
    table.notes.append("assets by PERMNO, as their tickers change")
    return int(code)


def _has_recurring_codes(table: Table, column: int) -> bool:
    """Tell whether a column has a few codes of one length, such as 600519."""
    if not all(re.fullmatch("[0-9]{4,6}", it) for it in _sample(table, column)):
        return False
    counts = np.asarray(table.columns[column].value_counts().field("counts"))
    return len(counts) > 1 and bool(np.median(counts) >= _ROWS_OF_A_CODE)


def choose_field(fields: Sequence[str], wanted: str | None) -> str:
    """Return the field of prices in a header of two rows."""
    known = {plain(name): name for name in fields}
    for word in [plain(wanted)] if wanted else PRICE_WORDS:
        if word in known:
            return known[word]
    if wanted or len(known) != 1:
        raise DataError(
            f"the fields are {listing(known.values())}. Name the one that holds the "
            f"prices with {option('field', ...)}."
        )
    return fields[0]


def warn_of_adjustments(table: Table, columns: list[int], source: str) -> None:
    """Warn if splits or dividends are listed beside raw prices, as csvdir's are."""
    for column, (words, neutral) in itertools.product(columns, _ADJUSTMENTS.items()):
        name = table.name(column)
        if re.fullmatch(words, plain(name).lstrip("0123456789")) and not all(
            re.fullmatch(neutral, cell)
            for cell in table.text(column).unique().to_pylist()
        ):
            tell(
                "unadjusted",
                f"{source}: the column {quoted(name)} is not applied to the "
                "prices. Export adjusted prices or returns, or ingest the files "
                "with zipline's csvdir bundle and read that bundle.",
            )


def holds_text(table: Table, column: int) -> bool:
    """Tell whether a column holds mostly words."""
    if not pa.types.is_string(table.columns[column].type):
        return False
    cells = _sample(table, column)
    return sum(map(is_number, cells)) < len(cells) / 2


def holds_remarks(table: Table, column: int) -> bool:
    """Tell whether a column holds words, and no digit that could be of a price."""
    cells = table.columns[column]
    return (
        pa.types.is_string(cells.type)
        and not re.search(r"\d", cells[0].as_py())
        and not pc.any(pc.match_substring_regex(cells, r"\d")).as_py()
        and bool(_sample(table, column))
    )


def _ends(columns: list[int]) -> list[int]:
    return sorted({*columns[:_KEY_COLUMNS], *columns[-_KEY_COLUMNS:]})


def _sample(table: Table, column: int) -> list[str]:
    """Return the first cells of a column that are not missing."""
    cells = table.text(column, _SAMPLE).to_pylist()
    if pa.types.is_string(table.columns[column].type) and not any(cells):
        whole = table.columns[column]
        cells = whole.filter(pc.not_equal(whole, ""))[:_SAMPLE].to_pylist()
    return [cell for cell in cells if cell.lower() not in MISSING]


def is_blank(table: Table, column: int) -> bool:
    """Tell whether every cell of a column is empty."""
    cells = table.columns[column]
    if pa.types.is_string(cells.type):
        return bool(pc.all(pc.equal(cells, "")).as_py())
    return bool(pc.all(pc.is_null(cells, nan_is_null=True)).as_py())


def _is_counter(table: Table, column: int) -> bool:
    name = table.name(column)
    if plain(name) not in COUNTER_WORDS and not is_date_word(name):
        return False
    cells = _sample(table, column)
    if len(cells) < 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    if table.names and not name and any(map(is_date_word, table.names)):
        return True  # an index that pandas wrote, perhaps filtered or sorted
    counts = np.array(cells, dtype=int)
    return bool(counts[0] <= 1 and (np.diff(counts) == 1).all())


def _holds_codes(table: Table, column: int) -> bool:
    """Tell whether a column may hold tickers that look like values: 7203, or NA."""
    cells = (cell.removesuffix(".0") for cell in _sample(table, column))
    return all(cell.isdigit() or not is_number(cell) for cell in cells)


def _holds_dates(table: Table, column: int) -> bool:
    kind = table.columns[column].type
    if not pa.types.is_string(kind):
        return bool(pa.types.is_timestamp(kind))
    cells = _sample(table, column)
    return bool(cells) and sum(map(is_date, cells)) >= len(cells) / 2


def best_named(table: Table, columns: list[int], words: Sequence[str]) -> int | None:
    """Return the column whose name comes first among the words."""
    by_name: dict[str, list[int]] = {}
    for column in columns:
        by_name.setdefault(plain(table.name(column)), []).append(column)
    best = next((by_name[word] for word in words if word in by_name), None)
    if best and len(best) > 1:
        raise DataError(
            f"columns {best[0] + 1} and {best[1] + 1} are both named "
            f"{quoted(table.name(best[0]))}. Rename or delete one."
        )
    return best[0] if best else None


def column_named(table: Table, wanted: str, keyword: str) -> int:
    """Return the column of this name or, failing that, at this position from 1."""
    every = list(range(len(table.columns)))
    if wanted in (table.names or []):
        return [table.name(column) for column in every].index(wanted)
    found = best_named(table, every, [plain(wanted)]) if plain(wanted) else None
    if found is not None:
        return found
    if wanted in [str(column + 1) for column in every]:
        return int(wanted) - 1
    raise DataError(f"{keyword}={wanted!r} names no column: {describe_columns(table)}.")


def describe_columns(table: Table) -> str:
    """List the columns for a message."""
    if table.names:
        return f"the columns are {listing(table.names, 20)}"
    return f"the columns are numbered 1 to {len(table.columns)}"
