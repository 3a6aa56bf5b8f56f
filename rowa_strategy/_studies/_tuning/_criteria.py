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
    "relative_cvar": Criterion("relative_cvar"),
    "tracking_error": Criterion("tracking_error"),
    "information_ratio": Criterion("information_ratio", more_is_better=True),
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
#: Those, and the figures that follow them when there is a benchmark.
HEADINGS = FIGURES | {
    "tracking_error": ("Tracking error", ".2%"),
    "relative_cvar": ("Relative CVaR", ".3%"),
    "information_ratio": ("Information ratio", ".3f"),
}
