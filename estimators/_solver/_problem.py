"""The table of losses and the feasible polytope, in the solver's variables y.

A variable moves one weight up or down from a fixed portfolio, so each is 0 or more, and
losses, costs and limits are all linear in y. The solver never sees the weights.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Floats, Indices
from ._clock import Clock
from ._warm_lp import WarmLP

# How far a portfolio may miss a limit whose largest coefficient is 1.
FEASIBILITY = 5e-10

# Each try triples the pull of the rows that were missed. After these, an LP is quicker.
_GREEDY_TRIES = 4
# Without a bound, the rounding of a row could be levered into meeting any floor.
_WIDEST = 1e6
# From this many variables on, picking out those in use is quicker than a full product.
_MANY_VARIABLES = 200
# A reduced cost above minus this is rounding.
_LEAST_GAIN = 1e-12
# A round of pricing adds this many variables, or a third of those present if more.
_VARIABLES_PER_ROUND = 12


@dataclass(frozen=True)
class Polytope:
    """``0 <= y <= widths`` and ``rows @ y >= floors``; the first row is an equation."""

    widths: Floats
    rows: Floats
    floors: Floats

    @cached_property
    def ceilings(self) -> Floats:
        """The upper side of each row, which only the equation has."""
        ceilings = np.full(len(self.floors), np.inf)
        ceilings[0] = self.floors[0]
        return ceilings

    @cached_property
    def is_held_by_budget(self) -> bool:
        """Tell whether the first row alone keeps each variable within its width."""
        budget = self.rows[0]
        return bool(budget.min() > 0 and (budget * self.widths).min() >= self.floors[0])

    @cached_property
    def is_budget_only(self) -> bool:
        """Tell whether the one row says that the variables add up to a budget."""
        return bool(len(self.rows) == 1 and self.rows.min() == 1)

    @cached_property
    def has_sales(self) -> bool:
        """Tell whether any variable lowers a weight."""
        return bool(self.rows[0].min() < 0)

    def contains(self, y: Floats) -> bool:
        """Tell whether a point of the box meets the rows."""
        slack = self.rows @ y - self.floors
        return bool(slack.min() >= -FEASIBILITY and slack[0] <= FEASIBILITY)

    def cheapest(self, cost: Floats) -> Floats | None:
        """Return a point that minimises ``cost @ y``, or None if there is no point."""
        if self.is_budget_only:
            y = _filled(self.widths, cost, max(self.floors[0], 0))
            return y if self.contains(y) else None
        lp = WarmLP(Clock())
        rows = lp.add_rows(
            self.floors, self.ceilings, np.arange(0), np.empty((len(self.rows), 0))
        )
        widths = np.nan_to_num(self.widths, posinf=_WIDEST)
        lp.add_columns(cost, np.zeros(len(cost)), widths, rows, self.rows.T)
        if not lp.is_feasible():
            return None
        return self._on_budget(self.clip(lp.solution()[0]))

    def cheap_corner(self, cost: Floats) -> Floats | None:
        """Return a point of low cost, if there is any, and without an LP where easy.

        The budget is filled from the cheapest variable on. Rows that this misses then
        lower the cost of the variables that help them. An LP, which takes a third of
        the time of a fit, settles the rest.
        """
        rows, floors = self.rows, self.floors
        direction, needed = (1 if floors[0] >= 0 else -1), abs(floors[0])
        room = np.minimum(self.widths, needed) * (rows[0] == direction)
        guided = cost
        n_tries = _GREEDY_TRIES if room.sum() >= needed else 0
        for attempt in range(n_tries):
            y = _filled(room, guided, needed)
            missed = rows[1:] @ y < floors[1:]
            if not missed.any():
                return y
            guided = guided - 3**attempt * (missed @ rows[1:])
        return self.cheapest(cost)

    def clip(self, y: Floats) -> Floats:
        """Return the nearest point of the box."""
        return np.minimum(np.maximum(y, 0.0), self.widths)

    def holding(self, y: Floats) -> "Polytope":
        """Move the floors by the rounding error with which ``y`` misses them."""
        reached = self.rows @ y
        floors = np.minimum(self.floors, reached)
        floors[0] = reached[0]
        return replace(self, floors=floors)

    def _on_budget(self, y: Floats) -> Floats:
        """Give what rounding left over to the variable with the most room for it."""
        steps = (self.floors[0] - self.rows[0] @ y) / self.rows[0]
        roomiest = np.where(steps > 0, self.widths - y, y).argmax()
        y[roomiest] += steps[roomiest]
        return self.clip(y)


def _filled(room: Floats, cost: Floats, needed: float) -> Floats:
    """Fill the cheapest variables until they add up to ``needed``, or all are full."""
    order = cost.argsort(kind="stable")
    widths, y = room[order], np.empty(len(cost))
    filled = widths.cumsum()
    last = filled[:-1].searchsorted(needed)
    widths[last] = min(widths[last], needed - (filled[last - 1] if last else 0))
    widths[last + 1 :] = 0
    y[order] = widths
    return y


@dataclass(frozen=True)
class Problem:
    """Period j loses ``offsets[j] + slopes[j] @ y``; a typical slope is about 1.

    The slopes are stored by column, as a portfolio uses few of them. A program that
    needs the expected loss has it as one more row, after the periods.
    """

    slopes: Floats
    offsets: Floats
    polytope: Polytope
    start: Floats  # a point of the polytope
    clock: Clock

    def losses(self, y: Floats) -> Floats:
        """Return the portfolio's loss in each row."""
        if len(y) >= _MANY_VARIABLES:
            used = y.nonzero()[0]
            if 4 * len(used) <= len(y):
                return self.offsets + y[used] @ self.slopes.T[used]
        return self.offsets + self.slopes @ y

    def periods(self, rows: slice, shift: float = 0.0) -> "Problem":
        """Keep some rows, and add ``shift`` times the expected loss to each."""
        slopes, offsets = self.slopes[rows], self.offsets[rows]
        if shift:
            slopes = slopes + shift * self.slopes[-1]
            offsets = offsets + shift * self.offsets[-1]
        return Problem(slopes, offsets, self.polytope, self.start, self.clock)

    @cached_property
    def largest_loss(self) -> float:
        """Bound the size of any loss, for the rounding terms of the certificates."""
        polytope = self.polytope
        if not polytope.has_sales:  # The budget bounds the purchases.
            reach = max(self.slopes.max(), -self.slopes.min()) * polytope.floors[0]
        else:
            steepest = np.maximum(self.slopes.max(axis=0), -self.slopes.min(axis=0))
            reach = steepest @ polytope.widths
        return float(np.abs(self.offsets).max() + reach)


def most_attractive(reduced_costs: Floats, present: Indices) -> Indices:
    """Pick the absent variables that promise most. Few assets are ever held."""
    gains = np.minimum(reduced_costs + _LEAST_GAIN, 0)
    gains[present] = 0
    wanted = gains.nonzero()[0]
    most = max(_VARIABLES_PER_ROUND, len(present) // 3)
    return wanted[np.argsort(gains[wanted])[:most]]
