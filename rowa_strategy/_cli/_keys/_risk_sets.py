"""The keys that choose a risk set.

One key names the set. Only ``ranking`` and ``inequalities`` combine with another:
they are preferences among the levels of ``betas``.
"""

from collections.abc import Mapping
from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import SWITCH, Option, parameter, section
from rowa_strategy.estimators import InputError

_PREFERENCES = {"ranking", "inequalities"}
_OWA_FAMILIES: dict[str, Any] = {
    "gini": estimators.Gini,
    "tail-gini": estimators.TailGini,
    "exponential": estimators.ExponentialSpectrum,
    "power": estimators.PowerSpectrum,
    "cvar-mixture": estimators.CVaRMixture,
}


def _owa_measure(spec: str | list[float]) -> Any:
    """Return the OWA family that "power:2" names, or the weights in "1,2,3"."""
    if not isinstance(spec, str) or not spec[0].isalpha():
        return values.numbers(spec)
    family, _, argument = spec.lower().partition(":")
    values.check_known(family, _OWA_FAMILIES, "OWA family")
    if family == "gini":
        if argument:
            raise InputError("gini takes no number. Did you mean 'tail-gini'?")
        return estimators.Gini()
    if family == "cvar-mixture":
        mixture = values.by_name(values.number)(argument)
        return estimators.CVaRMixture({values.number(b): w for b, w in mixture.items()})
    if not argument:
        raise InputError(f"{family} needs a number, as in {family}:NUMBER.")
    return _OWA_FAMILIES[family](values.number(argument))


def _owa_specs(value: Any) -> Any:
    """Read a list of OWA measures, and check that each can be built."""
    parse = values.list_of(values.either(values.text, values.numbers))
    specs = parse([value] if isinstance(value, str) else value)
    values.list_of(_owa_measure)(specs)
    return specs


RISK = section(
    "Risk set (choose one)",
    beta_range=parameter(
        "beta_range",
        values.interval,
        "LOW HIGH",
        "Every CVaR level in the range.",
        convert=tuple,
    ),
    betas=Option(values.numbers, "B,B,...", "Chosen CVaR levels."),
    ranking=Option(
        values.numbers, "B,B,...", "Mix CVaR levels, the most important first."
    ),
    inequalities=Option(
        values.list_of(values.numbers),
        "A,A,...",
        "Mix the betas so that A @ mix <= 0, for each row A.",
        repeated=True,
    ),
    cent_dian=Option(values.boolean, SWITCH, "The mean loss and the worst loss."),
    orness=Option(values.interval, "LOW HIGH", "Every OWA with such an orness."),
    drawdown_range=Option(
        values.interval, "LOW HIGH", "CDaR, the CVaR of drawdowns, at every such level."
    ),
    owa=Option(
        _owa_specs,
        "MEASURE",
        "gini, tail-gini:B, exponential:A, power:P, cvar-mixture:B=W,... or rising "
        "weights W,W,..., one for each return.",
        repeated=True,
    ),
)


def replaced_keys(given: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
    """Return the keys of ``given`` that the risk set in ``changes`` replaces."""
    chosen = RISK.keys() & changes
    if not chosen:
        return set()
    ranked = changes.get("ranking", ())
    ranks_given_levels = set(given.get("betas", ranked)).issuperset(ranked)
    if chosen <= _PREFERENCES and ranks_given_levels:
        return RISK.keys() - {"betas", *_PREFERENCES}
    return set(RISK)


def build_risk_set(given: Mapping[str, Any]) -> Any:
    """Return the risk set that the settings name, or None for ``beta_range``."""
    keys = [key for key in RISK if given.get(key)]
    preferences = {key: given[key] for key in keys if key in _PREFERENCES}
    chosen = [key for key in keys if key not in preferences]
    if preferences and "betas" not in chosen:
        chosen.append(next(iter(preferences)))
    if len(chosen) > 1:
        raise InputError(f"Choose one risk set, not {' and '.join(chosen)}.")
    if chosen == ["inequalities"]:
        raise InputError("inequalities need betas, the levels that they weigh.")
    if preferences:
        levels = given.get("betas") or sorted(given["ranking"])
        return estimators.LevelPreferences(levels, **preferences)
    if "betas" in chosen:
        return estimators.CVaRLevels(given["betas"])
    if "orness" in chosen:
        return estimators.Orness(*given["orness"])
    if "drawdown_range" in chosen:
        return estimators.DrawdownRange(*given["drawdown_range"])
    if "owa" in chosen:
        return estimators.OWAWeights([_owa_measure(spec) for spec in given["owa"]])
    if "cent_dian" in chosen:
        return estimators.CentDian()
    return None
