"""The best risk of a vertex with few tails, through the dual LP.

For one tail sum f_k the dual is

    maximise    offsets·u + floors·μ − widths·ν
    subject to  Σu = k,  0 <= u <= counts,  μ >= 0 (but for the budget),  ν >= 0,
                u·slopes[:, c] − μ·rows[:, c] + ν_c >= 0  for each variable c.

It has a row for each variable of the portfolio, whose duals are the portfolio, and
only one right-hand side changes with k. A sum of tails takes a copy of u for each,
scaled by the tail's weight. In a large table, periods and variables join only when
they matter. ν is left out where the budget implies the widths.
"""

import numpy as np

from ..._arrays import Floats, Indices, sum_by
from .._certificate import Optimum, dual_bound
from .._clock import Report
from .._measures import periods_within, tail_sums
from .._problem import Problem, most_attractive
from .._warm_lp import Basis, WarmLP
from ._guess import first_guess

# Periods beyond the tail that HiGHS sees, so that a small move needs no new round.
_SPARE_PERIODS = 60
# A change of basis costs about as much as moving the tail by this many periods.
_RETURN_COST = 3
# HiGHS moves a tail in one pivot, which cannot be stopped and whose time grows with the
# square of the distance. So a tail moves by at most this many periods at a time.
_LONGEST_MOVE = 5000


class TailDual:
    """The dual LP for sums of so many tail sums, warm from one sum to the next."""

    def __init__(self, problem: Problem, counts: Floats | None, sizes: Floats) -> None:
        self._problem, self._counts, n_tails = problem, counts, len(sizes)
        self._lp = WarmLP(problem.clock)
        self._bases: dict[float, Basis] = {}  # of single tails, by size
        self._sizes = np.zeros(n_tails)  # for which the present basis was found
        self._weights = np.full(n_tails, 1 / n_tails)
        self._periods = self._variables = self._variable_rows = np.arange(0)
        self._u = np.empty((n_tails, 0), dtype=np.intp)
        # By LP column: its bounds, its tail (n_tails for μ and ν), and its place among
        # the multipliers: those of the periods, then μ, then one for all of ν.
        self._lower = self._upper = np.empty(0)
        self._tails = self._places = np.arange(0)

        none, zeros = np.arange(0), np.zeros(n_tails)
        self._lp.add_rows(zeros, zeros, none, np.empty((n_tails, 0)))
        floors = problem.polytope.floors
        self._n_places = len(problem.offsets) + len(floors) + 1
        lower = np.zeros(len(floors))
        lower[0] = -np.inf
        places = len(problem.offsets) + np.arange(len(floors))
        self._mu = self._add_columns(
            -floors, lower, none, np.empty((len(floors), 0)), places
        )

        self._losses, variables = first_guess(problem, max(int(sizes[0]), 1))
        self._add_variables(variables.nonzero()[0])

    def solve(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        """Minimise the sum of ``weights * f(sizes)``; sizes rise, weights sum to 1.

        The tolerance and the reported gaps are for each unit of the measure's mass.
        """
        problem = self._problem
        # With counts, a tail can be smaller than HiGHS's tolerance.
        unit = min(float(sizes.dot(weights)), 1.0)
        weights = weights / unit
        totals = sizes * weights
        mass, largest = float(totals.sum()), float(sizes[-1])
        self._aim(sizes, weights)
        is_fresh = False
        while True:
            values, duals = self._lp.solve()
            y = np.zeros(len(problem.start))
            y[self._variables] = duals[self._variable_rows]
            y = problem.polytope.clip(y)
            self._losses = problem.losses(y)
            sums = np.interp(sizes, *tail_sums(self._losses, self._counts))
            upper = float(sums.dot(weights))
            lower, reduced_costs = self._bound(values, totals)
            report((upper - lower) / mass)
            is_inside = problem.polytope.contains(y)
            if is_inside and upper - lower <= tolerance * mass:
                break
            variables = most_attractive(reduced_costs, self._variables)
            self._add_variables(variables)
            if len(self._missing(largest, 0)):
                self._add_periods(self._missing(largest, _SPARE_PERIODS // 2))
            elif not len(variables):
                if is_fresh:
                    break
                # Rounding has piled up over the pivots. A new factorisation clears it.
                self._lp.return_to(self._lp.basis())
                is_fresh = True
        if len(sizes) == 1:
            self._bases[largest] = self._lp.basis()
        return Optimum(y, upper * unit if is_inside else np.inf, lower * unit)

    def _bound(self, values: Floats, totals: Floats) -> tuple[float, Floats]:
        """Turn u and μ into a bound that holds whatever HiGHS's rounding was."""
        problem, values = self._problem, np.clip(values, self._lower, self._upper)
        reached = sum_by(self._tails, values, len(totals))[: len(totals)]
        multipliers = sum_by(self._places, values, self._n_places)
        u, mu = multipliers[: len(self._losses)], multipliers[len(self._losses) : -1]
        bound, reduced_costs = dual_bound(problem, u, mu)
        bound -= np.abs(totals - reached).sum() * problem.largest_loss
        return float(bound), reduced_costs

    def _aim(self, sizes: Floats, weights: Floats) -> None:
        """Set the bounds of u and the right-hand sides for another measure."""
        if not np.array_equal(weights, self._weights):
            self._weights = weights
            columns = self._u.ravel()
            self._upper[columns] = upper = self._caps(self._periods).ravel()
            self._lp.bound_columns(columns, np.zeros(len(upper)), upper)
        if len(sizes) == 1:
            self._start_near(sizes[0])
        n_moves = 1 + int(np.abs(sizes - self._sizes).max() // _LONGEST_MOVE)
        for stop in np.linspace(self._sizes, sizes, n_moves + 1)[1:-1]:
            self._move_to(stop)
            self._lp.solve()
        self._move_to(sizes)

    def _move_to(self, sizes: Floats) -> None:
        """Set the right-hand sides for these tails, with the periods that they need."""
        self._add_periods(self._missing(1.25 * sizes[-1], _SPARE_PERIODS))
        self._sizes = sizes
        for tail, total in enumerate(sizes * self._weights):
            self._lp.highs.changeRowBounds(tail, total, total)

    def _caps(self, periods: Indices) -> Floats:
        """Return the upper bounds of u, by tail. None needs to exceed all periods."""
        counts = (
            np.ones(len(periods)) if self._counts is None else self._counts[periods]
        )
        caps: Floats = np.minimum(self._weights[:, None] * counts, len(self._losses))
        return caps

    def _start_near(self, size: float) -> None:
        """Return to the nearest size solved. That saves half of the pivots."""
        last = float(self._sizes[0])
        nearest = min(self._bases, key=lambda k: abs(k - size), default=last)
        if abs(nearest - size) + _RETURN_COST < abs(last - size):
            self._lp.return_to(self._bases[nearest])
            self._sizes = np.array([nearest])

    def _missing(self, size: float, spare: int) -> Indices:
        """List the absent periods in the last portfolio's tail, or a few beyond it."""
        wanted = np.zeros(len(self._losses), dtype=bool)
        if self._counts is None:  # No full sort is needed.
            order = np.argpartition(
                -self._losses, min(int(size) + spare, len(wanted) - 1)
            )
        else:
            order = np.argsort(-self._losses)
        wanted[order[: periods_within(size, order, self._counts) + 1 + spare]] = True
        wanted[self._periods] = False
        return wanted.nonzero()[0]

    def _add_periods(self, periods: Indices) -> None:
        """Add a column u for each of these periods, in each tail."""
        count = len(periods)
        if not count:
            return
        values = np.ones((count, 1 + len(self._variables)))
        values[:, 1:] = self._problem.slopes[periods[:, None], self._variables]
        columns = [
            self._add_columns(
                -self._problem.offsets[periods],
                np.zeros(count),
                np.concatenate([[tail], self._variable_rows]),
                values,
                periods,
                (tail, caps),
            )
            for tail, caps in enumerate(self._caps(periods))
        ]
        self._u = np.concatenate([self._u, columns], axis=1)
        self._periods = np.concatenate([self._periods, periods])

    def _add_variables(self, variables: Indices) -> None:
        """Add a row for each of these variables, and a column ν if it is needed."""
        count = len(variables)
        if not count:
            return
        polytope = self._problem.polytope
        slopes = self._problem.slopes[self._periods[:, None], variables]
        zeros, unbounded = np.zeros(count), np.full(count, np.inf)
        rows = self._lp.add_rows(
            zeros,
            unbounded,
            np.concatenate([self._mu, *self._u]),
            np.concatenate([-polytope.rows[:, variables], *[slopes] * len(self._u)]).T,
        )
        if not polytope.is_held_by_budget:
            spare = np.full(count, self._n_places - 1)
            widths, ones = polytope.widths[variables], np.ones((count, 1))
            self._add_columns(widths, zeros, rows[:, None], ones, spare)
        self._variable_rows = np.concatenate([self._variable_rows, rows])
        self._variables = np.concatenate([self._variables, variables])

    def _add_columns(
        self,
        cost: Floats,
        lower: Floats,
        rows: Indices,
        values: Floats,
        places: Indices,
        capped: tuple[int, Floats] | None = None,
    ) -> Indices:
        """Add a tail's u with its caps, or else columns with no upper bound."""
        tail, upper = capped or (len(self._u), np.full(len(cost), np.inf))
        tails = np.full(len(cost), tail)
        self._lower = np.concatenate([self._lower, lower])
        self._upper = np.concatenate([self._upper, upper])
        self._tails = np.concatenate([self._tails, tails])
        self._places = np.concatenate([self._places, places])
        return self._lp.add_columns(cost, lower, upper, rows, values)
