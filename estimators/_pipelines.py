"""Weights by asset name from an optimiser, a pipeline or a search."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone

from ._arrays import Floats, Indices
from ._assets import Assets
from ._base import BasePortfolio
from ._bypass import ColumnBypass
from ._errors import InputError
from ._limits import MeasuredWeights, TurnoverLimit, names_a_column

Holdings: TypeAlias = "pd.Series[float] | Mapping[Any, float]"


@dataclass(frozen=True)
class Allocation:
    """The outcome of one fit. ``regret`` is NaN if the optimiser has none."""

    weights: "pd.Series[float]"
    regret: float
    fitted: Any


def portfolio_weights(
    fitted: Any, assets: Iterable[Hashable] | None = None
) -> "pd.Series[float]":
    """Return the weights of a fitted optimiser, pipeline or search, by asset.

    Parameters
    ----------
    fitted : estimator
        Anything that sets ``weights_``, a ``Pipeline`` that ends in one, or a
        search over either. They may be nested.
    assets : list of shape (n_assets,), optional
        The names of the columns that it was fitted on, in order. By default the
        names that it saw, or the column numbers if it saw none.

    Returns
    -------
    Series of shape (n_assets,)
        Shares of wealth. An asset that a step left out has weight 0.

    Raises
    ------
    InputError
        If a step does more than select assets, as ``PCA`` or a scaler does: the
        weights then belong to its outputs, and nobody can buy those.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfolio.pre_selection import SelectKExtremes
    >>> from rowa_strategy import EqualWeightPortfolio, load_prices, portfolio_weights
    >>> returns = load_prices("sample").pct_change().iloc[-120:]
    >>> best_four = make_pipeline(SelectKExtremes(k=4), EqualWeightPortfolio())
    >>> weights = portfolio_weights(best_four.fit(returns))
    >>> len(weights), int((weights == 0.25).sum())
    (20, 4)
    """
    steps, optimiser = unwrap(fitted)
    weights = _own_weights(optimiser)
    names = _input_names(steps, optimiser, assets)
    kept = selected_positions(steps, names)
    if isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        seen = Assets(names[kept])
        weights = seen.align("weights_", weights, default=0.0)
    if np.shape(weights) != kept.shape:
        raise InputError(
            f"{type(optimiser).__name__}.weights_ has shape {np.shape(weights)}, "
            f"but one weight for each of {len(kept)} assets is needed."
        )
    spread = np.bincount(kept, np.asarray(weights, dtype=float), len(names))
    return pd.Series(spread, index=names, name="weight", dtype=float)


def fit_allocation(
    estimator: Any,
    returns: pd.DataFrame,
    *,
    previous_weights: "Holdings | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
) -> Allocation:
    """Fit a clone, telling the optimisers in it the holdings and the universe.

    ``frozen`` assets keep their previous weights. An estimator that cannot be told
    so is fitted on the others, and its weights are scaled to the wealth left.
    The assets in ``exclude`` are sold, though the returns have them.
    """
    if frozen and not _takes(estimator, "frozen"):
        assert previous_weights is not None, "a frozen asset is held"
        return _fit_the_rest(estimator, returns, previous_weights, universe, frozen)
    if universe is None and (_is_pipeline(estimator) or _is_search(estimator)):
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
        _fit_or_raise_the_cause(model, returns)
    weights = portfolio_weights(model, returns.columns)
    steps, optimiser = unwrap(model)
    if steps and hasattr(optimiser, "previous_weights"):
        _check_names_survive(steps, optimiser, returns.columns)
    return Allocation(weights, float(getattr(optimiser, "regret_", np.nan)), model)


def _fit_the_rest(
    estimator: Any,
    returns: pd.DataFrame,
    holdings: Holdings,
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
    previous_weights: "Holdings | None" = None,
    universe: Iterable[Hashable] | None = None,
    frozen: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
) -> Any:
    """Return a clone, with the holdings and universe set wherever they are taken."""
    model = clone(estimator, safe=False)
    known = None if universe is None else list(universe)
    for part in _parts(model):
        accepted, told = _parameters(part), dict[str, Any]()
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


def benchmarks_of(estimator: Any) -> list[Any]:
    """Return the ``benchmark`` of each optimiser of ours that it may end in."""
    return [
        value
        for part in _parts(estimator)
        if isinstance(part, BasePortfolio) or _is_search(part)
        for name, value in _settings(part)
        if name == "benchmark" and value is not None
    ]


def benchmark_columns(estimator: Any) -> list[Hashable]:
    """Return the benchmarks that are columns, and so are never bought."""
    return list(dict.fromkeys(filter(names_a_column, benchmarks_of(estimator))))


def _bypass_selectors(model: Any, frozen: Sequence[Hashable]) -> None:
    """Hide the benchmark and the frozen assets from the steps of its pipelines."""
    for pipeline in list(filter(_is_pipeline, _parts(model))):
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


def depends_on_holdings(estimator: Any) -> bool:
    """Tell whether costs or a turnover limit tie each fit to the one before."""
    return any(map(_reads_holdings, _parts(estimator)))


def unwrap(fitted: Any) -> tuple[list[Any], Any]:
    """Return the fitted steps that the returns pass through, and the last one."""
    if _is_search(fitted):
        if not hasattr(fitted, "best_estimator_"):
            raise InputError(
                f"{type(fitted).__name__} has no best estimator. Fit it first, "
                "with refit=True or the name of a scorer."
            )
        return unwrap(fitted.best_estimator_)
    if not _is_pipeline(fitted):
        return [], fitted
    steps = []
    for _, member in fitted.steps:
        before, last = unwrap(member)
        steps += [*before, last]
    return [step for step in steps[:-1] if step not in (None, "passthrough")], steps[-1]


def selected_positions(steps: list[Any], names: pd.Index) -> Indices:
    """Return the input column that each column leaving the steps is a copy of."""
    kept = np.arange(len(names))
    for step in steps:
        if hasattr(step, "get_support"):
            kept = kept[step.get_support()]
        else:
            kept = kept[_copied_columns(step, names[kept])]
    return kept


def _copied_columns(step: Any, names: pd.Index) -> Indices:
    """Find out by trial which columns a step passes on, or refuse the step.

    The second trial rotates the columns, to catch a step that chooses afresh from
    whatever data it is given.
    """
    probe = np.random.default_rng(0).normal(0, 1e-3, (64, len(names)))
    first, second = (
        _sources(step, values, names) for values in (probe, np.roll(probe, 1, axis=1))
    )
    if None in first or first != second:
        step = step.step if isinstance(step, ColumnBypass) else step
        raise InputError(
            f"The pipeline step {type(step).__name__} does more than keep a fixed "
            "set of assets, so the weights after it are not weights of the assets. "
            "Remove it, or use a selector that has get_support()."
        )
    return np.array(first, dtype=np.intp)


def _sources(step: Any, probe: Floats, names: pd.Index) -> list[int | None]:
    named = hasattr(step, "feature_names_in_") or not hasattr(step, "n_features_in_")
    columns = getattr(step, "feature_names_in_", names)
    output = step.transform(pd.DataFrame(probe, columns=columns) if named else probe)
    position = {column.tobytes(): index for index, column in enumerate(probe.T)}
    return [position.get(column.tobytes()) for column in np.asarray(output).T]


def _own_weights(optimiser: Any) -> Any:
    weights = getattr(optimiser, "weights_", None)
    if weights is None:
        raise InputError(
            f"{type(optimiser).__name__} has no weights_. A strategy must be a "
            "fitted portfolio optimiser, or a pipeline or search that ends in one."
        )
    if isinstance(weights, Mapping):
        weights = pd.Series(weights)
    if not np.isfinite(np.asarray(weights, dtype=float)).all():
        raise InputError(f"{type(optimiser).__name__}.weights_ holds NaN or infinity.")
    return weights


def _input_names(
    steps: list[Any], optimiser: Any, assets: Iterable[Hashable] | None
) -> pd.Index:
    first = steps[0] if steps else optimiser
    seen = getattr(first, "feature_names_in_", None)
    count = getattr(first, "n_features_in_", None)
    if assets is None:
        if seen is None and count is None and steps:
            raise InputError(
                f"{type(first).__name__} does not record its columns. Pass assets=."
            )
        return pd.Index(range(count or len(first.weights_)) if seen is None else seen)
    names = assets if isinstance(assets, pd.Index) else pd.Index(list(assets))
    if count not in (None, len(names)) or (
        seen is not None and list(seen) != list(names)
    ):
        raise InputError(
            f"The assets must be the {count} columns that {type(first).__name__} was "
            "fitted on, in the same order."
        )
    return names


def _fit_or_raise_the_cause(model: Any, returns: pd.DataFrame) -> None:
    """Fit. If all of a search's fits fail, raise their error and not its summary."""
    try:
        model.fit(returns)
    except ValueError as error:
        # The summary is a bare ValueError. Any other such error just comes again.
        searches = list(filter(_is_search, _parts(model)))
        if type(error) is not ValueError or not searches:
            raise
    else:
        return
    for search in searches:
        search.set_params(error_score="raise")
    model.fit(returns)


def _check_names_survive(steps: list[Any], optimiser: Any, names: pd.Index) -> None:
    kept = names[selected_positions(steps, names)]
    if list(getattr(optimiser, "feature_names_in_", ())) != list(kept):
        raise InputError(
            "The pipeline renames the assets, so limits and holdings would miss them. "
            "Name the columns with text, and have each step keep the names: a "
            "ColumnTransformer needs verbose_feature_names_out=False."
        )


def _parameters(estimator: Any) -> dict[str, Any]:
    return estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}


def _takes(estimator: Any, parameter: str) -> bool:
    """Tell whether every optimiser that it may end in has the parameter."""
    return all(
        parameter in _parameters(part)
        for part in _parts(estimator)
        if not _is_pipeline(part)
        and not _is_search(part)
        and not hasattr(part, "transform")
    )


def _is_pipeline(estimator: Any) -> bool:
    # The module is slow to import, and whoever made a pipeline has imported it.
    module = sys.modules.get("sklearn.pipeline")
    return module is not None and isinstance(estimator, module.Pipeline)


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and hasattr(estimator, "refit")


def _settings(estimator: Any) -> Iterator[tuple[str, Any]]:
    """Yield each parameter's name and value; for a search, every value it tries."""
    if not _is_search(estimator):
        yield from _parameters(estimator).items()
        return
    grids = getattr(estimator, "param_grid", None) or getattr(
        estimator, "param_distributions", {}
    )
    for grid in [grids] if isinstance(grids, Mapping) else grids:
        for path, values in grid.items():
            for value in values if isinstance(values, Iterable) else [values]:
                yield path.rpartition("__")[2], value


def _parts(estimator: Any) -> Iterator[Any]:
    """Yield the estimator and all that a pipeline or search may put in its place."""
    yield estimator
    if _is_pipeline(estimator):
        yield from _parts(estimator.steps[-1][1])
    elif _is_search(estimator):
        yield from _parts(estimator.estimator)
        for _, value in _settings(estimator):
            if hasattr(value, "fit"):
                yield from _parts(value)


def _reads_holdings(part: Any) -> bool:
    package = type(part).__module__.partition(".")[0]
    if package not in ("rowa_strategy", "skfolio", "sklearn"):
        # There is no telling what a class of the user's does with them.
        return "previous_weights" in _parameters(part)
    return getattr(part, "needs_previous_weights", False) or any(
        _ties_to_holdings(name, value) for name, value in _settings(part)
    )


def _is_ours(thing: Any) -> bool:
    return type(thing).__module__.startswith("rowa_strategy.")


def _ties_to_holdings(name: str, value: Any) -> bool:
    if value is None:
        return False
    if name == "constraints":
        limits = value if isinstance(value, Iterable) else [value]
        # A limit of the user's own may read them too.
        return any(isinstance(it, TurnoverLimit) or not _is_ours(it) for it in limits)
    if name == "transaction_costs":
        rates = list(value.values()) if isinstance(value, Mapping) else value
        return bool(np.any(np.asarray(rates) != 0))
    return name in ("max_turnover", "frozen")
