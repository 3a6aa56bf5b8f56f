"""The keys that shape the orders of ``rowa fit``."""

import re
from typing import Any

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import SWITCH, Option, section
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import KINDS

_KIND_WORDS = [kind.replace(" ", "-") for kind in KINDS]


def _accepted(value: Any) -> list[str]:
    """Read KIND or KIND:ASSET, or a list of them. An asset's name may have a comma."""
    texts = values.list_of(values.text)([value] if isinstance(value, str) else value)
    accepted = []
    for text in texts:
        kind, colon, asset = (part.strip() for part in text.partition(":"))
        if "," in kind or (colon and not asset):
            raise InputError(f"expected one KIND or KIND:ASSET, but got {text!r}.")
        word = re.sub("[ _]", "-", kind.lower())
        values.check_known(word, _KIND_WORDS, "kind of warning")
        accepted.append(word + colon + asset)
    return accepted


ORDERS = section(
    "Orders",
    cash=Option(
        values.either(values.amount, values.choice("statement")),
        "SUM|statement",
        "In place of --capital: the cash beside the holdings, or the statement's own.",
        default_in_words="0",
    ),
    keep=Option(
        values.names,
        "A,B,...",
        "Place no order in these assets, and fit the rest around them.",
        repeated=True,
    ),
    fractional=Option(values.boolean, SWITCH, "Order fractions of a share.", False),
    lot=Option(
        values.amount,
        "[ASSET=]N",
        "Order multiples of N shares, such as 100 or AAPL=100.",
        default_in_words="1",
        stands_for=lambda text: ("lots" if "=" in text else "lot", text),
    ),
    lots=Option(
        values.by_name(values.amount), None, "By asset, in place of lot.", adds=True
    ),
    min_trade=Option(values.amount, "SUM", "Place no order for less money.", 0.0),
    cash_buffer=Option(
        values.number, "W", "The least share of the account to leave in cash.", 0.0
    ),
    rename=Option(
        values.by_name(values.text),
        "NAME=ASSET",
        "The asset for a name or ISIN in the holdings.",
        adds=True,
        # One pair stays whole, as its name may have a comma: "APPLE, INC.=AAPL".
        stands_for=lambda text: ("rename", [text] if text.count("=") == 1 else text),
    ),
    skip=Option(
        values.names,
        "A,B,...",
        "Rows of the holdings that are no part of the account.",
        repeated=True,
    ),
    strict=Option(values.boolean, SWITCH, "Fail on any warning about the data.", False),
    accept=Option(
        _accepted,
        "KIND[:ASSET]",
        "A warning that you have checked, and that --strict lets pass.",
        repeated=True,
        adds=True,
    ),
)
