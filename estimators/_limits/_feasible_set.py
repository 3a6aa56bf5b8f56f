"""The portfolios that the budget and some bounds and rows allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .._solver import Clock, Problem, Workspace
from ._bounds_and_rows import Bound, Positions, Row
from ._budget import FULLY_INVESTED
from ._segments import Segments


@dataclass(eq=False)
class FeasibleSet:
    """What a fit may choose from. Arrays list the assets present, then absent ones.

    Unless it ``is_empty``, it has a ``polytope`` in the variables of its ``segments``,
    and a ``start`` in it. No bound applies to the weights that are ``fixed``, nor to
    absent assets, which are otherwise 0.
    Losses are relative to the ``benchmark``, a weight for each asset present.
    The polytope leaves out the limit on ``positions``.
    """

    n_present: int
    previous: Floats
    costs: Row
    limits: Sequence[Bound | Row]
    budget: tuple[float, float] = FULLY_INVESTED
    fixed: Mapping[int, float] = field(default_factory=dict)
    benchmark: Floats | None = None
    positions: Positions | None = None

    def __post_init__(self) -> None:
        self.is_empty = True
        lower, self.upper = self._narrowed(*self.bounds())
        if np.count_nonzero(lower > self.upper + 1e-12):
            return
        self.lower = np.minimum(lower, self.upper)
        rows, (least, most) = self.rows, self.budget
        self.segments = Segments.between(
            self.lower, self.upper, self.previous, [*rows, self.costs], most - least
        )
        polytope = self.segments.polytope(rows, most, self.previous)
        if (start := polytope.cheap_corner(np.ones(len(polytope.widths)))) is not None:
            self.is_empty = False
            self.polytope, self.start = polytope.holding(start), start

    @property
    def rows(self) -> list[Row]:
        return [limit for limit in self.limits if isinstance(limit, Row)]

    def without(self, limit: Bound | Row) -> "FeasibleSet":
        return replace(self, limits=[each for each in self.limits if each is not limit])

    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.empty(len(self.previous)), np.empty(len(self.previous))
        lower[:], upper[:] = -np.inf, np.inf
        for limit in self.limits:
            if isinstance(limit, Bound):
                lower = np.maximum(lower, limit.lower)
                upper = np.minimum(upper, limit.upper)
        lower[self.n_present :] = upper[self.n_present :] = 0
        for asset, weight in self.fixed.items():
            lower[asset] = upper[asset] = weight
        return lower, upper

    def _narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Replace loose bounds by some that the other limits imply, with room to spare.

        The certificate multiplies rounding errors by the width of the bounds.
        """
        if lower.min() >= -1 and upper.max() <= 2:
            return lower, upper
        gross = min((row.upper for row in self.rows if row.gross), default=np.inf)
        lower, upper = np.maximum(lower, -gross), np.minimum(upper, gross)
        if np.isfinite(lower).all():
            upper = np.minimum(upper, self.budget[1] + 1 - (lower.sum() - lower))
        if np.isfinite(upper).all():
            lower = np.maximum(lower, self.budget[0] - 1 - (upper.sum() - upper))
        return lower, upper

    def weights(self, y: Floats) -> Floats:
        """Return all weights, with rounding errors at the bounds removed."""
        weights = self.segments.weights(y)
        weights[np.abs(weights) < 1e-13] = 0
        if self.positions is not None:
            least = self.positions.min_position
            at_least = np.abs(np.abs(weights) - least) < 1e-12
            weights[at_least] = np.sign(weights[at_least]) * least
        return np.minimum(np.maximum(weights, self.lower), self.upper) + 0.0

    def active(self, weights: Floats) -> Floats:
        """Return the weights of the assets present, less those of the benchmark."""
        present = weights[: self.n_present]
        return present if self.benchmark is None else present - self.benchmark

    def cost(self, weights: Floats) -> float:
        """Return what trading to these weights takes from each period's return."""
        return self.costs.value(weights, self.previous) if self.costs.is_traded else 0.0

    def highest(self, row: Row) -> float:
        """Return the largest value of a concave row over the set."""
        slopes = self.segments.slopes(row)
        y = self.polytope.cheapest(-slopes / (np.abs(slopes).max() or 1))
        assert y is not None, "the set is not empty"
        return row.value(self.weights(y), self.previous)

    def workspace(self, returns: Floats) -> Workspace:
        """Set the solver up for the losses on these returns, net of costs."""
        segments = self.segments
        if not segments.are_finite:
            raise InputError(
                "With min_weights and max_weights both open, positions have no limit. "
                "Give one of them a finite value, or add a LeverageLimit."
            )
        unit = typical_size(returns)
        slopes = returns.T[segments.assets].T
        slopes *= segments.directions / -unit
        slopes = segments.with_cash(slopes)
        offsets = np.zeros(len(returns))
        if np.count_nonzero(anchor := self.active(segments.anchor)):
            offsets = returns @ anchor / -unit
        if self.costs.is_traded:
            slopes += segments.slopes(self.costs) / unit
            offsets += self.cost(segments.anchor) / unit
        return Workspace(
            Problem(slopes, offsets, self.polytope, self.start, Clock()), unit
        )


def typical_size(returns: Floats) -> float:
    """Return the unit that brings returns near 1, as HiGHS's tolerances are absolute.

    It is the size of the median asset, unless that leaves the wildest above 100.
    """
    totals = np.abs(returns, order="F").sum(axis=0)  # the same in any layout
    totals.sort()
    return float(max(totals[len(totals) // 2], totals[-1] / 100)) / len(returns) or 1.0
