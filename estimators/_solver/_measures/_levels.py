"""A range of CVaR levels under probabilities, where no one list of levels will do.

A portfolio's tail sum is linear in k between the cumulative counts of its sorted
losses, and the best tail sum is concave, as is a reference's. So the excess peaks at
one of those sizes, or at an end. They change with the portfolio, and are found anew
for each.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._arrays import Floats
from ._tail_sums import Curve, tail_sums
from ._vertices import Vertices

# The second stage takes at most about this many levels for each period.
_FINEST = 100


@dataclass(frozen=True)
class EveryLevel(Vertices):
    """Two rows, the shortest and the longest tail's CVaR, and every CVaR in between."""

    is_listed: ClassVar[bool] = False

    def at(self, outcomes: Floats) -> Vertices:
        return self.at_bends(tail_sums(outcomes, self.counts).sizes)

    def at_bends(self, bends: Floats) -> Vertices:
        """List the levels that can bind a portfolio whose tail sum bends there."""
        return self._listing(np.unique(self._inside(bends)))

    def total(self) -> tuple[Floats, Floats, int]:
        """Add up evenly spaced levels: for whole weights, those of repeated rows."""
        assert self.counts is not None
        step = _common_divisor(self.counts)
        return self._listing(self._inside(np.arange(0, self.sizes.max(), step))).total()

    def suspects(self, outcomes: Floats, chords: Curve) -> tuple[Vertices, Floats]:
        """Return the levels where the regret may peak, and a bound on it at each."""
        bends, sums = tail_sums(outcomes, self.counts)
        inside = slice(*np.searchsorted(bends, self.sizes[:, 0]))
        sizes = bends[inside]
        weights = self.largest_mass / sizes
        bounds = (sums[inside] - np.interp(sizes, *chords)) * weights
        return Vertices(sizes[:, None], weights[:, None], self.counts), bounds

    def _inside(self, sizes: Floats) -> Floats:
        """Keep the sizes that more than rounding parts from both ends."""
        shortest, longest = self.sizes[:, 0] * [1 + 1e-12, 1 - 1e-12]
        inside: Floats = sizes[(sizes > shortest) & (sizes < longest)]
        return inside

    def _listing(self, inside: Floats) -> Vertices:
        sizes = np.concatenate([self.sizes[0], inside, self.sizes[1]])[:, None]
        return Vertices(sizes, self.largest_mass / sizes, self.counts)


def _common_divisor(counts: Floats) -> float:
    """Return the largest count of which all are multiples, or 1 if that is tiny."""
    least = float(counts.min())
    for parts in range(1, int(least * _FINEST) + 1):
        multiples = counts * (parts / least)
        if np.abs(multiples - multiples.round()).max() < 1e-9:
            return least / parts
    return 1.0
