"""Find the tables of positions in a broker's statement, and name their cells."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from unicodedata import normalize

from rowa_strategy.notices import tell

from ..._errors import DataError, listing
from .._cells import Line, unescaped
from .._dates import is_date
from .._numbers import is_missing, is_number
from .._vocabulary import ASSET_WORDS, plain

# Headings, as `word` spells them. The better of two comes first.
_NAMES = (
    *("symbolisin", "symboolisin", "tickerisin", "simboloisin", "symbolcusip"),
    *("symbool", "symbole", "simbolo", "codice", *ASSET_WORDS, "financialinstrument"),
    *("cusip", "wkn", "product", "produkt", "produit", "producto", "prodotto"),
    *("produto", "investmentname", "fundname", "description", "bezeichnung"),
    *("ativo", "titolo", "wertpapier", "libelle", "kortnamn", "namn", "navn", "naam"),
    *("investment", "equitysymbol", "stockcode", "walor", "종목코드"),
)
_MARKET_VALUES = (
    *("currentvalue", "marketvalue", "mktval", "mktvalue", "positionvalue"),
    *("markvalue", "netliq"),
)
_HEADINGS = {
    "shares": (
        *("shares", "quantity", "qty", "units", "stucknom", "sharesheld", "aantal"),
        *("anzahl", "menge", "stuck", "stuckzahl", "bestand", "quantite", "cantidad"),
        *("quantita", "quantidade", "quant", "antal", "antall", "ilosc", "pocet"),
        *("numberofshares", "noofshares", "ofshares", "unitsheld", "quantityheld"),
        *("titulos", "保有数量", "保有株数", "股票余额", "证券数量", "持仓数量"),
        *("stucknominale", "currentshares", "sharesowned", "ownedquantity", "보유수량"),
        *("数量", "position"),
    ),
    "price": (
        *("lastprice", "closeprice", "markprice", "shareprice", "currentprice"),
        *("marketprice", "price", "last", "close", "closing", "slotkoers", "koers"),
        *("schlusskurs", "kurs", "cloture", "cours", "preciode", "precio", "ultimo"),
        *("prezzo", "preco", "ltp", "現在値", "市价", "最新价", "현재가"),
        *("mark", "currentrate", "aktkurs", "bewertungskurs", "senastekurs"),
        *("cotizacion", "precodefechamento", "pzodimercato"),
    ),
    "value": (
        *(*_MARKET_VALUES, "totalvalue", "localvalue", "value", "lokalewaarde", "wert"),
        *("kurswert", "valeur", "valorlocal", "importe", "valor", "valore"),
        *("controvalore", "valorisation", "marknadsvarde", "評価額", "市值"),
    ),
    "currency": (
        *("currency", "currencyprimary", "ccy", "wahrung", "devise", "divisa"),
        *("moneda", "valuta"),
    ),
    "category": (
        *("assetcategory", "assetclass", "securitytype", "assettype", "sectype"),
        *("instrumenttype", "producttype", "vermogenswertkategorie", "type"),
    ),
    "detail": ("datadiscriminator", "levelofdetail", "rowtype", "level"),
    "side": (
        *("side", "longshort", "ls", "direction", "quantitydirection"),
        "positiondirection",
    ),
    "strike": ("strike", "strikeprice"),
    "as_of": ("reportdate", "asofdate", "asof", "positiondate", "stichtag"),
    "account": ("accountnumber", "clientaccountid", "accountid", "account"),
}
_CONVERTED = re.compile("(?:value|waarde|wert|montant|valore?)(?:in|en|em)([a-z]{3})")
# The headings and cells of a list of trades or payments.
_TRADE_WORDS = {
    *("transactiontype", "transaction", "action", "buysell", "tprice", "tradeprice"),
    *("orderid", "settlementdate", "exdate", "paydate", "proceeds", "datesold", "buy"),
    *("sell", "bought", "sold", "kauf", "verkauf", "vente", "venta", "venda"),
    *("vendita", "verkoop", "买入", "卖出", "売却", "closed"),
}
# A table with market values lists positions, even if it has these.
_WEAK_TRADE_WORDS = {"action", "exdate", "paydate", "tradeprice", "closed"}
_EVENT_TITLE = re.compile(
    "(open|pending|working|recent)?(orders|trades|transactions|activity|dividends)"
    "|closedpositions|watchlist"
)
# Under these, Short is a holding period and Sell is advice.
_OPINION = re.compile("term|period|tax|gain|rating|analyst|recommend|signal")
_NO_COUNT = re.compile("%|000")  # Position (%), Shares (000s)
_SHORT_TITLE = re.compile("short(s|positions?|stocks?)?")
_DATE_HEADING = re.compile("date|datum|fecha")
_POSITIONS = re.compile("posi[tcz]i|holding")
_CURRENCY = re.compile(r"\b(?:[A-Z]{3}|GBp)\b")


class Entry(NamedTuple):
    """The cells of one row of positions, still as text. Those it lacks are empty."""

    line: int
    cells: list[str]
    names: list[str]
    """What the row calls the asset: its symbol first, then its ISIN or description."""
    labels: frozenset[str] = frozenset()
    """Its other cells of text, as `word` spells them."""
    shares: str = ""
    price: str = ""
    value: str = ""
    currency: str = ""
    category: str = ""
    detail: str = ""
    side: str = ""  # "short" or empty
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
        """The cells that hold a date, as a lot's do."""
        return tuple(filter(is_date, self.cells))


@dataclass(eq=False)
class _Table:
    headings: list[str]
    section: str = ""
    rows: list[Line] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.words = words = [word(heading) for heading in self.headings]
        self.names = list(dict.fromkeys(words.index(w) for w in _NAMES if w in words))
        if not self.names and not self.headings[0]:  # as pandas writes an index
            self.names = [0]
        usable = ["" if _NO_COUNT.search(it) else word(it) for it in self.headings]
        self.columns = {
            key: usable.index(found[0])
            for key, known in _HEADINGS.items()
            if (found := [each for each in known if each in usable])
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
    def is_valued(self) -> bool:
        return any(it in self.words for it in _MARKET_VALUES)

    @property
    def trade_words(self) -> set[str]:
        labels = (self.labels(cells) for _, cells in self.rows)
        found = _TRADE_WORDS & {*self.words}.union(*labels)
        return found - _WEAK_TRADE_WORDS if self.is_valued else found

    def labels(self, cells: list[str]) -> frozenset[str]:
        return frozenset(
            word(cell)
            for column, cell in enumerate(cells[: len(self.words)])
            if column not in self.names[:1] and not _OPINION.search(self.words[column])
            if not re.search(r"\d", cell) and not is_missing(cell)
        )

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
        if re.search("[1-9]", found.pop("strike", "")):
            found["category"] = "option"
        labels = self.labels(cells)
        if word(found.pop("side", "")) in ("s", "short") or (
            word(found.get("category", "")) == "short"  # here an S may be a stock
            or _SHORT_TITLE.fullmatch(self.section)
        ):
            found["side"] = "short"
        names = [unescaped(cells[column]) for column in self.names]
        names = [name for name in names if name.strip("-")]
        return Entry(line, cells, names, labels, base=self.base, **found)


def word(text: str) -> str:
    """Reduce a heading or a label to plain letters, without accents."""
    bare = re.sub("[\u0300-\u036f]", "", normalize("NFD", text))
    return plain(normalize("NFC", bare).replace("ł", "l"))


def position_entries(rows: list[Line], assets: Collection[str]) -> list[Entry]:
    """Return the rows of every table of positions. Those of trades are left out."""
    rows = [
        (line, [normalize("NFKC", cell) for cell in cells])
        for line, cells in rows
        if not re.match(r"#(?!\d*$| of )", cells[0])  # a comment, and not a number
    ]
    has_sections = any(cells[2:] and word(cells[1]) == "header" for _, cells in rows)
    found = list(_sections(rows)) if has_sections else _tables(rows, assets)
    counted = [it for it in found if it.counts_shares]
    tables = [it for it in counted if not it.trade_words]
    if has_sections:
        tables = [
            it
            for it in tables
            if _POSITIONS.search(it.section) or "detail" in it.columns
        ]
    if held := [it for it in tables if not _EVENT_TITLE.fullmatch(it.section)]:
        # A later table with dates of its own may list what happened.
        read = [
            it for it in held if it.is_valued or it.date_words <= held[0].date_words
        ]
        entries = [table.entry(*row) for table in read for row in table.rows]
        for table in found:
            is_valued = "value" in table.columns and not table.trade_words
            if table not in read and (
                table in tables or (is_valued and not has_sections)
            ):
                _tell_of_unread(table, {*assets} - {it.name for it in entries})
        return entries + list(_reported_cash(found))
    if counted:
        words = listing(sorted(counted[0].trade_words or [counted[0].section]))
        raise DataError(
            f"this lists trades, not what is held: it has {words}. Export the "
            "positions, or delete that column."
        )
    if rows and all(len(cells) > 1 and is_number(cells[1]) for _, cells in rows):
        return [_Table(["asset", "shares"]).entry(*row) for row in rows]
    raise DataError(
        "expected a table with the headings asset and shares, and a line such as "
        f"AAPL,100 for each asset.{_missing_heading(rows)}"
    )


def _missing_heading(rows: list[Line]) -> str:
    """Say what the widest line that is half a header lacks."""
    for line, cells in sorted(rows, key=lambda row: -sum(map(bool, row[1]))):
        table = _Table(cells)
        if "shares" in table.columns:
            return f" On line {line}, head the column of tickers Symbol."
        if table.names and cells[table.names[0]]:
            return f" On line {line}, head the column of all shares held Shares."
    return ""


def _tell_of_unread(table: _Table, assets: Collection[str]) -> None:
    for line, cells in table.rows:
        for asset in filter(assets.__contains__, cells):
            tell(
                "skipped row",
                f"Line {line} of the statement is in a table that is not taken for "
                f"positions. If {asset!r} is held, move it to the first table.",
                asset,
            )


def _sections(rows: list[Line]) -> Iterator[_Table]:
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


def _tables(rows: list[Line], assets: Collection[str]) -> list[_Table]:
    """Split at headers: those that name shares, and any other after an empty line."""
    tables, previous, is_apart = [_Table([""])], math.inf, False
    for line, cells in rows:
        words, above = [cell for cell in cells if not is_missing(cell)], tables[-1].rows
        is_text = words and not any(map(is_number, words))
        has_title = above and not any(above[-1][1][1:])
        has_title = has_title and above[-1][1][0] not in assets
        is_apart = line > previous + 1 or bool(has_title and is_apart)
        if is_text and (
            _Table(cells).counts_shares
            or (is_apart and len(words) > 2 and not any(it in assets for it in words))
        ):
            tables.append(_Table(cells, word(above.pop()[1][0]) if has_title else ""))
        else:
            above.append((line, cells))
        previous = line
    return tables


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
