"""What the words in a header mean. They are compared as `plain` spells them."""

import re

# A column with such a name must hold dates.
DATE_WORDS = ("date", "dates", "datetime", "timestamp", "tradedate", "datum", "fecha")
# These may as well be tickers.
WEAK_DATE_WORDS = ("time", "day", "week", "month", "year", "period", "session", "data")
COUNTER_WORDS = ("", "index", "unnamed0", "row", "no", "nr", "obs", "t")

# The better of two comes first.
ASSET_WORDS = (
    *("ticker", "tickers", "symbol", "symbols", "asset", "tic", "ric", "isin"),
    *("permno", "sid", "code", "id", "security", "instrument", "stock", "name"),
)
RETURN_WORDS = ("return", "returns", "ret")
WEAK_PRICE_WORDS = ("nav", *RETURN_WORDS, "value")
PRICE_WORDS = (
    *("adjclose", "adjustedclose", "closeadj", "adjusted", "adjprice", "close"),
    *("closelast", "closeprice", "closingprice", "pxlast", "last", "lastprice"),
    *("price", "prices", *WEAK_PRICE_WORDS),
)
OTHER_FIELD_WORDS = (
    *("open", "high", "low", "volume", "vol", "change", "dividend", "dividends"),
    *("split", "stocksplits", "capitalgains"),
)


def plain(name: str) -> str:
    """Reduce a name to its lower-case letters and digits, without a unit."""
    return re.sub(r"(?<=\w)\s*[(\[].*|[\W_]", "", name).casefold()


def is_date_word(name: str) -> bool:
    """Tell whether a column of this name may hold the dates."""
    return plain(name) in DATE_WORDS + WEAK_DATE_WORDS


def is_field_word(name: str) -> bool:
    """Tell whether a name is that of a field, such as Close or Volume."""
    return plain(name) in PRICE_WORDS + OTHER_FIELD_WORDS
