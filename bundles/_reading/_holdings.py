"""Read a table of the shares that are held."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._reading._numbers import is_missing, is_number, parse_numbers
from rowa_strategy.bundles._reading._reader import errors_naming, read_rows
from rowa_strategy.bundles._reading._text import Row
from rowa_strategy.bundles._reading._vocabulary import ASSET_WORDS, plain
from rowa_strategy.notices import suggestion, tell

# In order of preference, as a broker's table may have several.
_SHARES_WORDS = ("shares", "quantity", "qty", "units", "position")
_TOTAL_WORDS = ("total", "totals", "accounttotal", "grandtotal")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class _Entry(NamedTuple):
    line: int
    asset: str
    shares: str


def read_holdings(path: Path, assets: Collection[str]) -> "pd.Series[float]":
    """Return the shares held of each asset listed. Several lots of one add up."""
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
        raise DataError(f"{path}: holdings are read from text. Save the sheet as CSV.")
    rows, delimiter = read_rows(path)
    with errors_naming(path):
        entries = list(_known(_entries(rows), assets))
        names = pd.Index([entry.asset for entry in entries], dtype=object)
        shares = pd.Series(_numbers(entries, delimiter), names)
    for asset in names[names.duplicated()].unique():
        tell("lots", f"{path} lists {asset!r} again; its shares add up.", asset)
    return shares.groupby(level=0, sort=False).sum()


def _column(cells: list[str], headings: tuple[str, ...]) -> int | None:
    spelt = [plain(cell) for cell in cells]
    return next((spelt.index(word) for word in headings if word in spelt), None)


def _entries(rows: list[Row]) -> list[_Entry]:
    """Pick the two cells that matter from each row below the header."""
    rows = [row for row in rows if not row[1][0].startswith("#")]
    for position, (_, header) in enumerate(rows):
        asset, shares = (
            _column(header, ASSET_WORDS),
            _column(header, _SHARES_WORDS),
        )
        if asset is None and not header[0]:  # as pandas writes an index
            asset = 0
        if asset is not None and shares is not None:
            return [
                _entry(row, asset, shares, len(header)) for row in rows[position + 1 :]
            ]
    if not rows or not all(len(cells) > 1 and is_number(cells[1]) for _, cells in rows):
        raise DataError(
            "expected a table with the headings asset and shares, and a line such as "
            "AAPL,100 for each asset."
        )
    return [_entry(row, 0, 1, 2) for row in rows]


def _entry(row: Row, asset: int, shares: int, width: int) -> _Entry:
    line, cells = row
    if any(cells[width:]):
        raise DataError(
            f"line {line} has more than {width} cells. Give each column a heading, "
            "and write numbers without commas."
        )
    cells = cells + [""] * width
    return _Entry(line, cells[asset], cells[shares])


def _known(entries: list[_Entry], assets: Collection[str]) -> Iterator[_Entry]:
    """Drop totals, and remarks without shares. Refuse other unknown names."""
    by_spelling = {normalize("NFC", asset): asset for asset in assets}
    for line, name, shares in entries:
        asset = by_spelling.get(normalize("NFC", name))
        if asset is not None and is_missing(shares):
            raise DataError(f"line {line}: {name!r} has no number of shares.")
        if asset is not None:
            yield _Entry(line, asset, shares)
        elif not is_missing(shares) and plain(name) not in _TOTAL_WORDS:
            hint = suggestion(name, assets)
            if plain(name) == "cash":
                hint = " Remove the line, and pass the sum as --cash."
            raise DataError(f"line {line}: {name!r} is not among the prices.{hint}")
        elif name:
            tell("skipped row", f"Skipped {name!r}, which is not a holding.")


def _numbers(entries: list[_Entry], delimiter: str) -> NDArray[np.float64]:
    marked = [entry for entry in entries if re.search("[.,]", entry.shares)]
    unsettled = marked and all(
        _THOUSANDS_OR_DECIMALS.fullmatch(e.shares) for e in marked
    )
    if unsettled and delimiter != ",":
        raise DataError(
            f"line {marked[0].line}: {marked[0].shares} may have decimals or a "
            "thousands separator. Remove it, or add a 0 to the decimals."
        )
    numbers = parse_numbers(
        [entry.shares for entry in entries],
        lambda position: f"line {entries[position].line}",
        decimal="." if unsettled else None,
        delimiter=delimiter,
    )
    sizes = np.abs(numbers.values)
    if numbers.percent.any() or (sizes.any() and (sizes < 1).all()):
        raise DataError("these look like weights. Give the number of shares held.")
    for position in np.flatnonzero(~np.isfinite(sizes)):
        line, _, cell = entries[position]
        raise DataError(f"line {line}: {cell!r} is not a number of shares.")
    return numbers.values
