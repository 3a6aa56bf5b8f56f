"""Read what is held, from a plain list or from a broker's statement."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from rowa_strategy.bundles._errors import DataError, errors_naming, listing
from rowa_strategy.bundles._reading._dates import is_date
from rowa_strategy.bundles._reading._formats import read_rows
from rowa_strategy.bundles._reading._numbers import (
    is_missing,
    is_number,
    parse_leniently,
    parse_numbers,
)
from rowa_strategy.bundles._reading._statement_tables import (
    Entry,
    position_entries,
    word,
)
from rowa_strategy.notices import suggestion, tell

_TOTAL = re.compile(
    r"(?i)^(sub)?totals?$|\s(sub)?totals?$|^(totaal|totale|summe|gesamt)$"
)
_SUMMARY = {"summary", "total", "subtotal"}
_LOT = {"lot", "taxlot"}
_CASH = re.compile(
    r"(?i)\b(cash|money market|sweep|settlement fund|pending|deposit|geld|liquidit)"
    r"|\*\*$|^[A-Z]{3}XX$|^(USD|EUR|GBP|CHF|CAD)$"
)
_DERIVATIVE = re.compile(".*(option|future|warrant|cfd).*|opt|fut|fop|war")
_DEBT = re.compile("bonds?|fixedincome|.*bills?")
_OPTION = re.compile(r"\d{6}[CP]\d|\d [CP]$")
_PENCE = {"GBX": "GBP", "GBp": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_ISIN = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")
_MAY_BE_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")


class Statement(NamedTuple):
    """What a file of holdings says."""

    positions: pd.DataFrame
    """By asset: ``shares`` and, where stated, the ``price`` in its ``currency`` and
    that price ``converted`` to the account's, ``base``."""
    cash: list[tuple[str, float, str]]
    """The name, sum and currency of each row of cash."""


class _Position(NamedTuple):
    entry: Entry
    shares: float
    price: float
    value: float
    converted: float


def read_holdings(
    path: Path,
    assets: Collection[str],
    *,
    rename: Mapping[str, str] | None = None,
    skip: Collection[str] = (),
) -> Statement:
    """Read the positions in ``assets``. Any other that holds value is named or refused.

    ``rename`` gives the asset for a name in the file, and ``skip`` rows to pass over.
    """
    find = _Finder(assets, rename or {})
    held: dict[tuple[str, str], list[_Position]] = defaultdict(list)
    cash, unknown = [], []
    with errors_naming(path):
        rows, delimiter = read_rows(path)
        entries = position_entries(rows, assets)
        entries = [it for it in entries if not set(skip).intersection(it.names)]
        numbered = list(_without_unnamed_lots(_with_numbers(entries, delimiter)))
        for row in numbered:
            entry, asset = row.entry, find(row.entry)
            if _DERIVATIVE.fullmatch(word(entry.category)):
                _pass_over(path, row)
            elif asset is not None and not math.isnan(row.shares):
                held[asset, entry.account].append(row)
                _tell_if_it_may_be_cash(path, row)
            elif _is_cash(row):
                cash.append((entry.name, _worth(row), entry.currency))
            elif asset is not None:
                raise _no_shares(entry)
            elif _is_total(row, numbered):
                continue
            elif math.isnan(row.shares) or _is_other_security(entry):
                _pass_over(path, row)
            elif row.shares:
                unknown.append(entry)
        if unknown:
            raise _not_among_prices(unknown, assets)
        every = [row for found in held.values() for row in found]
        _refuse_weights(every, rows[0][0])
        _refuse_doubtful(every)
        lots: dict[str, list[_Position]] = defaultdict(list)
        for (asset, _), found in held.items():
            lots[asset] += _once(asset, found)
    _tell_of_sums(path, lots)
    return Statement(_table(lots), [row for row in cash if abs(row[1]) > 0])


class _Finder:
    """Finds a row's asset, whatever the case and the mark before a share class."""

    def __init__(self, assets: Collection[str], rename: Mapping[str, str]) -> None:
        for asset in rename.values():
            if asset not in assets:
                hint = suggestion(asset, assets)
                raise DataError(f"--rename: {asset!r} is not among the prices.{hint}")
        self._exact = {normalize("NFKC", str(it)): it for it in assets} | dict(rename)
        self._alike = defaultdict(list)
        for asset in assets:
            for spelling in {self._spelling(asset, "."), self._spelling(asset, "")}:
                self._alike[spelling].append(asset)

    def __call__(self, entry: Entry) -> str | None:
        for name in (*entry.names, _TOTAL.sub("", entry.name)):
            if (asset := self._exact.get(normalize("NFKC", name))) is not None:
                return asset
            if len(alike := self._alike[self._spelling(name, ".")]) == 1:
                return alike[0]
        return None

    @staticmethod
    def _spelling(name: str, mark: str) -> str:
        # A spreadsheet saves the ticker 0005 as 5.
        bare = re.sub(r"^0+(?=\d+$)", "", normalize("NFKC", str(name)))
        return re.sub(r"[-./\s]+", mark, bare).casefold()


def _decimal_mark(cells: list[str]) -> str | None:
    """Return the mark, if a cell shows it: 1.234 does not, and 1.23 does."""
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and not re.search(rf"\d[eE][-+\d]|{_MAY_BE_THOUSANDS.pattern}", cell):
            repeated = marks.count(marks[-1]) > 1
            return str({".": ",", ",": "."}[marks[-1]] if repeated else marks[-1])
    return None


def _with_numbers(entries: list[Entry], delimiter: str) -> list[_Position]:
    """Parse each column. One that leaves its decimal mark open follows the others."""
    columns = [
        [cell if is_number(cell := getattr(it, key)) else "" for it in entries]
        for key in _Position._fields[1:]
    ]
    marks = [_decimal_mark(cells) for cells in columns]
    usual = next(filter(None, marks), "." if delimiter == "," else None)
    if usual is None:
        others = [cell for it in entries for cell in it.cells if is_number(cell)]
        usual = _decimal_mark(others)
    for entry, cell in zip(entries, columns[0], strict=True):
        if "%" in cell:
            raise DataError("these look like weights. Give the number of shares held.")
        if usual is None and _MAY_BE_THOUSANDS.search(cell):
            raise DataError(
                f"line {entry.line}: {cell} may have decimals or a thousands "
                "separator. Remove it, or add a 0 to the decimals."
            )
    numbers = [
        parse_numbers(
            [it if usual or not _MAY_BE_THOUSANDS.search(it) else "" for it in cells],
            lambda position: f"line {entries[position].line}",
            decimal=mark or usual or ".",
        ).values.tolist()
        for cells, mark in zip(columns, marks, strict=True)
    ]
    rows = (_Position(*row) for row in zip(entries, *numbers, strict=True))
    return [row._replace(shares=_settled_shares(row)) for row in rows]


def _settled_shares(row: _Position) -> float:
    """Give a short position its sign, and let the value decide what 1,200 means."""
    if math.isinf(row.shares):
        raise _no_shares(row.entry)
    is_short = row.entry.side or (row.value < 0 < row.price and not row.entry.dates)
    shares = -abs(row.shares) if is_short else row.shares
    if _MAY_BE_THOUSANDS.search(row.entry.shares):
        other = shares * 1000 if abs(shares) < 1000 else shares / 1000
        if math.isclose(abs(other * row.price), abs(row.value), rel_tol=0.02):
            return round(other, 3)
    return shares


def _is_other_security(entry: Entry) -> bool:
    return bool(_OPTION.search(entry.name) or _DEBT.fullmatch(word(entry.category)))


def _is_total(row: _Position, rows: list[_Position]) -> bool:
    """Tell a row that sums others, or holds nothing, from one of a fund so named."""
    name = row.entry.name
    if any(map(_TOTAL.search, [name] if name else row.entry.cells)):
        return not name or math.isnan(row.price)
    if math.isnan(row.shares) and (not name or "total" in name.casefold()):
        above = (it for it in rows[::-1] if it.entry.line < row.entry.line)
        sums = np.nancumsum([it.value for it in above if not math.isnan(it.shares)])
        if np.isclose(sums, row.value, rtol=1e-4).any():
            return True
    if name:
        return False
    others = np.nansum([other.value for other in rows if other is not row])
    return math.isnan(row.shares) and not abs(row.value - others) > 0.01 * abs(others)


def _no_shares(entry: Entry) -> DataError:
    if is_missing(entry.shares):
        return DataError(f"line {entry.line}: {entry.name!r} has no number of shares.")
    return DataError(f"line {entry.line}: {entry.shares!r} is not a number of shares.")


def _is_cash(row: _Position) -> bool:
    # A fund of shares may have "cash" in its name, but is not priced at 1.
    is_money = row.price == 1 or math.isnan(row.shares)
    labels = [*row.entry.names, row.entry.category]
    if not is_money and math.isnan(row.price):
        return bool(_CASH.fullmatch(row.entry.name))
    return is_money and any(map(_CASH.search, labels)) and not math.isnan(_worth(row))


def _tell_if_it_may_be_cash(path: Path, row: _Position) -> None:
    """CASH is also a ticker. A price or a value would show which is meant."""
    name = row.entry.name
    if row.shares and _CASH.fullmatch(name) and np.isnan([row.price, row.value]).all():
        tell(
            "cash or shares",
            f"{path}, line {row.entry.line}: {name!r} is read as {row.entry.shares} "
            "shares of the asset of that name. If it is money, name it in --skip and "
            "give --cash. If not, add a column with its price.",
            name,
        )


def _worth(row: _Position) -> float:
    """Return a row's value. Fidelity has put pending sums in the wrong column."""
    strays = [cell for cell in row.entry.cells if "$" in cell and is_number(cell)]
    stray = parse_numbers(strays[:1], lambda _: f"line {row.entry.line}", decimal=".")
    known = (row.value, row.converted, row.shares, *stray.values.tolist())
    return next((number for number in known if not math.isnan(number)), math.nan)


def _pass_over(path: Path, row: _Position) -> None:
    """Name a row, unless it is a remark or holds nothing."""
    entry = row.entry
    is_remark = " " in entry.name and not any(map(is_number, entry.cells))
    if not is_remark and _worth(row) != 0:
        name = repr(entry.name) if entry.names else "a row with no name"
        worth = "" if math.isnan(row.value) else f", worth {row.value:,.2f},"
        tell(
            "skipped row",
            f"{path}, line {entry.line}: {name}{worth} is not a holding of "
            "shares, so it is no part of the account here.",
            entry.name or None,
        )


def _not_among_prices(entries: list[Entry], assets: Collection[str]) -> DataError:
    first = entries[0]
    if not first.names:
        return DataError(f"line {first.line} has shares, but names no asset.")
    others = list(dict.fromkeys(it.name for it in entries if it.name != first.name))
    described = f" ({first.names[-1]})" if first.names[1:] else ""
    hint = "" if _ISIN.fullmatch(first.name) else suggestion(first.name, assets)
    return DataError(
        f"line {first.line}: {first.name!r}{described} is not among the prices"
        + (f", nor {'are' if others[1:] else 'is'} {listing(others)}" if others else "")
        + f".{hint} Add its prices, name its column with --rename "
        f"'{first.name}=ASSET', or leave it out of the account with --skip."
    )


def _adds_up(whole: _Position, parts: list[_Position]) -> bool:
    total = math.fsum(part.shares for part in parts)
    return bool(parts) and math.isclose(whole.shares, total, rel_tol=1e-6)


def _without_unnamed_lots(rows: list[_Position]) -> Iterator[_Position]:
    """Drop rows with no name, or a date for one, that add up to the row above."""
    groups: list[list[_Position]] = []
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


def _once(asset: str, rows: list[_Position]) -> list[_Position]:
    """Return the rows of one account that add up: a summary, or else its lots."""
    named = {row.entry.currency for row in rows} - {""}
    if len(currencies := {_PENCE.get(it, it).upper() for it in named}) > 1:
        raise DataError(
            f"line {rows[-1].entry.line}: {asset!r} is held in "
            f"{listing(sorted(currencies))}. Give each listing a name of its own."
        )
    for summaries in (
        [row for row in rows if not row.entry.labels & _LOT],
        [
            it
            for it in rows
            if it.entry.labels & _SUMMARY or _TOTAL.search(it.entry.name)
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


def _refuse_doubtful(rows: list[_Position]) -> None:
    """Refuse positions of several days, and numbers that may not be the shares held."""
    first_days: dict[str, str] = {}
    for entry, shares, *_ in rows:
        first = entry.as_of and first_days.setdefault(entry.account, entry.as_of)
        if first != entry.as_of:
            raise DataError(
                f"line {entry.line} has a position of {entry.as_of}, beside those of "
                f"{first}. Keep the positions of one day."
            )
        if re.search("[$¢-¥₠-₿]|[A-Z]{3}", entry.shares):
            raise _no_shares(entry)
        if "short" in entry.labels and shares > 0:
            raise DataError(
                f"line {entry.line} says 'short'. Head that column Side if the shares "
                "are owed, or Term if it is how long they were held."
            )
    valued = [row for row in rows if row.price > 0 and abs(row.value) > 0]
    implied = [abs(row.value / row.price) for row in valued]
    odd = [it for it in valued if abs(it.shares * it.price / it.value - 1) > 0.02]
    columns = zip(*(row.entry.cells for row in valued), strict=False) if odd else ()
    for cells in columns:
        numbers = parse_leniently(pa.chunked_array([cells]))
        if np.allclose(abs(numbers), implied, rtol=1e-3, atol=0):
            raise DataError(
                f"line {odd[0].entry.line}: the price and the value fit "
                f"{cells[valued.index(odd[0])]} shares, not {odd[0].entry.shares}. "
                "Head the column of shares held, and no other, Shares."
            )


def _refuse_weights(rows: list[_Position], first_line: int) -> None:
    """Refuse bare fractions that have no header, or that add up to 1."""
    sizes = np.abs([row.shares for row in rows])
    is_bare = all(math.isnan(row.price) and math.isnan(row.value) for row in rows)
    if is_bare and sizes.any() and (sizes < 1).all():
        has_header = min(row.entry.line for row in rows) > first_line
        if not has_header or abs(sizes.sum() - 1) < 0.02:
            raise DataError("these look like weights. Give the number of shares held.")


def _tell_of_sums(path: Path, lots: Mapping[str, list[_Position]]) -> None:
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
    for asset, each in entries.items():
        is_repeated = len(each) > len({it.account for it in each})
        # Lots are described alike, and purchases and sales are not.
        is_alike = len({(it.account, it.labels) for it in each if it.dates}) < 2
        if is_repeated and not all(it.detail or (it.dates and is_alike) for it in each):
            tell("lots", f"{path} lists {asset!r} again; its shares add up.", asset)


def _table(lots: Mapping[str, list[_Position]]) -> pd.DataFrame:
    def summary(rows: list[_Position]) -> tuple[float, float, float, str, str]:
        first = rows[0]
        each = first.shares or math.nan
        # A lot's price may be what it cost.
        is_lot = first.entry.dates and len(rows) > 1
        price = first.value / each if is_lot or math.isnan(first.price) else first.price
        currency = first.entry.currency
        if currency in _PENCE:
            price, currency = price / 100, _PENCE[currency]
        elif math.isclose(abs(first.value / each), price / 100, rel_tol=0.02):
            price /= 100  # quoted in pence, and valued in pounds
        shares = round(math.fsum(row.shares for row in rows), 10)
        return shares, price, first.converted / each, currency, first.entry.base

    types = dict.fromkeys(("shares", "price", "converted"), float)
    columns = [*types, "currency", "base"]
    assets = pd.Index(list(lots), dtype=object)
    return pd.DataFrame(map(summary, lots.values()), assets, columns).astype(types)
