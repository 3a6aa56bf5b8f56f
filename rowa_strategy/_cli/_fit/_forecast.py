"""The risk that ``rowa fit`` forecasts for its targets, and the level that it is at."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from rowa_strategy.estimators import (
    CVaRLimit,
    InputError,
    ROWAPortfolio,
    SolverError,
    forecast_risk,
    value_on,
)
from rowa_strategy.notices import KINDS, muted, tell

_USUAL_LEVEL = 0.95  # for a model that has no level of its own
# A forecast rests on a dozen bad periods or so, and is easily off by less than this.
_WELL_ABOVE = 1.2


class Forecast(NamedTuple):
    """Losses of the next period, as shares of wealth, or else why there are none."""

    beta: float
    figures: "pd.Series[float] | None"
    """``var``, ``cvar`` and ``in_sample_cvar``."""
    obstacle: str = ""


def reported_level(model: Any, beta: float | None) -> float:
    """Return the level of the CVaR to show: the user's, or else the model's own."""
    if beta is not None:
        return beta
    if hasattr(model, "beta_range"):
        return _USUAL_LEVEL if model.risk_set is not None else model.beta_range[1]
    own_levels = [
        getattr(model, "beta", None),
        *(it.beta for it in _cvar_limits(model)),
    ]
    return next((float(it) for it in own_levels if it is not None), _USUAL_LEVEL)


def level_to_explain(model: Any, beta: float | None) -> float | None:
    """Return the level of the CVaR to split by asset, or None for the fit's measures.

    A measure that is net of the expected return may be near 0, and has no shares.
    """
    is_risk_alone = isinstance(model, ROWAPortfolio) and model.risk_aversion is None
    return beta if is_risk_alone else reported_level(model, beta)


def forecast_targets(
    model: Any, returns: pd.DataFrame, beta: float, missed: Collection[str]
) -> Forecast:
    """Forecast the fit's own weights, and warn if that is well above a cap on CVaR.

    ``missed`` has the labels of the limits that were only approached. Those have had
    their warning, and do not hold even in sample.
    """
    if beta == 1:  # no window bounds the worst loss
        beta = _USUAL_LEVEL
    by_level = {beta: _forecast(model, returns, beta)}
    if any(label.startswith(CVaRLimit.__name__) for label in missed):
        return by_level[beta]
    for limit in _cvar_limits(model):
        if limit.beta not in by_level:
            by_level[limit.beta] = _forecast(model, returns, limit.beta)
        _tell_if_above(limit, by_level[limit.beta], returns.index[-1])
    return by_level[beta]


def _cvar_limits(model: Any) -> list[CVaRLimit]:
    return [limit for limit in model.constraints if isinstance(limit, CVaRLimit)]


def _forecast(model: Any, returns: pd.DataFrame, beta: float) -> Forecast:
    """Forecast if that can be done. The weights stand either way."""
    try:
        with muted(*KINDS.keys() - {"forecast"}):  # the decision has told the rest
            return Forecast(beta, forecast_risk(model, returns, beta))
    except (InputError, SolverError) as error:
        return Forecast(beta, None, str(error))


def _tell_if_above(limit: CVaRLimit, forecast: Forecast, date: pd.Timestamp) -> None:
    if forecast.figures is None:
        return
    cap = value_on("max_cvar", limit.max_cvar, date)
    expected = forecast.figures["cvar"]
    if expected - cap > (_WELL_ABOVE - 1) * abs(cap):
        tell(
            "forecast above cap",
            f"The cap of {cap:.2%} on CVaR {100 * limit.beta:g}% holds on the returns "
            f"that were fitted, but the forecast is {expected:.2%}. If the cap is "
            "meant for the future, lower it, or use a longer --window or --filtered, "
            "whose fits are less optimistic.",
        )
