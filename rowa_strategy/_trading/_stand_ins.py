"""Cautious returns for the weeks in which an asset had no real price.

Zeros would be no risk at all. So an asset's known returns stand in for its unknown
ones, in three steps:

1. Condense the known returns to as many values as are unknown, keeping their mean
   and their tails.
2. Stretch those, if the other assets moved more in the unknown rows than in the rest.
3. Put the worst where the other assets did worst, so that they diversify nothing.
"""

import numpy as np

from rowa_strategy.estimators import Floats, Mask

# Returns that vary by less stand still, and are no measure for others.
_LEAST_DEVIATION = 1e-12
_TOTAL_LOSS = -1.0


def with_stand_ins(returns: Floats, unknown: Mask) -> Floats:
    """Return a copy of the returns, with stand-ins for those marked ``unknown``."""
    known = np.where(unknown, 0, returns)
    total, count = known.sum(axis=1), (~unknown).sum(axis=1)
    columns = np.flatnonzero(unknown.any(axis=0) & ~unknown.all(axis=0))
    filled = returns.copy(order="F")
    if not len(columns):
        return filled
    # From here on, each of those assets is a row.
    gaps, own = unknown.T[columns], known.T[columns]
    market = (total - own) / np.maximum(count - ~gaps, 1)  # the others' mean return
    mean = _mean(own, ~gaps)
    ascending = mean + _stretch(market, gaps) * _condensed(own - mean, gaps)
    worst_first = np.where(gaps, market, np.inf).argsort(axis=1, kind="stable")
    asset, rank = np.nonzero(np.arange(len(returns)) < gaps.sum(axis=1, keepdims=True))
    stand_ins = np.maximum(ascending[asset, rank], _TOTAL_LOSS)
    filled[worst_first[asset, rank], columns[asset]] = stand_ins
    return filled


def _stretch(market: Floats, gaps: Mask) -> Floats:
    """Return how many times wilder than usual the market was in each gap, or 1."""
    return _ratio_from_1(_deviation(market, gaps), _deviation(market, ~gaps))


def _condensed(deviations: Floats, gaps: Mask) -> Floats:
    """Return as many ascending numbers around 0 as each row has gaps, then zeros.

    They are the means of equal slices of its sorted known deviations, which have the
    same CVaR at each slice's edge, widened to the spread of those deviations.
    """
    size = gaps.sum(axis=1, keepdims=True)
    n_known = gaps.shape[1] - size
    ordered = np.sort(np.where(gaps, np.inf, deviations), axis=1)
    sums = ordered.cumsum(axis=1)
    # The sum of the deviations up to each edge. The one on the edge counts in part.
    edges = np.minimum(np.arange(size.max() + 1), size) * n_known / size
    on_edge = np.minimum(edges.astype(int), n_known - 1)
    rows = np.arange(len(gaps))[:, np.newaxis]
    up_to_edge = sums[rows, on_edge] - (on_edge + 1 - edges) * ordered[rows, on_edge]
    means = np.diff(up_to_edge, axis=1) * size / n_known
    spread = _deviation(means, np.arange(size.max()) < size)
    return np.asarray(means * _ratio_from_1(_deviation(deviations, ~gaps), spread))


def _ratio_from_1(deviation: Floats, other: Floats) -> Floats:
    """Return the one over the other, but at least 1, and 1 if the other is none."""
    ratio = np.divide(
        deviation, other, np.ones_like(other), where=other > _LEAST_DEVIATION
    )
    return np.asarray(np.maximum(ratio, 1))


def _mean(values: Floats, among: Mask) -> Floats:
    """Return each row's mean of the marked values, as a column."""
    totals = np.where(among, values, 0).sum(axis=1, keepdims=True)
    return np.asarray(totals / among.sum(axis=1, keepdims=True))


def _deviation(values: Floats, among: Mask) -> Floats:
    return np.sqrt(_mean((values - _mean(values, among)) ** 2, among))
