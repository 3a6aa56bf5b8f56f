"""The keys that bring all prices to the account's currency."""

from typing import Any

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import Option, section


def _codes(value: Any) -> dict[str, str]:
    """Read codes by asset, or one code for all."""
    if isinstance(value, str) and "=" not in value:
        value = {"*": value}
    codes: dict[str, str] = values.by_name(values.text)(value)
    return codes


CURRENCIES = section(
    "Currencies",
    currency=Option(
        values.text,
        "CODE",
        "The account's currency, such as EUR. All prices are converted to it.",
    ),
    currencies=Option(
        _codes,
        "[ASSET=]CODE",
        "What the assets are quoted in: USD for all, or SPY=USD,*.L=GBp for some. GBp "
        "is pence.",
        default_in_words="as the holdings say, or else the account's",
        adds=True,
        stands_for=lambda text: ("currencies", text),
    ),
    fx=Option(
        values.text,
        "SOURCE",
        "Exchange rates, in columns such as EURUSD: the dollars that a euro costs.",
        default_in_words="such columns among the prices",
    ),
    fx_base=Option(
        values.text,
        "CODE",
        "For rates in columns such as USD: the currency that they are the price of.",
    ),
)
