"""The best risks of measures of the same outcomes, one measure at a time.

A measure with few tails of losses goes to the dual LP, which is small and stays warm.
Any other goes to a master of its own.
"""

import numpy as np

from ..._arrays import Floats
from .._certificate import Optimum, Proof, measure_bounds
from .._clock import Report, ignore
from .._measures import FEW_TAILS, Measure, Outcomes, PeriodLosses, Vertices
from .._problem import Problem
from .._program import Block, Program
from ._descent import descend
from ._dual import TailDual
from ._guess import first_guess
from ._master import Master, Target
from ._priced import Solution


class Regime:
    """Some outcomes, and their best tail sums, which every risk set can use."""

    def __init__(
        self, problem: Problem, outcomes: Outcomes, counts: Floats | None = None
    ) -> None:
        self.outcomes, self.counts = outcomes, counts
        self.tail_sums: dict[float, Optimum] = {}
        self._problem = problem
        self._duals: dict[int, TailDual] = {}  # by the number of tails

    def minimise(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        """Minimise the sum of ``weights * f(sizes)``, whose mass is at most 1."""
        if len(sizes) > FEW_TAILS:
            # CVaR at the measure's middle tail is a cheap guess of the assets to hold.
            mass = np.cumsum(sizes * weights)
            middle = sizes[np.searchsorted(mass, mass[-1] / 2)]
            start = self.tail_sum(middle, tolerance).y
            return self._by_master(sizes, weights, start, tolerance, report)
        total = float(weights.sum())
        if len(sizes) > 1:
            y, upper, lower = self._few_tails(sizes, weights / total, tolerance, report)
        else:
            y, upper, lower = self.tail_sum(sizes.item(), tolerance, report)
        return Optimum(y, upper * total, lower * total)

    def tail_sum(
        self, size: float, tolerance: float, report: Report = ignore
    ) -> Optimum:
        """Minimise one tail sum, or recall it."""
        if size not in self.tail_sums:
            optimum = self._few_tails(np.array([size]), np.ones(1), tolerance, report)
            self.tail_sums[size] = optimum
        return self.tail_sums[size]

    def _few_tails(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        """Minimise a sum of a few tails, whose weights add up to 1."""
        mass = float(sizes.dot(weights))
        start, proven = self._nearest_portfolio(mass), -np.inf
        if isinstance(self.outcomes, PeriodLosses):
            found = self._by_dual(sizes, weights, tolerance, report)
            if found.upper - found.lower <= tolerance * mass:
                return found
            # Nearly equal assets can blur the duals that hold the portfolio. The primal
            # form is slower, but there the portfolio is what HiGHS keeps feasible.
            start, proven = found.y if found.upper < np.inf else None, found.lower
        y, upper, lower = self._by_master(
            sizes, weights / mass, start, tolerance, report
        )
        return Optimum(y, upper * mass, max(lower * mass, proven))

    def _by_dual(
        self, sizes: Floats, weights: Floats, tolerance: float, report: Report
    ) -> Optimum:
        if len(self.outcomes) == 1 and self._problem.polytope.is_budget_only:
            return self._by_filling(Measure(self.outcomes, sizes, weights))
        if len(sizes) not in self._duals:
            own = self._problem.periods(self.outcomes.periods, self.outcomes.shift)
            self._duals[len(sizes)] = TailDual(own, self.counts, sizes)
        return self._duals[len(sizes)].solve(sizes, weights, tolerance, report)

    def _by_filling(self, linear: Measure) -> Optimum:
        """Spend the budget on the cheapest variables. The dearest gives its price."""
        problem, outcomes = self._problem, self.outcomes
        costs = (
            problem.periods(outcomes.periods, outcomes.shift).slopes[0] * linear.mass
        )
        y = problem.polytope.cheapest(costs)
        y = problem.start if y is None else y
        price = costs[y > 0].max(initial=costs.min())
        proof = Proof(y, {outcomes: np.array([linear.mass])}, np.array([price]))
        return measure_bounds(problem, linear, proof)

    def _nearest_portfolio(self, size: float) -> Floats | None:
        if not self.tail_sums:
            return None
        return self.tail_sums[min(self.tail_sums, key=lambda k: abs(k - size))].y

    def _by_master(
        self,
        sizes: Floats,
        weights: Floats,
        start: Floats | None,
        tolerance: float,
        report: Report,
    ) -> Optimum:
        block = Block(self.outcomes, Vertices(sizes[None], weights[None], self.counts))
        measure = block.measure(0)
        targets = [Target(measure, 0)]
        if start is None:
            start = self._problem.start
            guess = first_guess(self._problem, len(self.outcomes) // 10 + 1)
            master = Master(self._problem, Program([block]), guess.variables)
            master.tighten(master.level, targets, guess.losses, None)
        else:
            master = Master(self._problem, Program([block]), start)

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            tightened = master.tighten(master.level, targets, losses, last)
            return measure.value(losses), tightened

        by_cuts = len(sizes) > FEW_TAILS
        found = descend(master, probe, start, tolerance, steady=by_cuts, report=report)
        proof, _ = master.proof(found.y, found.proving)
        return measure_bounds(self._problem, measure, proof)
