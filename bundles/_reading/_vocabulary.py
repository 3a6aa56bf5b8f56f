"""What the words in a header mean. They are compared as `plain` spells them."""

# ruff: noqa: RUF001  (words in other alphabets)

import re
import unicodedata

# A column with such a name must hold dates.
DATE_WORDS = (
    *("date", "dates", "datetime", "timestamp", "tradedate", "datum", "fecha"),
    *("caldt", "dlycaldt", "mthcaldt", "datadate", "yyyymmdd", "日期", "日付"),
)
# These may as well be tickers.
WEAK_DATE_WORDS = ("time", "day", "week", "month", "year", "period", "session", "data")
COUNTER_WORDS = ("", "index", "unnamed0", "row", "no", "nr", "obs", "t")

# The better of two comes first.
ASSET_WORDS = (
    *("ticker", "tickers", "symbol", "symbols", "asset", "tic", "ric", "isin"),
    *("permno", "sid", "code", "id", "security", "instrument", "stock", "name"),
    *("tscode", "股票代码", "证券代码", "代码", "コード", "銘柄コード"),
)
RETURN_WORDS = ("return", "returns", "ret", "dlyret", "mthret", "retx")
# CRSP's: unadjusted, and negative where they are the middle of bid and ask.
SIGNED_PRICE_WORDS = ("prc", "dlyprc", "mthprc", "altprc")
WEAK_PRICE_WORDS = ("nav", *RETURN_WORDS, "value")
PRICE_WORDS = (
    *("adjclose", "adjustedclose", "closeadj", "adjusted", "adjprice", "close"),
    *("closelast", "closeprice", "closingprice", "pxlast", "last", "lastprice"),
    *("price", "prices", "mid", *WEAK_PRICE_WORDS, *SIGNED_PRICE_WORDS),
)
OTHER_FIELD_WORDS = (
    *("open", "high", "low", "volume", "vol", "change", "dividend", "dividends"),
    *("split", "stocksplits", "capitalgains", "marketcap", "totalvolume"),
    *("pxopen", "pxhigh", "pxlow", "pxvolume", "bid", "ask"),
)

# Parts of names, without accents. The first that matches gives the role. Tickers match
# them too, so a role counts only where the numbers agree.
_ROLES = {
    "": "prev|^pre(?!c[io]|zz|is)|vortag|anterior|veille|前收|昨|前日|52|change|time"
    "|factor|因子|interest|average|avg|vwap|bid(?!lo)|ask(?!hi)",
    "volume": "vol(?!at)|wolumen|quantity|qty|stue?ck|hacim|объ[её]м|成交量|成交股"
    "|出来高|売買高|거래량",
    "open": "open|opn|offn|erster|ouv|premier|apert|abert|otwar|oppn|acıl|откр|开盘"
    "|開盤|始値|시가$",
    "high": "high|hgh|askhi|hoch|haut|max|massim|hoog|hogst|najwy|maks|yuksek|макс"
    "|最高|高値|고가",
    "low": "low|lwpr|bidlo|tief|bas$|min|laag|lagst|najni|dusuk|мин|最低|安値|저가",
    "close": "clos|clsp|schluss|clotur|cierre|chiusura|fecha?(me|o)|slot|stangn|zamkn"
    "|kapan|закр|收盘|收盤|收市|終値|종가",
    "last": "last|letzt|dernier|ultim|utolso|laatst|senast|ostatni|posled|послед",
    "price": "price|prc(c[dm])?$|kurs|cours|pre[cz]z?i?o|цена",
}
_QUOTE_SIDES = (
    "^(bid|ask|offer|buy|sell|nav|geld|brief|bied|laat|achat|vente|compra|ven[td]a)"
    "(price|kurs|koers)?$|redemption|repurchase|ausgabepreis|r(ü|ue)cknahme|rachat"
)
_UNIT_VALUES = (
    "^nav(per|$)|netassetvalue|anteils?wert|liquidati[fv]|quota$"
    "|基準価額|单位净值|기준가"
)
_ADJUSTED = "adj|ajus|bereinigt|aggiust|rettific|skoryg|调整|調整|复权|修正|수정"


def plain(name: str) -> str:
    """Reduce a name to its lower-case letters and digits, without a unit."""
    return re.sub(r"(?<=\w)\s*[(\[].*|[\W_]", "", name).casefold()


def is_date_word(name: str) -> bool:
    """Tell whether a column of this name may hold the dates."""
    return plain(name) in DATE_WORDS + WEAK_DATE_WORDS


def is_field_word(name: str) -> bool:
    """Tell whether a name is that of a field, such as Close or Volume."""
    return plain(name) in PRICE_WORDS + OTHER_FIELD_WORDS


def is_quote_word(name: str) -> bool:
    """Tell whether a name is that of one side of a quote, or of a fund's two prices."""
    return re.search(_QUOTE_SIDES, plain(name)) is not None


def is_fund_word(name: str) -> bool:
    """Tell whether a name is that of the value of a fund's unit."""
    return re.search(_UNIT_VALUES, plain(name)) is not None


def role_of(name: str) -> str:
    """Return what a name suggests: a key of `_ROLES`, "adjusted" (a close), or ""."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    word = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    is_adjusted, word = re.search(_ADJUSTED, word), plain(word)
    role = next((role for role, it in _ROLES.items() if re.search(it, word)), None)
    if is_adjusted and not re.search("unadj|nonadj|不复权", word):
        return "adjusted" if role in (None, "close", "last", "price") else ""
    return role or ""
