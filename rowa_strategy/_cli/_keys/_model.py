"""From the settings to the estimator.

Most options say themselves where their value goes, by ``to`` or ``to_limits``. Only
keys that depend on each other are handled here.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from rowa_strategy._cli._keys._limits import LIMITS
from rowa_strategy._cli._keys._returns import RETURNS
from rowa_strategy._cli._keys._risk_budgets import RISK_BUDGETS, objective_of
from rowa_strategy._cli._keys._risk_sets import RISK, build_risk_set
from rowa_strategy._cli._keys._scenarios import SCENARIOS
from rowa_strategy._cli._keys._solver import SOLVER
from rowa_strategy._cli._keys._tables import read_tables
from rowa_strategy._cli._options import joined
from rowa_strategy.estimators import (
    InputError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
    VolatilityFilter,
)

MODEL = joined(RISK, RISK_BUDGETS, SCENARIOS, SOLVER, RETURNS, LIMITS)

_ONLY_FOR_REGRET = (*RISK, "regimes", "pareto", "risk_aversion")


def build_model(
    given: Mapping[str, Any], assets: Collection[str]
) -> ROWAPortfolio | MaxReturnPortfolio | MaxRatioPortfolio:
    """Return the estimator that the settings name, for a table with these assets."""
    objective, level = objective_of(given)
    if objective == "regret":
        return build_rowa(given, assets)
    for key in _ONLY_FOR_REGRET:
        if key in given:
            raise InputError(
                f"{key} says which risks to take the regret over, and the objective "
                f"{objective} takes none. Leave it out, and give a level as in "
                "--max-cvar 0.95=2% or --objective ratio:0.95."
            )
    arguments = _arguments(given, assets)
    if objective == "return":
        return MaxReturnPortfolio(**arguments)
    if level is not None:
        arguments["beta"] = level
    return MaxRatioPortfolio(**arguments)


def build_rowa(given: Mapping[str, Any], assets: Collection[str]) -> ROWAPortfolio:
    """Return ROWA with these settings, whatever their objective."""
    return ROWAPortfolio(risk_set=build_risk_set(given), **_arguments(given, assets))


def _arguments(given: Mapping[str, Any], assets: Collection[str]) -> dict[str, Any]:
    """Return the estimator's arguments, but for its risk set."""
    given = {key: read_tables(given[key]) for key in MODEL if key in given}
    if "dominate_range" in given and "dominate" not in given:
        raise InputError("dominate_range needs dominate, which names the reference.")
    return _parameters(given, assets) | {"constraints": _limits(given)}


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
            parameters[table] = _bounds(table, for_the_rest, given[table], assets)
    return parameters


def _bounds(key: str, rest: Any, named: dict[str, Any], assets: Collection[str]) -> Any:
    """Join bounds: those by name go before a file's, and that before the ``rest``."""
    named, from_file = dict(named), None
    usual = MODEL[key.removesuffix("s")].default
    if not isinstance(named.get("file", 0.0), float):
        from_file = named.pop("file")
    if not isinstance(rest, float):
        if from_file is not None:
            raise InputError(f"{key} come from two files. Join them into one.")
        from_file, rest = rest, usual
    if from_file is None or isinstance(from_file, dict):
        return dict.fromkeys(assets, rest) | (from_file or {}) | named
    if isinstance(from_file, pd.Series):
        from_file = pd.DataFrame(dict.fromkeys(assets, from_file))
    table = from_file.dropna(how="all").sort_index(kind="stable")
    others = {}
    if rest != usual:
        table = table.mask(table.ffill().isna(), rest)  # until an asset's first value
        others = {asset: rest for asset in assets if asset not in table}
    constant = pd.DataFrame(others | named, table.index)
    return pd.concat(
        [table.drop(columns=list(named), errors="ignore"), constant], axis=1
    )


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
