"""Many measures of the same outcomes as arrays, which one sort evaluates together."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from ..._arrays import Floats, sum_by
from ._tail_sums import tail_sums

# Up to this many tails, modelling each one exactly beats cutting planes.
FEW_TAILS = 6
# Masses that differ by a smaller share do so by rounding.
_SAME_MASS = 1e-12


@dataclass(frozen=True)
class Vertices:
    """One measure a row: the sum over its columns of ``weights * f(sizes)``.

    They are the corners of a risk set: no mixture of them can bind before one does.
    """

    sizes: Floats
    weights: Floats
    counts: Floats | None = None

    # False where the rows stand for more vertices, which the solver finds on demand.
    is_listed: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.sizes)

    def risks(self, outcomes: Floats) -> Floats:
        """Evaluate every measure with one sort."""
        if self.counts is None:
            return self.combine(*tail_sums(outcomes, None))
        return self.combine(*tail_sums(outcomes, self.counts, self.sizes.max()))

    def combine(self, sizes: Floats, sums: Floats) -> Floats:
        """Weight tail sums that are known at ``sizes`` and linear in between."""
        terms = np.interp(self.sizes, sizes, sums)
        combined: Floats = np.vecdot(terms, self.weights)
        return combined

    def tails(self, vertex: int) -> tuple[Floats, Floats]:
        """Return one measure's distinct sizes, rising, and their weights."""
        sizes, weights = self.sizes[vertex], self.weights[vertex]
        if len(sizes) == 1:
            return sizes, weights
        sizes, places = np.unique(sizes[weights > 0], return_inverse=True)
        return sizes, sum_by(places, weights[weights > 0], len(sizes))

    @cached_property
    def largest_mass(self) -> float:
        """The largest risk of any measure when every outcome is 1."""
        return float((self.sizes * self.weights).sum(axis=1).max())

    def runs_of_one_mass(self) -> list["Vertices"]:
        """Cut the rows into the fewest runs whose measures have the same mass."""
        masses = np.vecdot(self.sizes, self.weights)
        changes = np.abs(np.diff(masses)) > _SAME_MASS * masses[1:]
        if not changes.any():
            return [self]
        ends = [0, *(changes.nonzero()[0] + 1).tolist(), len(self)]
        return [self._rows(slice(*pair)) for pair in pairwise(ends)]

    def _rows(self, rows: slice) -> "Vertices":
        return Vertices(self.sizes[rows], self.weights[rows], self.counts)

    def at(self, outcomes: Floats) -> "Vertices":
        """List the vertices that can bind a portfolio with these outcomes."""
        return self

    def total(self) -> tuple[Floats, Floats, int]:
        """Return the sizes and weights of the sum of all vertices, and their number."""
        return self.sizes.ravel(), self.weights.ravel(), len(self)
