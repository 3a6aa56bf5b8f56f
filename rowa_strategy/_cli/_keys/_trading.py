"""The keys that say when and how a backtest trades: the fields of `TradingOptions`."""

from dataclasses import fields, replace
from typing import Any, get_args

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import from_field, section
from rowa_strategy._trading import Calendar, TradingOptions
from rowa_strategy.estimators import FILTERED_WINDOW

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
    "start": {"default_in_words": "the first that the window allows"},
    "end": {"default_in_words": "the last of the prices"},
    "periods_per_year": {"default_in_words": "told from the dates"},
}

TRADING = section(
    "Trading",
    **{
        field.name: replace(from_field(field), **_BEYOND_THE_TYPE.get(field.name, {}))
        for field in fields(TradingOptions)
    },
)
