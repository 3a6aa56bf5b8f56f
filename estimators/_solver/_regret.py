"""The two stages: the least worst regret, then an efficient portfolio that has it."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from .._arrays import Floats
from .._errors import SolverError, TimeLimitError
from ._best_risks import BestRisks
from ._certificate import Optimum, Proof, regret_bounds
from ._descent import Descent, Probe, descend
from ._master import Master
from ._priced import Solution
from ._problem import Problem
from ._vertices import FEW_TAILS, Measure, subgradients

# A round of the master costs more than a few extra rows or best risks.
_MEASURES_PER_ROUND = 12
_FINDS_PER_ROUND = 4
# A search tree solves its master thousands of times, and there each row counts.
_LEAN_MEASURES = _LEAN_MODELS = 3


def minimise_regret(
    problem: Problem, regimes: Sequence[BestRisks], tolerance: float, *, pareto: bool
) -> Optimum:
    """Return a portfolio, an upper bound on its regret, and a lower bound on R*."""
    if len(regimes) == len(regimes[0].vertices) == 1 and regimes[0].risk_set.is_listed:
        (only,) = regimes
        only.solve(0, problem.clock.record)
        return Optimum(only.portfolios[0], float(only.upper[0] - only.lower[0]), 0.0)
    for regime in regimes:
        regime.solve_ends()
    search = Search(problem, regimes, tolerance)
    y, _, proving, last = search.first_stage()
    if pareto and not search.master.has_one_optimum(last):
        y = search.second_stage(y, last)
    y, upper, lower = _bounds(problem, regimes, *search.master.proof(y, proving))
    # The certificate sees the vertices that are listed. The others have bounds too.
    return Optimum(y, max(upper, search.regret_bound(problem.losses(y))), lower)


def _bounds(
    problem: Problem,
    regimes: Sequence[BestRisks],
    proof: Proof,
    shares: dict[Measure, float],
) -> Optimum:
    blocks, best, by_measure = [], [], []
    for regime in regimes:
        own = np.zeros(len(regime.vertices))
        for vertex, measure in regime.measures.items():
            own[vertex] = shares.get(measure, 0)
        blocks.append((regime.regime.periods, regime.vertices))
        # A vertex that was not solved has no upper bound, and no share either.
        best.append((np.where(own == 0, 0, regime.upper), regime.lower))
        by_measure.append(own)
    return regret_bounds(problem, blocks, best, proof, np.concatenate(by_measure))


class Search:
    """The master holds only solved vertices; the others are checked by their bounds."""

    def __init__(
        self, problem: Problem, regimes: Sequence[BestRisks], tolerance: float
    ) -> None:
        self._problem, self._regimes, self._tolerance = problem, regimes, tolerance
        self._start = np.mean([y for r in regimes for y in r.portfolios], axis=0)
        self._by_cuts = any(r.vertices.sizes.shape[1] > FEW_TAILS for r in regimes)
        self.master, self._per_round = Master(problem, self._start), _MEASURES_PER_ROUND

    def restart_lean(self, start: Floats) -> Master:
        """Drop all the master's rows, and add few from now on."""
        self.master = Master(self._problem, start, _LEAN_MODELS)
        self._per_round = _LEAN_MEASURES
        return self.master

    def first_stage(self) -> Descent:
        master, tolerance = self.master, self._tolerance

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            if last and self._problem.clock.is_limited:
                gap = self.regret_bound(losses) - max(last.bound, 0)
                self._problem.clock.record(gap)
            worst = self.worst_solved(losses)
            if not self._by_cuts:
                # Vertices found early share the rounds that the master needs anyway.
                if last and _is_near(worst, last.values[master.level]):
                    self.holds_at(losses, worst)
                # Cover the unsolved ones too, or a later find would outdate the value.
                worst = max(worst, self.regret_bound(losses) - tolerance)
            return worst, self.tighten(losses, last)

        y = self._start
        while True:
            descent = descend(master, probe, y, tolerance, steady=self._by_cuts)
            y = descent.y
            losses = self._problem.losses(y)
            if not self._by_cuts or self.holds_at(losses, descent.upper):
                return descent

    def second_stage(self, start: Floats, optimum: Solution) -> Floats:
        """Minimise the sum of all vertices over the portfolios with start's regret."""
        master = self.master
        # By rounding, start can regret a little less than the master allows.
        regret = max(
            self.regret_bound(self._problem.losses(start)), optimum.values[master.level]
        )
        allowed = regret + self._tolerance
        total = self.aim_at_total()

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            value, tightened = total(losses, last)
            return value if self.worst_solved(losses) <= allowed else np.inf, tightened

        def search(room: float) -> Floats:
            master.lp.cap(master.level, regret + room)
            while True:
                y = descend(master, probe, start, self._tolerance, steady=True).y
                if self.holds_at(self._problem.losses(y), allowed):
                    return y

        # With no room at all, HiGHS may find the one point left infeasible. Nearly
        # equal assets can need more, though room gives up a little regret.
        try:
            return search(1e-11)
        except TimeLimitError:
            raise
        except SolverError:
            return search(self._tolerance / 2)

    def aim_at_total(self) -> Probe:
        """Make the master minimise the mean risk of all vertices, and probe that."""
        totals = [(r.regime, *r.risk_set.total()) for r in self._regimes]
        n_vertices = sum(count for *_, count in totals)
        measures = [
            Measure(regime.periods, sizes, weights / n_vertices, regime.counts)
            for regime, sizes, weights, _ in totals
        ]
        objective = np.array([self.master.new_objective()])

        def probe(losses: Floats, last: Solution | None) -> tuple[float, bool]:
            tightened = self.tighten(losses, last)
            by_period = subgradients(measures, (-losses).argsort()).sum(axis=0)
            cuts = self.master.add_planes(objective, by_period[None], np.zeros(1), last)
            return float(by_period @ losses), tightened or len(cuts) > 0

        return probe

    def regret_bound(self, losses: Floats) -> float:
        return max(regime.regret_bound(losses) for regime in self._regimes)

    def worst_solved(self, losses: Floats) -> float:
        return max(
            float((r.risks(losses) - r.lower)[r.solved].max()) for r in self._regimes
        )

    def tighten(self, losses: Floats, last: Solution | None) -> bool:
        level = last.values[self.master.level] + 1e-10 if last else -np.inf
        targets = []
        for regime in self._regimes:
            regrets = regime.risks(losses) - regime.upper
            targets += [
                (regime.measures[vertex], regime.upper[vertex])
                for vertex in (-regrets).argsort()[: self._per_round].tolist()
                if regrets[vertex] > level
            ]
        return self.master.tighten(targets, losses, last)

    def holds_at(self, losses: Floats, regret: float) -> bool:
        """Solve the vertices whose bounds allow a greater regret, until one has it."""
        found = 0
        for regime in self._regimes:
            worse = regime.solve_above(losses, regret + self._tolerance)
            for _ in islice(worse, _FINDS_PER_ROUND):
                self.master.lp.include(regime.portfolios[-1])
                found += 1
        return found == 0


def _is_near(regret: float, level: float) -> bool:
    """Tell whether the master is close enough to point to vertices that matter.

    The constant exceeds any gap that can be certified, so the last round is near.
    """
    return regret - level <= 0.3 * regret + 1e-6
