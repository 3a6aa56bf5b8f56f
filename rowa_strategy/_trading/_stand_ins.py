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

# A market whose returns vary by less stands still, and says nothing of calm or storm.
_LEAST_DEVIATION = 1e-12
_TOTAL_LOSS = -1.0


def with_stand_ins(returns: Floats, unknown: Mask) -> Floats:
    """Return a copy of the returns, with stand-ins for those marked ``unknown``."""
    known = np.where(unknown, 0, returns)
    total, count = known.sum(axis=1), (~unknown).sum(axis=1)
    filled = returns.copy(order="F")
    for column in np.flatnonzero(unknown.any(axis=0) & ~unknown.all(axis=0)).tolist():
        gap = unknown[:, column]
        own = returns[~gap, column]
        # The mean of the other assets' known returns, in each row.
        market = (total - known[:, column]) / np.maximum(count - ~gap, 1)
        deviations = _condensed(own - own.mean(), int(gap.sum()))
        ascending = own.mean() + _stretch(market, gap) * deviations
        market_ranks = market[gap].argsort(kind="stable").argsort()
        filled[gap, column] = np.maximum(ascending[market_ranks], _TOTAL_LOSS)
    return filled


def _stretch(market: Floats, gap: Mask) -> float:
    """Return how many times wilder than usual the market was in the gap, or 1."""
    usual = market[~gap].std()
    if usual <= _LEAST_DEVIATION:
        return 1.0
    return max(float(market[gap].std() / usual), 1.0)


def _condensed(deviations: Floats, size: int) -> Floats:
    """Return so many ascending numbers around 0, spread at least as widely as these."""
    # The means of equal slices have the same CVaR at each slice's edge.
    sums = np.append(0, np.sort(deviations).cumsum()) / len(deviations)
    edges = np.linspace(0, len(deviations), size + 1)
    means: Floats = size * np.diff(np.interp(edges, np.arange(len(sums)), sums))
    if size == 1 or not means.any():
        return means
    return means * max(float(deviations.std() / means.std()), 1)
