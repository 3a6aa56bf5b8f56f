"""The options of the estimator. A new parameter needs one entry here, with ``to``."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._expected_returns import read_expected_returns
from rowa_strategy._cli._options import SWITCH, Option, section
from rowa_strategy.estimators import FILTERED_WINDOW, InputError
from rowa_strategy.notices import tell

_numbers = values.list_of(values.number)
_OWA_FAMILIES: dict[str, Any] = {
    "gini": estimators.Gini,
    "tail-gini": estimators.TailGini,
    "exponential": estimators.ExponentialSpectrum,
    "power": estimators.PowerSpectrum,
    "cvar-mixture": estimators.CVaRMixture,
}
_GENERATORS: dict[str, Any] = {
    "filtered": estimators.VolatilityFilter,
    "time-decay": estimators.TimeDecay,
}
_DEFAULTS = estimators.ROWAPortfolio().get_params()


def _owa_measure(spec: str | list[float]) -> Any:
    """Return the OWA family that "power:2" names, or the weights in "1,2,3"."""
    if not isinstance(spec, str) or not spec[0].isalpha():
        return _numbers(spec)
    family, _, argument = spec.lower().partition(":")
    values.check_known(family, _OWA_FAMILIES, "OWA family")
    if family == "gini" and argument:
        raise InputError("gini takes no number. Did you mean 'tail-gini'?")
    if family == "cvar-mixture":
        mixture = values.by_name(values.number)(argument)
        return estimators.CVaRMixture({values.number(b): w for b, w in mixture.items()})
    if family != "gini" and not argument:
        raise InputError(f"{family} needs a number, as in {family}:NUMBER.")
    return _OWA_FAMILIES[family](*[values.number(argument)] if argument else [])


def _owa_specs(value: Any) -> Any:
    parse = values.list_of(values.either(values.text, _numbers))
    specs = parse([value] if isinstance(value, str) else value)
    values.list_of(_owa_measure)(specs)
    return specs


def _scenarios(spec: str) -> Any:
    """Return the generator that "filtered" or "time-decay:60" names."""
    kind, _, argument = spec.lower().replace("_", "-").partition(":")
    values.check_known(kind, _GENERATORS, "kind of scenarios")
    if kind == "time-decay" and not argument:
        raise InputError("time-decay needs a half-life, as in time-decay:60.")
    return _GENERATORS[kind](*[values.number(argument)] if argument else [])


def _scenario_spec(value: Any) -> str:
    _scenarios(spec := values.text(value))
    return spec


def _budget(value: Any) -> Any:
    is_pair = isinstance(value, list) or "," in str(value)
    return _numbers(value) if is_pair else values.number(value)


def _name_or_numbers(value: Any) -> Any:
    """Read values by name, or else one name, which may be a ticker such as EUR=X."""
    try:
        return values.by_name(values.number)(value)
    except InputError:
        if isinstance(value, str) and not {"=", ","} <= set(value):
            return values.text(value)
        raise


def _parameter(to: str, *declaration: Any, **more: Any) -> Option:
    """Declare an option that sets a parameter of the estimator, and has its default."""
    return replace(Option(*declaration, **more), default=_DEFAULTS[to], to=to)


def _bound(key: str, summary: str) -> dict[str, Option]:
    """Declare a bound on every weight, and its table by asset. One flag sets both."""
    table, by_asset = f"{key}s", f"By asset, in place of {key}."
    route = {"stands_for": lambda text: (table if "=" in text else key, text)}
    return {
        key: _parameter(table, values.share, "[ASSET=]W", summary, **route),
        table: Option(values.by_name(values.share), None, by_asset, adds=True),
    }


def _tables(key: str, metavar: str, total: str, **fields: Any) -> dict[str, Option]:
    """Declare a list of limits, and the two flags that add a floor or a cap to it."""
    assets, floor, cap = fields

    def flag(word: str, side: str) -> Option:
        def table(texts: tuple[str, str]) -> tuple[str, Any]:
            return key, [{assets: texts[0], side: texts[1]}]

        return Option(None, metavar, f"{word} on {total}.", stands_for=table)

    table = values.record({**fields, "name": values.text}, required=assets)
    summary = f"Bounds on {total}: tables of {', '.join(fields)} and name."
    return {
        key: Option(values.list_of(table), None, summary, adds=True),
        f"{key}_min": flag("Floor", floor),
        f"{key}_max": flag("Cap", cap),
    }


RISK = section(
    "Risk set (choose one)",
    beta_range=_parameter(
        "beta_range",
        values.interval,
        "LOW HIGH",
        "Every CVaR level in the range.",
        convert=tuple,
    ),
    betas=Option(_numbers, "B,B,...", "Chosen CVaR levels."),
    ranking=Option(_numbers, "B,B,...", "Mix CVaR levels, the most important first."),
    inequalities=Option(
        values.list_of(_numbers),
        "A,A,...",
        "Mix the betas so that A @ mix <= 0, for each row A.",
        repeated=True,
    ),
    cent_dian=Option(values.boolean, SWITCH, "The mean loss and the worst loss."),
    orness=Option(values.interval, "LOW HIGH", "Every OWA with such an orness."),
    owa=Option(
        _owa_specs,
        "MEASURE",
        "gini, tail-gini:B, exponential:A, power:P, cvar-mixture:B=W,... or rising "
        "weights W,W,..., one for each return.",
        repeated=True,
    ),
)
SCENARIOS = section(
    "Scenarios",
    scenarios=_parameter(
        "scenarios",
        _scenario_spec,
        "KIND",
        "filtered[:DECAY] rescales the window to today's volatility; "
        "time-decay:HALF_LIFE makes recent returns more likely.",
        convert=_scenarios,
    ),
    filtered=Option(
        values.boolean,
        SWITCH,
        f"Filtered scenarios on {FILTERED_WINDOW} returns, unless a window is given.",
    ),
)
SOLVER = section(
    "Solver",
    solver=_parameter(
        "solver",
        values.choice("auto", "kernel", "highs"),
        "WORD",
        "auto, or insist on kernel or highs.",
    ),
    regimes=_parameter(
        "n_regimes",
        values.count,
        "N",
        "Cut the window into N blocks, and take the worst regret in any.",
    ),
    pareto=_parameter(
        "pareto", values.boolean, SWITCH, "Break ties with the second stage."
    ),
    time_limit=_parameter(
        "time_limit", values.amount, "SECONDS", "Give up on a fit that takes longer."
    ),
)
LIMITS = section(
    "Limits",
    min_return=_parameter(
        "min_return",
        values.either(values.number, values.choice("equal_weight")),
        "R",
        "Floor on the mean return per period, or equal_weight for that of 1/N.",
    ),
    expected_returns=_parameter(
        "expected_returns",
        _name_or_numbers,
        "FILE|A=R,...",
        "Mean returns per period for min_return, in place of the window's. The CSV "
        "file has a row for each asset, or for each date.",
        convert=read_expected_returns,
    ),
    benchmark=_parameter(
        "benchmark",
        _name_or_numbers,
        "NAME|A=W,...",
        "Take risks relative to a column, a market's index or a portfolio.",
    ),
    budget=_parameter(
        "budget",
        _budget,
        "W|LOW,HIGH",
        "The total weight. The rest is cash; 0 is market-neutral.",
        convert=lambda value: tuple(value) if isinstance(value, list) else value,
    ),
    **_bound("min_weight", "Floor on weights. Below 0 allows short sales."),
    **_bound("max_weight", "Cap on weights, such as 0.2 or AAPL=5%."),
    **_tables(
        "group",
        "A,B,... W",
        "the total weight of some assets",
        assets=values.names,
        min_weight=values.share,
        max_weight=values.share,
    ),
    **_tables(
        "linear",
        "A=C,... X",
        "the sum of C times A's weight",
        coefficients=values.by_name(values.number),
        lower=values.number,
        upper=values.number,
    ),
    max_turnover=Option(
        values.share,
        "W",
        "Cap on the share of wealth sold at a refit.",
        to=(estimators.TurnoverLimit, "total"),
    ),
    max_asset_turnover=Option(
        values.share,
        "W",
        "Cap on the change in any one weight.",
        to=(estimators.TurnoverLimit, "per_asset"),
    ),
    max_leverage=Option(
        values.number,
        "X",
        "Cap on the sum of absolute weights.",
        to=(estimators.LeverageLimit, "max_gross"),
    ),
    max_assets=Option(
        values.count,
        "N",
        "Hold at most N assets.",
        to=(estimators.HoldingsLimit, "max_assets"),
    ),
    min_position=Option(
        values.share,
        "W",
        "Hold each asset at this size or more, or not at all.",
        to=(estimators.HoldingsLimit, "min_position"),
    ),
    transaction_costs=_parameter(
        "transaction_costs",
        values.share,
        "RATE",
        "Rate on the amount traded that the fit takes from each return. It "
        "discourages trading; cost_bps is what trading costs.",
    ),
    holding_period=_parameter(
        "holding_period",
        values.amount,
        "N",
        "Spread transaction_costs over N periods.",
    ),
)
MODEL = RISK | SCENARIOS | SOLVER | LIMITS
_PREFERENCES = {"ranking", "inequalities"}


def replaced_keys(given: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
    """Return the keys of a risk set that gives way to the one in the changes."""
    chosen = RISK.keys() & changes
    levels = {*given.get("betas", changes.get("ranking", ()))}
    if chosen <= _PREFERENCES and levels.issuperset(changes.get("ranking", ())):
        # Preferences among the levels that are there add to them.
        return RISK.keys() - {"betas", *_PREFERENCES} if chosen else set()
    return set(RISK)


def _risk_set(given: Mapping[str, Any]) -> Any:
    chosen = [key for key in RISK if given.get(key)]
    preferences = [key for key in chosen if key in _PREFERENCES]
    chosen = [key for key in chosen if key not in preferences]
    chosen += [] if "betas" in chosen else preferences[:1]
    if len(chosen) > 1:
        raise InputError(f"Choose one risk set, not {' and '.join(chosen)}.")
    if chosen == ["inequalities"]:
        raise InputError("inequalities need betas, the levels that they weigh.")
    if preferences:
        levels = given.get("betas") or sorted(given["ranking"])
        return estimators.LevelPreferences(levels, **{k: given[k] for k in preferences})
    if "betas" in chosen:
        return estimators.CVaRLevels(given["betas"])
    if "orness" in chosen:
        return estimators.Orness(*given["orness"])
    if "owa" in chosen:
        return estimators.OWAWeights([_owa_measure(spec) for spec in given["owa"]])
    return estimators.CentDian() if "cent_dian" in chosen else None


def build_model(
    given: Mapping[str, Any], assets: Collection[str]
) -> estimators.ROWAPortfolio:
    """Return the estimator that the settings name, for a table with these assets."""
    own: dict[str, Any] = {"risk_set": _risk_set(given)}
    by_limit: dict[type, dict[str, Any]] = {}
    for key, option in MODEL.items():
        if key in given and isinstance(to := option.to, tuple):
            by_limit.setdefault(to[0], {})[to[1]] = option.convert(given[key])
        elif key in given and isinstance(option.to, str):
            own[option.to] = option.convert(given[key])
    if given.get("filtered"):
        own.setdefault("scenarios", estimators.VolatilityFilter())
        if not isinstance(own["scenarios"], estimators.VolatilityFilter):
            raise InputError(f"Choose filtered or {given['scenarios']}, not both.")
    if "expected_returns" in given and "min_return" not in given:
        tell("unused", "expected_returns changes nothing without a min_return.")
    for key in ("min_weights", "max_weights"):
        if given.get(key):
            own[key] = dict.fromkeys(assets, own.get(key, _DEFAULTS[key])) | given[key]
    limits = (
        *(estimators.GroupLimit(**table) for table in given.get("group", ())),
        *(estimators.LinearLimit(**table) for table in given.get("linear", ())),
        *(limit(**parameters) for limit, parameters in by_limit.items()),
    )
    return estimators.ROWAPortfolio(**own, constraints=limits)
