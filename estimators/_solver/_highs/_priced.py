"""An LP over the polytope that prices its variables in and proves its own bound.

Besides the portfolio's variables y it has *helpers*, which stand for risks, thresholds
and excesses. All variables are bounded, so any dual values give a finite bound.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices, Mask, sum_by
from .._problem import Problem, most_attractive
from .._warm_lp import WarmLP

# Above HiGHS's tolerance, so that a row that is present never looks violated.
VIOLATION = 1.5e-10
# A dual or reduced cost above this is not rounding.
NONZERO = 1e-7
# HiGHS allows no dual tolerance below 1e-10, but a dearer objective acts as one.
_COSTS = 1.0, 64.0, 4096.0


class Solution(NamedTuple):
    """An optimum over the variables present, and a bound valid for all of them."""

    y: Floats
    losses: Floats
    bound: float
    values: Floats  # by LP column
    duals: Floats  # by LP row
    reduced_costs: Floats  # of y
    helper_costs: Floats  # reduced costs of the helpers, by LP column


class PricedLP:
    """Minimise one helper variable subject to rows ``slopes·y + helpers >= floor``.

    Every row is kept at its full width, but HiGHS sees only the variables of y that
    were asked for or priced in.
    """

    def __init__(self, problem: Problem, reach: float) -> None:
        """No helper need be larger than ``reach``."""
        self.problem, self.reach = problem, reach
        self._polytope = polytope = problem.polytope
        self._lp = WarmLP(problem.clock)
        self.basis, self.return_to = self._lp.basis, self._lp.return_to
        # Devex pricing: exact edge weights cost more than they save on dense rows.
        self._lp.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._variables = self._columns = np.arange(0)
        self._slopes, self._floors = polytope.rows, polytope.floors.copy()
        self._lp.add_rows(
            polytope.floors, polytope.ceilings, np.arange(0), polytope.rows[:, :0]
        )
        # The helpers' entries and, by LP column, their bounds.
        self._entry_rows = self._entry_columns = np.arange(0)
        self._entries = self._lower = self._upper = np.empty(0)
        self._objective, self._effort = -1, 0
        self._box = np.zeros(len(polytope.widths)), polytope.widths

    @property
    def n_rows(self) -> int:
        return self._lp.n_rows

    def include(self, y: Floats | Mask) -> bool:
        """Show HiGHS the variables that ``y`` uses. Say if any were new."""
        wanted = y > 0
        wanted[self._variables] = False
        self._add_variables(wanted.nonzero()[0])
        return bool(wanted.any())

    def price(self, solution: Solution) -> bool:
        """Show HiGHS the variables that could improve ``solution``, if any."""
        variables = most_attractive(solution.reduced_costs, self._variables)
        self._add_variables(variables)
        return len(variables) > 0

    def add_helpers(
        self,
        count: int,
        lower: float,
        upper: float,
        row: int = 0,
        entries: Floats | float = 0,
    ) -> Indices:
        """Add bounded variables, each with an entry in one ``row``."""
        lows, highs = np.full(count, lower), np.full(count, upper)
        rows, values = np.full((count, 1), row), np.full(count, entries, float)[:, None]
        columns = self._lp.add_columns(np.zeros(count), lows, highs, rows, values)
        self._remember(rows, columns, values)
        self._lower = np.concatenate([self._lower, lows])
        self._upper = np.concatenate([self._upper, highs])
        return columns

    def add_rows(
        self, slopes: Floats, helpers: Indices, entries: Floats, floors: Floats
    ) -> Indices:
        """Add ``slopes[i] @ y + entries[i] @ helpers[i] >= floors[i]`` for each i."""
        count, width = len(floors), len(self._columns)
        columns = np.empty((count, width + helpers.shape[1]), dtype=np.intp)
        columns[:, :width], columns[:, width:] = self._columns, helpers
        values = np.concatenate([slopes[:, self._variables], entries], axis=1)
        rows = self._lp.add_rows(floors, np.full(count, np.inf), columns, values)
        self._remember(rows.repeat(helpers.shape[1]), helpers, entries)
        self._slopes = np.concatenate([self._slopes, slopes])
        self._floors = np.concatenate([self._floors, floors])
        return rows

    def minimise(self, helper: int) -> None:
        """Make this helper the objective."""
        if self._objective >= 0:
            self._lp.highs.changeColCost(self._objective, 0)
        self._lp.highs.changeColCost(helper, _COSTS[self._effort])
        self._objective = helper

    def try_harder(self) -> bool:
        """Solve afresh and more precisely from now on, unless all has been tried."""
        if self._effort + 1 == len(_COSTS):
            return False
        self._effort += 1
        self.minimise(self._objective)
        self._lp.highs.clearSolver()
        return True

    def cap(self, helper: int, upper: float) -> None:
        """Change a helper's upper bound."""
        self._upper[helper] = upper
        self._lp.highs.changeColBounds(helper, self._lower[helper], upper)

    def bound_helpers(self, helpers: Indices, lower: Floats, upper: Floats) -> None:
        self._lower[helpers], self._upper[helpers] = lower, upper
        self._lp.bound_columns(helpers, lower, upper)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds of y, all of whose variables must have been included."""
        self._box, variables = (lower, upper), self._variables
        self._lp.bound_columns(self._columns, lower[variables], upper[variables])

    def solve(self) -> Solution:
        return self._prove(*self._lp.solve())

    def solve_below(self, enough: float) -> Solution | None:
        """Return the optimum or any bound above ``enough``, or None if infeasible."""
        # HiGHS perturbs the costs while it runs, so it must pass the mark clearly.
        mark = (enough + 1e-4) * _COSTS[self._effort]
        if not self._lp.is_feasible(mark):
            return None
        solution = self._prove(*self._lp.solution())
        if solution.bound >= enough or self._lp.is_optimal():
            return solution
        return self.solve_below(np.inf)

    def _prove(self, values: Floats, duals: Floats) -> Solution:
        """Work out the bound that HiGHS's dual values give, over all the variables."""
        duals /= _COSTS[self._effort]
        y = np.zeros(len(self._polytope.widths))
        y[self._variables] = values[self._columns]

        # Weak duality: any multipliers of the right sign give a bound, once each
        # variable is put at the end of its range that its reduced cost favours.
        duals[1:] = np.maximum(duals[1:], 0)
        reduced_costs = -(duals @ self._slopes)
        helper_costs = -sum_by(
            self._entry_columns, duals[self._entry_rows] * self._entries, len(values)
        )
        helper_costs[self._objective] += 1
        lower, upper = self._box
        bound = (
            duals @ self._floors
            + reduced_costs @ np.where(reduced_costs < 0, upper, lower)
            + np.minimum(helper_costs * self._lower, helper_costs * self._upper).sum()
        )
        y = np.minimum(np.maximum(y, lower), upper)
        losses = self.problem.losses(y)
        return Solution(
            y, losses, float(bound), values, duals, reduced_costs, helper_costs
        )

    def _add_variables(self, variables: Indices) -> None:
        if not len(variables):
            return
        zeros = np.zeros(len(variables))
        columns = self._lp.add_columns(
            zeros,
            zeros,
            self._polytope.widths[variables],
            np.arange(len(self._slopes)),
            self._slopes[:, variables].T,
        )
        self._variables = np.concatenate([self._variables, variables])
        self._columns = np.concatenate([self._columns, columns])
        self._lower = np.concatenate([self._lower, zeros])
        self._upper = np.concatenate([self._upper, zeros])

    def _remember(self, rows: Indices, columns: Indices, entries: Floats) -> None:
        self._entry_rows = np.concatenate([self._entry_rows, rows.ravel()])
        self._entry_columns = np.concatenate([self._entry_columns, columns.ravel()])
        self._entries = np.concatenate([self._entries, entries.ravel()])
