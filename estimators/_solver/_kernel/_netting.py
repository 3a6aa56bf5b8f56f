"""One signed variable for a purchase and a short sale that only cancel each other.

Unless a limit or a cost counts absolute values, an asset's two variables are exact
opposites. Netting them halves the kernel's table.
"""

import numpy as np

from ..._arrays import Floats, Indices
from .._problem import Problem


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
        if not self._sales:
            return y
        net = y.copy()
        net[self._buys] -= y[self._sales]
        return net[self.kept]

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
    if problem.polytope.has_sales:
        effects = np.concatenate([problem.polytope.rows, problem.slopes]).T
        unpaired: dict[bytes, int] = {}
        for variable, effect in enumerate(effects):
            # Starting from 0.0 avoids -0.0, whose bytes differ.
            other = unpaired.pop((0.0 - effect).tobytes(), None)
            if other is None:
                unpaired[(0.0 + effect).tobytes()] = variable
            else:
                buys.append(other)
                sales.append(variable)
    return buys, sales
