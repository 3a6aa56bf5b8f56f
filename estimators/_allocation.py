"""Fits any strategy for an account, as one decision of a backtest does.

The estimator is cloned, and the optimisers in the clone are told what the account
knows: the holdings, the universe, and what is frozen or must be sold.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import clone

from ._arrays import Floats
from ._assets import asset_names, universe_names
from ._base import BasePortfolio
from ._bypass import ColumnBypass
from ._dated import as_dated
from ._errors import InputError
from ._fixed_mix import FixedWeightPortfolio
from ._limits import (
    Approach,
    LimitParameters,
    MeasuredWeights,
    as_checked,
    budget_range,
)
from ._nesting import (
    always_takes,
    benchmark_columns,
    is_adapter,
    is_pipeline,
    is_search,
    parameters_of,
    parts_of,
    reads_holdings,
    reference_members,
    wrapped_in,
)
from ._pipelines import portfolio_weights, selected_positions, unwrap

WeightsByName: TypeAlias = "pd.Series[float] | Mapping[Any, float]"


class Financing(NamedTuple):
    """An account's rates for one period, for optimisers that have none of their own."""

    cash_return: float = 0.0
    loan_return: float = 0.0
    holding_costs: "float | Mapping[Any, float]" = 0.0
    short_costs: "float | Mapping[Any, float]" = 0.0


@dataclass(frozen=True)
class Allocation:
    """The outcome of one fit. ``regret`` is NaN if the optimiser has none.

    After an approach, ``misses`` says by how much each limit is still missed.
    """

    weights: "pd.Series[float]"
    regret: float
    fitted: Any
    misses: Mapping[str, float] = field(default_factory=dict)


def fit_allocation(
    estimator: Any,
    returns: pd.DataFrame,
    *,
    previous_weights: "WeightsByName | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
    financing: Financing | None = None,
    approach: bool = False,
    sample_weight: Floats | None = None,
) -> Allocation:
    """Fit a clone, telling the optimisers in it the holdings and the universe.

    ``frozen`` assets keep their previous weights. An estimator that cannot be told
    so is fitted on the others, and its weights are scaled to the wealth left.
    The assets in ``exclude`` are sold, though the returns have them.

    With ``approach``, limits that only a turnover limit bars are missed by as little as
    it allows. The weights then also list any absent holding that is sold only in part.
    """
    if frozen and not always_takes(estimator, "frozen"):
        assert previous_weights is not None, "a frozen asset is held"
        assert sample_weight is None, "an account's decisions weight no rows"
        return _fit_the_rest(
            estimator,
            returns,
            previous_weights,
            frozen,
            universe=universe,
            exclude=exclude,
            financing=financing,
            approach=approach,
        )
    if universe is None and (is_pipeline(estimator) or is_search(estimator)):
        universe = returns.columns
    model = informed_clone(
        estimator,
        previous_weights=previous_weights,
        universe=universe,
        frozen=frozen,
        exclude=exclude,
        financing=financing,
        approach=approach,
    )
    _bypass_selectors(model, [*frozen, *exclude])
    # Limits and holdings go by name, so the names must survive the selectors.
    with config_context(transform_output="pandas"):
        _fit_or_raise_the_cause(model, returns, **_weighted(model, sample_weight))
    weights = portfolio_weights(model, returns.columns)
    steps, optimiser = unwrap(model)
    if steps and hasattr(optimiser, "previous_weights"):
        _check_names_survive(steps, optimiser, returns.columns)
    allocation = Allocation(
        weights, float(getattr(optimiser, "regret_", np.nan)), model
    )
    return _with_misses(allocation, optimiser) if approach else allocation


def _with_misses(allocation: Allocation, optimiser: Any) -> Allocation:
    """Add what an approach has left undone: the misses, and the unsold holdings."""
    while hasattr(optimiser, "estimator_"):  # scikit-learn's name for a wrapped fit
        optimiser = unwrap(optimiser.estimator_)[1]
    if not isinstance(optimiser, BasePortfolio):
        return allocation
    feasible, names = optimiser._fit.feasible, list(optimiser._fit.assets.positions)
    weights = allocation.weights.copy()
    for asset, weight in feasible.fixed.items():
        if weight and asset not in feasible.frozen:
            weights.loc[cast(Any, names[asset])] = weight
    return replace(allocation, weights=weights, misses=feasible.misses)


def _fit_the_rest(
    estimator: Any,
    returns: pd.DataFrame,
    holdings: WeightsByName,
    frozen: Sequence[Hashable],
    **told: Any,
) -> Allocation:
    """Fit on the assets that are not frozen, and scale to the wealth that is left."""
    stuck = {name: weight for name, weight in holdings.items() if name in frozen}
    left = max(1 - sum(stuck.values()), 0.0)
    rest = {
        name: weight / (left or 1)
        for name, weight in holdings.items()
        if name not in stuck
    }
    others = returns.loc[:, ~returns.columns.isin(frozen)]
    alone = fit_allocation(estimator, others, previous_weights=rest, **told)
    # In the order of the returns, then any absent holding that is sold only in part.
    by_name = {name: stuck.get(name, 0.0) for name in returns.columns.tolist()}
    scaled = (alone.weights.to_numpy() * left).tolist()
    by_name.update(zip(alone.weights.index.tolist(), scaled, strict=True))
    weights = pd.Series(by_name, name=alone.weights.name)
    return replace(alone, weights=weights, regret=alone.regret * left)


def informed_clone(
    estimator: Any,
    *,
    previous_weights: "WeightsByName | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
    financing: Financing | None = None,
    approach: bool = False,
) -> Any:
    """Return a clone that is told all this, wherever it is taken."""
    model = clone(estimator, safe=False)
    known = None if universe is None else list(universe)
    parts, wrapped = list(parts_of(model)), wrapped_in(model)
    # A wrapper may fit on other columns or on arrays, where holdings make no sense.
    for part in [*parts, *filter(reads_holdings, wrapped)]:
        _tell_holdings(part, previous_weights)
    for part in parts:
        _tell_assets(part, known, frozen, exclude)
    for part in wrapped:
        _tell_assets(part, known, frozen, exclude, is_wrapped=True)
    for part in [*parts, *wrapped]:
        if financing and isinstance(part, LimitParameters | FixedWeightPortfolio):
            _hand_rates(part, financing)
        if approach and isinstance(part, LimitParameters):
            part.constraints = [*part._listed_constraints(), Approach()]
        if is_adapter(part) and (known or financing or approach):
            part.estimator = informed_clone(
                part.estimator, universe=known, financing=financing, approach=approach
            )
    return model


def _set(part: Any, name: str, value: Any) -> None:
    if isinstance(part, LimitParameters):  # whose subclass may not list the parameter
        setattr(part, name, value)
    else:
        part.set_params(**{name: value})


def _tell_holdings(part: Any, held: "WeightsByName | None") -> None:
    if held is None or "previous_weights" not in parameters_of(part):
        return
    is_measured = isinstance(part, BasePortfolio) and isinstance(held, MeasuredWeights)
    # A dict, because skfolio reads a Series by position.
    _set(part, "previous_weights", held if is_measured else dict(held.items()))


def _tell_assets(
    part: Any,
    universe: list[Hashable] | None,
    frozen: Sequence[Hashable],
    exclude: Sequence[Hashable],
    is_wrapped: bool = False,
) -> None:
    """Add to the lists of assets that the estimator has itself."""
    own = parameters_of(part)
    if universe is not None and "universe" in own:
        listed = [] if own["universe"] is None else universe_names(own["universe"])
        # Arrays follow the universe's order, and a set has none.
        has_order = not isinstance(own["universe"], set | frozenset)
        names = [*listed, *universe] if has_order else [*universe, *listed]
        universe = list(dict.fromkeys(names))
        # A wrapper may choose the columns, and arrays must then go by those.
        is_unordered = is_wrapped and not listed and isinstance(part, LimitParameters)
        _set(part, "universe", set(universe) if is_unordered else universe)
    # Another library's ``exclude`` may mean anything.
    exclude = exclude if isinstance(part, BasePortfolio) else ()
    for name, more in ("frozen", frozen), ("exclude", exclude):
        if more and name in own:
            names = [*asset_names(name, own[name], universe), *more]
            _set(part, name, list(dict.fromkeys(names)))


def _hand_rates(
    optimiser: LimitParameters | FixedWeightPortfolio, financing: Financing
) -> None:
    """Give the optimiser each of the account's rates that it leaves at 0."""
    # A fit has one rate for cash. Where it may borrow, that is the loan's.
    if isinstance(optimiser, FixedWeightPortfolio):
        borrows = optimiser._ever_borrows()
    else:
        borrows = _highest_budget(optimiser.budget) > 1
    rates = {
        "cash_return": financing.loan_return if borrows else financing.cash_return,
        "holding_costs": financing.holding_costs,
        "short_costs": financing.short_costs,
    }
    for name, rate in rates.items():
        own = getattr(optimiser, name)
        if isinstance(own, int | float) and own == 0:
            setattr(optimiser, name, as_checked(rate))


def _highest_budget(budget: Any) -> float:
    """Return the most that may be invested, on any date."""
    is_pair = isinstance(budget, tuple | list) and len(budget) == 2
    dated = as_dated(budget[1] if is_pair else budget)
    if dated is not None:
        return float(np.nanmax(dated))
    return budget_range(budget[1] if is_pair else budget)[1]


def _bypass_selectors(model: Any, frozen: Sequence[Hashable]) -> None:
    """Hide the benchmark, references and frozen assets from its pipelines' steps."""
    measured_against = [*benchmark_columns(model), *reference_members(model)]
    spared = [*map(str, measured_against), *frozen]
    for pipeline in list(filter(is_pipeline, parts_of(model))) if spared else ():
        for place, (name, step) in enumerate(pipeline.steps[:-1]):
            if step not in (None, "passthrough"):
                pipeline.steps[place] = name, ColumnBypass(step, spared)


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
