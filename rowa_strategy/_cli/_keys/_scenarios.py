"""The keys that turn a window of returns into scenarios."""

from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import SWITCH, Option, parameter, section
from rowa_strategy.estimators import FILTERED_WINDOW, InputError

_GENERATORS: dict[str, Any] = {
    "filtered": estimators.VolatilityFilter,
    "time-decay": estimators.TimeDecay,
}


def _scenarios(spec: str) -> Any:
    """Return the generator that "filtered" or "time-decay:60" names."""
    kind, _, argument = spec.lower().replace("_", "-").partition(":")
    values.check_known(kind, _GENERATORS, "kind of scenarios")
    if kind == "time-decay" and not argument:
        raise InputError("time-decay needs a half-life, as in time-decay:60.")
    if argument:
        return _GENERATORS[kind](values.number(argument))
    return _GENERATORS[kind]()


def _scenario_spec(value: Any) -> str:
    """Read the name of a generator, and check that it can be built."""
    spec = values.text(value)
    _scenarios(spec)
    return spec


SCENARIOS = section(
    "Scenarios",
    scenarios=parameter(
        "scenarios",
        _scenario_spec,
        "KIND",
        "filtered[:DECAY] rescales the window to today's volatility; "
        "time-decay:HALF_LIFE makes recent returns more likely.",
        default_in_words="the returns as they were",
        convert=_scenarios,
    ),
    filtered=Option(
        values.boolean,
        SWITCH,
        f"Filtered scenarios on {FILTERED_WINDOW} returns, unless a window is given.",
    ),
)
