"""Weights as sums of segments, which makes every limit and cost linear.

Each weight starts at an anchor, and the solver's variables move it up or down along
segments that end where an absolute value bends: at zero and at the previous weight.
Using an outer segment before an inner one only overstates those absolute values, so
it never helps, and the LP needs no other variables for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats, Indices, sum_by
from .._piecewise import PiecewiseLinear
from .._solver import Polytope
from ._forms import LimitRow


@dataclass(frozen=True)
class Segments:
    """Variable c moves ``assets[c]`` in ``directions[c]``, from ``starts[c]``.

    If the budget is a range, one more variable is the cash that it leaves ``spare``.
    """

    anchor: Floats
    assets: Indices
    directions: Floats
    starts: Floats
    widths: Floats
    spare: float = 0.0

    @classmethod
    def between(
        cls,
        lower: Floats,
        upper: Floats,
        previous: Floats,
        functions: Sequence[PiecewiseLinear],
        spare: float,
    ) -> "Segments":
        """Cut the bounds at the bends of these functions."""
        zero = np.minimum(np.maximum(lower, 0), upper)
        bends_at_previous = any(each.is_traded for each in functions)
        anchor = np.clip(previous, lower, upper) if bends_at_previous else zero
        bend = zero if any(each.is_gross for each in functions) else anchor
        above, below = np.maximum(anchor, bend), np.minimum(anchor, bend)
        # Each asset has an outer and an inner segment upwards, and the same downwards.
        starts = np.concatenate([above, anchor, below, anchor])
        steps = np.concatenate([upper, above, lower, below]) - starts
        # Even a portfolio with no freedom needs one variable.
        kept = steps.nonzero()[0] if np.count_nonzero(steps) else np.arange(1)
        steps = steps[kept]
        directions = np.copysign(1.0, steps + 0.0)
        return cls(
            anchor,
            kept % len(lower),
            directions,
            starts[kept],
            abs(steps),
            spare,
        )

    @cached_property
    def are_finite(self) -> bool:
        return bool(np.isfinite(self.widths).all())

    def weights(self, y: Floats) -> Floats:
        """Return the weights that these values of the variables stand for."""
        moves = self.directions * y[: len(self.assets)]
        return self.anchor + sum_by(self.assets, moves, len(self.anchor))

    def variables(self, weights: Floats, largest_total: float) -> Floats:
        """Invert `weights`, for a portfolio within the bounds and the budget."""
        past_start = (weights[self.assets] - self.starts) * self.directions
        cash = min(max(largest_total - float(weights.sum()), 0.0), self.spare)
        return self.with_cash(np.clip(past_start, 0, self.widths), cash)

    def with_cash(self, by_segment: Floats, value: float = 0.0) -> Floats:
        """Extend the last axis to all the variables."""
        if not self.spare:
            return by_segment
        cash = np.full((*by_segment.shape[:-1], 1), value)
        return np.concatenate([by_segment, cash], axis=-1)

    def slopes(self, function: PiecewiseLinear) -> Floats:
        """Return the change of the function's value with each variable."""
        # Every segment leads away from the previous weight.
        slopes = self._each(function.linear) * self.directions
        slopes += self._each(function.traded)
        if function.is_gross:
            leads_to_zero = self.starts * self.directions < 0
            slopes += self._each(function.gross) * np.where(leads_to_zero, -1, 1)
        return self.with_cash(slopes)

    def polytope(
        self, rows: Sequence[LimitRow], budget: float, previous: Floats
    ) -> Polytope:
        """State the budget and the rows, each scaled to a largest coefficient of 1."""
        slopes = [self.with_cash(self.directions, 1.0)]
        floors = [budget - self.anchor.sum()]
        for row in rows:
            along, at_anchor = self.slopes(row), row.value(self.anchor, previous)
            scale = np.abs(along).max() or np.abs(row.linear).max() or 1
            for sign, side in (1, row.lower), (-1, row.upper):
                if np.isfinite(side):
                    slopes.append(sign * along / scale)
                    floors.append(sign * (side - at_anchor) / scale)
        widths = self.with_cash(self.widths, self.spare)
        return Polytope(widths, np.array(slopes), np.array(floors))

    def _each(self, by_asset: Floats | float) -> Floats | float:
        return by_asset[self.assets] if isinstance(by_asset, np.ndarray) else by_asset
