"""What risks are measured against."""

from collections.abc import Hashable
from typing import Any, NamedTuple, cast

import numpy as np

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._assets import Assets
from .._errors import InputError
from ._budget import LARGEST_TOTAL

_FORMS = "a column's name, such as 'SPY', or weights, such as {'KO': 0.6, 'GE': 0.4}"


class Benchmark(NamedTuple):
    """A weight for each column of the returns; and the column, if one was named."""

    weights: Floats
    column: int | None


def names_a_column(benchmark: Any) -> bool:
    """Tell a column's name from weights by asset."""
    return isinstance(benchmark, str | int | np.integer) and not isinstance(
        benchmark, bool
    )


def read_benchmark(benchmark: Any, assets: Assets, returns: Floats) -> Benchmark:
    n_present = len(assets.columns)
    is_pair = isinstance(benchmark, tuple) and isinstance(benchmark, Hashable)
    if names_a_column(benchmark) or (is_pair and benchmark in assets.positions):
        return _of_column(benchmark, assets, returns)
    dated = getattr(getattr(benchmark, "index", None), "inferred_type", "")
    if not np.iterable(benchmark) or dated in {"datetime64", "date", "period"}:
        raise InputError(
            f"benchmark takes {_FORMS}; got a {type(benchmark).__name__}. Put an "
            "index's returns in a column beside the assets', and give its name."
        )
    weights = assets.align("benchmark", cast(Any, benchmark))
    if not 0 < abs(weights).sum() <= LARGEST_TOTAL:
        raise InputError(
            f"The benchmark's weights add up to {weights.sum():g}. It takes {_FORMS}."
        )
    present, names = weights[:n_present], list(assets.positions)
    if weights[n_present:].any():
        if present.sum() * weights.sum() <= 0:
            raise InputError("The returns lack the benchmark's assets. Add them.")
        for asset in n_present + np.flatnonzero(weights[n_present:]):
            tell(
                "benchmark",
                f"The returns lack {names[asset]}, so its weight in the benchmark goes "
                "to the other members, in proportion.",
                names[asset],
            )
        present = present * weights.sum() / present.sum()
    return Benchmark(present, None)


def _of_column(name: Hashable, assets: Assets, returns: Floats) -> Benchmark:
    weights = np.zeros(len(assets.columns))
    column = assets.position("benchmark", name)
    if column >= len(weights):
        raise InputError(
            f"The returns lack the benchmark {name!r}. Keep its column, also through "
            "every step of a pipeline."
        )
    if len(weights) == 1:
        raise InputError(f"The returns hold only the benchmark {name!r}. Add assets.")
    if _seems_in_percent(returns, column):
        tell(
            "large benchmark",
            f"The returns of the benchmark {name!r} are far larger than the assets'. "
            "If they are in percent, divide them by 100.",
            name,
        )
    weights[column] = 1
    return Benchmark(weights, column)


def _seems_in_percent(returns: Floats, column: int) -> bool:
    size = np.abs(returns[:, column]).mean()
    if size <= 0.1 or returns[:, column].min() >= 0:
        return False
    others = np.abs(np.delete(returns, column, axis=1)).mean(axis=0)
    return bool(size > 20 * np.median(others))
