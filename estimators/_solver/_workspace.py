"""The solver's front door: one table of losses, any risk set, the user's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError, SolverError, TimeLimitError
from rowa_strategy.estimators._solver._best_risks import BestRisks, Regime
from rowa_strategy.estimators._solver._problem import Problem
from rowa_strategy.estimators._solver._regret import minimise_regret
from rowa_strategy.estimators._solver._vertices import Vertices

# Vertices for each block of periods.
Blocks = list[tuple[slice, Vertices]]

SOLVERS = "auto", "kernel", "highs"

# The gap at which each search stops, as a share of a typical risk.
_TOLERANCE = 2.5e-10


@dataclass(frozen=True)
class Certified:
    """A portfolio, its largest regret, and that minus a proven bound on the optimum."""

    y: Floats
    regret: float
    gap: float
    solver: str

    def __iter__(self) -> Iterator[Any]:
        return iter((self.y, self.regret, self.gap))


class Workspace:
    """Keeps what one risk set taught for the next. ``unit`` undoes the scaling."""

    def __init__(self, problem: Problem, unit: float) -> None:
        self._problem, self._unit = problem, unit
        self._regimes: dict[tuple[int, int, bytes], Regime] = {}

    def minimise(
        self,
        blocks: Blocks,
        *,
        pareto: bool,
        seconds: float | None,
        solver: str = "auto",
    ) -> Certified:
        if not isinstance(solver, str) or solver not in SOLVERS:
            raise InputError(
                f"solver must be 'auto', 'kernel' or 'highs'; got {solver!r}."
            )
        regimes, unit = self._prepare(blocks, seconds)
        try:
            y, upper, lower = minimise_regret(
                self._problem, regimes, _TOLERANCE, pareto=pareto
            )
        except TimeLimitError as error:
            gap = error.gap * unit
            reached = f"at a gap of {gap:.3g}" if gap < np.inf else "before any bound"
            raise TimeLimitError(
                f"The fit reached its time_limit of {seconds:g} s {reached}. Allow "
                "more time, or use fewer periods, assets or measures.",
                gap,
            ) from None
        _certify(upper - lower, unit)
        return Certified(y, max(upper, 0) * unit, max(upper - lower, 0) * unit, "highs")

    def listed(self, blocks: Blocks, y: Floats, above: float | None = None) -> Blocks:
        """List vertices for a profile of ``y``: with ``above``, those that matter."""
        regimes, unit = self._prepare(blocks, None)
        losses, least = self._problem.losses(y), None if above is None else above / unit
        return [
            (periods, regime.listed(vertices, losses, least))
            for (periods, vertices), regime in zip(blocks, regimes, strict=True)
        ]

    def profile(
        self, blocks: Blocks, y: Floats, above: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return each vertex's risk at ``y`` and its best risk.

        With ``above``, the best risk is NaN where the regret is plainly below that.
        """
        regimes, unit = self._prepare(blocks, None)
        losses = self._problem.losses(y)
        risks = [regime.risks(losses) for regime in regimes]
        for regime, risk in zip(regimes, risks, strict=True):
            if above is None:
                for vertex in range(len(risk)):
                    regime.solve(vertex)
            else:
                regime.solve_ends()
                list(regime.solve_above(losses, above / unit))
            _certify((regime.upper - regime.lower)[regime.solved].max(), unit)
        best = [np.where(regime.solved, regime.lower, np.nan) for regime in regimes]
        return np.concatenate(risks) * unit, np.concatenate(best) * unit

    def _prepare(
        self, blocks: Blocks, seconds: float | None
    ) -> tuple[list[BestRisks], float]:
        self._problem.clock.restart(seconds)
        mass = max(float(vertices.masses().max()) for _, vertices in blocks)
        unit, regimes = self._unit * mass, []
        for periods, vertices in blocks:
            counts = vertices.counts
            key = (
                periods.start,
                periods.stop,
                b"" if counts is None else counts.tobytes(),
            )
            if key not in self._regimes:
                self._regimes[key] = Regime(self._problem, periods, counts)
            scaled = replace(vertices, weights=vertices.weights / mass)
            regimes.append(BestRisks(self._regimes[key], scaled, _TOLERANCE))
        return regimes, unit


def _largest_gap(unit: float) -> float:
    """Allow 1e-8 in the user's units, kept between 1e-9 and 1e-7 of a typical risk."""
    return min(max(1e-8 / unit, 1e-9), 1e-7)


def _certify(gap: float, unit: float) -> None:
    if not abs(gap) <= _largest_gap(unit):
        raise SolverError(
            f"The optimum could not be certified: the gap stays at {gap * unit:.3g}, "
            f"above {_largest_gap(unit) * unit:.3g}. Check the returns for assets on "
            "very different scales, and the limits for extreme values."
        )
