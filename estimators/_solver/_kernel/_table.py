"""A problem as the compiled code takes it, and the ways to make it smaller.

Two reductions keep a large problem in the processor's cache. *Merging* replaces a group
of periods by their mean, which can only lower a risk. *Fixing* holds some variables at
their bounds. Either way the dual values carry over to the whole problem, where the
certificate shows whether the reduction did any harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..._arrays import Floats, Indices, Mask
from .._clock import Clock
from .._problem import Problem
from ._netting import Netting


def _load() -> ModuleType | None:
    """Import the compiled code, which an install without a compiler lacks."""
    try:
        return import_module(f"{__package__}._compiled")
    except ImportError:
        return None


kernel: Any = _load()


@dataclass(frozen=True)
class Table:
    """Losses of ``offsets + y @ slopes``, in periods that count ``counts`` times.

    The portfolio y lies between ``lower`` and ``upper``, and ``rows @ y >= floors``.
    """

    slopes: Floats  # by variable, then period
    offsets: Floats
    counts: Floats
    rows: Floats
    floors: Floats
    lower: Floats
    upper: Floats
    clock: Clock

    @classmethod
    def of(cls, problem: Problem, counts: Floats | None, netting: Netting) -> "Table":
        """State a problem in netted variables."""
        polytope = problem.polytope
        return cls(
            problem.slopes.T[netting.kept],
            problem.offsets,
            np.ones(len(problem.offsets)) if counts is None else counts,
            polytope.rows[:, netting.kept],
            polytope.floors,
            netting.lower,
            polytope.widths[netting.kept],
            problem.clock,
        )

    @classmethod
    def stacked(cls, parts: Sequence["Table"]) -> "Table":
        """Put the periods of tables with the same limits one after the other."""
        if len(parts) == 1:
            return parts[0]
        return replace(
            parts[0],
            slopes=np.concatenate([part.slopes for part in parts], axis=1),
            offsets=np.concatenate([part.offsets for part in parts]),
            counts=np.concatenate([part.counts for part in parts]),
        )

    @property
    def n_periods(self) -> int:
        return len(self.offsets)

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    @cached_property
    def compiled(self) -> Any:
        """The table for the compiled functions. It shares the memory where it can."""
        periods = self.slopes, self.offsets, self.counts
        limits = self.rows, self.floors, self.lower, self.upper
        return kernel.Table(*map(np.ascontiguousarray, periods + limits), self.clock)

    @cached_property
    def spreads(self) -> Floats:
        """How fast each period's loss can change as a portfolio keeps its budget."""
        budget = self.rows[0]
        squares = np.einsum("ij,ij->j", self.slopes, self.slopes)
        along_budget = (budget @ self.slopes) ** 2 / (budget @ budget)
        # The floor is for a period in which all assets return the same.
        spreads: Floats = np.sqrt(np.maximum(squares - along_budget, 1e-12))
        return spreads

    @cached_property
    def has_equal_counts(self) -> bool:
        return bool((self.counts == 1).all())

    def losses(self, y: Floats) -> Floats:
        """Return the portfolio's loss in each period."""
        return self.offsets + y @ self.slopes

    def sampled(self, step: int) -> "Table":
        """Pick one period in ``step``, evenly spread by probability."""
        reached = self.counts.cumsum()
        n_picks = self.n_periods // step
        count = reached[-1] / n_picks
        picks = reached.searchsorted((np.arange(n_picks) + 0.5) * count)
        return replace(
            self,
            slopes=self.slopes[:, picks],
            offsets=self.offsets[picks],
            counts=np.full(n_picks, count),
        )

    def merged(self, groups: Indices, n_groups: int) -> "Table":
        """Replace each group of periods by its mean. No group may be empty."""
        sums, offsets, counts = kernel.sum_groups(
            self.slopes, self.offsets, self.counts, groups, n_groups
        )
        return replace(
            self, slopes=sums.T / counts, offsets=offsets / counts, counts=counts
        )

    def fixed(self, y: Floats, is_free: Mask) -> "Table":
        """Keep the free variables, and hold the others as they are in ``y``."""
        held = np.where(is_free, 0, y)
        return replace(
            self,
            slopes=self.slopes[is_free],
            offsets=self.losses(held),
            rows=self.rows[:, is_free],
            floors=self.floors - self.rows @ held,
            lower=self.lower[is_free],
            upper=self.upper[is_free],
        )
