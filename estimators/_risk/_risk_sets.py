"""Sets of risk measures, each turned into the vertices that the solver needs."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, floor
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._checks import level, make_fields_reusable, number
from .._errors import InputError
from .._solver import (
    Block,
    Drawdowns,
    EveryLevel,
    PeriodLosses,
    TailPairs,
    Vertices,
    rank_weights,
)
from ._cvar import counts_of, snap, tail_size
from ._owa import CVaRMixture, OWAVector, WeightFamily, owa_tails, refuse_probabilities

NamedMeasures: TypeAlias = Mapping[Any, OWAVector] | Iterable[tuple[Any, OWAVector]]


class RiskSet(ABC):
    """Some convex OWA measures, and every mixture of them.

    For a set of your own, subclass this and write `measures`. A frozen dataclass
    suits scikit-learn, which copies and prints the set.

    Examples
    --------
    >>> import numpy as np
    >>> from rowa_strategy import ROWAPortfolio
    >>> class WorstDays(RiskSet):
    ...     def measures(self, n_periods):
    ...         ranks = np.arange(n_periods, 0, -1)
    ...         return {f"worst {k}": (ranks <= k) / k for k in (1, 2)}
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = ROWAPortfolio(risk_set=WorstDays()).fit(returns)
    >>> model.regret_profile().index.tolist()
    ['worst 1', 'worst 2']
    """

    _index_name: ClassVar[str] = "measure"

    def __post_init__(self) -> None:
        make_fields_reusable(self)

    @abstractmethod
    def measures(self, n_periods: int) -> NamedMeasures:
        """Return the corners of the set: the measures that the others are mixed from.

        Parameters
        ----------
        n_periods : int
            The number of losses: the rows of the returns, or of one regime.

        Returns
        -------
        dict, or iterable of (name, weights)
            Each measure's name in profiles, and its OWA weights: a family such as
            `Gini`, or ``n_periods`` rising numbers. Only `CVaRMixture` can be used
            with unequal probabilities.
        """

    def _block(self, rows: slice, probabilities: Floats | None) -> Block:
        """State the measures of some rows, which have these probabilities."""
        outcomes = PeriodLosses.over(rows)
        return Block(outcomes, self._vertices(len(outcomes), probabilities))

    def _vertices(
        self, n_periods: int, probabilities: Floats | None = None
    ) -> Vertices:
        """Check the arguments and list the vertices. The ends are solved first."""
        counts = counts_of(probabilities)
        tails = [owa_tails(v, n_periods, counts) for _, v in self._named(n_periods)]
        shape = len(tails), max(len(sizes) for sizes, _ in tails)
        vertices = Vertices(np.ones(shape), np.zeros(shape), counts)
        for row, (sizes, weights) in enumerate(tails):
            vertices.sizes[row, : len(sizes)] = sizes
            vertices.weights[row, : len(sizes)] = weights
        return vertices

    def _labels(self, n_periods: int, vertices: Vertices) -> "pd.Index[Any]":
        """Name the vertices that the solver listed, in the same order."""
        names = [name for name, _ in self._named(n_periods)]
        return pd.Index(names, name=self._index_name, tupleize_cols=False)

    def _named(self, n_periods: int) -> list[tuple[Hashable, OWAVector]]:
        given: Any = self.measures(n_periods)
        given = given.items() if isinstance(given, Mapping) else given
        pairs = list(given) if np.iterable(given) else []
        if not pairs or any(not isinstance(p, tuple) or len(p) != 2 for p in pairs):
            raise InputError(
                f"{type(self).__name__}.measures must return at least one name with "
                "its OWA weights, such as {'tail': CVaRMixture({0.9: 1}), 'g': Gini()}."
            )
        return pairs


def levels(owner: str, betas: Any) -> list[float]:
    if np.ndim(betas) != 1 or len(betas) == 0:
        raise InputError(f"{owner} takes a list such as [0.9, 0.95]; got {betas!r}.")
    return [level(f"Each level of {owner}", beta) for beta in betas]


def _whole_between(smallest: float, largest: float) -> Floats:
    """List both ends and the whole numbers between them, each once."""
    whole = np.arange(floor(smallest), ceil(largest) + 1.0)
    sizes: Floats = np.minimum(np.maximum(whole, smallest), largest)
    return sizes[:1] if smallest == largest else sizes


@lru_cache(maxsize=64)
def _single_tails(smallest: float, largest: float) -> Vertices:
    """Return the levels of a range, which are the same for every window."""
    sizes = _whole_between(smallest, largest)[:, None]
    return Vertices(sizes, 1 / sizes)


@dataclass(frozen=True)
class CVaRRange(RiskSet):
    """CVaR at every level of a range: each whole tail size, and the two ends."""

    beta_range: tuple[float, float]

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return CVaR at the levels that matter when periods are equally likely."""
        betas = self._labels(n_periods, self._vertices(n_periods))
        return {beta: CVaRMixture({beta: 1}) for beta in betas}

    def _ends(self) -> tuple[float, float]:
        """Return the lowest and the highest level, checked."""
        try:
            low, high = (level("beta", beta) for beta in self.beta_range)
        except (TypeError, ValueError):
            low, high = 1, 0
        if low > high:
            raise InputError(
                "beta_range must be a pair (low, high) with 0 <= low <= high <= 1, "
                f"such as (0.5, 0.9); got {self.beta_range!r}."
            )
        return low, high

    def _vertices(
        self, n_periods: int, probabilities: Floats | None = None
    ) -> Vertices:
        counts = counts_of(probabilities)
        largest, smallest = (tail_size(b, n_periods, counts) for b in self._ends())
        if counts is None or smallest == largest:
            levels = _single_tails(smallest, largest)
            return levels if counts is None else replace(levels, counts=counts)
        ends = np.array([[smallest], [largest]])
        return EveryLevel(ends, 1 / ends, counts)

    def _labels(self, n_periods: int, vertices: Vertices) -> "pd.Index[Any]":
        betas = (1 - vertices.sizes[:, 0] / n_periods).round(12)
        return pd.Index(np.clip(betas, *self._ends()), name="beta")


@dataclass(frozen=True)
class DrawdownRange(RiskSet):
    """CDaR, the mean of the worst drawdowns, at every level of a range.

    Drawdowns are those of `cdar`, so the rows must be in time order and equally likely.
    Risks and regrets are falls from a peak, not losses per period. Each regime starts
    at a peak.

    Parameters
    ----------
    low, high : float
        From 0, the mean drawdown, to 1, the largest. Equal ones give minimum CDaR.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[-0.01, 0.01], [-0.01, 0.01], [0.01, -0.02]]
    >>> model = ROWAPortfolio(risk_set=DrawdownRange(1, 1)).fit(returns)
    >>> model.weights_.round(4).tolist()
    [0.5, 0.5]
    """

    low: float
    high: float

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return the levels that matter. Their weights are for sorted drawdowns."""
        return self._levels().measures(n_periods)

    def _levels(self) -> CVaRRange:
        low = number("DrawdownRange's low", self.low, 0, 1)
        return CVaRRange((low, number("DrawdownRange's high", self.high, low, 1)))

    def _block(self, rows: slice, probabilities: Floats | None) -> Block:
        if counts_of(probabilities) is not None:
            raise InputError(
                "Drawdowns follow the rows in time order, so they cannot weight them "
                "by probabilities. Drop sample_weight or TimeDecay, or limit CVaR in "
                "their place."
            )
        outcomes = Drawdowns.over(rows)
        return Block(outcomes, self._levels()._vertices(len(outcomes)))

    def _labels(self, n_periods: int, vertices: Vertices) -> "pd.Index[Any]":
        return self._levels()._labels(n_periods, vertices)


@dataclass(frozen=True)
class ExpectedLoss(RiskSet):
    """The one measure of the most return. It reads the row after the periods."""

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return the mean loss."""
        return {"expected loss": CVaRMixture({0: 1})}

    def _block(self, rows: slice, probabilities: Floats | None) -> Block:
        return Block.of_row(rows.stop)


@dataclass(frozen=True)
class CVaRLevels(RiskSet):
    """CVaR at chosen confidence levels.

    Parameters
    ----------
    betas : sequence of float
        Levels from 0 (the mean loss) to 1 (the worst loss).

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = ROWAPortfolio(risk_set=CVaRLevels([0.5, 0.9])).fit(returns)
    >>> model.regret_profile().index.tolist()
    [0.9, 0.5]
    """

    betas: Sequence[float]

    _index_name: ClassVar[str] = "beta"

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return CVaR at each level, the highest first."""
        betas = sorted(set(levels("CVaRLevels", self.betas)), reverse=True)
        return {beta: CVaRMixture({beta: 1}) for beta in betas}


@dataclass(frozen=True)
class CentDian(RiskSet):
    """Every mixture of the mean loss and the worst loss.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> ROWAPortfolio(risk_set=CentDian()).fit(returns).weights_.round(4).tolist()
    [0.3333, 0.6667]
    """

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return CVaR at the levels 1 and 0."""
        return {"worst loss": CVaRMixture({1: 1}), "mean loss": CVaRMixture({0: 1})}


@dataclass(frozen=True)
class Orness(RiskSet):
    """Every convex OWA with a largest weight of 1 and an orness in an interval.

    As in the paper, these measures mix tail *sums*, so risks and regrets are about
    ``1 + (n - 1) * orness`` times those of CVaR. The vertices grow with the square of
    the periods: 4,788 for (0.1, 0.4) on 120. A fit does not list them, but
    ``regret_profile`` does, and refuses more than 250,000.

    Parameters
    ----------
    low, high : float
        From 0, the worst loss, to 1, the total loss.

    Examples
    --------
    >>> {name: w.tolist() for name, w in Orness(0, 0.25).measures(3)}
    {'worst 1': [0.0, 0.0, 1.0], '0.5 × worst 1 + 0.5 × worst 2': [0.0, 0.5, 1.0], \
'0.75 × worst 1 + 0.25 × worst 3': [0.25, 0.25, 1.0]}
    """

    low: float
    high: float

    def measures(self, n_periods: int) -> Iterator[tuple[str, Floats]]:
        """Yield each whole tail sum inside, and each mixture of two at an end."""
        vertices = self._vertices(n_periods).at(np.zeros(n_periods))
        for row, name in enumerate(self._labels(n_periods, vertices)):
            yield name, rank_weights(*vertices.tails(row), n_periods)[::-1]

    def _vertices(
        self, n_periods: int, probabilities: Floats | None = None
    ) -> Vertices:
        low = number("Orness's low", self.low, 0, 1)
        high = number("Orness's high", self.high, low, 1)
        if counts_of(probabilities) is not None:
            refuse_probabilities(repr(self))
        first, last = (snap(1 + (n_periods - 1) * orness) for orness in (low, high))
        sizes = _whole_between(first, last)[:, None].repeat(2, axis=1)
        weights = np.tile([1.0, 0.0], (len(sizes), 1))
        return TailPairs(sizes, weights, n_periods=n_periods)

    def _labels(self, n_periods: int, vertices: Vertices) -> "pd.Index[Any]":
        names = [
            f"{a:.4g} × worst {p:g} + {b:.4g} × worst {q:g}" if b else f"worst {p:g}"
            for (p, q), (a, b) in zip(vertices.sizes, vertices.weights, strict=True)
        ]
        return pd.Index(names, name="measure")


@dataclass(frozen=True)
class OWAWeights(RiskSet):
    """Every mixture of the listed OWA vectors.

    Parameters
    ----------
    vectors : sequence of array-like of shape (n_periods,), or of weight families
        Each weights the losses sorted upwards, so it starts at 0 or more and never
        falls. They are used as given: scale them alike, or the largest rules the
        regret. A family such as `Gini` suits any number of periods.

    Examples
    --------
    >>> from rowa_strategy import Gini, ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = ROWAPortfolio(risk_set=OWAWeights([Gini(), [0, 0.4, 0.6]])).fit(returns)
    >>> model.regret_profile().index.tolist()
    ['Gini()', 'vector 1']
    """

    vectors: Sequence[OWAVector]

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return the vectors, named by their family or their position."""
        lone = isinstance(self.vectors, WeightFamily) or not np.iterable(self.vectors)
        listed: list[Any] = [self.vectors] if lone else list(self.vectors)
        vectors: list[Any] = (
            [listed] if not listed or np.isscalar(listed[0]) else listed
        )
        return [
            (
                repr(vector) if isinstance(vector, WeightFamily) else f"vector {i}",
                vector,
            )
            for i, vector in enumerate(vectors)
        ]
