"""A model of the mean of the worst drawdowns inside the master.

With a threshold t >= 0 and the drawdowns d,

    f_k = min over t of  k·t + Σ_j max(d_j − t, 0).

The periods are cut into *stretches*, and a helper stands for each stretch's part of the
last sum. That part is at least Σ (loss over a span that ends at j − t), for any of its
periods j and any spans. Such a row joins when a portfolio is seen to break it.

A row for each period would be exact sooner, but neighbouring drawdowns move together,
and long tails would need thousands of nearly equal rows.
"""

from math import ceil

import numpy as np

from ..._arrays import Floats, Indices, Mask, sum_by
from .._measures import Drawdowns
from ._priced import VIOLATION, PricedLP, Solution

# A tail fills about this many stretches. More need fewer rounds, but larger ones.
_STRETCHES_IN_TAIL = 24
# The stretches that get a row in one round: those that the model underrates most.
_ROWS_PER_ROUND = 32


class DrawdownModel:
    """Bounds the helper ``value`` by f_k / k of the unshifted drawdowns."""

    def __init__(
        self, lp: PricedLP, outcomes: Drawdowns, size: float, losses: Floats
    ) -> None:
        """Start with the deepest drawdowns at these losses."""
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
        # A stretch's helper is its part of the sum, divided by its length.
        self._length = ceil(size / _STRETCHES_IN_TAIL)
        self._stretch_of = np.arange(len(outcomes)) // self._length
        self._helpers = np.full(self._stretch_of[-1] + 1, -1)  # −1 until it has a row
        # Every span in the rows: its row, its first period and its last.
        self._rows = self._starts = self._ends = np.arange(0)
        depths, starts = outcomes.spans(losses)
        n_deepest = min(2 * int(size) + _STRETCHES_IN_TAIL, len(depths))
        self._join(depths - np.sort(depths)[-n_deepest], starts, 0.0)

    def widen(self, last: Solution) -> bool:
        if max(self._helpers.max(), self._threshold) >= len(last.values):
            return False  # The solution is older than the model's latest rows.
        depths, starts = self._outcomes.spans(last.losses)
        modelled = np.where(self._helpers < 0, 0, last.values[self._helpers])
        return self._join(depths - last.values[self._threshold], starts, modelled)

    def by_period(self, duals: Floats) -> Floats:
        weights = duals[self._rows] / self._length
        return self._outcomes.over_spans(weights, self._starts, self._ends)

    def freedom(self, solution: Solution, binding: Mask) -> float:
        return np.inf  # It is not counted, so a tie is always assumed.

    def _join(self, beyond: Floats, starts: Indices, modelled: Floats | float) -> bool:
        """Add rows where drawdowns go further ``beyond`` t than is ``modelled``."""
        parts = sum_by(self._stretch_of, np.maximum(beyond, 0), len(self._helpers))
        # HiGHS may leave a helper just below 0, which no span could mend.
        missed = parts / self._length - np.maximum(modelled, 0)
        stretches = np.sort((-missed).argsort()[:_ROWS_PER_ROUND])
        stretches = stretches[missed[stretches] > VIOLATION / _STRETCHES_IN_TAIL]
        if not len(stretches):
            return False
        new = stretches[self._helpers[stretches] < 0]
        if len(new):
            self._helpers[new] = self._lp.add_helpers(
                len(new), 0, self._lp.reach, self._row, -self._length / self._size
            )
        is_chosen = np.zeros(len(self._helpers), dtype=bool)
        is_chosen[stretches] = True
        ends = (is_chosen[self._stretch_of] & (beyond > 0)).nonzero()[0]
        starts = starts[ends]
        _, firsts, n_spans = np.unique(
            self._stretch_of[ends], return_index=True, return_counts=True
        )
        slopes = np.add.reduceat(self._slopes[ends + 1] - self._slopes[starts], firsts)
        lost = np.add.reduceat(self._offsets[ends + 1] - self._offsets[starts], firsts)
        helpers = np.full((len(stretches), 2), self._threshold)
        entries = np.ones((len(stretches), 2))
        helpers[:, 0], entries[:, 1] = self._helpers[stretches], n_spans / self._length
        rows = self._lp.add_rows(
            slopes / -self._length, helpers, entries, lost / self._length
        )
        self._rows = np.concatenate([self._rows, rows.repeat(n_spans)])
        self._starts = np.concatenate([self._starts, starts])
        self._ends = np.concatenate([self._ends, ends])
        return True
