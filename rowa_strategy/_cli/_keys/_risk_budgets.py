"""The keys that choose the objective, and those that cap the risk."""

from collections.abc import Callable, Mapping
from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import Option, parameter, section
from rowa_strategy.estimators import InputError


def _objective(value: Any) -> str:
    """Read "regret", "return", or "ratio" with or without its level."""
    name, colon, level = values.text(value).partition(":")
    word: str = values.choice("regret", "return", "ratio")(name)
    if not colon:
        return word
    if word != "ratio":
        raise InputError(f"{word} takes no level. Only ratio does, as in ratio:0.95.")
    return f"ratio:{values.number(level)}"


def _caps_by_level(usual_level: float) -> values.Parser:
    """Make a parser for caps such as "2%" and "0.95=3%". It returns them by level."""
    read_caps = values.by_name(values.or_file(values.number))

    def parse(value: Any) -> dict[str, Any]:
        caps: dict[str, Any] = {}
        for each in value if isinstance(value, list | tuple) else [value]:
            names_level = isinstance(each, Mapping) or "=" in str(each)
            by_level = each if names_level else {str(usual_level): each}
            for text, cap in read_caps(by_level).items():
                level = str(values.number(text))
                if level in caps:
                    raise InputError(f"the level {level} has two caps. Keep one.")
                caps[level] = cap
        return caps

    return parse


def _caps(limit: Callable[..., Any], usual_level: float, summary: str) -> Option:
    """Declare an option that makes one limit for each level that it names."""
    return Option(
        _caps_by_level(usual_level),
        "[BETA=]X|FILE",
        summary,
        repeated=True,
        adds=True,
        to_limits=lambda caps: [limit(cap, float(at)) for at, cap in caps.items()],
    )


RISK_BUDGETS = section(
    "Objective and risk budgets",
    objective=Option(
        _objective,
        "WORD",
        "regret: the least worst regret. return: the most expected return. "
        "ratio[:BETA]: the most expected return for each unit of CVaR, at 0.9 or BETA.",
        "regret",
    ),
    risk_aversion=parameter(
        "risk_aversion",
        values.number_or_range,
        "X|LOW,HIGH",
        "Take the expected return over X off each risk. With a range, take the regret "
        "over all of it.",
        default_in_words="risk alone counts",
        convert=values.range_as_tuple,
    ),
    max_cvar=_caps(
        estimators.CVaRLimit,
        0.9,
        "Cap on the CVaR of one period, at 0.9 or BETA, such as 0.95=2%.",
    ),
    max_drawdown=_caps(
        estimators.DrawdownLimit,
        1.0,
        "Cap on the window's largest drawdown, or with BETA on its CDaR.",
    ),
    dominate=Option(
        values.or_file(values.name_or_numbers),
        "NAME|A=W,...|FILE",
        "Have no more CVaR at any level than a column, a market's index or a mix.",
        to=(estimators.DominanceLimit, "reference"),
    ),
    dominate_range=Option(
        values.interval,
        "LOW HIGH",
        "The levels at which to dominate.",
        (0, 1),
        convert=tuple,
        to=(estimators.DominanceLimit, "beta_range"),
    ),
)


def objective_of(given: Mapping[str, Any]) -> tuple[str, float | None]:
    """Return the objective's word, and the level of a ratio if one is given."""
    word, _, level = given.get("objective", "regret").partition(":")
    return word, float(level) if level else None
