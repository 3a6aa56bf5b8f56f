"""The solver for small tables: what the kernel takes, and the check of its answers."""

from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..._arrays import Floats, Indices
from .._certificate import (
    Blocks,
    Bounds,
    Optimum,
    Proof,
    TailProof,
    owa_bounds,
    regret_bounds,
    tail_bounds,
)
from .._holdings import Holdings
from .._pairs import TailPairs
from .._problem import Problem
from .._vertices import FEW_TAILS, Measure, Vertices
from ._netting import Netting

# Each tail adds a row for each period, so more are left to cutting planes.
_MOST_TAILS = 2
# The proofs hold a number for each vertex and period, a few times over.
_MOST_DUAL_VALUES = 20_000_000
# The kernel pivots on the whole table and solves every vertex. HiGHS is shown only the
# part that matters, which makes it the faster from about these sizes on.
_FAST_CELLS = 200_000
_FAST_VARIABLES = 600
_FAST_PERIODS = 2_500
_FAST_DUAL_VALUES = 500_000
_FAST_OWA_CELLS = 2_000_000  # For a few smooth OWAs, both solvers cut planes.
_FEW_OWAS = 3
_FAST_PAIR_CELLS = 20_000_000  # HiGHS skips nearly all of an orness interval's pairs


def _load() -> ModuleType | None:
    try:
        return import_module(f"{__package__}._compiled")
    except ImportError:
        return None


kernel: Any = _load()


def refusal(blocks: Blocks, holdings: object) -> str | None:
    """Say why the kernel cannot take a fit, if it cannot."""
    if kernel is None:
        return "rowa-strategy was installed without a C compiler"
    if holdings is not None:
        return "a HoldingsLimit needs integer variables"
    if any(vertices.counts is not None for _, vertices in blocks):
        return "the periods have unequal probabilities"
    if _count_dual_values(blocks) > _MOST_DUAL_VALUES:
        return "there are too many measures for so many periods"
    return None


def is_faster(problem: Problem, blocks: Blocks) -> bool:
    """Guess whether the kernel beats HiGHS on a fit that both can take."""
    n_periods, n_variables = len(problem.offsets), len(problem.start)
    cells, vertices = n_periods * n_variables, blocks[0][1]
    is_smooth = len(vertices) <= _FEW_OWAS and vertices.sizes.shape[1] > FEW_TAILS
    most_cells = _FAST_OWA_CELLS if is_smooth else _FAST_CELLS
    if cells > most_cells or n_variables > _FAST_VARIABLES:
        return False
    if isinstance(vertices, TailPairs):
        return _count_dual_values(blocks) * n_variables <= _FAST_PAIR_CELLS
    if vertices.sizes.size <= FEW_TAILS:  # HiGHS needs only a few LPs
        return n_periods <= _FAST_PERIODS and cells <= _FAST_CELLS / 2
    return _count_dual_values(blocks) <= _FAST_DUAL_VALUES


class OnKernel:
    """Keeps the best risk of each single tail for the next risk set."""

    name = "kernel"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._whole = _Block(problem, tolerance)
        self._blocks = {(0, len(problem.offsets)): self._whole}

    @np.errstate(invalid="ignore")  # Infinite bounds are answers too.
    def minimise(
        self, blocks: Blocks, *, pareto: bool, holdings: Holdings | None
    ) -> Optimum:
        problem = self._problem
        problem.clock.check()
        blocks = [(p, vertices.at(problem.offsets[p])) for p, vertices in blocks]
        is_alone = len(blocks) == len(blocks[0][1]) == 1
        best = [self._block(p).best_risks(v, reports=is_alone) for p, v in blocks]
        portfolios, upper, lower = _joined(best)
        if is_alone:
            return Optimum(portfolios[0], float(upper[0] - lower[0]), 0.0)
        start = portfolios.sum(axis=0) / len(portfolios)
        found = self._whole.least_regret(blocks, lower, start, pareto, reports=True)
        return regret_bounds(problem, blocks, [each[1:] for each in best], *found)

    def best_risks(
        self, blocks: Blocks, losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        best = _joined([self._block(p).best_risks(v, reports=False) for p, v in blocks])
        return best.upper, np.fmax(best.lower, -np.inf)  # NaN would mean "not needed"

    def _block(self, periods: slice) -> "_Block":
        if (key := (periods.start, periods.stop)) not in self._blocks:
            self._blocks[key] = _Block(self._problem.periods(periods), self._tolerance)
        return self._blocks[key]


class _Block:
    """The kernel's copy of a problem, and the calls that solve it."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        # The kernel stops at a vertex, where a narrower gap costs next to nothing.
        self._problem, self._tolerance = problem, tolerance / 5
        self._tail_sums: tuple[Floats, Bounds] | None = None
        self._netting = netting = Netting(problem)
        polytope = problem.polytope
        arrays = (
            problem.slopes.T[netting.kept],
            problem.offsets,
            polytope.rows[:, netting.kept],
            polytope.floors,
            netting.lower,
            polytope.widths[netting.kept],
        )
        self._table = kernel.Table(*map(np.ascontiguousarray, arrays), problem.clock)

    def best_risks(self, vertices: Vertices, *, reports: bool) -> Bounds:
        sizes, weights = vertices.sizes, vertices.weights
        if sizes.shape[1] == 1:
            y, upper, lower = self._best_tail_sums(sizes[:, 0])
            return Bounds(y, upper * weights[:, 0], lower * weights[:, 0])
        if sizes.shape[1] <= _MOST_TAILS:
            return tail_bounds(self._problem, vertices, self._by_tails(sizes, weights))
        measures = zip(sizes, weights, strict=True)
        return _joined([self._by_cuts(*measure, reports) for measure in measures])

    def least_regret(
        self, blocks: Blocks, best: Floats, start: Floats, pareto: bool, reports: bool
    ) -> tuple[Proof, Floats]:
        """Return the proof, and each vertex's share in it."""
        measures = kernel.Measures(*_stacked(blocks), best, len(self._problem.offsets))
        start = self._netting.net(start)
        net, by_measure, by_period, by_limit = kernel.least_regret(
            self._table, start, measures, self._tolerance, pareto, reports
        )
        return Proof(self._netting.split(net), by_period, by_limit), by_measure

    def _best_tail_sums(self, sizes: Floats) -> Bounds:
        if self._tail_sums is None:
            self._tail_sums = sizes, self._solve_tail_sums(sizes)
            return self._tail_sums[1]
        known, bounds = self._tail_sums
        if missing := sorted(set(sizes.tolist()).difference(known.tolist())):
            known = np.concatenate([known, missing])
            bounds = _joined([bounds, self._solve_tail_sums(np.array(missing))])
            self._tail_sums = known, bounds
        places = known.argsort()
        places = places[known.searchsorted(sizes, sorter=places)]
        return Bounds(*(part[places] for part in bounds))

    def _solve_tail_sums(self, sizes: Floats) -> Bounds:
        sums = Vertices(sizes[:, None], np.ones((len(sizes), 1)))
        return tail_bounds(
            self._problem, sums, self._by_tails(sums.sizes, sums.weights)
        )

    def _by_tails(self, sizes: Floats, weights: Floats) -> TailProof:
        arrays = self._netting.net(self._problem.start), sizes, weights
        net, *rest = kernel.least_risks(self._table, *map(np.ascontiguousarray, arrays))
        return TailProof(self._netting.split(net), *rest)

    def _by_cuts(self, sizes: Floats, weights: Floats, reports: bool) -> Bounds:
        # CVaR at the measure's mean tail is a cheap portfolio to start from.
        middle = np.array([[sizes**2 @ weights / (sizes @ weights)]])
        start = self._by_tails(middle, 1 / middle).y[0]
        periods = slice(0, len(self._problem.offsets))
        blocks = [(periods, Vertices(sizes[None], weights[None]))]
        (y, *duals), share = self.least_regret(
            blocks, np.zeros(1), start, False, reports
        )
        # The one measure's share drifts from 1, which short sales would magnify.
        proof = Proof(y, *(values / np.fmax(share, 0.5) for values in duals))
        found = owa_bounds(self._problem, Measure(periods, sizes, weights), proof)
        return Bounds(*(np.array([part]) for part in found))


def _joined(parts: list[Bounds]) -> Bounds:
    if len(parts) == 1:
        return parts[0]
    return Bounds(*map(np.concatenate, zip(*parts, strict=True)))


def _count_dual_values(blocks: Blocks) -> int:
    return sum(
        (periods.stop - periods.start)
        * (vertices.n_vertices if isinstance(vertices, TailPairs) else len(vertices))
        for periods, vertices in blocks
    )


def _stacked(blocks: Blocks) -> tuple[Indices, Floats, Floats]:
    """List each block's span of periods and vertices, and all sizes and weights."""
    count = sum(len(vertices) for _, vertices in blocks)
    width = max(vertices.sizes.shape[1] for _, vertices in blocks)
    spans, first = [], 0
    sizes, weights = np.zeros((count, width)), np.zeros((count, width))
    for periods, vertices in blocks:
        end, n_tails = first + len(vertices), vertices.sizes.shape[1]
        sizes[first:end, :n_tails] = vertices.sizes
        weights[first:end, :n_tails] = vertices.weights
        spans.append((periods.start, periods.stop, first, end))
        first = end
    return np.array(spans, dtype=np.intp), sizes, weights
