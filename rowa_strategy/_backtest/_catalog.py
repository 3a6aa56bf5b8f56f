"""The strategies that the command line knows by name."""

from collections.abc import Iterable, Mapping
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest._strategies import (
    BuyAndHold,
    MarketIndex,
    Windowed,
    estimator_of,
)
from rowa_strategy._zipline import OLMAR
from rowa_strategy.estimators import (
    FILTERED_WINDOW,
    CVaRLimit,
    CVaRPortfolio,
    DominanceLimit,
    DrawdownLimit,
    EqualWeightPortfolio,
    FixedWeightPortfolio,
    HoldingsLimit,
    InputError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    MinimumVariancePortfolio,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
    VolatilityFilter,
)
from rowa_strategy.notices import suggestion

LABELS = {
    "rowa": "ROWA",
    "filtered": "Filtered ROWA",
    "cvar": "Minimum CVaR",
    "max-return": "Most return",
    "max-ratio": "Best ratio",
    "mix": "Fixed mix",
    "equal": "1/N",
    "rr-cvar": "Relative robust CVaR",
    "buy-and-hold": "Buy and hold",
    "index": "Index",
    "min-variance": "Minimum variance",
    "ledoit-wolf": "Ledoit-Wolf",
    "hrp": "Hierarchical risk parity",
    "olmar": "OLMAR",
}
# The strategies that take levels after a colon, each with an example.
_WITH_LEVELS = {
    "rowa": "0.7-0.9",
    "filtered": "0.7-0.9",
    "cvar": "0.95",
    "rr-cvar": "0.95",
    "max-ratio": "0.95",
}
_OPTIMISERS = (
    ROWAPortfolio,
    CVaRPortfolio,
    RelativeRobustCVaRPortfolio,
    MinimumVariancePortfolio,
    MaxReturnPortfolio,
    MaxRatioPortfolio,
)
_NOT_FOR_VARIANCE = HoldingsLimit, CVaRLimit, DrawdownLimit, DominanceLimit
_LIMITS = ("min_return", "min_weights", "max_weights", "budget")


def strategy_by_name(
    name: str,
    *,
    model: ROWAPortfolio,
    benchmark: "pd.Series[float] | None" = None,
    window: int = 0,
    mix: Any = None,
) -> tuple[str, Any]:
    """Return the label and the strategy for a name such as "cvar:0.95".

    Our own optimisers take over the limits of ``model``. ``benchmark`` holds the
    levels of the market's index, if it has one. ``window`` is that of the backtest,
    which filtered ROWA lengthens. ``mix`` holds the weights of the fixed mix.
    """
    kind, colon, text = name.strip().lower().partition(":")
    if kind not in LABELS:
        raise InputError(
            f"There is no strategy {name!r}.{suggestion(kind, LABELS)} "
            f"The strategies are {', '.join(LABELS)}."
        )
    label, strategy = LABELS[kind], _build(kind, model, benchmark, mix)
    if kind == "cvar" and strategy.risk_aversion is not None:
        label = "Mean-CVaR"
    if colon:
        levels = _levels(name, kind, text)
        label += f" {'-'.join(f'{level:g}' for level in levels)}"
        if len(levels) == 2:
            strategy.set_params(beta_range=levels, risk_set=None)
        else:
            strategy.set_params(beta=levels[0])
    if kind == "filtered":
        return label, Windowed(strategy, max(window, FILTERED_WINDOW))
    return label, strategy


def unbound_strategies(strategies: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the limits that others have and a strategy lacks, by its name."""
    limits = {name: _limits_of(estimator_of(it)) for name, it in strategies.items()}
    every = list(dict.fromkeys(chain(*limits.values())))
    lacking = {
        name: [limit for limit in every if limit not in own]
        for name, own in limits.items()
    }
    return {name: missing for name, missing in lacking.items() if missing}


def untaken_settings(model: ROWAPortfolio, strategies: Iterable[Any]) -> list[str]:
    """Name the parameters and limits of ``model`` that no strategy took over."""
    taken = {*chain(*map(_settings_of, [ROWAPortfolio(), *strategies]))}
    return [name for name, value in _settings_of(model) if (name, value) not in taken]


def _settings_of(strategy: Any) -> list[tuple[str, str]]:
    """Return each parameter and limit of an optimiser of ours, by name, as text."""
    own = estimator_of(strategy)
    if not isinstance(own, _OPTIMISERS):
        return []
    given = own.get_params(deep=False)
    limits = [(type(it).__name__, it) for it in _listed(given.pop("constraints"))]
    return [(name, repr(value)) for name, value in [*given.items(), *limits]]


def _limits_of(strategy: Any) -> list[str]:
    """Name the limits in force, on an estimator or at the end of a pipeline."""
    given = strategy.get_params() if hasattr(strategy, "get_params") else {}
    plain, found = ROWAPortfolio(), []
    for path, value in given.items():
        name = path.rpartition("__")[2]
        if name == "constraints":
            found += [type(limit).__name__ for limit in _listed(value)]
        elif name in _LIMITS and not np.array_equal(value, getattr(plain, name)):
            found.append(name)
    return found


def _listed(limits: Any) -> list[Any]:
    if limits is None:
        return []
    return list(limits) if isinstance(limits, list | tuple) else [limits]


def _levels(name: str, kind: str, text: str) -> tuple[float, ...]:
    """Read the levels after the colon of a strategy's name."""
    if kind not in _WITH_LEVELS:
        raise InputError(f"{kind!r} takes no levels, so {name!r} is not a strategy.")
    try:
        levels = [float(part) for part in text.split("-")]
    except ValueError:
        levels = []
    in_order = all(low <= high for low, high in pairwise([0, *levels, 1]))
    if len(levels) != len(_WITH_LEVELS[kind].split("-")) or not in_order:
        raise InputError(
            f"Write {name!r} like '{kind}:{_WITH_LEVELS[kind]}', with levels from 0 "
            "to 1, the lower first."
        )
    return tuple(levels)


def _build(
    kind: str, model: ROWAPortfolio, benchmark: "pd.Series[float] | None", mix: Any
) -> Any:
    match kind:
        case "rowa":
            return _with_settings_of(model, ROWAPortfolio())
        case "filtered":
            filtered = _with_settings_of(model, ROWAPortfolio())
            if not isinstance(filtered.scenarios, VolatilityFilter):
                filtered.set_params(scenarios=VolatilityFilter())
            return filtered
        case "min-variance" | "ledoit-wolf":
            rival = MinimumVariancePortfolio(ledoit_wolf=kind == "ledoit-wolf")
            limits = _listed(model.constraints)
            taken = [it for it in limits if not isinstance(it, _NOT_FOR_VARIANCE)]
            return _with_settings_of(model, rival).set_params(constraints=tuple(taken))
        case "cvar":
            # Only a regret can be taken over a range of aversions.
            is_range = isinstance(model.risk_aversion, tuple)
            left_out = ["risk_aversion"] if is_range else []
            return _with_settings_of(model, CVaRPortfolio(), *left_out)
        case "max-return":
            return _with_settings_of(model, MaxReturnPortfolio())
        case "max-ratio":
            return _with_settings_of(model, MaxRatioPortfolio())
        case "mix":
            if mix is None:
                raise InputError(
                    'The strategy "mix" needs its weights, as in --mix A=60%,B=40%.'
                )
            return FixedWeightPortfolio(mix)
        case "rr-cvar":
            return _with_settings_of(model, RelativeRobustCVaRPortfolio(), "n_regimes")
        case "equal":
            return EqualWeightPortfolio()
        case "buy-and-hold":
            return BuyAndHold()
        case "olmar":
            return OLMAR
        case "index":
            if benchmark is None:
                raise InputError(
                    'These prices come with no index. Leave out the strategy "index".'
                )
            return MarketIndex(benchmark)
    from skfolio.optimization import HierarchicalRiskParity

    return HierarchicalRiskParity()


def _with_settings_of(model: ROWAPortfolio, optimiser: Any, *but: str) -> Any:
    """Give the optimiser the parameters that it shares with the model, but some."""
    settings = model.get_params(deep=False)
    shared = (settings.keys() & optimiser.get_params(deep=False).keys()) - set(but)
    optimiser.set_params(**{name: settings[name] for name in shared})
    if not optimiser._uses_expected_returns():
        # A rival may use them. `untaken_settings` tells if no strategy does.
        optimiser.set_params(expected_returns=None)
    return optimiser
