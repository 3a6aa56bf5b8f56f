"""Add up the lots of each holding, and count none of them twice."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from rowa_strategy.notices import tell

from ..._currency_codes import major_unit
from ..._errors import DataError, listing
from .._dates import is_date
from ._positions import VALUE_TOLERANCE, Position

TOTAL = re.compile(
    r"(?i)^(sub)?totals?$|\s(sub)?totals?$|^(totaal|totale|summe|gesamt)$"
)
_SUMMARY = {"summary", "total", "subtotal"}
_LOT = {"lot", "taxlot"}


def _adds_up(whole: Position, parts: list[Position]) -> bool:
    total = math.fsum(part.shares for part in parts)
    return bool(parts) and math.isclose(whole.shares, total, rel_tol=1e-6)


def without_unnamed_lots(rows: list[Position]) -> Iterator[Position]:
    """Drop rows with no name, or a date for one, that add up to the row above."""
    groups: list[list[Position]] = []
    for row in rows:
        name = row.entry.name
        is_unnamed = not name or is_date(name)
        if groups and is_unnamed and not math.isnan(row.shares):
            groups[-1].append(row)
        else:
            groups.append([row])
    for first, *rest in groups:
        yield first
        yield from [] if _adds_up(first, rest) else rest


def counted_once(asset: str, rows: list[Position]) -> list[Position]:
    """Return the rows of one account that add up: a summary, or else its lots."""
    named = {row.entry.currency for row in rows} - {""}
    if len(currencies := {major_unit(it)[0].upper() for it in named}) > 1:
        raise DataError(
            f"line {rows[-1].entry.line}: {asset!r} is held in "
            f"{listing(sorted(currencies))}. Give each listing a name of its own."
        )
    for summaries in (
        [row for row in rows if not row.entry.labels & _LOT],
        [
            it
            for it in rows
            if it.entry.labels & _SUMMARY or TOTAL.search(it.entry.name)
        ],
    ):
        if 0 < len(summaries) < len(rows):
            return summaries
    for whole, parts in (rows[0], rows[1:]), (rows[-1], rows[:-1]):
        if not _adds_up(whole, parts):
            continue
        if not whole.entry.dates and all(part.entry.dates for part in parts):
            return [whole]
        if parts[1:] and len(whole.entry.cells) > 2 and not whole.entry.dates:
            raise DataError(
                f"line {whole.entry.line} has as many shares of {asset!r} as its other "
                "lines together, so it may be their summary. Keep one line for it."
            )
    return rows


def tell_of_sums(path: Path, lots: Mapping[str, list[Position]]) -> None:
    """Warn where rows are added up that may not be lots of one account."""
    entries = {asset: [row.entry for row in rows] for asset, rows in lots.items()}
    accounts = {it.account: None for each in entries.values() for it in each}
    if len(accounts) > 1:
        tell(
            "accounts",
            f"{path} has the accounts {listing(accounts)}, which are taken as one. "
            "Export one account to get orders for it alone.",
        )
    days = {frozenset(it.dates for it in each) for each in entries.values()}
    if len(entries) > 1 and len(days) == 1 and len(days.pop() - {()}) > 1:
        tell(
            "lots",
            f"{path} lists every asset on the same dates, and the shares are added up "
            "as lots. If they are what was held on each date, keep the last alone.",
        )
        return
    for asset, each in entries.items():
        is_repeated = len(each) > len({it.account for it in each})
        # Lots are described alike, and purchases and sales are not.
        is_alike = len({(it.account, it.labels) for it in each if it.dates}) < 2
        # The same number on each date may be the holding itself, beside its dividends.
        is_alike &= len({it.shares for it in each}) > 1
        if is_repeated and not all(it.detail or (it.dates and is_alike) for it in each):
            tell("lots", f"{path} lists {asset!r} again; its shares add up.", asset)


def position_table(lots: Mapping[str, list[Position]]) -> pd.DataFrame:
    """Return `Statement.positions`, with pence turned into pounds."""
    types = dict.fromkeys(("shares", "price", "value", "converted"), float)
    columns = [*types, "currency", "unit", "base"]
    assets = pd.Index(list(lots), dtype=object)
    return pd.DataFrame(map(_summary, lots.values()), assets, columns).astype(types)


def _summary(rows: list[Position]) -> tuple[float, float, float, float, str, str, str]:
    first = rows[0]
    value_of_one = first.value / (first.shares or math.nan)
    # A lot's price may be what it cost.
    is_lot = first.entry.dates and len(rows) > 1
    price = value_of_one if is_lot or math.isnan(first.price) else first.price
    currency, size = major_unit(first.entry.currency)
    if math.isclose(abs(value_of_one), price / 100, rel_tol=VALUE_TOLERANCE):
        size = 0.01  # quoted in pence, and valued in pounds
    elif size != 1:
        value_of_one *= size
    price = price if size == 1 else price / 100
    shares = round(math.fsum(row.shares for row in rows), 10)
    value = shares * (price if math.isnan(value_of_one) else abs(value_of_one))
    converted = first.converted / (first.shares or math.nan)
    entry = first.entry
    return (
        shares,
        price,
        round(value, 8),
        converted,
        currency,
        entry.currency,
        entry.base,
    )
