"""Best risks on demand, and lower bounds for those that were not solved.

The best risk is concave in δ. So the best tail sum, as a function of k, lies above
the chords between the sizes that were solved, and a sum of tails is at least the sum
of its tails' best values. That is enough to show that most vertices never bind.
"""

from collections.abc import Iterator

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._solver._descent import descend
from rowa_strategy.estimators._solver._dual import Optimum, TailDual
from rowa_strategy.estimators._solver._highs import Report, ignore
from rowa_strategy.estimators._solver._master import Master
from rowa_strategy.estimators._solver._priced import Solution
from rowa_strategy.estimators._solver._problem import Problem
from rowa_strategy.estimators._solver._vertices import (
    FEW_TAILS,
    Measure,
    Vertices,
    subgradients,
)


class Regime:
    """A block of periods, and its best tail sums, which every risk set can use."""

    def __init__(self, problem: Problem, periods: slice) -> None:
        self.periods = periods
        self.tail_sums: dict[float, Optimum] = {}
        self._problem = problem.periods(periods)
        self._duals: dict[int, TailDual] = {}

    def minimise(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        """Minimise the sum of ``weights * f(sizes)``, whose mass is at most 1."""
        if len(sizes) > FEW_TAILS:
            # CVaR at the measure's middle tail is a cheap guess of the assets to hold.
            mass = np.cumsum(sizes * weights)
            start = self.tail_sum(
                sizes[np.searchsorted(mass, mass[-1] / 2)], tolerance
            ).y
            return self._by_master(sizes, weights, start, tolerance, report)
        if len(sizes) > 1:
            total = float(weights.sum())
            y, upper, lower = self._by_dual(sizes, weights / total, tolerance, report)
        else:
            total = weights.item()
            y, upper, lower = self.tail_sum(sizes.item(), tolerance, report)
        return Optimum(y, upper * total, lower * total)

    def tail_sum(
        self, size: float, tolerance: float, report: Report = ignore
    ) -> Optimum:
        if size not in self.tail_sums:
            optimum = self._by_dual(np.array([size]), np.ones(1), tolerance, report)
            self.tail_sums[size] = optimum
        return self.tail_sums[size]

    def _by_dual(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        if len(sizes) not in self._duals:
            self._duals[len(sizes)] = TailDual(self._problem, len(sizes), int(sizes[0]))
        optimum = self._duals[len(sizes)].solve(sizes, weights, tolerance, report)
        mass = float(sizes.dot(weights))
        if optimum.upper - optimum.lower <= tolerance * mass:
            return optimum
        # Nearly equal assets can blur the duals that hold the portfolio. The primal
        # form is slower, but there the portfolio is what HiGHS keeps feasible.
        start = optimum.y if optimum.upper < np.inf else self._problem.start
        y, upper, lower = self._by_master(
            sizes, weights / mass, start, tolerance, report
        )
        return Optimum(y, upper * mass, max(lower * mass, optimum.lower))

    def _by_master(
        self,
        sizes: Floats,
        weights: Floats,
        start: Floats,
        tolerance: float,
        report: Report,
    ) -> Optimum:
        master = Master(self._problem, start)
        measure = Measure(slice(0, len(self._problem.offsets)), sizes, weights)

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            risk = float(subgradients([measure], losses)[0] @ losses)
            return risk, master.tighten([(measure, 0)], losses, last)

        y, upper, lower, _ = descend(
            master, probe, start, tolerance, steady=True, report=report
        )
        return Optimum(y, upper, lower)


class BestRisks:
    """Bounds on the best risk of each vertex of a regime. No mass may exceed 1."""

    def __init__(self, regime: Regime, vertices: Vertices, tolerance: float) -> None:
        self.regime, self.vertices = regime, vertices
        self.lower = np.full(len(vertices), -np.inf)
        self.upper = np.full(len(vertices), np.inf)
        self.solved = np.zeros(len(vertices), dtype=bool)
        self.measures: dict[int, Measure] = {}
        self.portfolios: list[Floats] = []
        self._tolerance = tolerance

    def risks(self, losses: Floats) -> Floats:
        return self.vertices.risks(losses[self.regime.periods])

    def solve(self, vertex: int, report: Report = ignore) -> None:
        sizes, weights = self.vertices.tails(vertex)
        y, upper, lower = self.regime.minimise(sizes, weights, self._tolerance, report)
        self.lower[vertex], self.upper[vertex] = lower, upper
        self.solved[vertex] = True
        self.measures[vertex] = Measure(self.regime.periods, sizes, weights)
        self.portfolios.append(y)

    def solve_ends(self) -> None:
        """Solve the first and the last vertex, and bound the others."""
        for vertex in sorted({0, len(self.vertices) - 1}):
            self.solve(vertex)
        if not self.solved.all():
            # The chords must reach the longest tail.
            self.regime.tail_sum(float(self.vertices.sizes.max()), self._tolerance)
            self._draw_chords()

    def _sharpen(self, vertex: int) -> None:
        """Raise an unsolved vertex's bound: first by its tails, which others share."""
        sizes, _ = self.vertices.tails(vertex)
        unknown = [size for size in sizes.tolist() if size not in self.regime.tail_sums]
        if unknown and 1 < len(sizes) <= FEW_TAILS:
            for size in unknown:
                self.regime.tail_sum(size, self._tolerance)
        else:
            self.solve(vertex)
        if unknown:
            self._draw_chords()

    def solve_above(self, risks: Floats, regret: float) -> Iterator[int]:
        """Solve and yield each vertex that may regret more, the most suspect first."""
        while True:
            bounds = risks - self.lower
            bounds[self.solved] = -np.inf
            if bounds[vertex := int(bounds.argmax())] <= regret:
                return
            self._sharpen(vertex)
            if self.solved[vertex]:
                yield vertex

    def _draw_chords(self) -> None:
        known = sorted(self.regime.tail_sums)
        bounds = [self.regime.tail_sums[size].lower for size in known]
        chords = self.vertices.combine(np.array([0, *known]), np.array([0, *bounds]))
        np.maximum(self.lower, chords, out=self.lower)
