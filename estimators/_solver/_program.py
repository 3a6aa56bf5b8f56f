"""What to solve: an objective and caps, each a set of measures with offsets.

A measure's *excess* is its value less its offset. A program asks for the portfolio
whose largest excess over the objective's measures is least, among those with no excess
in any cap.

- Regret is the case where the objective's offsets are best risks.
- The most return is the case where the objective is the expected loss alone.
- A cap on CVaR has one offset. Dominance takes the offsets from a reference's risks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Mask
from ._measures import Curve, Measure, Outcomes, PeriodLosses, Vertices


class Block(NamedTuple):
    """Some measures of the same outcomes, and their offsets.

    ``offsets`` is a curve of tail sums: each measure's offset is its own value on that
    curve. With None, each offset is the measure's best risk over the polytope, which
    neither the caps nor the limit on positions bind.
    """

    outcomes: Outcomes
    vertices: Vertices
    offsets: Curve | None = None

    @classmethod
    def of_row(cls, row: int) -> "Block":
        """Return the linear measure that is the loss in one row of the table."""
        one = np.ones((1, 1))
        return cls(PeriodLosses(row, row + 1), Vertices(one, one))

    def offset_by(self, level: float) -> "Block":
        """Take as offsets the risks of a portfolio whose every outcome is ``level``."""
        sizes = np.array([0.0, len(self.outcomes)])
        return self._replace(offsets=Curve(sizes, sizes * level))

    def at(self, losses: Floats) -> "Block":
        """List the vertices that can bind a portfolio with these losses."""
        if self.vertices.is_listed:
            return self
        return self._replace(vertices=self.vertices.at(self.outcomes.of(losses)))

    def risks(self, losses: Floats) -> Floats:
        """Evaluate each listed vertex, given the losses in the whole table."""
        return self.vertices.risks(self.outcomes.of(losses))

    def excesses(self, losses: Floats) -> Floats:
        """Return each listed vertex's risk less its given offset."""
        assert self.offsets is not None
        return self.risks(losses) - self.vertices.combine(*self.offsets)

    def largest_excess(self, losses: Floats) -> float:
        """Return the largest excess over given offsets, of all vertices."""
        return float(self.at(losses).excesses(losses).max())

    def measure(self, vertex: int) -> Measure:
        return Measure(
            self.outcomes, *self.vertices.tails(vertex), self.vertices.counts
        )

    def shares(self, losses: Floats, chosen: Mask, tie: float) -> Floats:
        """Return the weight of each row of the table in the sum of the chosen measures.

        An optimum has outcomes within ``tie`` of each other, and those share in
        proportion to their counts.
        """
        outcomes, vertices = self.outcomes, self.vertices
        sizes, weights = vertices.sizes[chosen], vertices.weights[chosen]
        total = Measure(outcomes, sizes.ravel(), weights.ravel(), vertices.counts)
        ranking = outcomes.ranking(losses)
        order = ranking.order
        worst_first = outcomes.of(losses)[order]
        counts = np.ones(len(order))
        if vertices.counts is not None:
            counts = vertices.counts[order]
        groups = np.cumsum(np.diff(worst_first, prepend=worst_first[0]) < -tie)
        each = np.bincount(groups, total.along(order)) / np.bincount(groups, counts)
        by_outcome = np.empty(len(order))
        by_outcome[order] = each[groups] * counts
        by_row = np.zeros(len(losses))
        by_row[outcomes.periods] = outcomes.by_period(by_outcome, ranking)
        by_row[-1] += outcomes.shift * total.mass
        return by_row


@dataclass(frozen=True, kw_only=True)
class PositionLimit:
    """At most ``max_assets`` weights are not 0, and none of those is tiny.

    Variable c moves the weight of ``assets[c]`` in ``directions[c]``, from
    ``starts[c]``. With all at 0 the weights are ``anchor``. Later variables belong to
    no asset. Assets that are ``exempt`` are neither counted nor held to a size.
    """

    anchor: Floats
    assets: Indices
    directions: Floats
    starts: Floats
    exempt: Mask
    max_assets: int | None
    min_position: float


class Program(NamedTuple):
    """Minimise the largest excess in ``objective``, with none in ``caps``.

    The caps have given offsets and a mass of 1. The objective's offsets are all given,
    or all best risks. Blocks with the same outcomes have the same counts.

    With ``pareto``, a tie between optima goes to the least sum of the objective's
    measures, so that no portfolio is better in all of them. A ``hint`` is a portfolio
    that may meet the caps. If it does, the search starts there.
    """

    objective: Sequence[Block]
    caps: Sequence[Block] = ()
    positions: PositionLimit | None = None
    pareto: bool = False
    hint: Floats | None = None

    @property
    def blocks(self) -> list[Block]:
        return [*self.objective, *self.caps]

    @property
    def is_regret(self) -> bool:
        """Tell whether the objective's offsets are best risks."""
        return self.objective[0].offsets is None

    @property
    def least_possible(self) -> float:
        """A bound on the optimum that needs no proof: no regret is negative."""
        return 0.0 if self.is_regret else -np.inf

    @property
    def has_one_measure(self) -> bool:
        """Tell whether the objective is a single measure."""
        vertices = self.objective[0].vertices
        return len(self.objective) == len(vertices) == 1 and vertices.is_listed
