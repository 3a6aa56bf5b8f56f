"""The solver for small tables: what the kernel takes, and the check of its answers."""

from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from rowa_strategy.estimators._arrays import Floats, Indices
from rowa_strategy.estimators._solver._certificate import (
    Blocks,
    Bounds,
    Optimum,
    Proof,
    best_risk_bounds,
    regret_bounds,
)
from rowa_strategy.estimators._solver._pairs import TailPairs
from rowa_strategy.estimators._solver._problem import Problem
from rowa_strategy.estimators._solver._vertices import Vertices

# Each tail adds a row for each period, so more are left to cutting planes.
_MOST_TAILS = 2
# The proofs hold a number for each vertex and period, a few times over.
_MOST_DUAL_VALUES = 20_000_000
# The kernel pivots on the whole table and solves every vertex. HiGHS is shown only the
# part that matters, which makes it the faster from about these sizes on.
_FAST_CELLS = 120_000
_FAST_DUAL_VALUES = 500_000


def _load() -> ModuleType | None:
    try:
        return import_module(f"{__package__}._kernel")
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
    return (
        problem.slopes.size <= _FAST_CELLS
        and _count_dual_values(blocks) <= _FAST_DUAL_VALUES
    )


class OnKernel:
    """Keeps the best risk of each single tail for the next risk set."""

    name = "kernel"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        # The kernel stops at a vertex, where a narrower gap costs next to nothing.
        self._problem, self._tolerance = problem, tolerance / 5
        self._tables: dict[tuple[int, int], tuple[Problem, Any]] = {}
        self._tail_sums: dict[tuple[int, int], tuple[Floats, Bounds]] = {}
        self._whole = slice(0, len(problem.offsets))
        self._watch = kernel.Watch(problem.clock)

    def minimise(
        self, blocks: Blocks, *, pareto: bool, holdings: None = None
    ) -> Optimum:
        self._problem.clock.check()
        blocks = [(p, v.at(self._problem.offsets[p])) for p, v in blocks]
        is_alone = len(blocks) == len(blocks[0][1]) == 1
        best = [self._best_risks(*block, reports=is_alone) for block in blocks]
        if is_alone:
            y, upper, lower = best[0]
            return Optimum(y[0], (upper - lower).item(), 0.0)
        portfolios, _, lower = map(np.concatenate, zip(*best, strict=True))
        start = portfolios.sum(axis=0) / len(portfolios)
        found = self._least_regret(self._whole, blocks, lower, start, pareto, True)
        return regret_bounds(self._problem, blocks, best, *found)

    def best_risks(
        self, blocks: Blocks, losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        best = [self._best_risks(*block, reports=False) for block in blocks]
        _, upper, lower = map(np.concatenate, zip(*best, strict=True))
        return upper, lower

    def _best_risks(
        self, periods: slice, vertices: Vertices, *, reports: bool
    ) -> Bounds:
        sizes, weights = vertices.sizes, vertices.weights
        if sizes.shape[1] == 1:
            y, upper, lower = self._best_tail_sums(periods, sizes[:, 0])
            return Bounds(y, upper * weights[:, 0], lower * weights[:, 0])
        if sizes.shape[1] <= _MOST_TAILS:
            proof = self._by_tails(periods, sizes, weights)
        else:
            proofs = [
                self._by_cuts(periods, *measure, reports)
                for measure in zip(sizes, weights, strict=True)
            ]
            proof = Proof(*map(np.array, zip(*proofs, strict=True)))
        return best_risk_bounds(self._table(periods)[0], vertices, proof)

    def _best_tail_sums(self, periods: slice, sizes: Floats) -> Bounds:
        key = periods.start, periods.stop
        if key not in self._tail_sums:
            self._tail_sums[key] = sizes, self._solve_tail_sums(periods, sizes)
            return self._tail_sums[key][1]
        known, bounds = self._tail_sums[key]
        if missing := sorted(set(sizes.tolist()).difference(known.tolist())):
            more = self._solve_tail_sums(periods, np.array(missing))
            known = np.concatenate([known, missing])
            bounds = Bounds(*map(np.concatenate, zip(bounds, more, strict=True)))
            self._tail_sums[key] = known, bounds
        places = known.argsort()
        places = places[known.searchsorted(sizes, sorter=places)]
        return Bounds(*(part[places] for part in bounds))

    def _solve_tail_sums(self, periods: slice, sizes: Floats) -> Bounds:
        column = np.ascontiguousarray(sizes)[:, None]
        sums = Vertices(column, np.ones(column.shape))
        proof = self._by_tails(periods, sums.sizes, sums.weights)
        return best_risk_bounds(self._table(periods)[0], sums, proof)

    def _by_tails(self, periods: slice, sizes: Floats, weights: Floats) -> Proof:
        table, plain = self._table(periods)[1], np.ascontiguousarray
        start = plain(self._problem.start)
        return Proof(*kernel.least_risks(table, start, plain(sizes), plain(weights)))

    def _by_cuts(
        self, periods: slice, sizes: Floats, weights: Floats, reports: bool
    ) -> Proof:
        # CVaR at the measure's mean tail is a cheap portfolio to start from.
        middle = np.array([[sizes**2 @ weights / (sizes @ weights)]])
        start = self._by_tails(periods, middle, 1 / middle).y[0]
        whole = slice(0, periods.stop - periods.start)
        blocks = [(whole, Vertices(sizes[None], weights[None]))]
        return self._least_regret(periods, blocks, np.zeros(1), start, False, reports)[
            0
        ]

    def _least_regret(
        self,
        periods: slice,
        blocks: Blocks,
        best_risks: Floats,
        start: Floats,
        pareto: bool,
        reports: bool,
    ) -> tuple[Proof, Floats]:
        n_periods = periods.stop - periods.start
        measures = kernel.Measures(*_stacked(blocks), best_risks, n_periods)
        y, by_measure, by_period, by_limit = kernel.least_regret(
            self._table(periods)[1], start, measures, self._tolerance, pareto, reports
        )
        return Proof(y, by_period, by_limit), by_measure

    def _table(self, periods: slice) -> tuple[Problem, Any]:
        """Return the problem on these periods, and the kernel's copy of it."""
        if (key := (periods.start, periods.stop)) not in self._tables:
            problem = self._problem
            problem = problem if periods == self._whole else problem.periods(periods)
            self._tables[key] = problem, kernel.Table(problem, self._watch)
        return self._tables[key]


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
