"""Risk measures as weighted sums of tail sums.

The tail sum f_k is the sum of the k largest losses; with a fractional k the next
loss counts in part. Every convex OWA is a sum of δ·f_k with δ >= 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rowa_strategy.estimators._arrays import Floats, sum_by

# Up to this many tails, modelling each one exactly beats cutting planes.
FEW_TAILS = 6


@dataclass(frozen=True)
class Vertices:
    """One measure a row: the sum over its columns of ``weights * f(sizes)``."""

    sizes: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.sizes)

    def risks(self, losses: Floats) -> Floats:
        """Evaluate every measure with one sort."""
        tail_sums = np.zeros(len(losses) + 1)
        np.add.accumulate(worst_first(losses), out=tail_sums[1:])
        return self.combine(np.arange(len(tail_sums), dtype=float), tail_sums)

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

    def masses(self) -> Floats:
        """Return each measure's risk when every loss is 1."""
        masses: Floats = (self.sizes * self.weights).sum(axis=1)
        return masses


def worst_first(losses: Floats) -> Floats:
    ordered = losses.copy()
    ordered.sort()
    return ordered[::-1]


def rank_weights(sizes: Floats, weights: Floats, n: int) -> Floats:
    """Return the OWA weights of the sum of ``weights * f(sizes)``, worst loss first."""
    if sizes.size == 1:  # a CVaR, which a fit needs dozens of times
        count, share = divmod(sizes.item(), 1)
        by_rank = np.zeros(n + 1)
        by_rank[: int(count)] = weights.item()
        by_rank[int(count)] = weights.item() * share
        return by_rank[:n]
    whole = sizes.astype(np.intp).ravel()
    part = sizes.ravel() - whole
    steps = sum_by(whole, weights.ravel() * (1 - part), n + 2)
    steps += sum_by(whole + 1, weights.ravel() * part, n + 2)
    return np.cumsum(steps[:0:-1])[::-1][:n]


@dataclass(eq=False)
class Measure:
    """One sum of ``weights * f(sizes)`` over a block of consecutive periods."""

    periods: slice
    sizes: Floats
    weights: Floats

    @cached_property
    def by_rank(self) -> Floats:
        n = self.periods.stop - self.periods.start
        return rank_weights(self.sizes, self.weights, n)

    def split(self, n_parts: int) -> list["Measure"]:
        """Return measures of neighbouring tails that add up to this one."""
        groups = np.array_split(range(len(self.sizes)), min(n_parts, len(self.sizes)))
        return [Measure(self.periods, self.sizes[g], self.weights[g]) for g in groups]


def subgradients(measures: Sequence[Measure], losses: Floats) -> Floats:
    """Give each period the weight of its loss's rank, in a row for each measure."""
    by_period = np.zeros((len(measures), len(losses)))
    periods = None
    for row, measure in enumerate(measures):
        if measure.periods != periods:
            periods = measure.periods
            order = (-losses[periods]).argsort() + periods.start
        by_period[row][order] = measure.by_rank
    return by_period
