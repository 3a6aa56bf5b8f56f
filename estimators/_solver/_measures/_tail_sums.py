"""Tail sums, of which every measure is made.

The tail sum f_k is the sum of the k worst outcomes; with a fractional k the next one
counts in part. Every convex OWA is a sum of δ·f_k with δ >= 0. Its *mass* is the sum of
δ·k, which is its value when every outcome is 1.

Probabilities enter as ``counts``, which average 1: a period with a count of 2.5 stands
for two and a half periods with its loss. So k is still measured in periods.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices, sum_by

# Up to this many periods, picking the worst takes as long as sorting all.
_QUICKLY_SORTED = 1000


class Curve(NamedTuple):
    """A tail sum as a function of k: its values at rising sizes, linear in between."""

    sizes: Floats
    sums: Floats


def tail_sums(outcomes: Floats, counts: Floats | None, up_to: float = np.inf) -> Curve:
    """Return the sizes from 0 up at which the tail sum bends, and its values there.

    The curve may end at any size beyond ``up_to``.
    """
    if counts is None:
        sums = np.zeros(len(outcomes) + 1)
        np.add.accumulate(np.sort(outcomes)[::-1], out=sums[1:])
        return Curve(np.arange(len(sums), dtype=float), sums)
    order = worst_periods(outcomes, counts, up_to)
    ranked_counts = counts[order]
    sizes, sums = np.zeros(len(order) + 1), np.zeros(len(order) + 1)
    np.add.accumulate(ranked_counts, out=sizes[1:])
    np.add.accumulate(ranked_counts * outcomes[order], out=sums[1:])
    return Curve(sizes, sums)


def worst_periods(outcomes: Floats, counts: Floats, size: float) -> Indices:
    """List periods, worst first: at least enough of them for a tail of this size."""
    n_periods = len(outcomes)
    if n_periods > _QUICKLY_SORTED and 4 * size < n_periods:
        # Counts average 1, so twice as many periods are nearly always enough.
        place = n_periods - 1 - int(2 * size)
        worst = np.flatnonzero(outcomes >= np.partition(outcomes, place)[place])
        if counts[worst].sum() > size:
            return worst[np.argsort(-outcomes[worst])]
    return np.argsort(-outcomes)


def periods_within(size: float, order: Indices, counts: Floats | None) -> int:
    """Count the periods, taken in this order, that a tail holds whole."""
    if counts is None:
        return int(size)
    return int(np.searchsorted(np.cumsum(counts[order]), size, side="right"))


def rank_weights(sizes: Floats, weights: Floats, n: int) -> Floats:
    """Return the OWA weights of the sum of ``weights * f(sizes)``, worst first."""
    sizes, weights = sizes.ravel(), weights.ravel()
    # A fractional tail is a mixture of the whole tails on either side of it.
    whole = sizes.astype(np.intp)
    of_longer = weights * (sizes - whole)
    by_size = sum_by(whole, weights - of_longer, n + 2)
    by_size += sum_by(whole + 1, of_longer, n + 2)
    # The outcome of rank k is in every tail of size k or more.
    return by_size[:0:-1].cumsum()[::-1][:n]
