"""The parameters that a strategy gives its estimator anew for each decision.

They come from pipeline factors, or from a function of the user's. A factor or a Series
claims to have a figure for every asset. So an asset that lacks one takes no part in
that decision: it is not bought, and a holding is sold. Any figure in its place would
be a guess, and for a cap the estimator's own default would lift the limit.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from rowa_strategy._zipline._pipelines import attach_factors, is_a
from rowa_strategy._zipline._universe import Universe
from rowa_strategy.estimators import InputError, Mask, is_dated
from rowa_strategy.notices import suggestion


class Today(NamedTuple):
    """What the parameters mean for one decision."""

    estimator: Any
    lacking: dict[str, Mask]
    """By parameter, the assets that have no figure."""


class Params:
    """The source of one strategy's parameters in one run."""

    def __init__(self, context: Any, universe: Universe, given: Any) -> None:
        self._universe = universe
        self._function = given if callable(given) else None
        values = {} if callable(given) else dict(given or {})
        factors = {name: it for name, it in values.items() if is_a("Term", it)}
        self._fixed = {name: it for name, it in values.items() if name not in factors}
        self._factors = attach_factors(context, factors) if factors else None

    def today(self, context: Any, data: Any, estimator: Any) -> Today:
        """Return a copy of the estimator that has today's parameters."""
        given = self._read(context, data)
        if not given:
            return Today(estimator, {})
        _check_names(given, estimator)
        values, lacking = {}, {}
        for name, value in given.items():
            if _is_figures_by_asset(value):
                figures = self._universe.by_column(f"params[{name!r}]", value)
                values[name], lacking[name] = _without_gaps(name, figures)
            elif isinstance(value, Mapping):
                values[name] = self._universe.with_names_as_keys(value)
            else:
                values[name] = value
        return Today(clone(estimator).set_params(**values), lacking)

    def _read(self, context: Any, data: Any) -> dict[Any, Any]:
        if self._factors is not None:
            return self._fixed | dict(self._factors(context, data).items())
        if self._function is None:
            return self._fixed
        given = self._function(context, data)
        if not isinstance(given, Mapping | pd.DataFrame):
            raise InputError(
                "The function given as params must return a dict by parameter, such "
                f"as {{'max_weights': caps}}, not {type(given).__name__}."
            )
        for name, value in given.items():
            if is_a("Term", value):
                raise InputError(
                    f"The function given as params returns a factor for {name!r}, "
                    "which zipline has not computed. Pass the dict of factors itself "
                    "as params, or return a column of pipeline_output."
                )
        return dict(given.items())


def checked_params(params: Any, estimator: Any) -> Any:
    """Return the argument ``params``, if it can set parameters of this estimator."""
    if params is None:
        return None
    if not hasattr(estimator, "set_params"):
        raise InputError(
            f"params needs an estimator with set_params, which {estimator!r} lacks. "
            "Derive its class from sklearn.base.BaseEstimator."
        )
    if callable(params):
        return params
    if not isinstance(params, Mapping):
        raise InputError(
            "params must be a dict by parameter, such as {'expected_returns': factor}, "
            f"or a function of (context, data); got {type(params).__name__}."
        )
    _check_names(params, estimator)
    for name, value in params.items():
        if is_a("Term", value) and not is_a("Factor", value):
            raise InputError(
                f"params[{name!r}] must be a factor, which gives numbers; got "
                f"{type(value).__name__}. Of a column, take .latest. A filter goes in "
                "assets=Pipeline(screen=...)."
            )
    return dict(params)


def refuse_stray_factors(estimator: Any, rates: list[Any]) -> None:
    """Refuse a factor that stands where nothing would compute it."""
    if any(is_a("Term", rate) for rate in rates):
        raise InputError(
            "A rate cannot be a factor. Give a table by date, or set the estimator's "
            "cost for one period, as in params={'short_costs': factor / 252}."
        )
    is_instance = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    for name, value in estimator.get_params().items() if is_instance else ():
        if is_a("Term", value):
            raise InputError(
                f"The estimator's {name} is a factor, which only the strategy can "
                f"compute. Move it to params={{{name!r}: factor}}."
            )


def _check_names(given: Mapping[Any, Any], estimator: Any) -> None:
    known = estimator.get_params()
    for name in given:
        if _last_part(name) == "previous_weights":
            raise InputError(
                f"params cannot set {name}: the strategy sets it to the holdings."
            )
        if name not in known:
            nested = [each for each in known if _last_part(each) == name]
            hint = suggestion(nested[0] if nested else name, known)
            raise InputError(
                f"params names {name!r}, which is no parameter of "
                f"{type(estimator).__name__}.{hint}"
            )


def _without_gaps(name: str, figures: "pd.Series[float]") -> tuple[Any, Mask]:
    """Return the figures as a fit takes them, and the assets that lack one."""
    lacking = ~np.isfinite(figures.to_numpy())
    if _last_part(name) == "benchmark":  # An asset without a weight is not in it.
        return figures[~lacking].to_dict(), np.zeros_like(lacking)
    if _last_part(name) == "expected_returns":
        # A fit needs one also for a holding that is frozen, which it cannot move.
        return figures.mask(lacking, 0.0).to_dict(), lacking
    return figures[~lacking].to_dict(), lacking


def _is_figures_by_asset(value: Any) -> bool:
    if not isinstance(value, pd.Series) or is_dated(value):
        return False
    # An empty output of a pipeline has no type.
    kinds = ("floating", "integer", "mixed-integer-float", "empty")
    return value.empty or pd.api.types.infer_dtype(value) in kinds


def _last_part(name: object) -> str:
    """Return a parameter's name without the steps that lead to it."""
    return str(name).rpartition("__")[2]
