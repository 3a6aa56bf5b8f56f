"""The solver on HiGHS, as the workspace sees it."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats
from .._certificate import Optimum
from .._measures import Outcomes
from .._problem import Problem
from .._program import Block, Program
from ._best_risks import BestRisks
from ._offsets import GivenOffsets, Offsets
from ._regime import Regime
from ._search import Search


class OnHighs:
    """Keeps each block's best tail sums, and its LPs warm, for the next program."""

    name = "highs"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._regimes: dict[tuple[Outcomes, bytes], Regime] = {}

    def refusal(self, program: Program) -> str | None:
        if program.positions is not None:
            return "a HoldingsLimit needs integer variables"
        return None

    def minimise(self, program: Program) -> Optimum:
        return self.search(program).minimise()

    def search(self, program: Program) -> Search:
        """Prepare the search for a program, less any limit on positions."""
        objective: list[Offsets] = [
            self._best_risks(block) if block.offsets is None else GivenOffsets(block)
            for block in program.objective
        ]
        return Search(self.problem, program, objective, self.tolerance)

    def best_risks(
        self, blocks: Sequence[Block], losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        upper, lower = [], []
        for best in map(self._best_risks, blocks):
            if above is None:
                for vertex in range(len(best.vertices)):
                    best.solve(vertex)
            else:
                best.solve_ends()
                list(best.solve_above(losses, above))
            upper.append(np.where(best.solved, best.upper, np.nan))
            lower.append(np.where(best.solved, best.lower, np.nan))
        return np.concatenate(upper), np.concatenate(lower)

    def listed(
        self, block: Block, scaled: Block, losses: Floats, above: float | None
    ) -> Block:
        """List the vertices of ``block``; ``above`` is in the units of ``scaled``."""
        vertices = self._best_risks(scaled).listed(block.vertices, losses, above)
        return block._replace(vertices=vertices)

    def _best_risks(self, block: Block) -> BestRisks:
        counts = block.vertices.counts
        key = block.outcomes, b"" if counts is None else counts.tobytes()
        if key not in self._regimes:
            self._regimes[key] = Regime(self.problem, block.outcomes, counts)
        return BestRisks(self._regimes[key], block.vertices, self.tolerance)
