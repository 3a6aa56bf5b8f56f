"""The keys that say when and how a backtest trades: the fields of `TradingOptions`."""

from dataclasses import fields, replace
from typing import Any, get_args

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._keys._tables import read_tables
from rowa_strategy._cli._options import from_field, section
from rowa_strategy._trading import Calendar, TradingOptions
from rowa_strategy.estimators import FILTERED_WINDOW


def by_date() -> dict[str, Any]:
    """Return the form of a yearly rate, which a file may give by date."""
    return _or_file(values.number, "RATE")


def _by_asset(number: values.Parser, word: str) -> dict[str, Any]:
    """Return the form of a rate that may also differ by asset."""
    return _or_file(
        values.either(number, values.by_name(number)), f"{word}|A={word},..."
    )


def _or_file(parse: values.Parser, metavar: str) -> dict[str, Any]:
    return {
        "parse": values.or_file(parse),
        "metavar": f"{metavar}|FILE",
        "convert": read_tables,
    }


def _read_members(given: Any) -> Any:
    """Return names, or a file's flags by date. Flags with no dates give names too."""
    members = read_tables(given)
    if isinstance(members, dict):
        return [asset for asset, is_member in members.items() if is_member]
    return members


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
    "assets": _or_file(values.names, "A,B,...")
    | {"default_in_words": "all", "convert": _read_members},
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
