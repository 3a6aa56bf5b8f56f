"""The interface of a kind of measure, and the kind that ranks the losses themselves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from ..._arrays import Floats, Indices

# Takes weights of the outcomes. Returns, for each k, by how much the k largest of them
# add up to more than a measure allows.
Surplus = Callable[[Floats], Floats]


class Ranking(NamedTuple):
    """What fixes the linear piece of a measure on which a portfolio lies."""

    order: Indices  # of the outcomes, worst first
    starts: Indices | None = None  # for a drawdown, the first period that it spans


@dataclass(frozen=True)
class Outcomes(ABC):
    """An outcome for each of the rows ``first`` to ``stop`` of a problem's table.

    Each is a convex function of those rows' losses, plus ``shift`` times the expected
    loss. A shift needs a problem whose last row is the expected loss.
    """

    first: int
    stop: int
    shift: float = 0.0

    @classmethod
    def over(cls, periods: slice) -> Self:
        return cls(periods.start, periods.stop)

    def __len__(self) -> int:
        return self.stop - self.first

    @property
    def periods(self) -> slice:
        return slice(self.first, self.stop)

    def of(self, losses: Floats) -> Floats:
        """Return the outcomes of a portfolio, given its losses in the whole table."""
        values = self._unshifted(losses[self.first : self.stop])
        if self.shift:
            return values + self.shift * float(losses[-1])
        return values

    @property
    def reach(self) -> float:
        """The largest size of an outcome, if no loss is larger than 1."""
        return 1 + self.shift

    @abstractmethod
    def _unshifted(self, own_losses: Floats) -> Floats:
        """Turn the losses of these periods into outcomes."""

    @abstractmethod
    def ranking(self, losses: Floats) -> Ranking:
        """Find the linear piece for a portfolio with these losses."""

    @abstractmethod
    def by_period(self, by_outcome: Floats, ranking: Ranking) -> Floats:
        """Restate weights of the outcomes as weights of the losses, on that piece."""

    @abstractmethod
    def overreach(self, by_period: Floats, surplus: Surplus) -> float:
        """Check dual values: bound how far ``by_period @ losses`` can exceed a measure.

        The bound leaves out the shift, and holds for all losses of size 1 or less. It
        is 0, but for rounding, if the weights are a subgradient of the measure.
        """


@dataclass(frozen=True)
class PeriodLosses(Outcomes):
    """Each period's outcome is its loss. Over one row, a measure is linear."""

    def _unshifted(self, own_losses: Floats) -> Floats:
        return own_losses

    def ranking(self, losses: Floats) -> Ranking:
        return Ranking((-losses[self.first : self.stop]).argsort())

    def by_period(self, by_outcome: Floats, ranking: Ranking) -> Floats:
        return by_outcome

    def overreach(self, by_period: Floats, surplus: Surplus) -> float:
        # By partial summation, each partial surplus multiplies a step between sorted
        # losses, and those add up to at most 2. The last multiplies the least loss.
        partial = surplus(by_period)
        return float(2 * max(partial.max(), 0) + abs(partial[-1]))
