"""Find the tables of positions in a broker's statement, and name their cells."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from unicodedata import normalize

from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._reading._dates import is_date
from rowa_strategy.bundles._reading._numbers import is_missing, is_number
from rowa_strategy.bundles._reading._text import Row
from rowa_strategy.bundles._reading._vocabulary import ASSET_WORDS, plain

# Headings, as `word` spells them. The better of two comes first.
_NAMES = (
    *("symbolisin", "symboolisin", "tickerisin", "simboloisin", "symbolcusip"),
    *("symbool", "symbole", "simbolo", "codice", *ASSET_WORDS, "financialinstrument"),
    *("cusip", "wkn", "product", "produkt", "produit", "producto", "prodotto"),
    *("produto", "investmentname", "fundname", "description", "bezeichnung"),
    *("ativo", "titolo", "wertpapier", "libelle", "kortnamn", "namn", "navn", "naam"),
)
_HEADINGS = {
    "shares": (
        *("shares", "quantity", "qty", "units", "position", "sharesheld", "aantal"),
        *("anzahl", "menge", "stuck", "stuckzahl", "bestand", "quantite", "cantidad"),
        *("quantita", "quantidade", "quant", "antal", "antall", "ilosc", "pocet"),
        *("numberofshares", "noofshares", "unitsheld", "quantityheld", "titulos"),
        *("保有数量", "保有株数", "股票余额", "证券数量", "持仓数量", "数量"),
    ),
    "price": (
        *("lastprice", "closeprice", "markprice", "shareprice", "currentprice"),
        *("marketprice", "price", "last", "close", "closing", "slotkoers", "koers"),
        *("schlusskurs", "kurs", "cloture", "cours", "preciode", "precio", "ultimo"),
        *("prezzo", "preco", "ltp", "現在値", "市价", "最新价"),
    ),
    "value": (
        *("currentvalue", "marketvalue", "mktval", "totalvalue", "positionvalue"),
        *("localvalue", "value", "lokalewaarde", "wert", "kurswert", "valeur"),
        *("valorlocal", "importe", "valor", "valore", "controvalore", "valorisation"),
        *("marknadsvarde", "評価額", "市值"),
    ),
    "currency": (
        *("currency", "currencyprimary", "ccy", "wahrung", "devise", "divisa"),
        *("moneda", "valuta"),
    ),
    "category": (
        *("assetcategory", "assetclass", "securitytype", "assettype"),
        "vermogenswertkategorie",
    ),
    "detail": ("datadiscriminator", "levelofdetail", "rowtype", "level"),
    "side": ("side", "longshort", "ls", "type"),
    "as_of": ("reportdate", "asofdate", "asof", "positiondate", "stichtag"),
    "account": ("accountnumber", "clientaccountid", "accountid", "account"),
}
_CONVERTED = re.compile("(?:value|waarde|wert|montant|valore?)(?:in|en|em)([a-z]{3})")
_TRADE_HEADINGS = {
    *("transactiontype", "transaction", "action", "buysell", "tprice", "tradeprice"),
    *("orderid", "settlementdate", "exdate", "paydate"),
}
_DATE_HEADING = re.compile("date|datum|fecha")
_POSITIONS = re.compile("posi[tcz]i|holding")
_CURRENCY = re.compile(r"\b(?:[A-Z]{3}|GBp)\b")


class Entry(NamedTuple):
    """The cells of one row of positions, still as text. Those it lacks are empty."""

    line: int
    cells: list[str]
    names: list[str]
    """What the row calls the asset: its symbol first, then its ISIN or description."""
    shares: str = ""
    price: str = ""
    value: str = ""
    currency: str = ""
    category: str = ""
    detail: str = ""
    side: str = ""
    account: str = ""
    as_of: str = ""
    converted: str = ""
    """The value in the account's own currency, ``base``."""
    base: str = ""

    @property
    def name(self) -> str:
        """The best of the names."""
        return self.names[0] if self.names else ""

    @property
    def dates(self) -> tuple[str, ...]:
        """The cells that hold a date."""
        return tuple(it for it in self.cells if is_date(it) and not is_number(it))

    @property
    def is_dated(self) -> bool:
        """Whether it has a date, as a lot does."""
        return bool(self.dates)


@dataclass
class _Table:
    headings: list[str]
    section: str = ""
    rows: list[Row] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.words = words = [word(heading) for heading in self.headings]
        self.names = list(dict.fromkeys(words.index(w) for w in _NAMES if w in words))
        if not self.names and not self.headings[0]:  # as pandas writes an index
            self.names = [0]
        self.columns = {
            key: words.index(found[0])
            for key, known in _HEADINGS.items()
            if (found := [each for each in known if each in words])
        }
        self.base = ""
        for column, each in enumerate(words):
            if converted := _CONVERTED.fullmatch(each):
                self.columns["converted"], self.base = column, converted[1].upper()
        # Elsewhere an amount is money, but DEGIRO counts shares under that word.
        if "amount" in words and "symbolisin" in words:
            self.columns.setdefault("shares", words.index("amount"))

    @property
    def counts_shares(self) -> bool:
        return bool(self.names) and "shares" in self.columns

    @property
    def lists_trades(self) -> bool:
        sides = {word(cell) for _, cells in self.rows for cell in cells[1:]}
        is_orders = "side" in self.words and sides & {"buy", "sell"}
        return bool(_TRADE_HEADINGS.intersection(self.words) or is_orders)

    @property
    def date_words(self) -> set[str]:
        return set(filter(_DATE_HEADING.search, self.words))

    def entry(self, line: int, cells: list[str]) -> Entry:
        width = len(self.headings)
        if any(cells[width:]):
            raise DataError(
                f"line {line} has more than {width} cells. Give each column a "
                "heading, and write numbers without commas."
            )
        cells = (cells + [""] * width)[:width]
        found = {key: cells[column] for key, column in self.columns.items()}
        # DEGIRO puts the currency before the value, in its cell or in one of its own.
        for key in ("currency", "value"):
            if code := _CURRENCY.search(found.get(key, "")):
                after = self.columns[key] + 1
                if after < width and not self.headings[after]:
                    found["value"] = cells[after]
                elif found[key] != code[0]:
                    found["value"] = found[key].replace(code[0], "").strip()
                found["currency"] = code[0]
                break
        # Under "type", an S may be a stock.
        if found.get("side") == "S" and self.words[self.columns["side"]] != "type":
            found["side"] = "short"
        names = [cells[column] for column in self.names]
        names = [name for name in names if name.strip("-")]
        return Entry(line, cells, names, base=self.base, **found)


def word(text: str) -> str:
    """Reduce a heading or a label to plain letters, without accents."""
    bare = re.sub("[\u0300-\u036f]", "", normalize("NFD", text))
    return plain(normalize("NFC", bare).replace("ł", "l"))


def position_entries(rows: list[Row], assets: Collection[str]) -> list[Entry]:
    """Return the rows of every table of positions. Those of trades are left out."""
    rows = [
        (line, [normalize("NFKC", cell) for cell in cells])
        for line, cells in rows
        if not cells[0].startswith("#")
    ]
    has_sections = any(cells[2:] and word(cells[1]) == "header" for _, cells in rows)
    found = list(_sections(rows) if has_sections else _tables(rows, assets))
    tables = [it for it in found if it.counts_shares and not it.lists_trades]
    if has_sections:
        tables = [
            it
            for it in tables
            if _POSITIONS.search(it.section) or "detail" in it.columns
        ]
    if tables:
        # A later table with dates of its own lists what happened, not what is held.
        tables = [it for it in tables if it.date_words <= tables[0].date_words]
        entries = [table.entry(*row) for table in tables for row in table.rows]
        return entries + list(_reported_cash(found))
    if any(table.counts_shares for table in found):
        raise DataError("this lists trades, not what is held. Export the positions.")
    if rows and all(len(cells) > 1 and is_number(cells[1]) for _, cells in rows):
        return [_Table(["asset", "shares"]).entry(*row) for row in rows]
    raise DataError(
        "expected a table with the headings asset and shares, and a line such as "
        "AAPL,100 for each asset."
    )


def _sections(rows: list[Row]) -> Iterator[_Table]:
    """Split Interactive Brokers' layout: each row begins with its section and type."""
    latest: dict[str, _Table] = {}
    for line, cells in (row for row in rows if row[1][2:]):
        section, kind = word(cells[0]), word(cells[1])
        if kind == "header":
            latest[section] = _Table(cells[2:], section)
            yield latest[section]
        elif kind == "data" and section not in latest:
            raise DataError(f"line {line}: the section {cells[0]!r} has no header.")
        elif section in latest and kind not in ("total", "subtotal", "notes"):
            latest[section].rows.append((line, cells[2:]))


def _tables(rows: list[Row], assets: Collection[str]) -> Iterator[_Table]:
    """Split at headers: those that name shares, and any other after an empty line."""
    table, previous = None, 0
    for line, cells in rows:
        words = [cell for cell in cells if not is_missing(cell)]
        if words and not any(map(is_number, words)):
            new = _Table(cells)
            is_apart = table and line > previous + 1 and len(words) > 2
            if new.counts_shares or (is_apart and not any(w in assets for w in words)):
                table, previous = new, line
                yield table
                continue
        if table:
            table.rows.append((line, cells))
        previous = line


def _reported_cash(tables: list[_Table]) -> Iterator[Entry]:
    """Take the closing balance from Interactive Brokers' section on cash."""
    balances = [
        (line, cells)
        for table in tables
        for line, cells in table.rows
        if table.section and cells[2:] and word(cells[0]) == "endingcash"
    ]
    # The first is the sum over all currencies.
    for line, cells in balances[:1]:
        yield Entry(line, cells, [cells[0]], value=cells[2])
