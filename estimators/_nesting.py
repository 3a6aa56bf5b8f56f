"""Finds the optimisers inside an estimator, and reads what they will need.

A strategy may be an optimiser, a pipeline that ends in one, a search over either, or
any wrapper that has them among its parameters, nested to any depth.
`parts_of` walks through all that could end up being fitted.
"""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ._base import BasePortfolio
from ._dated import as_dated
from ._limits import (
    DominanceLimit,
    Limit,
    LimitParameters,
    listed_limits,
    names_a_column,
)

_LIMIT_NAMES = [field.name for field in fields(LimitParameters)]


def parts_of(estimator: Any) -> Iterator[Any]:
    """Yield the estimator and all that a pipeline or search may put in its place."""
    yield estimator
    if is_pipeline(estimator):
        yield from parts_of(estimator.steps[-1][1])
    elif is_search(estimator):
        yield from parts_of(estimator.estimator)
        for _, value in _values_tried(estimator):
            if hasattr(value, "fit"):
                yield from parts_of(value)


def wrapped_in(estimator: Any) -> list[Any]:
    """List the optimisers that sit inside other wrappers than pipelines and searches.

    What such a wrapper does with them is unknown, so they are told what they would
    otherwise miss, and nothing is assumed of their weights.
    """
    return [inner for part in parts_of(estimator) for inner in _inside(part)]


def _inside(wrapper: Any) -> Iterator[Any]:
    if is_pipeline(wrapper) or is_search(wrapper) or _is_ours(wrapper):
        return  # `parts_of` enters the first two, and SkfolioAdapter tells its own.
    given = parameters_of(wrapper) or getattr(wrapper, "__dict__", {})
    for estimator in _estimators_in(given):
        for part in [*parts_of(estimator), *wrapped_in(estimator)]:
            # A wrapper that takes holdings hands them to its own library's estimators.
            if _is_ours(part) or "previous_weights" not in given:
                yield part


def _estimators_in(value: Any) -> Iterator[Any]:
    """Yield the estimators in a value, through any dicts, lists and tuples."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _estimators_in(item)
    elif hasattr(value, "get_params") and not isinstance(value, type):
        yield value


def _values_tried(estimator: Any) -> Iterator[tuple[str, Any]]:
    """Yield each parameter's name and value; for a search, every value it tries."""
    if not is_search(estimator):
        yield from parameters_of(estimator).items()
        return
    grids = getattr(estimator, "param_grid", None) or getattr(
        estimator, "param_distributions", {}
    )
    for grid in [grids] if isinstance(grids, Mapping) else grids:
        for path, values in grid.items():
            for value in values if isinstance(values, Iterable) else [values]:
                yield path.rpartition("__")[2], value


def parameters_of(estimator: Any) -> dict[str, Any]:
    """Return the parameters. A subclass of ours also has those that it hides."""
    given = _listed_parameters(estimator)
    if isinstance(estimator, LimitParameters):
        return {name: getattr(estimator, name) for name in _LIMIT_NAMES} | given
    return given


def _listed_parameters(estimator: Any) -> dict[str, Any]:
    return estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}


def is_pipeline(estimator: Any) -> bool:
    # The module is slow to import, and whoever made a pipeline has imported it.
    module = sys.modules.get("sklearn.pipeline")
    return module is not None and isinstance(estimator, module.Pipeline)


def is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and hasattr(estimator, "refit")


def is_adapter(estimator: Any) -> bool:
    """Tell a `SkfolioAdapter`, which hands holdings to its own estimator."""
    return _is_ours(estimator) and hasattr(estimator, "estimator")


def always_takes(estimator: Any, parameter: str) -> bool:
    """Tell whether every optimiser that it may end in has the parameter."""
    return all(
        parameter in parameters_of(part)
        for part in parts_of(estimator)
        if not is_pipeline(part)
        and not is_search(part)
        and not hasattr(part, "transform")
    )


def benchmarks_of(estimator: Any) -> list[Any]:
    """Return the ``benchmark`` of each optimiser of ours that it may end in."""
    return [
        value
        for part in parts_of(estimator)
        if isinstance(part, BasePortfolio) or is_search(part)
        for name, value in _values_tried(part)
        if name == "benchmark" and value is not None
    ]


def yardsticks_of(estimator: Any) -> list[Any]:
    """Return all that it is measured against: benchmarks, and references to dominate.

    A fit needs their columns, whether or not it may buy them.
    """
    return [*benchmarks_of(estimator), *_references_of(estimator)]


def reference_members(estimator: Any) -> list[Hashable]:
    """Return the assets that the references to dominate name with a weight."""
    members: list[Hashable] = []
    for reference in _references_of(estimator):
        by_date: Any = as_dated(reference)
        if by_date is not None:
            members += list(getattr(by_date, "columns", ()))
        elif hasattr(reference, "items"):
            members += [name for name, weight in reference.items() if weight]
    return members


def _references_of(estimator: Any) -> list[Any]:
    return [
        limit.reference
        for part in parts_of(estimator)
        if isinstance(part, BasePortfolio) or is_search(part)
        for name, value in _values_tried(part)
        if name == "constraints"
        for limit in listed_limits(value)
        if isinstance(limit, DominanceLimit)
    ]


def benchmark_columns(estimator: Any) -> list[Hashable]:
    """Return the benchmarks and references that are columns, which are not bought."""
    return list(dict.fromkeys(filter(names_a_column, yardsticks_of(estimator))))


def depends_on_holdings(estimator: Any) -> bool:
    """Tell whether costs or a turnover limit tie each fit to the one before."""
    return any(map(reads_holdings, [*parts_of(estimator), *wrapped_in(estimator)]))


def reads_holdings(part: Any) -> bool:
    """Tell whether one estimator's own fit depends on its previous weights."""
    package = type(part).__module__.partition(".")[0]
    if package not in ("rowa_strategy", "skfolio", "sklearn"):
        # There is no telling what a class of the user's does with them.
        if "previous_weights" in _listed_parameters(part):
            return True
        if not isinstance(part, LimitParameters):
            return False
    return getattr(part, "needs_previous_weights", False) or any(
        _ties_to_holdings(name, value) for name, value in _values_tried(part)
    )


def _is_ours(thing: Any) -> bool:
    classes = type(thing).__mro__
    return any(each.__module__.startswith("rowa_strategy.") for each in classes)


def _ties_to_holdings(name: str, value: Any) -> bool:
    if value is None:
        return False
    if name == "constraints":
        limits = listed_limits(value)
        return any(not isinstance(it, Limit) or it.reads_holdings for it in limits)
    if name == "transaction_costs":
        rates: Any = as_dated(value)
        if rates is None:
            rates = list(value.values()) if isinstance(value, Mapping) else value
        return bool(np.any(np.asarray(rates) != 0))
    return name in ("max_turnover", "frozen")
