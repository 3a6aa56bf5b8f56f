"""The kernel as a solver: which programs it takes, and the check of its answers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._arrays import Floats
from .._certificate import Optimum, Proof, program_bounds
from .._measures import Outcomes, PeriodLosses, TailPairs
from .._problem import Problem
from .._program import Block, Program
from ._best_risks import MOST_TAILS, BestRisks, joined
from ._choice import is_faster
from ._netting import Netting
from ._regrets import Regrets, is_found_by_chords
from ._search import Answer, Search
from ._table import kernel

# Measures of two tails are solved in one call, whose proof holds a number for each of
# them and each period, a few times over.
_MOST_DUAL_VALUES = 20_000_000


class OnKernel:
    """Keeps the best risk of each single tail for the next risk set."""

    name = "kernel"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._best: dict[tuple[Outcomes, bytes], BestRisks] = {}

    def refusal(self, program: Program) -> str | None:
        """Say why the kernel cannot take a program, if it cannot."""
        blocks = program.objective
        if kernel is None:
            return "rowa-strategy was installed without a C compiler"
        if program.positions is not None:
            return "a HoldingsLimit needs integer variables"
        if program.caps or not program.is_regret:
            return "it has a limit on risk"
        if not all(isinstance(block.outcomes, PeriodLosses) for block in blocks):
            return "it measures drawdowns"
        if sum(map(_count_dual_values, blocks)) > _MOST_DUAL_VALUES:
            return "there are too many measures for so many periods"
        return None

    def is_faster(self, program: Program) -> bool:
        """Guess whether the kernel beats HiGHS on a program that both can take."""
        return is_faster(self._problem, program)

    @np.errstate(invalid="ignore")  # Infinite bounds are answers too.
    def minimise(self, program: Program) -> Optimum:
        """Return a portfolio, an upper bound on its regret, and a lower one on R*."""
        self._problem.clock.check()
        if program.has_one_measure:
            (only,) = program.objective
            y, upper, lower = self._best_risks(only).of(only.vertices, reports=True)
            return Optimum(y[0], float(upper[0] - lower[0]), 0.0)
        blocks = [Regrets(b.vertices, self._best_risks(b)) for b in program.objective]
        portfolios = self._netting.net(joined([block.bounds for block in blocks]).y)
        search = Search(blocks, portfolios, self._tolerance)
        answer = search.minimise(pareto=program.pareto)
        optimum = self._checked(program, answer)
        if all(block.is_complete for block in blocks):
            return optimum
        # The certificate sees the levels that were solved. The others have bounds too.
        bound = search.regret_bound(search.profiles(self._netting.net(optimum.y)))
        return optimum._replace(upper=float(np.maximum(optimum.upper, bound)))

    @np.errstate(invalid="ignore")
    def best_risks(
        self, blocks: Sequence[Block], losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        """Return upper and lower bounds on the best risk of each listed vertex.

        They may be NaN where the regret of these losses is plainly not ``above``.
        """
        found = [self._bounds(block, losses, above) for block in blocks]
        upper, lower = np.concatenate(found, axis=1)
        return upper, lower

    def _bounds(self, block: Block, losses: Floats, above: float | None) -> Floats:
        """Return one block's upper and lower bounds, as two rows."""
        best, vertices = self._best_risks(block), block.vertices
        found, rows = np.full((2, len(vertices)), np.nan), np.arange(len(vertices))
        if above is None or not is_found_by_chords(vertices):
            bounds = best.of(vertices)
        else:
            regrets = Regrets(vertices, best)
            profile = regrets.profile_of(block.outcomes.of(losses))
            while regrets.solve_above(profile, above):
                pass
            bounds = regrets.bounds
            rows = vertices.sizes[:, 0].searchsorted(regrets.solved.sizes[:, 0])
        # A faulty NaN must not pass for "not needed".
        found[:, rows] = bounds.upper, np.fmax(bounds.lower, -np.inf)
        return found

    def _checked(self, program: Program, answer: Answer) -> Optimum:
        """Have the certificate bound the least regret on the original table."""
        by_period: dict[Outcomes, Floats] = {}
        for block, own in zip(program.objective, answer.by_period, strict=True):
            by_period[block.outcomes] = by_period.get(block.outcomes, 0) + own
        proof = Proof(self._netting.split(answer.y), by_period, answer.by_limit)
        return program_bounds(self._problem, program, proof, answer.shares)

    @cached_property
    def _netting(self) -> Netting:
        return Netting(self._problem)

    def _best_risks(self, block: Block) -> BestRisks:
        outcomes, counts = block.outcomes, block.vertices.counts
        key = outcomes, b"" if counts is None else counts.tobytes()
        if key not in self._best:
            own = self._problem
            if len(outcomes) < len(own.offsets):
                own = own.periods(outcomes.periods, outcomes.shift)
            self._best[key] = BestRisks(own, counts, self._netting, self._tolerance)
        return self._best[key]


def _count_dual_values(block: Block) -> int:
    outcomes, vertices, _ = block
    if isinstance(vertices, TailPairs):
        return len(outcomes) * vertices.n_vertices
    return len(outcomes) * len(vertices) if vertices.sizes.shape[1] == MOST_TAILS else 0
