"""The figures by which ranges are ranked and shown."""

from typing import NamedTuple


class Criterion(NamedTuple):
    """A column of the ranking, and whether more of it is better."""

    column: str
    more_is_better: bool = False


CRITERIA = {
    "cvar": Criterion("cvar"),
    "volatility": Criterion("annual_volatility"),
    "sharpe": Criterion("sharpe", more_is_better=True),
    "regret": Criterion("regret"),
}
#: Each figure's heading and format, in the order of the tables.
FIGURES = {
    "cvar": ("CVaR 0.9", ".3%"),
    "annual_volatility": ("Volatility", ".2%"),
    "sharpe": ("Sharpe", ".3f"),
    "regret": ("Regret", ".3%"),
    "annual_return": ("Return", ".1%"),
    "annual_turnover": ("Turnover", ".0%"),
}
