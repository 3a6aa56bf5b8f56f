"""The calls of the compiled cutting planes, on one table and the measures listed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from .._measures import Vertices
from ._table import Table, kernel

# The kernel stops at a vertex, where a narrower gap costs next to nothing.
_NARROWER = 5


class Listed(NamedTuple):
    """The measures of a table's next ``n_periods``, and their best risks."""

    n_periods: int
    vertices: Vertices
    best: Floats


class LeastRegret(NamedTuple):
    """A portfolio of least regret, and its dual values."""

    y: Floats
    by_measure: Floats
    by_period: Floats
    by_limit: Floats
    trials: Floats  # the portfolios whose planes bind: a warm start for a like problem
    ties: Floats  # as rows, the directions in which other optima may lie
    regret: float


def least_regret(
    table: Table,
    blocks: Sequence[Listed],
    starts: Floats,
    tolerance: float,
    *,
    reports: bool,
) -> LeastRegret:
    """Minimise the largest regret, from the planes at some feasible portfolios.

    With ``reports``, the clock hears of the gap, which must then be the whole fit's.
    """
    measures, starts = _compiled(table, blocks), np.ascontiguousarray(starts)
    found = kernel.least_regret(measures, starts, tolerance / _NARROWER, reports)
    return LeastRegret(*found)


def least_total(
    table: Table,
    blocks: Sequence[Listed],
    totals: Sequence[Listed],
    start: Floats,
    tolerance: float,
    cap: float,
) -> Floats:
    """Minimise the sum of ``totals`` under a cap on regret, which ``start`` meets."""
    measures = _compiled(table, blocks), _compiled(table, totals)
    starts = np.ascontiguousarray(start[None])
    y: Floats = kernel.least_total(*measures, starts, tolerance / _NARROWER, cap)
    return y


def _compiled(table: Table, blocks: Sequence[Listed]) -> Any:
    """Put all blocks' measures in one array, padded with tails of no weight."""
    count = sum(len(block.vertices) for block in blocks)
    width = max(block.vertices.sizes.shape[1] for block in blocks)
    sizes, weights, best = np.zeros((count, width)), np.zeros((count, width)), []
    spans, period, first = [], 0, 0
    for n_periods, vertices, own_best in blocks:
        end, n_tails = first + len(vertices), vertices.sizes.shape[1]
        sizes[first:end, :n_tails] = vertices.sizes
        weights[first:end, :n_tails] = vertices.weights
        best.append(own_best)
        spans.append((period, period + n_periods, first, end))
        period, first = period + n_periods, end
    arrays = np.array(spans, dtype=np.intp), sizes, weights, np.concatenate(best)
    return kernel.Measures(table.compiled, *arrays)
