"""The portfolios that a list of rules allows, or the reason why there are none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._limits._rules import Bound, Row, Rule
from rowa_strategy.estimators._limits._segments import Segments
from rowa_strategy.estimators._solver import Clock, Polytope, Problem, Workspace


@dataclass(frozen=True)
class Mandate:
    """What a fit must respect. Arrays list the assets present, then absent ones."""

    n_present: int
    previous: Floats
    costs: Row
    rules: Sequence[Rule]

    @property
    def rows(self) -> list[Row]:
        return [rule for rule in self.rules if isinstance(rule, Row)]

    def without(self, rule: Rule) -> "Mandate":
        return replace(self, rules=[other for other in self.rules if other is not rule])

    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.zeros((2, len(self.previous)))
        lower[: self.n_present], upper[: self.n_present] = -np.inf, np.inf
        present = slice(self.n_present)
        for rule in self.rules:
            if isinstance(rule, Bound):
                lower[present] = np.maximum(lower, rule.lower)[present]
                upper[present] = np.minimum(upper, rule.upper)[present]
        return lower, upper

    def region(self, riskiness: Floats | None = None) -> "Region | None":
        """Return the feasible portfolios, with a start that avoids risky assets."""
        lower, upper = self._narrowed(*self.bounds())
        if (lower > upper + 1e-12).any():
            return None
        lower = np.minimum(lower, upper)
        segments = Segments.between(
            lower, upper, self.previous, [*self.rows, self.costs]
        )
        polytope = segments.polytope(self.rows)
        cost = np.ones(len(segments.assets))
        if riskiness is not None:
            cost += np.where(segments.directions > 0, riskiness[segments.assets], 0)
        if (start := polytope.cheapest(cost)) is None:
            return None
        return Region(self, lower, upper, segments, polytope.holding(start), start)

    def _narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Replace loose bounds by some that the other limits imply, with room to spare.

        The certificate multiplies rounding errors by the width of the bounds.
        """
        if lower.min() >= -1 and upper.max() <= 2:
            return lower, upper
        gross = min((row.upper for row in self.rows if row.gross), default=np.inf)
        lower, upper = np.maximum(lower, -gross), np.minimum(upper, gross)
        if np.isfinite(lower).all():
            upper = np.minimum(upper, 2 - (lower.sum() - lower))
        if np.isfinite(upper).all():
            lower = np.maximum(lower, upper - upper.sum())
        return lower, upper


@dataclass(frozen=True)
class Region:
    """A feasible mandate in the solver's variables."""

    mandate: Mandate
    lower: Floats
    upper: Floats
    segments: Segments
    polytope: Polytope
    start: Floats

    def weights(self, y: Floats) -> Floats:
        """Return all weights, with rounding errors at the bounds removed."""
        weights = self.segments.weights(y)
        weights[np.abs(weights) < 1e-13] = 0
        return np.minimum(np.maximum(weights, self.lower), self.upper) + 0.0

    def workspace(self, returns: Floats) -> Workspace:
        """Set the solver up for the losses on these returns, net of costs."""
        segments, mandate = self.segments, self.mandate
        if np.isinf(segments.widths).any():
            raise InputError(
                "With min_weights and max_weights both open, positions have no limit. "
                "Give one of them a finite value, or add a LeverageLimit."
            )
        unit = typical_size(returns)
        slopes = returns.take(segments.assets, axis=1)
        slopes *= segments.directions / -unit
        offsets = returns @ segments.anchor[: mandate.n_present] / -unit
        if np.count_nonzero(mandate.costs.traded):
            slopes += segments.slopes(mandate.costs) / unit
            offsets += mandate.costs.value(segments.anchor, mandate.previous) / unit
        return Workspace(
            Problem(slopes, offsets, self.polytope, self.start, Clock()), unit
        )


def typical_size(returns: Floats) -> float:
    """Return the unit that brings returns near 1, as HiGHS's tolerances are absolute.

    It is the size of the median asset, unless that leaves the wildest above 100.
    """
    sizes = np.sort(np.abs(returns).sum(axis=0)) / len(returns)
    return float(max(sizes[len(sizes) // 2], sizes[-1] / 100)) or 1.0
