"""Cautious returns for the weeks in which an asset had no real price."""

import numpy as np

from rowa_strategy.estimators import Floats, Mask


def with_stand_ins(returns: Floats, unknown: Mask) -> Floats:
    """Replace the unknown returns by the asset's known ones, ordered as the market's.

    Zeros would be no risk at all. These keep the asset's mean and tails, and are worst
    when the other assets did worst, so that they diversify nothing. They are stretched
    if the others moved more in those rows than in the rest.
    """
    known = np.where(unknown, 0, returns)
    total, count = known.sum(axis=1), (~unknown).sum(axis=1)
    filled = returns.copy(order="F")
    for column in np.flatnonzero(unknown.any(axis=0) & ~unknown.all(axis=0)).tolist():
        rows = unknown[:, column]
        market = (total - known[:, column]) / np.maximum(count - ~rows, 1)
        own, usual = returns[~rows, column], market[~rows].std()
        stretch = max(market[rows].std() / usual, 1) if usual > 1e-12 else 1
        values = own.mean() + stretch * _spread_like(own - own.mean(), int(rows.sum()))
        ranks = market[rows].argsort(kind="stable").argsort()
        filled[rows, column] = np.maximum(values[ranks], -1)
    return filled


def _spread_like(deviations: Floats, size: int) -> Floats:
    """Return so many ascending numbers around 0, spread at least as widely as these."""
    # The means of equal slices have the same CVaR at each slice's edge.
    sums = np.r_[0, np.sort(deviations).cumsum()] / len(deviations)
    edges = np.linspace(0, len(deviations), size + 1)
    means: Floats = size * np.diff(np.interp(edges, np.arange(len(sums)), sums))
    if size == 1 or not means.any():
        return means
    return means * max(float(deviations.std() / means.std()), 1)
