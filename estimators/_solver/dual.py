"""The best risk of a vertex with few tails, through the dual LP.

For one tail sum f_k the dual is

    maximise    offsets·u + floors·μ − widths·ν
    subject to  Σu = k,  0 <= u <= 1,  μ >= 0 (but for the budget),  ν >= 0,
                u·slopes[:, c] − μ·rows[:, c] + ν_c >= 0  for each variable c.

It has a row for each variable of the portfolio, whose duals are the portfolio, and
only one right-hand side changes with k. A sum of tails takes a copy of u for each,
scaled by the tail's weight. Periods and variables join only when they matter.
"""

from typing import NamedTuple

import numpy as np

from rowa_strategy.estimators._arrays import Floats, Indices
from rowa_strategy.estimators._solver.highs import Basis, Report, WarmLP
from rowa_strategy.estimators._solver.problem import Problem, most_attractive
from rowa_strategy.estimators._solver.vertices import Vertices

_FIRST_VARIABLES = 16
# Periods beyond the tail that HiGHS sees, so that a small move needs no new round.
_SPARE_PERIODS = 60
# A change of basis costs about as much as moving the tail by this many periods.
_RETURN_COST = 2


class Optimum(NamedTuple):
    """A portfolio, its value, and a proven lower bound on every portfolio's value."""

    y: Floats
    upper: float
    lower: float


class TailDual:
    """The dual LP for sums of ``n_tails`` tail sums, warm from one to the next."""

    def __init__(self, problem: Problem, n_tails: int, size: int) -> None:
        self._problem = problem
        self._lp = WarmLP(problem.clock)
        self._bases: dict[float, Basis] = {}  # of single tails, by size
        self._last_size = 0.0
        self._weights = np.full(n_tails, 1 / n_tails)
        self._periods = self._variables = self._variable_rows = np.arange(0)
        self._u = np.empty((n_tails, 0), dtype=np.intp)

        none, zeros = np.arange(0), np.zeros(n_tails)
        self._lp.add_rows(zeros, zeros, none, np.empty((n_tails, 0)))
        floors = problem.polytope.floors
        lower = np.zeros(len(floors))
        lower[0] = -np.inf
        self._mu = self._lp.add_columns(
            -floors,
            lower,
            np.full(len(floors), np.inf),
            none,
            np.empty((len(floors), 0)),
        )

        self._losses, promise = rough_optimum(problem, size)
        wanted = problem.start > 0
        wanted[(-promise).argsort()[:_FIRST_VARIABLES]] = True
        self._add_variables(wanted.nonzero()[0])

    def solve(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        """Minimise the sum of ``weights * f(sizes)``; the weights sum to 1.

        The tolerance and the reported gaps are for each unit of the measure's mass.
        """
        problem, vertex = self._problem, Vertices(sizes[None], weights[None])
        mass = float(sizes @ weights)
        largest = int(sizes.max()) + 1
        self._add_periods(self._missing(largest + largest // 4 + _SPARE_PERIODS))
        self._aim(sizes, weights)
        if len(sizes) == 1:
            self._start_near(mass)
        while True:
            values, duals = self._lp.solve()
            y = np.zeros(len(problem.start))
            y[self._variables] = duals[self._variable_rows]
            y = problem.polytope.clip(y)
            self._losses = problem.losses(y)
            upper = float(vertex.risks(self._losses)[0])
            lower, reduced_costs = self._bound(values, sizes)
            report((upper - lower) / mass)
            if upper - lower <= tolerance * mass:
                break
            variables = most_attractive(reduced_costs, self._variables)
            self._add_variables(variables)
            if len(self._missing(largest)):
                self._add_periods(self._missing(largest + _SPARE_PERIODS // 2))
            elif not len(variables):
                break
        if len(sizes) == 1:
            self._bases[mass], self._last_size = self._lp.basis(), mass
        return Optimum(y, upper if problem.polytope.contains(y) else np.inf, lower)

    def _bound(self, values: Floats, sizes: Floats) -> tuple[float, Floats]:
        """Turn u and μ into a bound that holds whatever HiGHS's rounding was."""
        problem, polytope = self._problem, self._problem.polytope
        u = np.minimum(np.maximum(values[self._u], 0), self._weights[:, None])
        shortfall = np.abs(u.sum(axis=1) - sizes * self._weights).sum()
        by_period = np.zeros(len(problem.offsets))
        by_period[self._periods] = u.sum(axis=0)
        mu = values[self._mu]
        mu[1:] = np.maximum(mu[1:], 0)
        reduced_costs = by_period @ problem.slopes - mu @ polytope.rows
        bound = (
            by_period @ problem.offsets
            + mu @ polytope.floors
            + np.minimum(reduced_costs, 0) @ polytope.widths
            - shortfall * problem.largest_loss
        )
        return float(bound), reduced_costs

    def _aim(self, sizes: Floats, weights: Floats) -> None:
        highs = self._lp.highs
        for tail, total in enumerate((sizes * weights).tolist()):
            highs.changeRowBounds(tail, total, total)
        if len(weights) > 1:
            self._weights = weights
            upper = np.repeat(weights, len(self._periods))
            columns = self._u.ravel().astype(np.int32)
            highs.changeColsBounds(len(upper), columns, np.zeros(len(upper)), upper)

    def _start_near(self, size: float) -> None:
        """Return to the nearest size solved. That saves half of the pivots."""
        nearest = min(self._bases, key=lambda k: abs(k - size), default=self._last_size)
        if abs(nearest - size) + _RETURN_COST < abs(self._last_size - size):
            self._lp.return_to(self._bases[nearest])

    def _missing(self, count: int) -> Indices:
        """List the absent periods among the ``count`` worst of the last portfolio."""
        if len(self._periods) == len(self._losses):
            return np.arange(0)
        wanted = np.zeros(len(self._losses), dtype=bool)
        wanted[np.argsort(-self._losses)[:count]] = True
        wanted[self._periods] = False
        return wanted.nonzero()[0]

    def _add_periods(self, periods: Indices) -> None:
        if not (count := len(periods)):
            return
        values = np.ones((count, 1 + len(self._variables)))
        values[:, 1:] = self._problem.slopes[periods[:, None], self._variables]
        columns = [
            self._lp.add_columns(
                -self._problem.offsets[periods],
                np.zeros(count),
                np.full(count, weight),
                np.concatenate([[tail], self._variable_rows]),
                values,
            )
            for tail, weight in enumerate(self._weights)
        ]
        self._u = np.concatenate([self._u, columns], axis=1)
        self._periods = np.concatenate([self._periods, periods])

    def _add_variables(self, variables: Indices) -> None:
        if not (count := len(variables)):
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
        self._lp.add_columns(
            polytope.widths[variables],
            zeros,
            unbounded,
            rows[:, None],
            np.ones((count, 1)),
        )
        self._variable_rows = np.concatenate([self._variable_rows, rows])
        self._variables = np.concatenate([self._variables, variables])


def rough_optimum(problem: Problem, size: int) -> tuple[Floats, Floats]:
    """Guess the best portfolio's losses, and which variables it uses.

    A few multiplicative steps on a long-only CVaR, which ignore the limits: the guess
    only decides what HiGHS sees first.
    """
    slopes = problem.slopes
    promise = -np.log(np.einsum("jc,jc->c", slopes, slopes) + 1e-12)
    for _ in range(5):
        y = np.exp(promise - promise.max())
        losses = problem.offsets + slopes @ (y / y.sum())
        tail = (-losses).argpartition(size - 1)[:size]
        promise -= slopes[tail].sum(axis=0) * (2 / size)
    return losses, promise
