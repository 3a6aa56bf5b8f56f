"""One block's measures: those whose best risks are solved, and bounds for the rest.

A range has thousands of levels on a tall table, and under probabilities no one list
will do. But the best tail sum is concave in the size of the tail, so it lies above the
chords between solved sizes. That bounds the regret at every other level, and a level is
solved only when its bound is too high.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from .._measures import Curve, EveryLevel, Vertices, tail_sums
from ._best_risks import BestRisks, rows_of

# With no more levels than this, solving all costs less than finding out which matter.
_FEW_LEVELS = 500
# So many levels are solved at the start, and about as many in a later batch.
_BATCH = 32


class Profile(NamedTuple):
    """One portfolio's tail sums, the vertices that can bind it, and their risks."""

    sums: Curve
    vertices: Vertices
    risks: Floats


class Regrets:
    """Of a block's ``vertices``, the ``solved`` ones and their best risks' ``bounds``.

    With ``is_complete``, all are solved.
    """

    def __init__(self, vertices: Vertices, best: BestRisks) -> None:
        self.vertices, self.best = vertices, best
        self.is_complete = not is_found_by_chords(vertices)
        if self.is_complete:
            self.solved = vertices.at(best.table.offsets)
        else:
            self.solved = _grid(vertices)
        self.bounds = best.of(self.solved)

    def profile(self, y: Floats) -> Profile:
        """Evaluate a portfolio in netted variables."""
        return self.profile_of(self.best.table.losses(y))

    def profile_of(self, losses: Floats) -> Profile:
        """Evaluate a portfolio with these losses in the block's periods."""
        sums = tail_sums(losses, self.vertices.counts)
        vertices = self.solved if self.is_complete else self.vertices
        if isinstance(vertices, EveryLevel):
            vertices = vertices.at_bends(sums.sizes)
        return Profile(sums, vertices, vertices.combine(*sums))

    def of_solved(self, profile: Profile) -> Floats:
        """Return the regret under each solved vertex."""
        return self.solved.combine(*profile.sums) - self.bounds.lower

    def upper_bounds(self, profile: Profile) -> Floats:
        """Bound the regret under each of the profile's vertices, solved or not."""
        if self.is_complete:
            return profile.risks - self.bounds.lower
        best_sums = self.bounds.lower / self.solved.weights[:, 0]
        chords = profile.vertices.combine(self.solved.sizes[:, 0], best_sums)
        return profile.risks - chords

    def solve_above(self, profile: Profile, regret: float) -> bool:
        """Solve a batch of the levels that may regret more; tell if there were any."""
        if self.is_complete:
            return False
        bounds = self.upper_bounds(profile)
        suspects = np.flatnonzero(bounds > regret)
        sizes, known = profile.vertices.sizes[suspects, 0], self.solved.sizes[:, 0]
        suspects = suspects[known.take(known.searchsorted(sizes), mode="clip") != sizes]
        if not len(suspects):
            return False
        # The chords between an even spread of suspects clear most of the others.
        # Where they do not, as with a regret of 0 at every level, the batches grow.
        step = 1 + len(suspects) // max(_BATCH, len(self.solved) // 4)
        worst = suspects[bounds[suspects].argmax()]
        new = rows_of(profile.vertices, np.union1d(suspects[step // 2 :: step], worst))
        both = Vertices(
            np.concatenate([self.solved.sizes, new.sizes]),
            np.concatenate([self.solved.weights, new.weights]),
            new.counts,
        )
        self.solved = rows_of(both, both.sizes[:, 0].argsort())
        self.bounds = self.best.of(self.solved)
        return True


def is_found_by_chords(vertices: Vertices) -> bool:
    """Tell whether the vertices are single tails of rising size, too many to solve."""
    if isinstance(vertices, EveryLevel):
        return True
    sizes = vertices.sizes
    if len(sizes) <= _FEW_LEVELS or sizes.shape[1] > 1:
        return False
    return bool((sizes[1:] > sizes[:-1]).all())


def _grid(vertices: Vertices) -> Vertices:
    """Pick evenly spaced levels from the shortest tail to the longest."""
    if vertices.is_listed:
        rows = np.linspace(0, len(vertices) - 1, _BATCH, dtype=np.intp)
        return rows_of(vertices, rows)
    shortest, longest = vertices.sizes[:, 0]
    sizes = np.unique(np.linspace(shortest, longest, _BATCH))[:, None]
    return Vertices(sizes, vertices.largest_mass / sizes, vertices.counts)
