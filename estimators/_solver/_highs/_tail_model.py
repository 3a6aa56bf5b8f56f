"""A model of one tail sum inside the master, which is exact after a few rounds.

Let I be the periods in the tail of some good portfolio, and σ be −1 on I and +1
elsewhere. Then

    f_k = min over t of  Σ_I loss + (k − |I|)·t + Σ_j max(σ_j·(loss_j − t), 0).

Only a period that crosses the threshold t adds to the last sum. Leaving the others
out gives a lower bound, and each joins when it is seen to cross. With probabilities,
each period's terms are multiplied by its count.
"""

from bisect import bisect_left

import numpy as np

from ..._arrays import Floats, Indices, Mask
from .._measures import Measure, periods_within
from ._priced import NONZERO, PricedLP, Solution


class TailModel:
    """Bounds the helper ``value`` by f_k / k of some periods' unshifted losses."""

    def __init__(
        self, lp: PricedLP, measure: Measure, size: float, losses: Floats, batch: int
    ) -> None:
        """Start at these losses, with ``batch`` periods on each side of t."""
        self._lp, self._batch, self._outcomes = lp, batch, measure.outcomes
        self._block = block = lp.problem.periods(self._outcomes.periods)
        losses, counts = losses[self._outcomes.periods], measure.counts
        order = np.argsort(-losses)
        whole = periods_within(size, order, counts)
        # The weight that each period has when it is in the tail.
        shares = np.ones(len(losses)) if counts is None else np.minimum(counts, size)
        self._shares, self._signs = shares / size, np.ones(len(losses))
        self._signs[order[:whole]] = -1
        inside = self._inside()
        self.value, self._threshold = lp.add_helpers(2, -lp.reach, lp.reach)
        (self._row,) = lp.add_rows(
            -(inside @ block.slopes)[None],
            np.array([[self.value, self._threshold]]),
            np.array([[1, inside.sum() - 1]]),
            np.array([inside @ block.offsets]),
        )
        # Each period's first distance from t; infinite once it has joined.
        self._margins = np.abs(losses - losses[order[max(whole - 1, 0)]])
        # The periods that have joined, each with a row and a helper.
        self._joined: list[int] = []
        self._rows: list[int] = []
        self._excesses: list[int] = []
        self._join(order[max(whole - batch, 0) : whole + batch])

    def widen(self, last: Solution) -> bool:
        """Let the periods join that have crossed the threshold, if any."""
        if self._threshold >= len(last.values):
            return False
        losses = last.losses[self._outcomes.periods]
        excess = self._signs * (losses - last.values[self._threshold])
        crossed = ((excess > 0) & (self._margins < np.inf)).nonzero()[0]
        # A relaxation overshoots, so take the periods that crossed first on the way.
        first = np.argsort(self._margins[crossed] / excess[crossed])
        self._join(crossed[first[: 4 * self._batch]])
        return len(crossed) > 0

    def by_period(self, duals: Floats) -> Floats:
        """Return the weights that the duals of its rows give to the periods."""
        weights: Floats = duals[self._row] * self._inside()
        weights[self._joined] += duals[self._rows] * self._signs[self._joined]
        return weights

    def freedom(self, solution: Solution, binding: Mask) -> float:
        # Rows that came after the solution had no part in it.
        known = bisect_left(self._rows, len(binding))
        rows = binding[self._rows[:known]]
        at_zero = solution.helper_costs[self._excesses[:known]] > NONZERO
        ties = np.count_nonzero(rows & at_zero)
        # Periods that tie with the threshold pin y and the threshold down together.
        # The other rows only define the value and the excesses.
        defining = np.count_nonzero(rows) - ties + bool(known and binding[self._row])
        return float(defining + (ties > 0))

    def _inside(self) -> Floats:
        """Return the weights of the periods in I, and 0 for the others."""
        return np.where(self._signs < 0, self._shares, 0)

    def _join(self, periods: Indices) -> None:
        """Give each of these periods a helper for its term of the last sum."""
        count = len(periods)
        if not count:
            return
        signs = self._signs[periods]
        helpers, entries = np.empty((count, 2), dtype=np.intp), np.ones((count, 2))
        helpers[:, 0] = self._lp.add_helpers(
            count, 0, self._lp.reach, self._row, -self._shares[periods]
        )
        helpers[:, 1], entries[:, 1] = self._threshold, signs
        rows = self._lp.add_rows(
            self._block.slopes[periods] * -signs[:, None],
            helpers,
            entries,
            self._block.offsets[periods] * signs,
        )
        self._margins[periods] = np.inf
        self._joined.extend(periods.tolist())
        self._rows.extend(rows.tolist())
        self._excesses.extend(helpers[:, 0].tolist())
