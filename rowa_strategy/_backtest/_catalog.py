"""The strategies that the command line knows by name."""

from itertools import pairwise
from typing import Any

import pandas as pd

from rowa_strategy._backtest._strategies import BuyAndHold, MarketIndex
from rowa_strategy._zipline import OLMAR
from rowa_strategy.estimators import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    InputError,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
)
from rowa_strategy.notices import suggestion

_LABELS = {
    "rowa": "ROWA",
    "cvar": "Minimum CVaR",
    "equal": "1/N",
    "rr-cvar": "Relative robust CVaR",
    "buy-and-hold": "Buy and hold",
    "index": "Index",
    "min-variance": "Minimum variance",
    "hrp": "Hierarchical risk parity",
    "olmar": "OLMAR",
}
_WITH_LEVELS = {"rowa": "rowa:0.7-0.9", "cvar": "cvar:0.95", "rr-cvar": "rr-cvar:0.95"}

STRATEGY_NAMES = tuple(_LABELS)


def strategy_by_name(
    name: str, *, model: ROWAPortfolio, benchmark: "pd.Series[float] | None" = None
) -> tuple[str, Any]:
    """Return the label and the strategy for a name such as "cvar:0.95".

    Our own optimisers take over the limits of ``model``. ``benchmark`` holds the
    levels of the market's index, if it has one.
    """
    kind, colon, text = name.strip().lower().partition(":")
    if kind not in _LABELS:
        raise InputError(
            f"There is no strategy {name!r}.{suggestion(kind, _LABELS)} "
            f"The strategies are {', '.join(_LABELS)}."
        )
    if not colon:
        return _LABELS[kind], _build(kind, model, benchmark)
    levels = _levels(name, kind, text)
    strategy = _build(kind, model, benchmark)
    if kind == "rowa":
        strategy.set_params(beta_range=levels, risk_set=None)
    else:
        strategy.set_params(beta=levels[0])
    return f"{_LABELS[kind]} {'-'.join(f'{level:g}' for level in levels)}", strategy


def _levels(name: str, kind: str, text: str) -> tuple[float, ...]:
    if kind not in _WITH_LEVELS:
        raise InputError(f"{kind!r} takes no levels, so {name!r} is not a strategy.")
    try:
        levels = [float(part) for part in text.split("-")]
    except ValueError:
        levels = []
    in_order = all(low <= high for low, high in pairwise([0, *levels, 1]))
    if len(levels) != (2 if kind == "rowa" else 1) or not in_order:
        raise InputError(
            f"Write {name!r} like {_WITH_LEVELS[kind]!r}, with levels from 0 to 1, "
            "the lower first."
        )
    return tuple(levels)


def _build(
    kind: str, model: ROWAPortfolio, benchmark: "pd.Series[float] | None"
) -> Any:
    match kind:
        case "rowa":
            return _with_settings_of(model, ROWAPortfolio())
        case "cvar":
            return _with_settings_of(model, CVaRPortfolio(), "n_regimes")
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
    from skfolio.optimization import HierarchicalRiskParity, MeanRisk

    return HierarchicalRiskParity() if kind == "hrp" else MeanRisk()


def _with_settings_of(model: ROWAPortfolio, optimiser: Any, *but: str) -> Any:
    settings = model.get_params(deep=False)
    shared = (settings.keys() & optimiser.get_params(deep=False).keys()) - set(but)
    return optimiser.set_params(**{name: settings[name] for name in shared})
