"""One table of a statement: what its headings mean, and its rows named by them."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from unicodedata import normalize

from ..._currency_codes import currency_code
from ..._errors import DataError
from .._cells import Line, unescaped
from .._dates import is_date
from .._numbers import is_missing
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
# Under these, Short is a holding period and Sell is advice.
_OPINION = re.compile("term|period|tax|gain|rating|analyst|recommend|signal")
_NO_COUNT = re.compile("%|000")  # Position (%), Shares (000s)
_SHORT_TITLE = re.compile("short(s|positions?|stocks?)?")
_DATE_HEADING = re.compile("date|datum|fecha")
# Unlike a date of purchase, these may give the day of the statement.
_DAY_HEADING = re.compile(
    "(price|valuation|statement|kurs|bewertungs)?(date|datum|fecha)"
)
_DERIVATIVE = re.compile(".*(option|future|warrant|cfd).*|opt|fut|fop|war")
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
    day: str = ""
    """A date that may be the statement's, or else that of a lot."""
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

    @property
    def is_derivative(self) -> bool:
        """Whether it is an option or the like, which may bear a share's symbol."""
        return bool(_DERIVATIVE.fullmatch(word(self.category)))


@dataclass(eq=False)
class StatementTable:
    """A header and the lines under it.

    Attributes
    ----------
    words : list of str
        The headings, as `word` spells them.
    names : list of int
        The columns that name the asset, the best first.
    columns : dict
        The column of each field of `Entry` that the table has.
    """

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
            elif _DAY_HEADING.fullmatch(each):
                self.columns.setdefault("day", column)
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

    @cached_property
    def entries(self) -> list[Entry]:
        """The rows, once all are in."""
        return [self.entry(*row) for row in self.rows]

    def labels(self, cells: list[str]) -> frozenset[str]:
        """Return a row's words, as `word` spells them."""
        return frozenset(map(word, self.texts(cells).values()))

    def texts(self, cells: list[str]) -> dict[int, str]:
        """Return by column the cells without digits, but for symbol and opinions."""
        return {
            column: cell
            for column, cell in enumerate(cells[: len(self.words)])
            if column not in self.names[:1] and not _OPINION.search(self.words[column])
            if not re.search(r"\d", cell) and not is_missing(cell)
        }

    @property
    def date_words(self) -> set[str]:
        return set(filter(_DATE_HEADING.search, self.words))

    def entry(self, line: int, cells: list[str]) -> Entry:
        """Name the cells of a row."""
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
        if is_missing(found.get("currency", "")):
            found["currency"] = ""
        elif re.fullmatch("[A-Za-z]{3}", found["currency"]):
            found["currency"] = currency_code("currency", found["currency"])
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
