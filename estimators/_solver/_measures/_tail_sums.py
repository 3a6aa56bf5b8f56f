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


class Curve(NamedTuple):
    """A tail sum as a function of k: its values at rising sizes, linear in between."""

    sizes: Floats
    sums: Floats


def tail_sums(outcomes: Floats, counts: Floats | None) -> Curve:
    """Return the sizes from 0 up at which the tail sum bends, and its values there."""
    sums = np.zeros(len(outcomes) + 1)
    if counts is None:
        np.add.accumulate(np.sort(outcomes)[::-1], out=sums[1:])
        return Curve(np.arange(len(sums), dtype=float), sums)
    order, sizes = np.argsort(-outcomes), np.zeros(len(sums))
    np.add.accumulate(counts[order], out=sizes[1:])
    np.add.accumulate((counts * outcomes)[order], out=sums[1:])
    return Curve(sizes, sums)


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
