"""Values by date and asset, and how the cells of a table become values."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ..._errors import DataError, option, quoted
from .._cells import Table
from .._numbers import Numbers, parse_leniently, parse_numbers, unclear_mark
from .._reader_options import ReaderOptions
from .._times import Days

_LETTER_CODE = r"^\.?[A-Z]$"  # how CRSP and SAS say why a return is missing
_NEAR_A_THOUSAND = 500


class Spelling(NamedTuple):
    """What the cells showed, beyond their values."""

    has_percent_signs: bool = False
    decimal: str | None = None
    letter_error: DataError | None = None  # to raise unless the values are returns


@dataclass
class Panel:
    """Prices or returns, oldest first, with the place that each came from."""

    values: NDArray[np.float64]  # dates by assets
    days: Days | None
    assets: list[str]
    lines: NDArray[np.int64]  # shaped like the values
    unit: str
    field: str | None  # the column of values, in a table that has others too
    spelling: Spelling
    companions: dict[str, NDArray[np.float64]]  # bars, "unadjusted", "delisting"
    notes: list[str] = dataclasses.field(default_factory=list)

    def describe(self, cells: NDArray[np.bool_]) -> tuple[str, float]:
        """Say where the first of the marked cells is, and give its value."""
        row, column = np.argwhere(cells)[0]
        day = "" if self.days is None else f" ({self.days[row]})"
        place = f"{self.unit} {self.lines[row, column]}{day}"
        return f"{place}, {quoted(self.assets[column])}", self.values[row, column]


def parse_values(
    table: Table,
    columns: list[int],
    assets: NDArray[np.object_],
    options: ReaderOptions,
) -> tuple[NDArray[np.float64], Spelling]:
    """Parse columns as numbers.

    `assets` broadcasts to the values, and names each one's asset.
    """
    height = len(table.lines)
    values = np.empty((len(columns), height))
    is_text = [not pa.types.is_floating(table.columns[it].type) for it in columns]
    for position in np.flatnonzero(np.logical_not(is_text)):
        values[position] = table.columns[columns[position]].to_numpy()
    if not len(text := np.flatnonzero(is_text)):
        return values.T, Spelling()

    def locate(cell: int) -> str:
        position, row = divmod(cell, height)
        asset = np.broadcast_to(assets, values.T.shape)[row, text[position]]
        return f"{table.place(row)}, {quoted(asset)}"

    chunks = [chunk for it in text for chunk in table.text(columns[it]).chunks]
    cells, letter_error = pa.chunked_array(chunks), None

    def parse(cells: pa.ChunkedArray) -> Numbers:
        return parse_numbers(
            cells, locate, decimal=options.decimal, delimiter=table.delimiter
        )

    try:
        numbers = parse(cells)
    except DataError as error:
        letters, letter_error = pc.match_substring_regex(cells, _LETTER_CODE), error
        if not pc.any(letters).as_py():
            raise
        numbers = parse(pc.if_else(letters, "", cells))
    has_percent = bool(numbers.percent.any())
    if has_percent and (bare := ~numbers.percent & (abs(numbers.values) > 0)).any():
        odd = min(bare, numbers.percent, key=np.count_nonzero)
        raise DataError(
            f"{locate(int(odd.argmax()))}: some values have a percent sign and others "
            "do not. Write all of them alike."
        )
    table.notes += ["decimal commas"] if numbers.decimal == "," else []
    values[text] = numbers.values.reshape(len(text), height)
    if not options.decimal and numbers.decimal == ".":
        _check_points(table, cells, numbers, locate)
    return values.T, Spelling(has_percent, numbers.decimal, letter_error)


def _show_decimals(cells: pa.ChunkedArray) -> bool:
    """Tell whether some cell has a point that cannot part thousands."""
    pattern = r"\d[.]\d\d?(\D|$)|\d{4}|^\D*0|,"
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _check_points(
    table: Table, cells: pa.ChunkedArray, numbers: Numbers, locate: Callable[[int], str]
) -> None:
    """Doubt decimal points that could all part thousands, if anything hints at it."""
    if _show_decimals(cells[:100]):
        return
    values, large = numbers.values, np.pad(numbers.values >= _NEAR_A_THOUSAND, 1)
    jumps = (values > 1) & (values < 2) & (large[2:] | large[:-2])  # 1.004 beside 998
    is_local = table.delimiter == ";" and "day-first dates" in table.notes
    if not (is_local or jumps.any()) or _show_decimals(cells):
        return
    if jumps.any():
        cell = int(jumps.argmax())
        raise unclear_mark(f"{locate(cell)}: {quoted(cells[cell].as_py())}")
    if (values % 1 > 0).any():
        tell(
            "guess",
            "Every point is followed by three digits, and is read as a decimal point. "
            f"Pass {option('decimal', ',')} if it parts thousands, or else "
            f"{option('decimal', '.')}.",
        )


def parse_companions(
    table: Table,
    columns: Mapping[str, Sequence[int | None]],
    spelling: Spelling,
    options: ReaderOptions,
) -> dict[str, NDArray[np.float64]]:
    """Parse each role's columns as rows by assets. None stands for no column."""
    marks = {"decimal": spelling.decimal, "delimiter": table.delimiter}
    absent = np.full(len(table.lines), np.nan)
    return {
        role: np.column_stack(
            [
                absent if it is None else parse_leniently(table.columns[it], **marks)
                for it in by_asset
            ]
        )
        for role, by_asset in columns.items()
        if role == "delisting" or not options.closes_only
    }
