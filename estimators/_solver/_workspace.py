"""The solvers' front door: one table of losses, any program, the user's units.

The solvers' tolerances are absolute, so they see losses of about 1 and measures with a
mass of at most 1. The workspace scales a program, gives it to a solver that takes it,
and returns the answer only if its bounds meet.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._arrays import Floats
from .._errors import InputError, SolverError, TimeLimitError
from ._certificate import Optimum, certify
from ._highs import OnHighs, Prices
from ._integer import ByBranching
from ._kernel import OnKernel
from ._measures import Curve
from ._problem import Problem
from ._program import Block, Program

Answer = TypeVar("Answer")
General = TypeVar("General")  # the solver on HiGHS that takes a program

# The gap at which each search stops, as a share of a typical risk.
_TOLERANCE = 2.5e-10
# An expected loss is about a hundredth of a typical one. Beyond this shift it outweighs
# the risk, and sets the scale.
_LARGE_SHIFT = 100


class Solver(Protocol):
    """Returns proven bounds, however wide. No measure has a mass above 1."""

    name: str

    def refusal(self, program: Program) -> str | None:
        """Say why it cannot take a program, or None if it can."""

    def minimise(self, program: Program) -> Optimum:
        """Return a portfolio, an upper bound on its value, and a lower on the least."""


class Certified(NamedTuple):
    """A portfolio, its largest excess, and that minus a proven bound on the optimum."""

    y: Floats
    value: float
    gap: float
    solver: str


class Workspace:
    """Keeps what one program taught for the next. ``unit`` undoes the scaling."""

    def __init__(self, problem: Problem, unit: float) -> None:
        self._problem, self._unit = problem, unit

    def losses(self, y: Floats) -> Floats:
        """Return a portfolio's loss in each row of the table."""
        return self._problem.losses(y) * self._unit

    def minimise(
        self, program: Program, *, seconds: float | None = None, solver: str = "auto"
    ) -> Certified:
        """Solve a program, or raise.

        An `InfeasibleError` means that the caps or the limit on positions leave no
        portfolio. It does not say which.
        """
        scaled, unit = self._start(program, seconds)

        def solve(chosen: Solver) -> Certified:
            y, upper, lower = chosen.minimise(scaled)
            certify(upper - lower, unit)
            value, gap = max(upper, program.least_possible), max(upper - lower, 0)
            return Certified(y, value * unit, gap * unit, chosen.name)

        general: Solver = self._highs
        if general.refusal(scaled):
            general = ByBranching(self._highs)
        try:
            return self._run(solve, solver, scaled, general)
        except TimeLimitError as error:
            gap = error.gap * unit
            reached = f"at a gap of {gap:.3g}" if gap < np.inf else "before any bound"
            raise TimeLimitError(
                f"The fit reached its time_limit of {seconds:g} s {reached}. Allow "
                "more time, or use fewer periods, assets or measures.",
                gap,
                error.best,
            ) from None

    def prices(self, program: Program) -> Prices:
        """Solve a program less its limit on positions, and return the dual prices.

        They are in the user's units of risk: for each unit of a row's floor, of a
        variable, or of a cap's risk.
        """
        scaled, unit = self._start(program, None)
        by_row, by_variable, by_cap = self._highs.search(scaled).prices()
        return Prices(by_row * unit, by_variable * unit, by_cap * unit / self._unit)

    def listed(
        self, blocks: Sequence[Block], y: Floats, above: float | None = None
    ) -> list[Block]:
        """List vertices for a profile of ``y``: with ``above``, those that matter."""
        scaled, unit = self._start(Program(blocks), None)
        losses = self._problem.losses(y)
        least = None if above is None else above / unit
        return [
            self._highs.listed(block, own, losses, least)
            for block, own in zip(blocks, scaled.objective, strict=True)
        ]

    def profile(
        self, blocks: Sequence[Block], y: Floats, above: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return each listed vertex's risk at ``y`` and its best risk.

        With ``above``, the best risk may be NaN where the regret is plainly below that.
        """
        scaled, unit = self._start(Program(blocks), None)
        losses = self._problem.losses(y)
        least = None if above is None else above / unit

        def solve(chosen: OnKernel | OnHighs) -> Floats:
            upper, lower = chosen.best_risks(scaled.objective, losses, least)
            gaps = upper - lower
            if above is not None:
                gaps = gaps[~np.isnan(lower)]
            certify(gaps.max(), unit)
            return lower * unit

        risks = np.concatenate([block.risks(losses) for block in scaled.objective])
        return risks * unit, self._run(solve, "auto", scaled, self._highs)

    @cached_property
    def _highs(self) -> OnHighs:
        return OnHighs(self._problem, _TOLERANCE)

    @cached_property
    def _kernel(self) -> OnKernel:
        return OnKernel(self._problem, _TOLERANCE)

    def _start(self, program: Program, seconds: float | None) -> tuple[Program, float]:
        """Start the clock. Return the program for the solvers, and its value's unit."""
        self._problem.clock.restart(seconds)
        mass = max(
            block.vertices.largest_mass * max(block.outcomes.shift / _LARGE_SHIFT, 1)
            for block in program.objective
        )
        objective = [self._scaled(block, mass) for block in program.objective]
        caps = [self._scaled(block, 1) for block in program.caps]
        scaled = program._replace(objective=objective, caps=caps)
        return scaled, self._unit * mass

    def _scaled(self, block: Block, mass: float) -> Block:
        outcomes, vertices, offsets = block
        if mass != 1:
            vertices = replace(vertices, weights=vertices.weights / mass)
        if offsets is not None:
            offsets = Curve(offsets.sizes, offsets.sums / self._unit)
        return Block(outcomes, vertices, offsets)

    def _run(
        self,
        solve: Callable[[OnKernel | General], Answer],
        name: str,
        program: Program,
        general: General,
    ) -> Answer:
        """Use the solver named. "auto" hands the kernel's failures to HiGHS."""
        if not isinstance(name, str) or name not in ("auto", "kernel", "highs"):
            raise InputError(
                f"solver must be 'auto', 'kernel' or 'highs'; got {name!r}."
            )
        if name == "highs":
            return solve(general)
        reason = self._kernel.refusal(program)
        if name == "kernel":
            if reason:
                raise InputError(
                    f"The kernel cannot take this fit: {reason}. With solver='auto', "
                    "HiGHS takes it."
                )
            return solve(self._kernel)
        if not reason and self._kernel.is_faster(program):
            try:
                return solve(self._kernel)
            except TimeLimitError:
                raise
            except SolverError:
                pass
        return solve(general)
