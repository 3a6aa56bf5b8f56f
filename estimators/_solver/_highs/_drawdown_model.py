"""A model of the mean of the worst drawdowns inside the master.

With a threshold t and an excess e_j >= 0 for each period,

    f_k = min of  k·t + Σ_j e_j,  where t >= 0, and t + e_j >= the loss over each span
                                  of periods that ends at j.

There is a row for each span, and few of them matter. Leaving the others out gives a
lower bound, and a span joins when a portfolio is seen to lose too much over it.
"""

import numpy as np

from ..._arrays import Floats, Indices, Mask
from .._measures import Drawdowns
from ._priced import VIOLATION, PricedLP, Solution

# Spans that join in one round, beyond as many as the tail holds.
_SPARE_SPANS = 10


class DrawdownModel:
    """Bounds the helper ``value`` by f_k / k of the unshifted drawdowns."""

    def __init__(
        self, lp: PricedLP, outcomes: Drawdowns, size: float, losses: Floats
    ) -> None:
        """Start with the spans of the deepest drawdowns at these losses."""
        self._lp, self._outcomes, self._size = lp, outcomes, size
        # Row j holds what is lost before period j, so a span is a difference of two.
        block = lp.problem.periods(outcomes.periods)
        self._slopes = np.zeros((len(outcomes) + 1, block.slopes.shape[1]))
        np.cumsum(block.slopes, axis=0, out=self._slopes[1:])
        self._offsets = np.concatenate([[0], block.offsets.cumsum()])
        self.value, self._threshold = lp.add_helpers(2, 0, lp.reach)
        (self._row,) = lp.add_rows(
            self._slopes[:1],
            np.array([[self.value, self._threshold]]),
            np.array([[1.0, -1.0]]),
            np.zeros(1),
        )
        self._excesses = np.full(len(outcomes), -1)  # each period's helper, if any
        self._rows = self._starts = self._ends = np.arange(0)
        self._join(*outcomes.spans(losses))

    def widen(self, last: Solution) -> bool:
        if self._excesses.max(initial=self._threshold) >= len(last.values):
            return False  # The solution is older than the model's latest rows.
        depths, starts = self._outcomes.spans(last.losses)
        excesses = np.where(self._excesses < 0, 0, last.values[self._excesses])
        return self._join(depths - excesses - last.values[self._threshold], starts)

    def by_period(self, duals: Floats) -> Floats:
        return self._outcomes.over_spans(duals[self._rows], self._starts, self._ends)

    def freedom(self, solution: Solution, binding: Mask) -> float:
        return np.inf  # It is not counted, so a tie is always assumed.

    def _join(self, missed: Floats, starts: Indices) -> bool:
        """Add the spans over which the model misses most. Say if there were any."""
        missed[self._ends[starts[self._ends] == self._starts]] = 0  # present already
        ends = (-missed).argsort()[: int(self._size) + _SPARE_SPANS]
        ends = ends[missed[ends] > VIOLATION / 2]
        if not len(ends):
            return False
        new = ends[self._excesses[ends] < 0]
        if len(new):
            self._excesses[new] = self._lp.add_helpers(
                len(new), 0, self._lp.reach, self._row, -1 / self._size
            )
        starts = starts[ends]
        rows = self._lp.add_rows(
            self._slopes[starts] - self._slopes[ends + 1],
            np.column_stack(
                [self._excesses[ends], np.full(len(ends), self._threshold)]
            ),
            np.ones((len(ends), 2)),
            self._offsets[ends + 1] - self._offsets[starts],
        )
        self._rows = np.concatenate([self._rows, rows])
        self._starts = np.concatenate([self._starts, starts])
        self._ends = np.concatenate([self._ends, ends])
        return True
