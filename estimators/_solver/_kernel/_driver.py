"""The solver for small tables: what the kernel takes, and the check of its answers."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..._arrays import Floats, Indices
from .._certificate import (
    Bounds,
    Optimum,
    Proof,
    Shares,
    TailProof,
    measure_bounds,
    program_bounds,
    tail_bounds,
)
from .._measures import FEW_TAILS, Measure, Outcomes, PeriodLosses, TailPairs, Vertices
from .._problem import Problem
from .._program import Block, Program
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


class OnKernel:
    """Keeps the best risk of each single tail for the next risk set."""

    name = "kernel"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._tables: dict[Outcomes, _Table] = {}

    def refusal(self, program: Program) -> str | None:
        """Say why the kernel cannot take a program, if it cannot."""
        blocks = program.objective
        if kernel is None:
            return "rowa-strategy was installed without a C compiler"
        if program.positions is not None:
            return "a HoldingsLimit needs integer variables"
        if program.caps or not program.is_regret:
            return "it has a limit on risk"
        if not all(isinstance(block.outcomes, PeriodLosses) for block in blocks):
            return "it measures drawdowns"
        if any(block.vertices.counts is not None for block in blocks):
            return "the periods have unequal probabilities"
        if _count_dual_values(blocks) > _MOST_DUAL_VALUES:
            return "there are too many measures for so many periods"
        return None

    def is_faster(self, program: Program) -> bool:
        """Guess whether the kernel beats HiGHS on a program that both can take."""
        blocks = program.objective
        n_periods, n_variables = len(self._problem.offsets), len(self._problem.start)
        cells, vertices = n_periods * n_variables, blocks[0].vertices
        is_smooth = len(vertices) <= _FEW_OWAS and vertices.sizes.shape[1] > FEW_TAILS
        most_cells = _FAST_OWA_CELLS if is_smooth else _FAST_CELLS
        if cells > most_cells or n_variables > _FAST_VARIABLES:
            return False
        if isinstance(vertices, TailPairs):
            return _count_dual_values(blocks) * n_variables <= _FAST_PAIR_CELLS
        if vertices.sizes.size <= FEW_TAILS:  # HiGHS needs only a few LPs
            return n_periods <= _FAST_PERIODS and cells <= _FAST_CELLS / 2
        return _count_dual_values(blocks) <= _FAST_DUAL_VALUES

    @np.errstate(invalid="ignore")  # Infinite bounds are answers too.
    def minimise(self, program: Program) -> Optimum:
        problem, is_alone = self._problem, program.has_one_measure
        problem.clock.check()
        blocks = [block.at(problem.offsets) for block in program.objective]
        best = [self._best_risks(block, reports=is_alone) for block in blocks]
        portfolios, upper, lower = _joined(best)
        if is_alone:
            return Optimum(portfolios[0], float(upper[0] - lower[0]), 0.0)
        start = portfolios.sum(axis=0) / len(portfolios)
        table, placed = self._joint_table(blocks)
        y, by_measure, by_row, by_limit = table.least_regret(
            placed, lower, start, program.pareto, reports=True
        )
        by_period: dict[Outcomes, Floats] = {}
        shares, first = [], 0
        for block, place, bounds in zip(blocks, placed, best, strict=True):
            by_period[block.outcomes] = by_row[place.outcomes.periods]
            own = by_measure[first : first + len(block.vertices)]
            shares.append(Shares(block.vertices, own, (bounds.upper, bounds.lower)))
            first += len(block.vertices)
        return program_bounds(problem, program, Proof(y, by_period, by_limit), shares)

    def best_risks(
        self, blocks: Sequence[Block], losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        best = _joined([self._best_risks(block, reports=False) for block in blocks])
        return best.upper, np.fmax(best.lower, -np.inf)  # NaN would mean "not needed"

    def _best_risks(self, block: Block, *, reports: bool) -> Bounds:
        return self._table(block.outcomes).best_risks(block.vertices, reports=reports)

    def _table(self, outcomes: Outcomes) -> "_Table":
        if outcomes not in self._tables:
            own = self._problem
            if len(outcomes) < len(own.offsets):
                own = own.periods(outcomes.periods, outcomes.shift)
            self._tables[outcomes] = _Table(own, self._tolerance)
        return self._tables[outcomes]

    def _joint_table(self, blocks: list[Block]) -> tuple["_Table", list[Block]]:
        """Return one table with each block's outcomes as rows, and the blocks in it."""
        problem = self._problem
        if not any(block.outcomes.shift for block in blocks):
            return self._table(PeriodLosses(0, len(problem.offsets))), blocks
        parts, placed, first = [], [], 0
        for outcomes, vertices, _ in blocks:
            parts.append(problem.periods(outcomes.periods, outcomes.shift))
            placed.append(Block(PeriodLosses(first, first + len(outcomes)), vertices))
            first += len(outcomes)
        slopes = np.concatenate([part.slopes for part in parts])
        offsets = np.concatenate([part.offsets for part in parts])
        joint = replace(problem, slopes=slopes, offsets=offsets)
        return _Table(joint, self._tolerance), placed


class _Table:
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
        self,
        blocks: Sequence[Block],
        best: Floats,
        start: Floats,
        pareto: bool,
        reports: bool,
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the portfolio, and the duals by measure, by period and by limit."""
        measures = kernel.Measures(*_stacked(blocks), best, len(self._problem.offsets))
        start = self._netting.net(start)
        net, by_measure, by_period, by_limit = kernel.least_regret(
            self._table, start, measures, self._tolerance, pareto, reports
        )
        return self._netting.split(net), by_measure, by_period, by_limit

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
        outcomes = PeriodLosses(0, len(self._problem.offsets))
        blocks = [Block(outcomes, Vertices(sizes[None], weights[None]))]
        y, share, by_period, by_limit = self.least_regret(
            blocks, np.zeros(1), start, False, reports
        )
        # The one measure's share drifts from 1, which short sales would magnify.
        share = np.fmax(share, 0.5)
        proof = Proof(y, {outcomes: by_period / share}, by_limit / share)
        found = measure_bounds(self._problem, Measure(outcomes, sizes, weights), proof)
        return Bounds(*(np.array([part]) for part in found))


def _joined(parts: list[Bounds]) -> Bounds:
    if len(parts) == 1:
        return parts[0]
    return Bounds(*map(np.concatenate, zip(*parts, strict=True)))


def _count_dual_values(blocks: Sequence[Block]) -> int:
    return sum(
        len(outcomes)
        * (vertices.n_vertices if isinstance(vertices, TailPairs) else len(vertices))
        for outcomes, vertices, _ in blocks
    )


def _stacked(blocks: Sequence[Block]) -> tuple[Indices, Floats, Floats]:
    """List each block's span of periods and vertices, and all sizes and weights."""
    count = sum(len(vertices) for _, vertices, _ in blocks)
    width = max(vertices.sizes.shape[1] for _, vertices, _ in blocks)
    spans, first = [], 0
    sizes, weights = np.zeros((count, width)), np.zeros((count, width))
    for outcomes, vertices, _ in blocks:
        end, n_tails = first + len(vertices), vertices.sizes.shape[1]
        sizes[first:end, :n_tails] = vertices.sizes
        weights[first:end, :n_tails] = vertices.weights
        spans.append((outcomes.first, outcomes.stop, first, end))
        first = end
    return np.array(spans, dtype=np.intp), sizes, weights
