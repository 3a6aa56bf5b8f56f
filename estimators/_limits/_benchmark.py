"""What risks are measured against."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._assets import Assets
from .._dated import as_dated
from .._errors import InputError
from ._budget import LARGEST_TOTAL
from ._context import Context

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


def read_benchmark(
    benchmark: Any, context: Context, role: str = "benchmark"
) -> Benchmark:
    """Return today's weights, over the assets present. Messages call them ``role``."""
    assets, n_present = context.assets, len(context.assets.columns)
    is_pair = isinstance(benchmark, tuple) and isinstance(benchmark, Hashable)
    if names_a_column(benchmark) or (is_pair and benchmark in assets.positions):
        return _of_column(benchmark, assets, context.returns, role)
    if not np.iterable(benchmark) or _is_one_series(benchmark):
        raise InputError(
            f"{role} takes {_FORMS}; got a {type(benchmark).__name__}. Put an "
            "index's returns in a column beside the assets', and give its name."
        )
    latest = context.latest(role, benchmark, blank_is_default=True)
    weights = assets.align(role, latest)
    if not 0 < abs(weights).sum() <= LARGEST_TOTAL:
        raise InputError(
            f"The {role}'s weights add up to {weights.sum():g}. It takes {_FORMS}."
        )
    present, names = weights[:n_present], list(assets.positions)
    if weights[n_present:].any():
        if present.sum() * weights.sum() <= 0:
            raise InputError(f"The returns lack the {role}'s assets. Add them.")
        for asset in n_present + np.flatnonzero(weights[n_present:]):
            tell(
                "benchmark",
                f"The returns lack {names[asset]}, so its weight in the {role} goes "
                "to the other members, in proportion.",
                names[asset],
            )
        present = present * weights.sum() / present.sum()
    return Benchmark(present, None)


def _is_one_series(benchmark: Any) -> bool:
    """Tell one number by date, such as an index's returns, from its weights by date."""
    table = as_dated(benchmark)
    return table is not None and (table.ndim == 1 or table.shape[-1] == 1)


def _of_column(name: Hashable, assets: Assets, returns: Floats, role: str) -> Benchmark:
    weights = np.zeros(len(assets.columns))
    column = assets.position(role, name)
    if column >= len(weights):
        raise InputError(
            f"The returns lack the {role} {name!r}. Keep its column, also through "
            "every step of a pipeline."
        )
    if len(weights) == 1:
        raise InputError(f"The returns hold only the {role} {name!r}. Add assets.")
    if _seems_in_percent(returns, column):
        tell(
            "large benchmark",
            f"The returns of the {role} {name!r} are far larger than the assets'. "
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
