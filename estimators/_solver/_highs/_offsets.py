"""What the search asks about a block's offsets, and the easy case of given ones."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from ..._arrays import Floats, Indices
from .._certificate import Shares
from .._measures import Measure, Vertices
from .._program import Block
from ._master import Target


class Offsets(Protocol):
    """A block's offsets. Those not known yet have lower bounds."""

    portfolios: list[Floats]  # the best ones under the measures that were solved

    def solve_ends(self) -> None:
        """Learn enough to bound every offset."""

    def excess_bound(self, losses: Floats) -> float:
        """Bound the largest excess from above, over all vertices."""

    def worst_known(self, losses: Floats) -> float:
        """Return the largest excess among the vertices whose offsets are known."""

    def targets(self, losses: Floats, level: float, most: int) -> list[Target]:
        """List some measures with known offsets whose excess is above ``level``."""

    def solve_above(self, losses: Floats, level: float) -> Iterator[int]:
        """Solve each vertex that may be above ``level``. Yield those that are."""

    def shares(self, by_measure: Mapping[Measure, float]) -> Shares:
        """Pick this block's part of the master's dual values."""


class GivenOffsets:
    """Offsets that the program gives, for vertices that may depend on the portfolio."""

    def __init__(self, block: Block) -> None:
        self.portfolios: list[Floats] = []
        self._block = block
        # The master knows a measure by its identity, so each is made only once.
        self._targets: dict[bytes, Target] = {}
        self._rows: list[tuple[Floats, Floats]] = []
        assert block.offsets is not None
        self._offsets = block.vertices.combine(*block.offsets)
        self._last: tuple[Floats, Block, Floats] | None = None

    def solve_ends(self) -> None:
        pass

    def excess_bound(self, losses: Floats) -> float:
        return float(self._excesses(losses)[1].max())

    def worst_known(self, losses: Floats) -> float:
        return self.excess_bound(losses)

    def targets(self, losses: Floats, level: float, most: int) -> list[Target]:
        listed, excesses = self._excesses(losses)
        chosen = _spread_out(excesses, level, most)
        return [self._target(listed, vertex) for vertex in chosen.tolist()]

    def solve_above(self, losses: Floats, level: float) -> Iterator[int]:
        return iter(())

    def shares(self, by_measure: Mapping[Measure, float]) -> Shares:
        vertices = self._block.vertices
        if not self._rows:
            return Shares(vertices, np.zeros(len(vertices)))
        sizes, weights = map(np.array, zip(*self._rows, strict=True))
        values = [by_measure.get(each.measure, 0.0) for each in self._targets.values()]
        return Shares(Vertices(sizes, weights, vertices.counts), np.array(values))

    def _excesses(self, losses: Floats) -> tuple[Block, Floats]:
        # The search asks about one portfolio several times in a row.
        if self._last is None or self._last[0] is not losses:
            listed = self._block.at(losses)
            if listed is self._block:
                self._last = losses, listed, listed.risks(losses) - self._offsets
            else:
                self._last = losses, listed, listed.excesses(losses)
        return self._last[1:]

    def _target(self, listed: Block, vertex: int) -> Target:
        sizes, weights = listed.vertices.sizes[vertex], listed.vertices.weights[vertex]
        key = sizes.tobytes() + weights.tobytes()
        if key not in self._targets:
            assert listed.offsets is not None
            offset = float(np.interp(sizes, *listed.offsets).dot(weights))
            self._targets[key] = Target(listed.measure(vertex), offset)
            self._rows.append((sizes, weights))
        return self._targets[key]


def _spread_out(excesses: Floats, level: float, most: int) -> Indices:
    """Pick vertices above ``level``: the worst of each of a few runs, the worst first.

    Neighbouring levels of a range give nearly the same cut, so one of them will do.
    """
    above = (excesses > level).nonzero()[0]
    if len(above) > most:
        runs = np.array_split(above, most)
        above = np.array([run[excesses[run].argmax()] for run in runs])
    return above[(-excesses[above]).argsort()]
