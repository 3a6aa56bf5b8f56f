"""One measure: its value, a subgradient, and the check of its duals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import Floats, Indices
from ._outcomes import Outcomes, PeriodLosses, Ranking
from ._tail_sums import rank_weights


@dataclass(eq=False)
class Measure:
    """One sum of ``weights * f(sizes)``, where f adds up the worst ``outcomes``."""

    outcomes: Outcomes
    sizes: Floats
    weights: Floats
    counts: Floats | None = None

    @property
    def mass(self) -> float:
        return float(self.sizes.dot(self.weights))

    @cached_property
    def is_linear(self) -> bool:
        """Whether it is the loss in a single row."""
        return len(self.outcomes) == 1 and isinstance(self.outcomes, PeriodLosses)

    def value(self, losses: Floats) -> float:
        """Return the risk of a portfolio with these losses."""
        outcomes = self.outcomes.of(losses)
        order = (-outcomes).argsort()
        return float(outcomes[order].dot(self.along(order)))

    def subgradient(self, ranking: Ranking) -> Floats:
        """Return weights of its periods' losses that never overstate the risk.

        They give the risk exactly for a portfolio with this ranking. The shift is left
        out: it adds ``shift * mass`` times the expected loss.
        """
        by_outcome = np.empty(len(ranking.order))
        by_outcome[ranking.order] = self.along(ranking.order)
        return self.outcomes.by_period(by_outcome, ranking)

    def overreach(self, by_period: Floats) -> float:
        """Bound how far weights that should be a subgradient can overstate the risk.

        The bound is for losses of size 1 or less.
        """
        return self.outcomes.overreach(by_period, self._surplus)

    def along(self, order: Indices) -> Floats:
        """Return the weights of the outcomes in ``order``, which is worst first."""
        if self.counts is None:
            return self._by_rank
        reached = np.interp(np.cumsum(self.counts[order]), *self._mass_up_to)
        reached[1:] -= reached[:-1].copy()
        return reached

    def split(self, n_parts: int) -> list["Measure"]:
        """Return measures of neighbouring tails that add up to this one."""
        groups = np.array_split(range(len(self.sizes)), min(n_parts, len(self.sizes)))
        return [
            replace(self, sizes=self.sizes[group], weights=self.weights[group])
            for group in groups
        ]

    def _surplus(self, by_outcome: Floats) -> Floats:
        """Add up what the weights have beyond the measure's own, the largest first."""
        if self.counts is None:
            allowed = rank_weights(self.sizes, self.weights, len(by_outcome))
            return (np.sort(by_outcome)[::-1] - allowed).cumsum()
        # The periods that exceed their allowance most have most weight per count.
        order = (-by_outcome / self.counts).argsort()
        return (by_outcome[order] - self.along(order)).cumsum()

    @cached_property
    def _by_rank(self) -> Floats:
        return rank_weights(self.sizes, self.weights, len(self.outcomes))

    @cached_property
    def _mass_up_to(self) -> tuple[Floats, Floats]:
        """Tabulate the total weight of the worst k periods, where it bends."""
        order = np.argsort(self.sizes)
        sizes = np.concatenate([[0], self.sizes[order]])
        slopes = np.cumsum(self.weights[order][::-1])[::-1]
        return sizes, np.concatenate([[0], np.cumsum(slopes * np.diff(sizes))])
