"""Rules assets out of a portfolio's last free place, without solving an LP for each.

The multipliers that closed one node bound any other choice of assets too: each asset
that may be held lowers that bound by what its reduced costs allow. Most of a search
tree's nodes have one place left, and there the proofs at hand refute most candidates.
"""

import numpy as np

from ..._arrays import Floats, Mask, sum_by
from .._program import PositionLimit
from ._choices import Branch

_KEPT = 2048  # of the latest proofs


class LastPlace:
    """Keeps each proof's bound with no counted asset held, and each asset's effect."""

    def __init__(self, limit: PositionLimit, widths: Floats, at_zero: Floats) -> None:
        self._widths, self._at_zero = widths, np.zeros(len(widths))
        self._at_zero[: len(at_zero)] = at_zero
        # One more asset stands for the variables that take no place.
        self._free = free = len(limit.anchor)
        self._assets = np.full(len(widths), free)
        is_exempt = limit.exempt[limit.assets]
        self._assets[: len(at_zero)] = np.where(is_exempt, free, limit.assets)
        self._bounds, self._effects = np.full(_KEPT, -np.inf), np.zeros((free, _KEPT))
        self._count = 0

    def learn(self, bound: float, reduced_costs: Floats, branch: Branch) -> None:
        """Keep a bound that owes only the variables' ranges to ``branch``."""
        cheapest = np.where(reduced_costs < 0, branch.upper, branch.lower)
        bound += float(reduced_costs @ (self._at_zero - cheapest))
        moves = np.where(reduced_costs < 0, self._widths, 0) - self._at_zero
        effects = sum_by(self._assets, reduced_costs * moves, self._free + 1)
        place, self._count = self._count % _KEPT, self._count + 1
        self._bounds[place], self._effects[:, place] = bound + effects[-1], effects[:-1]

    def refuted(self, held: Mask, value: float) -> Mask:
        """Mark the assets that, with only those held, stay above ``value``."""
        margins = self._bounds + self._effects[held].sum(axis=0) - value
        (useful,) = (margins > 0).nonzero()
        return np.asarray((self._effects[:, useful] + margins[useful] > 0).any(axis=1))
