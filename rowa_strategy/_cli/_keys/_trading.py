"""The keys that say when and how a backtest trades: the fields of `TradingOptions`."""

from dataclasses import fields, replace
from typing import Any, get_args

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import from_field, section
from rowa_strategy._trading import Calendar, TradingOptions
from rowa_strategy.estimators import FILTERED_WINDOW


def by_date() -> dict[str, Any]:
    """Return the form of a yearly rate."""
    return {"parse": values.number, "metavar": "RATE"}


def _by_asset(number: values.Parser, word: str) -> dict[str, Any]:
    """Return the form of a rate that may also differ by asset."""
    parse = values.either(number, values.by_name(number))
    return {"parse": parse, "metavar": f"{word}|A={word},..."}


# A field's type gives its parser and metavar. What the type cannot tell stands here,
# as attributes of the `Option`: another ``parse``, or a ``convert`` that reads a file.
_BEYOND_THE_TYPE: dict[str, dict[str, Any]] = {
    "window": {
        "default_in_words": f"{TradingOptions.window}, or {FILTERED_WINDOW} if filtered"
    },
    "rebalance_every": {
        "parse": values.either(
            values.count, values.choice(*get_args(Calendar)), values.list_of(values.day)
        ),
        "metavar": "N|WORD|DATE,...",
    },
    "assets": {"parse": values.names, "metavar": "A,B,...", "default_in_words": "all"},
    "cost_bps": _by_asset(values.amount, "X"),
    "cash_rate": by_date(),
    "loan_rate": by_date() | {"default_in_words": "the cash rate"},
    "fee_rate": _by_asset(values.number, "RATE"),
    "short_rate": _by_asset(values.number, "RATE"),
    "start": {"default_in_words": "the first that the window allows"},
    "end": {"default_in_words": "the last of the prices"},
    "beta": {"parse": values.share, "metavar": "B", "default_in_words": "0.9"},
    "periods_per_year": {"default_in_words": "told from the dates"},
}

# The keys whose option of the backtest has another name.
KEYWORDS = {"members": "assets"}
_KEYS = {keyword: key for key, keyword in KEYWORDS.items()}

TRADING = section(
    "Trading",
    **{
        _KEYS.get(field.name, field.name): replace(
            from_field(field), **_BEYOND_THE_TYPE.get(field.name, {})
        )
        for field in fields(TradingOptions)
        if field.name != "risk_free"  # It is among the keys of a comparison.
    },
)
