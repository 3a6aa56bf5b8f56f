"""From the settings to the estimator.

Most options say themselves where their value goes, by ``to`` or ``to_limits``. Only
keys that depend on each other are handled here.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from rowa_strategy._cli._keys._limits import LIMITS
from rowa_strategy._cli._keys._returns import RETURNS
from rowa_strategy._cli._keys._risk_sets import RISK, build_risk_set
from rowa_strategy._cli._keys._scenarios import SCENARIOS
from rowa_strategy._cli._keys._solver import SOLVER
from rowa_strategy._cli._options import joined
from rowa_strategy.estimators import InputError, ROWAPortfolio, VolatilityFilter
from rowa_strategy.notices import tell

MODEL = joined(RISK, SCENARIOS, SOLVER, RETURNS, LIMITS)


def build_model(given: Mapping[str, Any], assets: Collection[str]) -> ROWAPortfolio:
    """Return the estimator that the settings name, for a table with these assets."""
    risk_set = build_risk_set(given)
    parameters = _parameters(given, assets)
    if "expected_returns" in given and "min_return" not in given:
        tell("unused", "expected_returns changes nothing without a min_return.")
    return ROWAPortfolio(risk_set=risk_set, constraints=_limits(given), **parameters)


def _parameters(given: Mapping[str, Any], assets: Collection[str]) -> dict[str, Any]:
    """Return the estimator's own parameters, as far as the settings give them."""
    parameters = {
        option.to: option.convert(given[key])
        for key, option in MODEL.items()
        if key in given and isinstance(option.to, str)
    }
    if given.get("filtered"):
        scenarios = parameters.setdefault("scenarios", VolatilityFilter())
        if not isinstance(scenarios, VolatilityFilter):
            raise InputError(f"Choose filtered or {given['scenarios']}, not both.")
    for key, table in ("min_weight", "min_weights"), ("max_weight", "max_weights"):
        if given.get(table):
            for_the_rest = given.get(key, MODEL[key].default)
            parameters[table] = dict.fromkeys(assets, for_the_rest) | given[table]
    return parameters


def _limits(given: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return the limits. Keys that go to one kind of limit make one of that kind."""
    limits: list[Any] = []
    arguments: dict[type, dict[str, Any]] = defaultdict(dict)
    for key, option in MODEL.items():
        if key not in given:
            continue
        if option.to_limits:
            limits += option.to_limits(option.convert(given[key]))
        elif isinstance(option.to, tuple):
            kind, name = option.to
            arguments[kind][name] = option.convert(given[key])
    return (*limits, *(kind(**keywords) for kind, keywords in arguments.items()))
