"""Finds the optimisers inside an estimator, and reads what they will need.

A strategy may be an optimiser, a pipeline that ends in one, or a search over either,
nested to any depth. `parts_of` walks through all that could end up being fitted.
"""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._base import BasePortfolio
from ._limits import TurnoverLimit, names_a_column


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
    return estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}


def is_pipeline(estimator: Any) -> bool:
    # The module is slow to import, and whoever made a pipeline has imported it.
    module = sys.modules.get("sklearn.pipeline")
    return module is not None and isinstance(estimator, module.Pipeline)


def is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and hasattr(estimator, "refit")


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


def benchmark_columns(estimator: Any) -> list[Hashable]:
    """Return the benchmarks that are columns, and so are never bought."""
    return list(dict.fromkeys(filter(names_a_column, benchmarks_of(estimator))))


def depends_on_holdings(estimator: Any) -> bool:
    """Tell whether costs or a turnover limit tie each fit to the one before."""
    return any(map(_reads_holdings, parts_of(estimator)))


def _reads_holdings(part: Any) -> bool:
    package = type(part).__module__.partition(".")[0]
    if package not in ("rowa_strategy", "skfolio", "sklearn"):
        # There is no telling what a class of the user's does with them.
        return "previous_weights" in parameters_of(part)
    return getattr(part, "needs_previous_weights", False) or any(
        _ties_to_holdings(name, value) for name, value in _values_tried(part)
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
