"""Read what is held, from a plain list or from a broker's statement."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from rowa_strategy.notices import suggestion, tell

from ..._errors import DataError, errors_naming, listing
from .._cells import read_rows
from .._numbers import is_number, parse_leniently, parse_numbers
from ._headings import Entry, word
from ._lots import (
    TOTAL,
    counted_once,
    position_table,
    tell_of_sums,
    without_unnamed_lots,
)
from ._positions import VALUE_TOLERANCE, Position, no_shares, with_numbers
from ._statement import CashRow, Statement
from ._statement_date import statement_date
from ._statement_tables import position_entries

_CURRENCIES = "USD|EUR|GBP|CHF|CAD"
_CASH = re.compile(
    r"(?i)\b(cash|money market|sweep|settlement fund|pending|deposit|geld|liquidit)"
    rf"|\*\*$|^[A-Z]{{3}}XX$|^({_CURRENCIES})$"
)
_DEBT = re.compile("bonds?|fixedincome|.*bills?")
_OPTION = re.compile(r"\d{6}[CP]\d|\d [CP]$")
_ISIN = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")
# How far a total may miss its rows: by rounding, and also by small rows of interest.
_ROUNDED_TOTAL, _LOOSE_TOTAL = 1e-4, 0.01
_ROUNDED_WEIGHTS = 0.02


def read_holdings(
    path: Path,
    assets: Collection[str],
    *,
    rename: Mapping[str, str] | None = None,
    skip: Collection[str] = (),
    near: datetime.date | None = None,
) -> Statement:
    """Read the positions in ``assets``. Any other that holds value is named or refused.

    ``rename`` gives the asset for a name in the file, and ``skip`` rows to pass over.
    ``near`` is the date of the prices, which settles the order of day and month.
    """
    find = _Finder(assets, rename or {})
    held: dict[tuple[str, str], list[Position]] = defaultdict(list)
    cash, unknown = [], []
    with errors_naming(path):
        rows, delimiter = read_rows(path)
        entries = position_entries(rows, assets)
        is_empty = not any(map(_has_figures, entries))
        date = statement_date(rows, entries, path.name, near)
        entries = [it for it in entries if not set(skip).intersection(it.names)]
        numbered = list(without_unnamed_lots(with_numbers(entries, delimiter)))
        for row in numbered:
            entry, asset = row.entry, find(row.entry)
            if entry.is_derivative:
                _pass_over(path, row)
            elif asset is not None and not math.isnan(row.shares):
                held[asset, entry.account].append(row)
                _tell_if_it_may_be_cash(path, row)
            elif _is_cash(row):
                cash.append(_cash_row(row))
            elif asset is not None:
                raise no_shares(entry)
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
        lots: dict[str, list[Position]] = defaultdict(list)
        for (asset, _), found in held.items():
            lots[asset] += counted_once(asset, found)
    tell_of_sums(path, lots)
    if is_empty:
        tell(
            "empty statement",
            f"{path} has no rows, so the account is taken to hold nothing. If the "
            "export failed, get it again. For a first purchase, leave out --holdings.",
        )
    positions = position_table(lots)
    like_cash = [_is_cash(found[0]) for found in lots.values()]
    positions["like_cash"] = np.array(like_cash, dtype=bool)
    return Statement(positions, [row for row in cash if abs(row.amount) > 0], date)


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
        for name in (*entry.names, TOTAL.sub("", entry.name)):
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


def _has_figures(entry: Entry) -> bool:
    """Tell a row of the account from a remark, or from the total of no rows."""
    numbers = " ".join(filter(is_number, entry.cells))
    return bool(re.search("[1-9]" if TOTAL.search(entry.name) else "[0-9]", numbers))


def _is_other_security(entry: Entry) -> bool:
    return bool(_OPTION.search(entry.name) or _DEBT.fullmatch(word(entry.category)))


def _is_total(row: Position, rows: list[Position]) -> bool:
    """Tell a row that sums others, or holds nothing, from one of a fund so named."""
    name = row.entry.name
    if _sums_the_rows_above(row, rows):
        return True
    if any(map(TOTAL.search, [name] if name else row.entry.cells)):
        return not name or math.isnan(row.price)
    if math.isnan(row.shares) and (not name or "total" in name.casefold()):
        above = (it for it in rows[::-1] if it.entry.line < row.entry.line)
        sums = np.nancumsum([it.value for it in above if not math.isnan(it.shares)])
        if np.isclose(sums, row.value, rtol=_ROUNDED_TOTAL).any():
            return True
    if name:
        return False
    others = np.nansum([other.value for other in rows if other is not row])
    return math.isnan(row.shares) and not abs(row.value - others) > _LOOSE_TOTAL * abs(
        others
    )


def _sums_the_rows_above(row: Position, rows: list[Position]) -> bool:
    """Tell a spreadsheet's sum of each column, shares and all, under any name."""
    above = [it for it in rows if it.entry.line < row.entry.line and abs(it.shares) > 0]

    def is_sum(field: str) -> bool:
        total = np.nansum([getattr(it, field) for it in above])
        return math.isclose(getattr(row, field), total, rel_tol=_ROUNDED_TOTAL)

    if not is_sum("shares"):
        return False
    sums_more = is_sum("price") or is_sum("value")
    if TOTAL.search(row.entry.name):
        return sums_more or len(above) > 1
    return sums_more and len(above) > 1


def _is_cash(row: Position) -> bool:
    # A fund of shares may have "cash" in its name, but is not priced at 1.
    is_money = row.price == 1 or math.isnan(row.shares)
    labels = [*row.entry.names, row.entry.category]
    if not is_money and math.isnan(row.price):
        return bool(_CASH.fullmatch(row.entry.name))
    return is_money and any(map(_CASH.search, labels)) and not math.isnan(_worth(row))


def _cash_row(row: Position) -> CashRow:
    """Take the currency from its column, or else from a name such as "USD Cash"."""
    entry = row.entry
    if math.isnan(row.value) and not math.isnan(row.converted):
        return CashRow(entry.name, row.converted, entry.base)
    # A column of values without one of currencies is all in the account's.
    named = re.search(rf"\b({_CURRENCIES})\b", entry.name)
    code = named[0] if named and math.isnan(row.value) else ""
    return CashRow(entry.name, _worth(row), entry.currency or code)


def _tell_if_it_may_be_cash(path: Path, row: Position) -> None:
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


def _worth(row: Position) -> float:
    """Return a row's value. Fidelity has put pending sums in the wrong column."""
    strays = [cell for cell in row.entry.cells if "$" in cell and is_number(cell)]
    stray = parse_numbers(strays[:1], lambda _: f"line {row.entry.line}", decimal=".")
    known = (row.value, row.converted, row.shares, *stray.values.tolist())
    return next((number for number in known if not math.isnan(number)), math.nan)


def _pass_over(path: Path, row: Position) -> None:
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
        f"'{first.name}=ASSET', count it at the statement's value with --keep, or "
        "leave it out of the account with --skip."
    )


def _refuse_doubtful(rows: list[Position]) -> None:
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
            raise no_shares(entry)
        if "short" in entry.labels and shares > 0:
            raise DataError(
                f"line {entry.line} says 'short'. Head that column Side if the shares "
                "are owed, or Term if it is how long they were held."
            )
    valued = [row for row in rows if row.price > 0 and abs(row.value) > 0]
    implied = [abs(row.value / row.price) for row in valued]
    odd = [
        it
        for it in valued
        if abs(it.shares * it.price / it.value - 1) > VALUE_TOLERANCE
    ]
    columns = zip(*(row.entry.cells for row in valued), strict=False) if odd else ()
    for cells in columns:
        numbers = parse_leniently(pa.chunked_array([cells]))
        if np.allclose(abs(numbers), implied, rtol=1e-3, atol=0):
            raise DataError(
                f"line {odd[0].entry.line}: the price and the value fit "
                f"{cells[valued.index(odd[0])]} shares, not {odd[0].entry.shares}. "
                "Head the column of shares held, and no other, Shares."
            )


def _refuse_weights(rows: list[Position], first_line: int) -> None:
    """Refuse bare fractions that have no header, or that add up to 1."""
    sizes = np.abs([row.shares for row in rows])
    is_bare = all(math.isnan(row.price) and math.isnan(row.value) for row in rows)
    if is_bare and sizes.any() and (sizes < 1).all():
        has_header = min(row.entry.line for row in rows) > first_line
        if not has_header or abs(sizes.sum() - 1) < _ROUNDED_WEIGHTS:
            raise DataError("these look like weights. Give the number of shares held.")
