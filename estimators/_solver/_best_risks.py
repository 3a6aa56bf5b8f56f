"""Best risks on demand, and lower bounds for those that were not solved.

The best risk is concave in δ. So the best tail sum, as a function of k, lies above
the chords between the sizes that were solved, and a sum of tails is at least the sum
of its tails' best values. That is enough to show that most vertices never bind.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .._arrays import Floats
from ._certificate import Optimum, owa_bounds
from ._descent import descend
from ._dual import TailDual
from ._highs import Report, ignore
from ._levels import EveryLevel
from ._master import Master
from ._pairs import Edge, TailPairs
from ._priced import Solution
from ._problem import Problem
from ._vertices import FEW_TAILS, Measure, Vertices, subgradients, tail_sums


class Regime:
    """A block of periods, and its best tail sums, which every risk set can use."""

    def __init__(
        self, problem: Problem, periods: slice, counts: Floats | None = None
    ) -> None:
        self.periods, self.counts = periods, counts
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
            self._duals[len(sizes)] = TailDual(self._problem, self.counts, sizes)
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
        measure = Measure(
            slice(0, len(self._problem.offsets)), sizes, weights, self.counts
        )

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            risk = float(subgradients([measure], (-losses).argsort())[0] @ losses)
            return risk, master.tighten([(measure, 0)], losses, last)

        found = descend(master, probe, start, tolerance, steady=True, report=report)
        proof, _ = master.proof(found.y, found.proving)
        return owa_bounds(self._problem, measure, proof)


class BestRisks:
    """Bounds on the best risk of each vertex of a regime. No mass may exceed 1.

    ``vertices`` starts as the rows of ``risk_set``. Where those stand for more, each
    vertex that has to be solved joins them.
    """

    def __init__(self, regime: Regime, vertices: Vertices, tolerance: float) -> None:
        self.regime, self.risk_set = regime, vertices
        self.vertices = Vertices(vertices.sizes, vertices.weights, vertices.counts)
        self.lower = np.full(len(vertices), -np.inf)
        self.upper = np.full(len(vertices), np.inf)
        self.solved = np.zeros(len(vertices), dtype=bool)
        self.measures: dict[int, Measure] = {}
        self.portfolios: list[Floats] = []
        self._tolerance = tolerance
        self._edges = vertices.edges() if isinstance(vertices, TailPairs) else {}
        self._joined: set[tuple[float, ...]] = set()
        self._chords = np.zeros(1), np.zeros(1)
        self._last: tuple[Floats, Vertices, tuple[Floats, Floats], Floats] | None = None

    def risks(self, losses: Floats) -> Floats:
        # The search asks about one portfolio many times, as vertices are solved.
        if self._last is None or self._last[0] is not losses:
            sums = tail_sums(losses[self.regime.periods], self.regime.counts)
            self._last = losses, self.vertices, sums, self.vertices.combine(*sums)
        _, vertices, sums, risks = self._last
        return risks if vertices is self.vertices else self.vertices.combine(*sums)

    def regret_bound(self, losses: Floats) -> float:
        """Bound the regret from above, over all vertices, listed or not."""
        unlisted = [bounds.max(initial=-np.inf) for _, bounds in self._suspects(losses)]
        return float(max([(self.risks(losses) - self.lower).max(), *unlisted]))

    def solve(self, vertex: int, report: Report = ignore) -> None:
        regime, (sizes, weights) = self.regime, self.vertices.tails(vertex)
        y, upper, lower = regime.minimise(sizes, weights, self._tolerance, report)
        self.lower[vertex], self.upper[vertex] = lower, upper
        self.solved[vertex] = True
        self.measures[vertex] = Measure(regime.periods, sizes, weights, regime.counts)
        self.portfolios.append(y)

    def solve_ends(self) -> None:
        """Solve the first and the last vertex, and bound the others."""
        for vertex in sorted({0, len(self.vertices) - 1}):
            self.solve(vertex)
        if not self.solved.all():
            # The chords must reach the longest tail.
            self.regime.tail_sum(float(self.vertices.sizes.max()), self._tolerance)
        self._draw_chords()
        for row, edge in self._edges.items():
            edge.start(self.lower[row])
            self._join(edge.pairs(edge.shorter[:1], edge.longer[-1:]), 0, edge)

    def solve_above(self, losses: Floats, regret: float) -> Iterator[int]:
        """Solve each vertex that may regret more, the most suspect first.

        Yields those that do.
        """
        while (vertex := self._solve_most_suspect(losses, regret)) is not None:
            if self.risks(losses)[vertex] - self.upper[vertex] > regret:
                yield vertex

    def listed(
        self, vertices: Vertices, losses: Floats, above: float | None
    ) -> Vertices:
        """List ``vertices``, this risk set at any scale, for a profile of the losses.

        With ``above``, pairs whose regret is plainly below that are left out.
        """
        block = losses[self.regime.periods]
        if above is None or not isinstance(vertices, TailPairs):
            return vertices.at(block)
        self.solve_ends()
        list(self.solve_above(losses, above))
        worst_first = np.sort(block)[::-1]
        return vertices.around(
            {
                row: edge.pairs(*self._edges[row].above(worst_first, above))
                for row, edge in vertices.edges().items()
            }
        )

    def _suspects(self, losses: Floats) -> list[tuple[Vertices, Floats]]:
        """Return unlisted vertices, and bounds whose largest holds for all of them."""
        block = losses[self.regime.periods]
        if isinstance(self.risk_set, EveryLevel):
            return [self.risk_set.suspects(block, self._chords)]
        return [edge.suspects(np.sort(block)[::-1]) for edge in self._edges.values()]

    def _solve_most_suspect(self, losses: Floats, regret: float) -> int | None:
        """Work on the unsolved vertex with the highest bound, if that is too high."""
        bounds = np.where(self.solved, -np.inf, self.risks(losses) - self.lower)
        vertex = int(bounds.argmax())
        highest, unlisted = max(bounds[vertex], regret), None
        edges = self._edges.values()
        for (suspects, bounds), edge in zip_longest(self._suspects(losses), edges):
            for row in np.argsort(-bounds):
                if bounds[row] <= highest:
                    break
                if _key(suspects, row) not in self._joined:
                    highest, unlisted = bounds[row], (suspects, row, edge)
        if unlisted:
            return self._join(*unlisted)
        if highest <= regret:
            return None
        self._sharpen(vertex)
        return vertex

    def _join(self, suspects: Vertices, row: int, edge: Edge | None) -> int:
        """List an unlisted vertex, and solve it."""
        self._joined.add(_key(suspects, row))
        vertex = len(self.vertices)
        self.vertices = replace(
            self.vertices,
            sizes=np.vstack([self.vertices.sizes, suspects.sizes[row]]),
            weights=np.vstack([self.vertices.weights, suspects.weights[row]]),
        )
        self.lower, self.upper = np.append(self.lower, 0), np.append(self.upper, 0)
        self.solved = np.append(self.solved, False)
        self.solve(vertex)
        if edge is None:
            self._draw_chords()
        else:
            p, q = suspects.sizes[row]
            edge.learn(p, q, self.lower[vertex])
        return vertex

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

    def _draw_chords(self) -> None:
        known = sorted(self.regime.tail_sums)
        bounds = [self.regime.tail_sums[size].lower for size in known]
        self._chords = np.array([0, *known]), np.array([0, *bounds])
        # A chord says nothing of a tail that is longer than all those solved.
        reached = self.vertices.sizes.max(axis=1) <= self._chords[0][-1]
        chords = self.vertices.combine(*self._chords)
        np.maximum(self.lower, chords, out=self.lower, where=reached)


def _key(vertices: Vertices, row: int) -> tuple[float, ...]:
    return *vertices.sizes[row].tolist(), vertices.weights[row, 0]
