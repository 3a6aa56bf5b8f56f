"""The one kind of function of the weights that limits, costs and means all are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._arrays import Floats


@dataclass(frozen=True, kw_only=True)
class PiecewiseLinear:
    """``constant + Σ linear·x + traded·|x − previous| + gross·|x|``, over the assets.

    Each coefficient is one number for all assets, or an array by asset.
    """

    linear: Floats | float = 0.0
    traded: Floats | float = 0.0
    gross: Floats | float = 0.0
    constant: float = 0.0

    @cached_property
    def is_traded(self) -> bool:
        """Whether the function bends at the previous weights."""
        return _has_any(self.traded)

    @cached_property
    def is_gross(self) -> bool:
        """Whether the function bends where a position turns from long to short."""
        return _has_any(self.gross)

    @cached_property
    def is_constant(self) -> bool:
        """Whether all portfolios have the same value."""
        return not (self.is_traded or self.is_gross or _has_any(self.linear))

    def terms(self, weights: Floats, previous: Floats) -> Floats:
        """Return each asset's term of the sum."""
        return (
            self.linear * weights
            + self.traded * np.abs(weights - previous)
            + self.gross * np.abs(weights)
        )

    def value(self, weights: Floats, previous: Floats) -> float:
        """Return the value at these weights."""
        if self.is_constant:
            return self.constant
        return self.constant + float(self.terms(weights, previous).sum())


def _has_any(coefficients: Floats | float) -> bool:
    if isinstance(coefficients, np.ndarray):
        return bool(np.count_nonzero(coefficients))
    return coefficients != 0
