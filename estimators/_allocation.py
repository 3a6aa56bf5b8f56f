"""Fits any strategy for an account, as one decision of a backtest does.

The estimator is cloned, and the optimisers in the clone are told what the account
knows: the holdings, the universe, and what is frozen or must be sold.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import clone

from ._arrays import Floats
from ._base import BasePortfolio
from ._bypass import ColumnBypass
from ._errors import InputError
from ._limits import MeasuredWeights
from ._nesting import (
    always_takes,
    benchmark_columns,
    is_pipeline,
    is_search,
    parameters_of,
    parts_of,
)
from ._pipelines import portfolio_weights, selected_positions, unwrap

WeightsByName: TypeAlias = "pd.Series[float] | Mapping[Any, float]"


@dataclass(frozen=True)
class Allocation:
    """The outcome of one fit. ``regret`` is NaN if the optimiser has none."""

    weights: "pd.Series[float]"
    regret: float
    fitted: Any


def fit_allocation(
    estimator: Any,
    returns: pd.DataFrame,
    *,
    previous_weights: "WeightsByName | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
    sample_weight: Floats | None = None,
) -> Allocation:
    """Fit a clone, telling the optimisers in it the holdings and the universe.

    ``frozen`` assets keep their previous weights. An estimator that cannot be told
    so is fitted on the others, and its weights are scaled to the wealth left.
    The assets in ``exclude`` are sold, though the returns have them.
    """
    if frozen and not always_takes(estimator, "frozen"):
        assert previous_weights is not None, "a frozen asset is held"
        assert sample_weight is None, "an account's decisions weight no rows"
        return _fit_the_rest(estimator, returns, previous_weights, universe, frozen)
    if universe is None and (is_pipeline(estimator) or is_search(estimator)):
        universe = returns.columns
    model = informed_clone(
        estimator,
        previous_weights=previous_weights,
        universe=universe,
        frozen=frozen,
        exclude=exclude,
    )
    _bypass_selectors(model, [*frozen, *exclude])
    # Limits and holdings go by name, so the names must survive the selectors.
    with config_context(transform_output="pandas"):
        _fit_or_raise_the_cause(model, returns, **_weighted(model, sample_weight))
    weights = portfolio_weights(model, returns.columns)
    steps, optimiser = unwrap(model)
    if steps and hasattr(optimiser, "previous_weights"):
        _check_names_survive(steps, optimiser, returns.columns)
    return Allocation(weights, float(getattr(optimiser, "regret_", np.nan)), model)


def _fit_the_rest(
    estimator: Any,
    returns: pd.DataFrame,
    holdings: WeightsByName,
    universe: Iterable[Hashable] | None,
    frozen: Sequence[Hashable],
) -> Allocation:
    stuck = {name: weight for name, weight in holdings.items() if name in frozen}
    left = max(1 - sum(stuck.values()), 0.0)
    rest = {
        name: weight / (left or 1)
        for name, weight in holdings.items()
        if name not in frozen
    }
    others = returns.loc[:, ~returns.columns.isin(frozen)]
    alone = fit_allocation(estimator, others, previous_weights=rest, universe=universe)
    weights = (alone.weights * left).reindex(returns.columns)
    return Allocation(weights.fillna(stuck), alone.regret * left, alone.fitted)


def informed_clone(
    estimator: Any,
    *,
    previous_weights: "WeightsByName | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
) -> Any:
    """Return a clone, with the holdings and universe set wherever they are taken."""
    model = clone(estimator, safe=False)
    known = None if universe is None else list(universe)
    for part in parts_of(model):
        accepted, told = parameters_of(part), dict[str, Any]()
        if previous_weights is not None and "previous_weights" in accepted:
            # A dict, because skfolio reads a Series by position.
            is_ours = isinstance(part, BasePortfolio)
            is_measured = is_ours and isinstance(previous_weights, MeasuredWeights)
            held = previous_weights
            told["previous_weights"] = held if is_measured else dict(held.items())
        for name, more in (("universe", known), ("frozen", frozen or None)):
            if more is not None and name in accepted:
                own = [] if accepted[name] is None else accepted[name]
                told[name] = list(dict.fromkeys([*own, *more]))
        if exclude and isinstance(part, BasePortfolio) and "exclude" in accepted:
            own = [] if accepted["exclude"] is None else accepted["exclude"]
            told["exclude"] = list(dict.fromkeys([*own, *exclude]))
        if told:
            part.set_params(**told)
    return model


def _bypass_selectors(model: Any, frozen: Sequence[Hashable]) -> None:
    """Hide the benchmark and the frozen assets from the steps of its pipelines."""
    for pipeline in list(filter(is_pipeline, parts_of(model))):
        if spared := [*map(str, benchmark_columns(model)), *frozen]:
            pipeline.steps[:-1] = [
                (
                    name,
                    step
                    if step in (None, "passthrough")
                    else ColumnBypass(step, spared),
                )
                for name, step in pipeline.steps[:-1]
            ]


def _weighted(model: Any, sample_weight: Floats | None) -> dict[str, Floats]:
    """Return the keyword of ``fit`` that takes the weights to the last step."""
    if sample_weight is None:
        return {}
    prefix = ""
    while not get_config()["enable_metadata_routing"]:
        if is_search(model):
            model = model.estimator
        elif is_pipeline(model):
            name, model = model.steps[-1]
            prefix += f"{name}__"
        else:
            break
    return {f"{prefix}sample_weight": sample_weight}


def _fit_or_raise_the_cause(model: Any, returns: pd.DataFrame, **keywords: Any) -> None:
    """Fit. If all of a search's fits fail, raise their error and not its summary."""
    try:
        model.fit(returns, **keywords)
    except ValueError as error:
        # The summary is a bare ValueError. Any other such error just comes again.
        searches = list(filter(is_search, parts_of(model)))
        if type(error) is not ValueError or not searches:
            raise
    else:
        return
    for search in searches:
        search.set_params(error_score="raise")
    model.fit(returns, **keywords)


def _check_names_survive(steps: list[Any], optimiser: Any, names: pd.Index) -> None:
    kept = names[selected_positions(steps, names)]
    if list(getattr(optimiser, "feature_names_in_", ())) != list(kept):
        raise InputError(
            "The pipeline renames the assets, so limits and holdings would miss them. "
            "Name the columns with text, and have each step keep the names: a "
            "ColumnTransformer needs verbose_feature_names_out=False."
        )
