"""The two stages: the least largest excess, then an efficient portfolio that has it.

The master holds only measures whose offsets are known. Each of its portfolios is
checked against all the others by their bounds, and one that may be worse is solved.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import SolverError, TimeLimitError
from .._certificate import Optimum, program_bounds
from .._measures import FEW_TAILS, Measure
from .._problem import FEASIBILITY, Problem
from .._program import Program
from ._best_risks import BestRisks
from ._descent import Descent, Probe, descend
from ._guess import first_guess
from ._master import Master, planes, rankings_for
from ._offsets import GivenOffsets, Offsets
from ._priced import Solution

# A round of the master costs more than a few extra rows or best risks.
_MEASURES_PER_ROUND = 12
_FINDS_PER_ROUND = 4
# A search tree solves its master thousands of times, and there each row counts.
_LEAN_MEASURES = _LEAN_MODELS = 3
# A capped optimum mixes safe assets with rich ones, so it starts with twice as many.
_VARIABLES_UNDER_CAPS = 32
# HiGHS meets a row only to within this, so a smaller excess needs no cut.
_ROW_TOLERANCE = 1e-10
# A cap counts as met with a little to spare for the certificate's own rounding.
_CAP_TOLERANCE = 0.9 * FEASIBILITY
# With no room at all above an optimum, HiGHS may find the one point left infeasible.
LEAST_ROOM = 1e-11


class Prices(NamedTuple):
    """How fast the optimum falls as each limit is loosened, with the offsets fixed."""

    by_row: Floats  # as the floor of a row of the polytope falls
    by_variable: Floats  # as a variable falls; negative where its width holds it back
    by_cap: Floats  # as all the offsets of a cap rise


class Search:
    """Solves one program, less any limit on positions."""

    def __init__(
        self,
        problem: Problem,
        program: Program,
        objective: Sequence[Offsets],
        tolerance: float,
    ) -> None:
        self._problem, self._program, self._tolerance = problem, program, tolerance
        self._objective = objective
        self._caps = [GivenOffsets(block) for block in program.caps]
        self._per_round = _MEASURES_PER_ROUND
        self._by_cuts = any(
            block.vertices.sizes.shape[1] > FEW_TAILS for block in program.objective
        )
        self._start: Floats | None = None

    def minimise(self) -> Optimum:
        """Return a portfolio, an upper bound on its value, and a lower on the least."""
        only = self._objective[0]
        is_alone = self._program.has_one_measure and not self._caps
        if is_alone and isinstance(only, BestRisks):
            only.solve(0, self._problem.clock.record)
            return Optimum(only.portfolios[0], float(only.upper[0] - only.lower[0]), 0)
        y, _, proving, last = self._first_stage()
        if self.breaks_ties and not self.master.has_one_optimum(last):
            y = self._second_stage(y, last)
        proof, by_measure = self.master.proof(y, proving)
        shares = [each.shares(by_measure) for each in [*self._objective, *self._caps]]
        y, upper, lower = program_bounds(self._problem, self._program, proof, shares)
        # The certificate sees the best risks that are listed. The others have bounds.
        return Optimum(y, max(upper, self.excess_bound(self._problem.losses(y))), lower)

    def prices(self) -> Prices:
        """Solve the first stage, and read its dual values."""
        found = self._first_stage()
        proof, by_measure = self.master.proof(found.y, found.proving)
        by_cap = [cap.shares(by_measure).values.sum() for cap in self._caps]
        return Prices(proof.by_limit, found.proving.reduced_costs, np.array(by_cap))

    @property
    def breaks_ties(self) -> bool:
        return self._program.pareto and not self._program.has_one_measure

    def restart_lean(self, start: Floats) -> Master:
        """Drop all the master's rows, and add few from now on."""
        self._solve_ends()
        self.master = Master(self._problem, self._program, start, _LEAN_MODELS)
        self._per_round = _LEAN_MEASURES
        return self.master

    def excess_bound(self, losses: Floats) -> float:
        """Bound the objective's value from above."""
        return max(each.excess_bound(losses) for each in self._objective)

    def worst_known(self, losses: Floats) -> float:
        """Return the objective's value over the vertices whose offsets are known."""
        return max(each.worst_known(losses) for each in self._objective)

    def meets_caps(self, losses: Floats) -> bool:
        return all(cap.excess_bound(losses) <= _CAP_TOLERANCE for cap in self._caps)

    def tighten(self, losses: Floats, last: Solution | None) -> bool:
        """Show the master the measures that it underrates most. Say if any cut."""
        master, tightened = self.master, False
        sides = [(master.level, self._objective)]
        if self._caps:
            sides.append((master.cap_level, self._caps))
        for helper, blocks in sides:
            level = last.values[helper] + _ROW_TOLERANCE if last else -np.inf
            targets = []
            for each in blocks:
                targets += each.targets(losses, level, self._per_round)
            tightened |= master.tighten(helper, targets, losses, last)
        return tightened

    def holds_at(self, losses: Floats, level: float) -> bool:
        """Solve the vertices whose bounds allow a greater excess, until one has it."""
        found = 0
        for each in self._objective:
            worse = each.solve_above(losses, level + self._tolerance)
            for _ in islice(worse, _FINDS_PER_ROUND):
                self.master.lp.include(each.portfolios[-1])
                found += 1
        return found == 0

    def aim_at_total(self) -> Probe:
        """Make the master minimise the mean risk of all vertices, and probe that."""
        blocks = self._program.objective
        totals = [block.vertices.total() for block in blocks]
        n_vertices = sum(count for _, _, count in totals)
        measures = [
            Measure(block.outcomes, sizes, weights / n_vertices, block.vertices.counts)
            for block, (sizes, weights, _) in zip(blocks, totals, strict=True)
        ]
        helper = self.master.new_objective()

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            tightened = self.tighten(losses, last)
            rankings = rankings_for(measures, losses)
            plane = planes(measures, rankings, len(losses)).sum(axis=0)
            added = self.master.add_planes(
                np.array([helper]), plane[None], np.zeros(1), last
            )
            return float(plane @ losses), tightened or len(added) > 0

        return probe

    def _solve_ends(self) -> Floats:
        """Bound every offset, once. Return a portfolio to start from."""
        if self._start is None:
            for each in self._objective:
                each.solve_ends()
            known = [y for each in self._objective for y in each.portfolios]
            self._start = np.mean(known or [self._problem.start], axis=0)
        return self._start

    def _first_stage(self) -> Descent:
        y = self._solve_ends()
        if self._caps:
            # The objective's own optimum says little of the portfolios that caps allow.
            guess = first_guess(
                self._problem,
                len(self._problem.offsets) // 10 + 1,
                _VARIABLES_UNDER_CAPS,
            )
            self.master = Master(
                self._problem, self._program, guess.variables | (y > 0)
            )
            self.tighten(guess.losses, None)
        else:
            self.master = Master(self._problem, self._program, y)
        steady, hint = self._by_cuts, self._program.hint
        if hint is not None and self._allows(hint):
            # Cuts near an allowed portfolio are far deeper than those from outside.
            y, steady = hint, True
            self.master.lp.include(y)
        while True:
            descent = descend(
                self.master, self._probe, y, self._tolerance, steady=steady
            )
            y = descent.y
            losses = self._problem.losses(y)
            if not self._by_cuts or self.holds_at(losses, descent.upper):
                return descent

    def _allows(self, y: Floats) -> bool:
        problem = self._problem
        return problem.polytope.contains(y) and self.meets_caps(problem.losses(y))

    def _probe(self, losses: Floats, last: Solution | None) -> tuple[float, bool]:
        """Return a portfolio's value in the first stage, and tighten the master."""
        clock, is_allowed = self._problem.clock, self.meets_caps(losses)
        if last and is_allowed and clock.is_limited:
            lower = max(last.bound, self._program.least_possible)
            clock.record(self.excess_bound(losses) - lower)
        worst = self.worst_known(losses)
        if not self._by_cuts:
            # Vertices found early share the rounds that the master needs anyway.
            if last and _is_near(worst, last.values[self.master.level]):
                self.holds_at(losses, worst)
            # Cover the unsolved ones too, or a later find would outdate the value.
            worst = max(worst, self.excess_bound(losses) - self._tolerance)
        tightened = self.tighten(losses, last)
        return worst if is_allowed else np.inf, tightened

    def _second_stage(self, start: Floats, optimum: Solution) -> Floats:
        """Minimise the sum of all vertices over the portfolios with start's value."""
        master = self.master
        # By rounding, start can have a little less excess than the master allows.
        reached = self.excess_bound(self._problem.losses(start))
        level = max(reached, optimum.values[master.level])
        allowed = level + self._tolerance
        total = self.aim_at_total()

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            value, tightened = total(losses, last)
            if self.worst_known(losses) <= allowed and self.meets_caps(losses):
                return value, tightened
            return np.inf, tightened

        def search(room: float) -> Floats:
            master.lp.cap(master.level, level + room)
            while True:
                y = descend(master, probe, start, self._tolerance, steady=True).y
                if self.holds_at(self._problem.losses(y), allowed):
                    return y

        try:
            return search(LEAST_ROOM)
        except TimeLimitError:
            raise
        except SolverError:
            # Nearly equal assets can need more room, which gives up a little regret.
            return search(self._tolerance / 2)


def _is_near(excess: float, level: float) -> bool:
    """Tell whether the master is close enough to point to vertices that matter.

    The constant exceeds any gap that can be certified, so the last round is near.
    """
    return excess - level <= 0.3 * excess + 1e-6
