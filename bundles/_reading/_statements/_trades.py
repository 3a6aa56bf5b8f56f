"""Tell a list of trades from positions by its structure, in any language.

Added up as if they were lots, sales and dividends would count as shares held. A table
of positions may name an asset on several dates too, once for each lot. But lots are
all of one sign and described alike, and no money flows in them. So there are three
signs of trades, and any one is enough:

- An asset is on several dates, with different signs or different words.
- A column of a few words goes with the sign of the shares.
- A column has the shares times a price, and is negative for a purchase.
"""

import itertools
import re
from collections import defaultdict

import numpy as np
import pyarrow as pa

from ..._errors import listing, quoted
from .._dates import is_date
from .._numbers import is_number, parse_leniently
from ._headings import Entry, StatementTable

_FEW_WORDS = 6  # buy, sell, dividend, and some rarer events
_FEES = 0.05  # the share by which an amount may miss the shares times the price
_DATE_CODE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")  # 20160411
# Their words vary between positions too.
_KNOWN_COLUMNS = ("currency", "account", "detail")


def sign_of_trades(table: StatementTable) -> str | None:
    """Say in words what shows that a table lists trades, if anything does."""
    if "detail" in table.columns or "as_of" in table.columns:
        return None  # it says itself that its rows are positions and lots
    rows = [
        entry
        for entry in table.entries
        if entry.name and is_number(entry.shares) and re.search("[1-9]", entry.shares)
        if not entry.is_derivative
    ]
    sign = _unlike_lots(table, rows)
    rows = [entry for entry in rows if not entry.side]  # it is known to say short
    sign = sign or _words_go_with_signs(table, rows)
    if sign or table.is_valued:
        return sign
    return _money_flows(table, rows)


def _dates(entry: Entry) -> tuple[str, ...]:
    return entry.dates or tuple(filter(_DATE_CODE.fullmatch, entry.cells))


def _is_negative(entry: Entry) -> bool:
    return bool(entry.side or re.search("[-−(]", re.sub("[eE]-", "", entry.shares)))


def _without_figures(cell: str) -> str:
    """Reduce a text such as "Sold 40 at 62.10" to its first word."""
    found = re.fullmatch(r"([^\W\d]+) .*\d.*", cell)
    return found[1] if found and not (is_date(cell) or is_number(cell)) else cell


def _words(table: StatementTable, rows: list[Entry]) -> dict[int, list[str]]:
    """Return the columns that have a word on each of the rows, and are not known."""
    texts = [table.texts(list(map(_without_figures, it.cells))) for it in rows]
    known = {table.columns.get(key) for key in _KNOWN_COLUMNS}
    return {
        column: [each[column] for each in texts]
        for column in range(len(table.headings))
        if column not in known and all(column in each for each in texts)
    }


def _unlike_lots(table: StatementTable, rows: list[Entry]) -> str | None:
    """Find an asset on several dates whose rows differ as lots do not."""
    by_asset = defaultdict(list)
    for entry in filter(_dates, rows):
        by_asset[entry.account, entry.name].append(entry)
    for (_, name), entries in by_asset.items():
        if len(entries) < 2:
            continue
        if len(set(map(_is_negative, entries))) > 1:
            return f"{quoted(name)} has dated rows of both signs"
        if table.is_valued:
            continue
        for column, words in _words(table, entries).items():
            if len(set(words)) > 1:
                return (
                    f"{quoted(name)} has dated rows that say "
                    f"{listing(dict.fromkeys(words))} under {_heading(table, column)}"
                )
    return None


def _words_go_with_signs(table: StatementTable, rows: list[Entry]) -> str | None:
    """Find words for buying and selling.

    Words for long and short look the same, so there must also be several dates, or an
    asset on both sides. A table with market values is more likely one of positions,
    whose sectors or exchanges may go with the sign by chance. There it takes several
    dates, and just two words, of which one repeats.
    """
    negative = [_is_negative(entry) for entry in rows]
    sides = {(it.account, it.name, _is_negative(it)) for it in rows}
    is_on_both_sides = len(sides) > len({side[:2] for side in sides})
    has_dates = len(set(map(_dates, rows)) - {()}) > 1
    if len(set(negative)) < 2 or not (has_dates or is_on_both_sides):
        return None
    if table.is_valued and not (has_dates and len(rows) > 2):
        return None
    most_words = 2 if table.is_valued else _FEW_WORDS
    for column, words in _words(table, rows).items():
        distinct = dict.fromkeys(words)
        tells_sign = len(set(zip(words, negative, strict=True))) == len(distinct)
        if tells_sign and len(distinct) <= most_words and column not in table.names:
            return (
                f"{listing(distinct)} under {_heading(table, column)} go with the sign "
                "of the shares"
            )
    return None


def _money_flows(table: StatementTable, rows: list[Entry]) -> str | None:
    """Find a column of what was paid for the shares, or received."""
    rows = list(filter(_dates, rows))
    if not rows:
        return None
    columns = zip(*(entry.cells for entry in rows), strict=True)
    numbers = [parse_leniently(pa.chunked_array([cells])) for cells in columns]
    shares = numbers[table.columns["shares"]]
    for price, amount in itertools.permutations(range(len(numbers)), 2):
        is_paid = (shares > 0) & (numbers[amount] < 0)
        cost, paid = (shares * numbers[price])[is_paid], -numbers[amount][is_paid]
        if is_paid.any() and np.allclose(paid, cost, rtol=_FEES, atol=0):
            return f"its rows have dates, and sums paid under {_heading(table, amount)}"
    return None


def _heading(table: StatementTable, column: int) -> str:
    return quoted(table.headings[column] or f"column {column + 1}")
