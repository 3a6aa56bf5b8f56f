"""The solver for everything: HiGHS, shown only the part of a table that matters."""

import numpy as np

from .._arrays import Floats
from ._best_risks import BestRisks, Regime
from ._branching import minimise_holding_few
from ._certificate import Blocks, Optimum
from ._holdings import Holdings
from ._problem import Problem
from ._regret import minimise_regret


class OnHighs:
    """Keeps each block's best tail sums, and its LPs warm, for the next risk set."""

    name = "highs"

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._regimes: dict[tuple[int, int, bytes], Regime] = {}

    def minimise(
        self, blocks: Blocks, *, pareto: bool, holdings: Holdings | None = None
    ) -> Optimum:
        problem, regimes = self._problem, self._prepare(blocks)
        if holdings is None:
            return minimise_regret(problem, regimes, self._tolerance, pareto=pareto)
        return minimise_holding_few(
            problem, regimes, self._tolerance, holdings, pareto=pareto
        )

    def best_risks(
        self, blocks: Blocks, losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        upper, lower = [], []
        for regime in self._prepare(blocks):
            if above is None:
                for vertex in range(len(regime.vertices)):
                    regime.solve(vertex)
            else:
                regime.solve_ends()
                list(regime.solve_above(losses, above))
            upper.append(np.where(regime.solved, regime.upper, np.nan))
            lower.append(np.where(regime.solved, regime.lower, np.nan))
        return np.concatenate(upper), np.concatenate(lower)

    def listed(
        self, blocks: Blocks, scaled: Blocks, losses: Floats, above: float | None
    ) -> Blocks:
        """List the vertices of ``blocks``; ``above`` is in the units of ``scaled``."""
        regimes = self._prepare(scaled)
        return [
            (periods, regime.listed(vertices, losses, above))
            for (periods, vertices), regime in zip(blocks, regimes, strict=True)
        ]

    def _prepare(self, blocks: Blocks) -> list[BestRisks]:
        regimes = []
        for periods, vertices in blocks:
            counts = vertices.counts
            key = (
                periods.start,
                periods.stop,
                b"" if counts is None else counts.tobytes(),
            )
            if key not in self._regimes:
                self._regimes[key] = Regime(self._problem, periods, counts)
            regimes.append(BestRisks(self._regimes[key], vertices, self._tolerance))
        return regimes
