"""The portfolios that the budget and some bounds and rows allow.

The bounds are joined into one range for each weight, and `Segments` cuts each range
where a limit or a cost bends. In those variables the budget and the rows are linear,
and make the solver's polytope. One point in it proves that the set is not empty.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._arrays import Floats, Mask
from .._errors import InputError
from .._losses import LossModel
from .._piecewise import PiecewiseLinear
from .._solver import Clock, Polytope, Problem, Workspace
from ._budget import FULLY_INVESTED
from ._forms import Bound, LimitRow, Positions, RiskCap
from ._segments import Segments

# Smaller differences between weights are rounding errors.
_ROUNDING = 1e-12
_ROUNDING_AT_ZERO = 1e-13


@dataclass(eq=False)
class FeasibleSet:
    """What a fit may choose from. Arrays list the assets present, then absent ones.

    Unless it ``is_empty``, it has a ``polytope`` in the variables of its ``segments``,
    and a ``start`` in it. No bound applies to the weights that are ``fixed``, nor to
    absent assets, which are otherwise 0.
    The polytope leaves out the limit on ``positions``, and the ``caps`` on risk.
    """

    loss_model: LossModel
    limits: Sequence[Bound | LimitRow]
    budget: tuple[float, float] = FULLY_INVESTED
    fixed: Mapping[int, float] = field(default_factory=dict)
    positions: Positions | None = None
    frozen: tuple[int, ...] = ()  # those of the fixed assets that are not traded
    misses: Mapping[str, float] = field(default_factory=dict)  # see ``_approach``
    caps: Sequence[RiskCap] = ()

    def __post_init__(self) -> None:
        self.is_empty = True
        lower, self.upper = self._narrowed(*self.bounds())
        if np.count_nonzero(lower > self.upper + _ROUNDING):
            return
        self.lower = np.minimum(lower, self.upper)
        rows, charges = self.rows, self.loss_model.charges
        if rows or charges.is_traded or charges.is_gross:
            ranges = self.lower, self.upper
            shape = _shape(*ranges, self.budget, self.previous, rows, charges)
        else:
            shape = _shape_of_box(
                self.lower.tobytes(), self.upper.tobytes(), self.budget
            )
        self.segments, polytope, start = shape
        if start is not None:
            self.is_empty, self.polytope, self.start = False, polytope, start

    @property
    def n_present(self) -> int:
        return self.loss_model.n_present

    @property
    def previous(self) -> Floats:
        return self.loss_model.previous

    @property
    def is_free(self) -> Mask:
        """The assets whose weights a fit chooses: those present and not fixed."""
        free = np.arange(len(self.previous)) < self.n_present
        free[list(self.fixed)] = False
        return free

    @property
    def rows(self) -> list[LimitRow]:
        return [limit for limit in self.limits if isinstance(limit, LimitRow)]

    def without(self, limit: Bound | LimitRow) -> "FeasibleSet":
        """Return the set with one limit lifted."""
        return replace(self, limits=[each for each in self.limits if each is not limit])

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the tightest floor and cap of each weight."""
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
        leverages = [row.upper for row in self.rows if row.is_gross]
        gross = min(leverages, default=np.inf)
        lower, upper = np.maximum(lower, -gross), np.minimum(upper, gross)
        if np.isfinite(lower).all():
            upper = np.minimum(upper, self.budget[1] + 1 - (lower.sum() - lower))
        if np.isfinite(upper).all():
            lower = np.maximum(lower, self.budget[0] - 1 - (upper.sum() - upper))
        return lower, upper

    def weights(self, y: Floats) -> Floats:
        """Return all weights, with rounding errors at the bounds removed."""
        weights = self.segments.weights(y)
        weights[np.abs(weights) < _ROUNDING_AT_ZERO] = 0
        if self.positions is not None:
            least = self.positions.min_position
            at_least = np.abs(np.abs(weights) - least) < _ROUNDING
            weights[at_least] = np.sign(weights[at_least]) * least
        return np.minimum(np.maximum(weights, self.lower), self.upper) + 0.0

    def variables(self, weights: Floats) -> Floats:
        """Return the solver's variables for a portfolio of the set."""
        return self.segments.variables(weights, self.budget[1])

    def highest(self, function: PiecewiseLinear) -> float:
        """Return the largest value of a concave function over the set."""
        slopes = self.segments.slopes(function)
        y = self.polytope.cheapest(-slopes / (np.abs(slopes).max() or 1))
        assert y is not None, "the set is not empty"
        return function.value(self.weights(y), self.previous)

    def require_finite_bounds(self) -> None:
        """Refuse a set in which positions can grow without end."""
        if not self.segments.are_finite:
            raise InputError(
                "With min_weights and max_weights both open, positions have no limit. "
                "Give one of them a finite value, or add a LeverageLimit."
            )

    def workspace(self, returns: Floats) -> Workspace:
        """Set the solver up: the losses at the anchor, and their slopes from there."""
        self.require_finite_bounds()
        segments, charges = self.segments, self.loss_model.charges
        unit = typical_size(returns)
        slopes = returns.T[segments.assets].T
        slopes *= segments.directions / -unit
        slopes = segments.with_cash(slopes)
        if not charges.is_constant:
            slopes += segments.slopes(charges) / unit
        offsets = self.loss_model.losses(returns, segments.anchor) / unit
        return Workspace(
            Problem(slopes, offsets, self.polytope, self.start, Clock()), unit
        )


def _shape(
    lower: Floats,
    upper: Floats,
    budget: tuple[float, float],
    previous: Floats,
    rows: Sequence[LimitRow],
    charges: PiecewiseLinear,
) -> tuple[Segments, Polytope, Floats | None]:
    """Return the segments, their polytope, and a point in it if there is one."""
    least, most = budget
    segments = Segments.between(lower, upper, previous, [*rows, charges], most - least)
    polytope = segments.polytope(rows, most, previous)
    start = polytope.cheap_corner(np.ones(len(polytope.widths)))
    return segments, polytope if start is None else polytope.holding(start), start


@lru_cache(maxsize=16)
def _shape_of_box(
    lower: bytes, upper: bytes, budget: tuple[float, float]
) -> tuple[Segments, Polytope, Floats | None]:
    """Return the shape of bounds alone, given as the bytes of their arrays.

    Every window of a backtest has the same, and it takes a third of a small fit.
    """
    floors, caps = np.frombuffer(lower), np.frombuffer(upper)
    return _shape(floors, caps, budget, np.zeros(len(floors)), [], PiecewiseLinear())


def typical_size(returns: Floats) -> float:
    """Return the unit that brings returns near 1, as HiGHS's tolerances are absolute.

    It is the size of the median asset, unless that leaves the wildest above 100.
    """
    totals = np.abs(returns, order="F").sum(axis=0)  # the same in any layout
    totals.sort()
    return float(max(totals[len(totals) // 2], totals[-1] / 100)) / len(returns) or 1.0
