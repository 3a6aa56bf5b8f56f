"""Sets of risk measures, each turned into the vertices that the solver needs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import level, number
from rowa_strategy.estimators._risk._cvar import snap, tail_size
from rowa_strategy.estimators._risk._owa import OWAVector, WeightFamily, owa_tails
from rowa_strategy.estimators._solver import Vertices

MAX_ORNESS_VERTICES = 250_000


class RiskSet(ABC):
    """A polytope of convex OWA measures."""

    @abstractmethod
    def _vertices(self, n_periods: int) -> Vertices:
        """Check the arguments and list the vertices. The ends are solved first."""

    @abstractmethod
    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        """Name the vertices, in the same order."""


def cvar_vertices(sizes: Floats) -> Vertices:
    return Vertices(sizes[:, None], 1 / sizes[:, None])


def levels(owner: str, betas: Any) -> list[float]:
    if np.ndim(betas) != 1 or len(betas) == 0:
        raise InputError(f"{owner} takes a list such as [0.9, 0.95]; got {betas!r}.")
    return [level(f"Each level of {owner}", beta) for beta in betas]


@dataclass(frozen=True)
class CVaRRange(RiskSet):
    """CVaR at every level of a range: each whole tail size, and the two ends."""

    beta_range: tuple[float, float]

    def _ends(self) -> tuple[float, float]:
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

    def _sizes(self, n_periods: int) -> Floats:
        largest, smallest = (tail_size(beta, n_periods) for beta in self._ends())
        whole = np.arange(floor(smallest), ceil(largest) + 1.0)
        sizes: Floats = np.minimum(np.maximum(whole, smallest), largest)
        return sizes[:1] if smallest == largest else sizes

    def _vertices(self, n_periods: int) -> Vertices:
        return cvar_vertices(self._sizes(n_periods))

    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        betas = np.clip(
            (1 - self._sizes(n_periods) / n_periods).round(12), *self._ends()
        )
        return pd.Index(betas, name="beta")


@dataclass(frozen=True)
class CVaRLevels(RiskSet):
    """CVaR at chosen confidence levels.

    Parameters
    ----------
    betas : sequence of float
        Levels from 0 (the mean loss) to 1 (the worst loss).
    """

    betas: Sequence[float]

    def _vertices(self, n_periods: int) -> Vertices:
        betas = self._labels(n_periods)
        return cvar_vertices(np.array([tail_size(beta, n_periods) for beta in betas]))

    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        betas = sorted(set(levels("CVaRLevels", self.betas)), reverse=True)
        return pd.Index(betas, name="beta")


@dataclass(frozen=True)
class CentDian(RiskSet):
    """Every mixture of the mean loss and the worst loss."""

    def _vertices(self, n_periods: int) -> Vertices:
        return cvar_vertices(np.array([1.0, n_periods]))

    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        return pd.Index(["worst loss", "mean loss"], name="measure")


@dataclass(frozen=True)
class Orness(RiskSet):
    """Every convex OWA with a largest weight of 1 and an orness in an interval.

    As in the paper, these measures mix tail *sums*, so risks and regrets are about
    ``1 + (n - 1) * orness`` times those of CVaR. The vertices grow with the square of
    the periods: 4,788 for (0.1, 0.4) on 120. More than 250,000 are refused.

    Parameters
    ----------
    low, high : float
        From 0, the worst loss, to 1, the total loss.
    """

    low: float
    high: float

    def _vertices(self, n_periods: int) -> Vertices:
        low = number("Orness's low", self.low, 0, 1)
        high = number("Orness's high", self.high, low, 1)
        first, last = (snap(1 + (n_periods - 1) * orness) for orness in (low, high))
        edges = sorted({first, last})
        total = sum((ceil(edge) - 1) * (n_periods - floor(edge)) for edge in edges)
        if total > MAX_ORNESS_VERTICES:
            raise InputError(
                f"{self} has over {total:,} vertices on {n_periods:,} periods; the "
                f"limit is {MAX_ORNESS_VERTICES:,}. Use fewer periods, or beta_range."
            )
        whole = np.arange(ceil(first), floor(last) + 1.0)
        parts = [
            _mixtures(first, n_periods),
            (np.column_stack([whole, whole]), np.tile([1.0, 0.0], (len(whole), 1))),
            *(_mixtures(edge, n_periods) for edge in edges[1:]),
        ]
        return Vertices(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        vertices = self._vertices(n_periods)
        names = [
            f"{a:.4g} × worst {p:g} + {b:.4g} × worst {q:g}" if b else f"worst {p:g}"
            for (p, q), (a, b) in zip(vertices.sizes, vertices.weights, strict=True)
        ]
        return pd.Index(names, name="measure")


def _mixtures(edge: float, n_periods: int) -> tuple[Floats, Floats]:
    """Mix each tail shorter than ``edge`` with each longer one, to that mean size."""
    grid = np.meshgrid(
        np.arange(1.0, ceil(edge)), np.arange(floor(edge) + 1.0, n_periods + 1)
    )
    short, long = (axis.ravel() for axis in grid)
    weights = np.column_stack([long - edge, edge - short]) / (long - short)[:, None]
    return np.column_stack([short, long]), weights


@dataclass(frozen=True)
class OWAWeights(RiskSet):
    """Every mixture of the listed OWA vectors.

    Parameters
    ----------
    vectors : sequence of array-like of shape (n_periods,), or of weight families
        Each weights the losses sorted upwards, so it starts at 0 or more and never
        falls. They are used as given: scale them alike, or the largest rules the
        regret. A family such as `Gini` suits any number of periods.
    """

    vectors: Sequence[OWAVector]

    def _listed(self) -> list[OWAVector]:
        lone = isinstance(self.vectors, WeightFamily) or not np.iterable(self.vectors)
        listed: list[Any] = [self.vectors] if lone else list(self.vectors)
        return [listed] if not listed or np.isscalar(listed[0]) else listed

    def _vertices(self, n_periods: int) -> Vertices:
        tails = [owa_tails(vector, n_periods) for vector in self._listed()]
        shape = len(tails), max(len(sizes) for sizes, _ in tails)
        vertices = Vertices(np.ones(shape), np.zeros(shape))
        for row, (sizes, weights) in enumerate(tails):
            vertices.sizes[row, : len(sizes)] = sizes
            vertices.weights[row, : len(sizes)] = weights
        return vertices

    def _labels(self, n_periods: int) -> "pd.Index[Any]":
        names = [
            repr(vector) if isinstance(vector, WeightFamily) else f"vector {position}"
            for position, vector in enumerate(self._listed())
        ]
        return pd.Index(names, name="measure")
