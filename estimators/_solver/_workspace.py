"""The solvers' front door: one table of losses, any risk set, the user's units."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._arrays import Floats
from .._errors import InputError, SolverError, TimeLimitError
from ._certificate import Blocks as Blocks, Optimum, certify
from ._holdings import Holdings
from ._kernel import OnKernel, is_faster, refusal
from ._on_highs import OnHighs
from ._problem import Problem

Answer = TypeVar("Answer")

# The gap at which each search stops, as a share of a typical risk.
_TOLERANCE = 2.5e-10


class Solver(Protocol):
    """Returns proven bounds, however wide. No vertex has a mass above 1."""

    name: str

    def minimise(
        self, blocks: Blocks, *, pareto: bool, holdings: Holdings | None
    ) -> Optimum:
        """Return a portfolio, an upper bound on its regret, and a lower bound on R*."""

    def best_risks(
        self, blocks: Blocks, losses: Floats, above: float | None
    ) -> tuple[Floats, Floats]:
        """Return upper and lower bounds on the best risk of each vertex.

        They may be NaN where the regret of these losses is plainly not ``above``.
        """


class Certified(NamedTuple):
    """A portfolio, its largest regret, and that minus a proven bound on the optimum."""

    y: Floats
    regret: float
    gap: float
    solver: str


class Workspace:
    """Keeps what one risk set taught for the next. ``unit`` undoes the scaling."""

    def __init__(self, problem: Problem, unit: float) -> None:
        self._problem, self._unit = problem, unit

    def minimise(
        self,
        blocks: Blocks,
        *,
        pareto: bool,
        seconds: float | None,
        solver: str = "auto",
        holdings: Holdings | None = None,
    ) -> Certified:
        scaled, unit = self._start(blocks, seconds)

        def solve(chosen: Solver) -> Certified:
            y, upper, lower = chosen.minimise(scaled, pareto=pareto, holdings=holdings)
            certify(upper - lower, unit)
            regret, gap = max(upper, 0) * unit, max(upper - lower, 0) * unit
            return Certified(y, regret, gap, chosen.name)

        try:
            return self._run(solve, solver, blocks, holdings)
        except TimeLimitError as error:
            gap = error.gap * unit
            reached = f"at a gap of {gap:.3g}" if gap < np.inf else "before any bound"
            raise TimeLimitError(
                f"The fit reached its time_limit of {seconds:g} s {reached}. Allow "
                "more time, or use fewer periods, assets or measures.",
                gap,
                error.best,
            ) from None

    def listed(self, blocks: Blocks, y: Floats, above: float | None = None) -> Blocks:
        """List vertices for a profile of ``y``: with ``above``, those that matter."""
        scaled, unit = self._start(blocks, None)
        least = None if above is None else above / unit
        return self._highs.listed(blocks, scaled, self._problem.losses(y), least)

    def profile(
        self, blocks: Blocks, y: Floats, above: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return each listed vertex's risk at ``y`` and its best risk.

        With ``above``, the best risk may be NaN where the regret is plainly below that.
        """
        scaled, unit = self._start(blocks, None)
        losses, least = self._problem.losses(y), None if above is None else above / unit

        def solve(chosen: Solver) -> Floats:
            upper, lower = chosen.best_risks(scaled, losses, least)
            gaps = upper - lower
            certify((gaps if above is None else gaps[~np.isnan(lower)]).max(), unit)
            return lower * unit

        risks = [vertices.risks(losses[periods]) for periods, vertices in scaled]
        return np.concatenate(risks) * unit, self._run(solve, "auto", blocks, None)

    @cached_property
    def _highs(self) -> OnHighs:
        return OnHighs(self._problem, _TOLERANCE)

    @cached_property
    def _kernel(self) -> OnKernel:
        return OnKernel(self._problem, _TOLERANCE)

    def _start(self, blocks: Blocks, seconds: float | None) -> tuple[Blocks, float]:
        """Start the clock. Return the vertices with masses up to 1, and their unit."""
        self._problem.clock.restart(seconds)
        mass = max(vertices.largest_mass for _, vertices in blocks)
        if mass != 1:
            blocks = [(p, replace(v, weights=v.weights / mass)) for p, v in blocks]
        return blocks, self._unit * mass

    def _run(
        self,
        solve: Callable[[Solver], Answer],
        name: str,
        blocks: Blocks,
        holdings: Holdings | None,
    ) -> Answer:
        """Use the solver named. "auto" hands the kernel's failures to HiGHS."""
        if not isinstance(name, str) or name not in ("auto", "kernel", "highs"):
            raise InputError(
                f"solver must be 'auto', 'kernel' or 'highs'; got {name!r}."
            )
        if name == "highs":
            return solve(self._highs)
        reason = refusal(blocks, holdings)
        if name == "kernel":
            if reason:
                raise InputError(
                    f"The kernel cannot take this fit: {reason}. With solver='auto', "
                    "HiGHS takes it."
                )
            return solve(self._kernel)
        if not reason and is_faster(self._problem, blocks):
            try:
                return solve(self._kernel)
            except SolverError as error:
                if isinstance(error, TimeLimitError):
                    raise
        return solve(self._highs)
