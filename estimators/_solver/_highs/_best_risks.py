"""Best risks on demand, and lower bounds for those that were not solved.

The best risk is concave in δ. So the best tail sum, as a function of k, lies above
the chords between the sizes that were solved, and a sum of tails is at least the sum
of its tails' best values. That is enough to show that most vertices never bind.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ..._arrays import Floats
from .._certificate import Shares
from .._clock import Report, ignore
from .._measures import (
    FEW_TAILS,
    Curve,
    Edge,
    EveryLevel,
    Measure,
    TailPairs,
    Vertices,
    tail_sums,
)
from ._master import Target
from ._regime import Regime


class BestRisks:
    """The `Offsets` of a regret: bounds on each vertex's best risk.

    ``vertices`` starts as the rows of ``risk_set``, none with a mass above 1. Where
    those stand for more, each vertex that has to be solved joins them.
    """

    def __init__(self, regime: Regime, risk_set: Vertices, tolerance: float) -> None:
        self._regime, self._risk_set, self._tolerance = regime, risk_set, tolerance
        self.vertices = Vertices(risk_set.sizes, risk_set.weights, risk_set.counts)
        self.lower = np.full(len(risk_set), -np.inf)
        self.upper = np.full(len(risk_set), np.inf)
        self.solved = np.zeros(len(risk_set), dtype=bool)
        self.portfolios: list[Floats] = []
        self._measures: dict[int, Measure] = {}  # of the vertices that are solved
        self._edges = risk_set.edges() if isinstance(risk_set, TailPairs) else {}
        self._joined: set[tuple[float, ...]] = set()
        self._chords = Curve(np.zeros(1), np.zeros(1))
        self._last: tuple[Floats, Vertices, Curve, Floats] | None = None

    def excess_bound(self, losses: Floats) -> float:
        unlisted = [bounds.max(initial=-np.inf) for _, bounds in self._suspects(losses)]
        return float(max([(self._risks(losses) - self.lower).max(), *unlisted]))

    def worst_known(self, losses: Floats) -> float:
        return float((self._risks(losses) - self.lower)[self.solved].max())

    def targets(self, losses: Floats, level: float, most: int) -> list[Target]:
        regrets = self._risks(losses) - self.upper
        return [
            Target(self._measures[vertex], self.upper[vertex])
            for vertex in (-regrets).argsort()[:most].tolist()
            if regrets[vertex] > level
        ]

    def shares(self, by_measure: Mapping[Measure, float]) -> Shares:
        values = np.zeros(len(self.vertices))
        for vertex, measure in self._measures.items():
            values[vertex] = by_measure.get(measure, 0)
        # A vertex that was not solved has no upper bound, and no share either.
        upper = np.where(values == 0, 0, self.upper)
        return Shares(self.vertices, values, (upper, self.lower))

    def solve(self, vertex: int, report: Report = ignore) -> None:
        """Find one vertex's best risk."""
        regime, (sizes, weights) = self._regime, self.vertices.tails(vertex)
        y, upper, lower = regime.minimise(sizes, weights, self._tolerance, report)
        self.lower[vertex], self.upper[vertex] = lower, upper
        self.solved[vertex] = True
        self._measures[vertex] = Measure(regime.outcomes, sizes, weights, regime.counts)
        self.portfolios.append(y)

    def solve_ends(self) -> None:
        """Solve the first and the last vertex, and bound the others."""
        for vertex in sorted({0, len(self.vertices) - 1}):
            self.solve(vertex)
        if not self.solved.all():
            # The chords must reach the longest tail.
            self._regime.tail_sum(float(self.vertices.sizes.max()), self._tolerance)
        self._draw_chords()
        for row, edge in self._edges.items():
            edge.start(self.lower[row])
            self._join(edge.pairs(edge.shorter[:1], edge.longer[-1:]), 0, edge)

    def solve_above(self, losses: Floats, level: float) -> Iterator[int]:
        """Solve each vertex that may regret more, the most suspect first.

        Yields those that do.
        """
        while (vertex := self._solve_most_suspect(losses, level)) is not None:
            if self._risks(losses)[vertex] - self.upper[vertex] > level:
                yield vertex

    def listed(
        self, vertices: Vertices, losses: Floats, above: float | None
    ) -> Vertices:
        """List ``vertices``, this risk set at any scale, for a profile of the losses.

        With ``above``, pairs whose regret is plainly below that are left out.
        """
        outcomes = self._regime.outcomes.of(losses)
        if above is None or not isinstance(vertices, TailPairs):
            return vertices.at(outcomes)
        self.solve_ends()
        list(self.solve_above(losses, above))
        worst_first = np.sort(outcomes)[::-1]
        return vertices.around(
            {
                row: edge.pairs(*self._edges[row].above(worst_first, above))
                for row, edge in vertices.edges().items()
            }
        )

    def _risks(self, losses: Floats) -> Floats:
        # The search asks about one portfolio many times, as vertices are solved.
        if self._last is None or self._last[0] is not losses:
            sums = tail_sums(self._regime.outcomes.of(losses), self._regime.counts)
            self._last = losses, self.vertices, sums, self.vertices.combine(*sums)
        _, vertices, sums, risks = self._last
        return risks if vertices is self.vertices else self.vertices.combine(*sums)

    def _suspects(self, losses: Floats) -> list[tuple[Vertices, Floats]]:
        """Return unlisted vertices, and bounds whose largest holds for all of them."""
        if self._risk_set.is_listed:
            return []
        outcomes = self._regime.outcomes.of(losses)
        if isinstance(self._risk_set, EveryLevel):
            return [self._risk_set.suspects(outcomes, self._chords)]
        worst_first = np.sort(outcomes)[::-1]
        return [edge.suspects(worst_first) for edge in self._edges.values()]

    def _solve_most_suspect(self, losses: Floats, level: float) -> int | None:
        """Work on the unsolved vertex with the highest bound, if that is too high."""
        bounds = np.where(self.solved, -np.inf, self._risks(losses) - self.lower)
        vertex = int(bounds.argmax())
        highest, unlisted = max(bounds[vertex], level), None
        edges = self._edges.values()
        for (suspects, bounds), edge in zip_longest(self._suspects(losses), edges):
            for row in np.argsort(-bounds):
                if bounds[row] <= highest:
                    break
                if _key(suspects, row) not in self._joined:
                    highest, unlisted = bounds[row], (suspects, row, edge)
        if unlisted:
            return self._join(*unlisted)
        if highest <= level:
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
            shorter, longer = suspects.sizes[row]
            edge.learn(shorter, longer, self.lower[vertex])
        return vertex

    def _sharpen(self, vertex: int) -> None:
        """Raise an unsolved vertex's bound: first by its tails, which others share."""
        sizes, _ = self.vertices.tails(vertex)
        known = self._regime.tail_sums
        unknown = [size for size in sizes.tolist() if size not in known]
        if unknown and 1 < len(sizes) <= FEW_TAILS:
            for size in unknown:
                self._regime.tail_sum(size, self._tolerance)
        else:
            self.solve(vertex)
        if unknown:
            self._draw_chords()

    def _draw_chords(self) -> None:
        """Join the known best tail sums, and raise the bounds to that curve."""
        known = sorted(self._regime.tail_sums)
        bounds = [self._regime.tail_sums[size].lower for size in known]
        self._chords = Curve(np.array([0, *known]), np.array([0, *bounds]))
        # A chord says nothing of a tail that is longer than all those solved.
        reached = self.vertices.sizes.max(axis=1) <= self._chords.sizes[-1]
        chords = self.vertices.combine(*self._chords)
        np.maximum(self.lower, chords, out=self.lower, where=reached)


def _key(vertices: Vertices, row: int) -> tuple[float, ...]:
    return *vertices.sizes[row].tolist(), vertices.weights[row, 0]
