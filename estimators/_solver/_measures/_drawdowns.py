"""Drawdowns of uncompounded wealth, as Chekhlov, Uryasev and Zabarankin define them.

The drawdown after period j is the largest sum of losses over a span of periods that
ends at j, or 0 if all those sums are negative. So it is convex in the portfolio, and
any one span gives a plane below it.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Indices, sum_by
from ._outcomes import Outcomes, Ranking, Surplus

# Weights of drawdowns may fall short, but any surplus counts once for each period of
# the table. So they are kept clear of what rounding could add.
_JUST_BELOW_ONE = 1 - 1e-12


def drawdowns(losses: Floats) -> Floats:
    """Return how far wealth lies below its peak so far, along the last axis."""
    lost = losses.cumsum(axis=-1)
    at_peak = np.minimum(np.minimum.accumulate(lost, axis=-1), 0)
    below_peak: Floats = lost - at_peak
    return below_peak


@dataclass(frozen=True)
class Drawdowns(Outcomes):
    """Each period's outcome is the drawdown at its end. Wealth starts at a peak."""

    @property
    def reach(self) -> float:
        return len(self) + self.shift

    def _unshifted(self, own_losses: Floats) -> Floats:
        return drawdowns(own_losses)

    def spans(self, losses: Floats) -> tuple[Floats, Indices]:
        """Return the unshifted drawdowns, and the first period that each one spans.

        At a peak the span is empty: it starts after its own period.
        """
        depths = drawdowns(losses[self.periods])
        after_peaks = np.where(depths > 0, 0, np.arange(1, len(depths) + 1))
        return depths, np.maximum.accumulate(after_peaks)

    def ranking(self, losses: Floats) -> Ranking:
        depths, starts = self.spans(losses)
        return Ranking((-depths).argsort(), starts)

    def by_period(self, by_outcome: Floats, ranking: Ranking) -> Floats:
        assert ranking.starts is not None
        return self.over_spans(by_outcome, ranking.starts, np.arange(len(self)))

    def over_spans(self, weights: Floats, starts: Indices, ends: Indices) -> Floats:
        """Give each period the total weight of the spans that include it."""
        size = len(self) + 1
        steps = sum_by(starts, weights, size) - sum_by(ends + 1, weights, size)
        by_period: Floats = steps[:-1].cumsum() * _JUST_BELOW_ONE
        return by_period

    def overreach(self, by_period: Floats, surplus: Surplus) -> float:
        # Weights of 0 or more are a sum of spans, which end where the weights step
        # down. No span loses more than the drawdown at its end, so those steps are
        # weights of the drawdowns. As no drawdown is negative, they may fall short.
        positive = np.maximum(by_period, 0)
        steps_down = np.maximum(-np.diff(positive, append=0), 0)
        too_much = max(surplus(steps_down).max(), 0)
        return float(too_much * len(self) + (positive - by_period).sum())
