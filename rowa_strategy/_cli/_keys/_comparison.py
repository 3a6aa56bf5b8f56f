"""The keys that say which strategies are compared, and how they are judged."""

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._keys._tables import read_tables
from rowa_strategy._cli._keys._trading import by_date
from rowa_strategy._cli._options import Option, section

COMPARISON = section(
    "Comparison",
    strategies=Option(
        values.names,
        "NAME,...",
        "rowa, rowa:LOW-HIGH, filtered, cvar, cvar:B, rr-cvar, min-variance, "
        "ledoit-wolf, max-return, max-ratio, mix, equal, buy-and-hold, index, hrp, "
        "olmar. The finding is about the first.",
        ["rowa", "cvar", "equal"],
        repeated=True,
    ),
    mix=Option(
        values.or_file(values.by_name(values.share)),
        "A=W,...|FILE",
        "A fixed mix, such as 60/40 or what you hold now. It joins the strategies, "
        "after the first.",
        convert=read_tables,
    ),
    baseline=Option(
        values.text,
        "NAME",
        "What to judge the first against. It joins the strategies.",
        default_in_words="the second strategy",
    ),
    risk_free=Option(
        help="Yearly rate for Sharpe and Sortino.",
        default_in_words="the cash rate",
        **by_date(),
    ),
)
