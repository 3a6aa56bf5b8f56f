"""One signed variable for a purchase and a short sale that only cancel each other.

Unless a limit or a cost counts absolute values, an asset's two variables are exact
opposites. Netting them halves the kernel's table.
"""

import numpy as np

from ..._arrays import Floats, Indices
from .._problem import Problem

# Candidates for a pair are found by this many periods, and then compared in all.
_TELLING_PERIODS = 1000


class Netting:
    """The variables that are ``kept``, and how far below 0 each can now go."""

    def __init__(self, problem: Problem) -> None:
        widths = problem.polytope.widths
        self._size = len(widths)
        self._buys, self._sales = _opposites(problem)
        self.kept: Indices | slice = slice(None)
        self.lower = np.zeros(len(widths))
        if self._sales:
            self.kept = np.delete(np.arange(len(widths)), self._sales)
            self.lower[self._buys] = -widths[self._sales]
            self.lower = self.lower[self.kept]

    def net(self, y: Floats) -> Floats:
        """Take the sales off the purchases, for one portfolio or for a row of each."""
        if not self._sales:
            return y
        net = y.copy()
        net[..., self._buys] -= y[..., self._sales]
        return net[..., self.kept]

    def split(self, net: Floats) -> Floats:
        """Undo `net`, for one portfolio or for a row of each."""
        if not self._sales:
            return net
        y = np.zeros((*net.shape[:-1], self._size))
        y[..., self.kept] = net
        y[..., self._sales] = -y[..., self._buys]
        return np.maximum(y, 0)


def _opposites(problem: Problem) -> tuple[list[int], list[int]]:
    """Pair the variables whose effects on all losses and limits are opposite."""
    buys: list[int] = []
    sales: list[int] = []
    if not problem.polytope.has_sales:
        return buys, sales
    slopes = problem.slopes
    some_periods = slopes[:: 1 + len(slopes) // _TELLING_PERIODS]
    unpaired: dict[bytes, int] = {}
    for variable, effect in enumerate(
        np.vstack([problem.polytope.rows, some_periods]).T
    ):
        # Starting from 0.0 avoids -0.0, whose bytes differ.
        other = unpaired.pop((0.0 - effect).tobytes(), None)
        is_pair = other is not None and (
            len(some_periods) == len(slopes)
            or np.array_equal(slopes[:, variable], -slopes[:, other])
        )
        if other is not None and is_pair:
            buys.append(other)
            sales.append(variable)
        else:
            unpaired[(0.0 + effect).tobytes()] = variable
    return buys, sales
