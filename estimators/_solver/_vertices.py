"""Risk measures as weighted sums of tail sums.

The tail sum f_k is the sum of the k largest losses; with a fractional k the next
loss counts in part. Every convex OWA is a sum of δ·f_k with δ >= 0.

Probabilities enter as ``counts``, which average 1: a period with a count of 2.5 stands
for two and a half periods with its loss. So k is still measured in periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._arrays import Floats, Indices, Mask, sum_by

# Up to this many tails, modelling each one exactly beats cutting planes.
FEW_TAILS = 6


@dataclass(frozen=True)
class Vertices:
    """One measure a row: the sum over its columns of ``weights * f(sizes)``."""

    sizes: Floats
    weights: Floats
    counts: Floats | None = None

    # False where the rows stand for more vertices, which the solver finds on demand.
    is_listed: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.sizes)

    def risks(self, losses: Floats) -> Floats:
        """Evaluate every measure with one sort."""
        return self.combine(*tail_sums(losses, self.counts))

    def combine(self, sizes: Floats, tail_sums: Floats) -> Floats:
        """Weight tail sums that are known at ``sizes`` and linear in between."""
        terms = np.interp(self.sizes, sizes, tail_sums)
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
        """The largest risk of any measure when every loss is 1."""
        return float((self.sizes * self.weights).sum(axis=1).max())

    def at(self, losses: Floats) -> "Vertices":
        """List vertices among which the regret of these losses is largest."""
        return self

    def total(self) -> tuple[Floats, Floats, int]:
        """Return the sizes and weights of the sum of all vertices, and their number."""
        return self.sizes.ravel(), self.weights.ravel(), len(self)

    def shares(self, losses: Floats, chosen: Mask, tie: float) -> Floats:
        """Return each period's weight in the sum of the chosen measures.

        An optimum has tied losses, and those share in proportion to their counts.
        """
        sizes, weights = self.sizes[chosen].ravel(), self.weights[chosen].ravel()
        measure = Measure(slice(0, len(losses)), sizes, weights, self.counts)
        order = np.argsort(-losses)
        counts = np.ones(len(losses)) if self.counts is None else self.counts[order]
        groups = np.cumsum(np.diff(losses[order], prepend=losses.max()) < -tie)
        each = np.bincount(groups, measure.along(order)) / np.bincount(groups, counts)
        by_period = np.empty(len(losses))
        by_period[order] = each[groups] * counts
        return by_period


def tail_sums(losses: Floats, counts: Floats | None) -> tuple[Floats, Floats]:
    """Return the sizes from 0 up at which the tail sum bends, and its values there."""
    sums = np.zeros(len(losses) + 1)
    if counts is None:
        np.add.accumulate(np.sort(losses)[::-1], out=sums[1:])
        return np.arange(len(sums), dtype=float), sums
    order, sizes = np.argsort(-losses), np.zeros(len(sums))
    np.add.accumulate(counts[order], out=sizes[1:])
    np.add.accumulate((counts * losses)[order], out=sums[1:])
    return sizes, sums


def periods_within(size: float, order: Indices, counts: Floats | None) -> int:
    """Count the periods, taken in this order, that a tail holds whole."""
    if counts is None:
        return int(size)
    return int(np.searchsorted(np.cumsum(counts[order]), size, side="right"))


def rank_weights(sizes: Floats, weights: Floats, n: int) -> Floats:
    """Return the OWA weights of the sum of ``weights * f(sizes)``, worst loss first."""
    sizes, weights = sizes.ravel(), weights.ravel()
    whole = sizes.astype(np.intp)
    beyond = weights * (sizes - whole)
    steps = sum_by(whole, weights - beyond, n + 2) + sum_by(whole + 1, beyond, n + 2)
    return steps[:0:-1].cumsum()[::-1][:n]


@dataclass(eq=False)
class Measure:
    """One sum of ``weights * f(sizes)`` over a block of consecutive periods."""

    periods: slice
    sizes: Floats
    weights: Floats
    counts: Floats | None = None

    def along(self, order: Indices) -> Floats:
        """Return the weights of the block's periods, if ``order`` is worst first."""
        if self.counts is None:
            return self._by_rank
        reached = np.interp(np.cumsum(self.counts[order]), *self._mass_up_to)
        reached[1:] -= reached[:-1].copy()
        return reached

    def split(self, n_parts: int) -> list["Measure"]:
        """Return measures of neighbouring tails that add up to this one."""
        groups = np.array_split(range(len(self.sizes)), min(n_parts, len(self.sizes)))
        return [
            Measure(self.periods, self.sizes[group], self.weights[group], self.counts)
            for group in groups
        ]

    @cached_property
    def _by_rank(self) -> Floats:
        n = self.periods.stop - self.periods.start
        return rank_weights(self.sizes, self.weights, n)

    @cached_property
    def _mass_up_to(self) -> tuple[Floats, Floats]:
        """Tabulate the total weight of the worst k periods, where it bends."""
        order = np.argsort(self.sizes)
        sizes = np.concatenate([[0], self.sizes[order]])
        slopes = np.cumsum(self.weights[order][::-1])[::-1]
        return sizes, np.concatenate([[0], np.cumsum(slopes * np.diff(sizes))])


def subgradients(measures: Sequence[Measure], order: Indices) -> Floats:
    """Weight each period by its rank in ``order``, in a row for each measure."""
    by_period = np.zeros((len(measures), len(order)))
    periods, within = slice(0, len(order)), order
    for row, measure in enumerate(measures):
        if measure.periods != periods:
            periods = measure.periods
            is_within = (periods.start <= order) & (order < periods.stop)
            within = order[is_within] - periods.start
        by_period[row, periods][within] = measure.along(within)
    return by_period
