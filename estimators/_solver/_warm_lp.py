"""One HiGHS model that stays warm while it grows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from .._arrays import Floats, Indices
from .._errors import SolverError
from ._clock import Clock

Status = highspy.HighsModelStatus

# Python sees Ctrl-C and the clock only between runs, so runs are kept short: to so
# many pivots, or on a large LP to as many as touch about so many entries.
_MOST_PIVOTS, _LEAST_PIVOTS, _ENTRIES_PER_RUN = 300, 5, 50_000_000

# "threads" is left alone: HiGHS refuses to run if another user of it in this process
# chose a different number, and the simplex is serial anyway.
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 1,  # dual
    "simplex_scale_strategy": 0,  # the data arrives scaled
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    # No test solve at the end of each run: callers prove their own bounds.
    "rebuild_refactor_solution_error_tolerance": -1.0,
}
# Tried in turn, each from a cold start, when a run ends without a verdict.
_RESCUES: tuple[dict[str, int | float | str], ...] = (
    {},
    {"simplex_scale_strategy": 2},
    {"simplex_strategy": 4},  # primal
    {"simplex_strategy": 1, "presolve": "on"},
    {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8},
)


@dataclass
class Basis:
    """A basis to return to, and the size of the LP that it covers."""

    owner: highspy.Highs
    statuses: highspy.HighsBasis
    n_rows: int
    n_columns: int


class WarmLP:
    """A minimisation whose basis survives new rows, columns and bounds."""

    def __init__(self, clock: Clock) -> None:
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.n_rows = self.n_columns = 0
        self._clock = clock
        self._set(_OPTIONS)

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, rows: Indices, values: Floats
    ) -> Indices:
        """Add a column for each line of ``values``, with entries in ``rows``."""
        count = len(values)
        _check(self.highs.addCols(count, cost, lower, upper, *_packed(rows, values)))
        self.n_columns += count
        return np.arange(self.n_columns - count, self.n_columns)

    def add_rows(
        self, lower: Floats, upper: Floats, columns: Indices, values: Floats
    ) -> Indices:
        """Add a row for each line of ``values``, with entries in ``columns``."""
        count = len(values)
        _check(self.highs.addRows(count, lower, upper, *_packed(columns, values)))
        self.n_rows += count
        return np.arange(self.n_rows - count, self.n_rows)

    def bound_columns(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(
            len(columns), columns.astype(np.int32), lower, upper
        )

    def basis(self) -> Basis:
        return Basis(self.highs, self.highs.getBasis(), self.n_rows, self.n_columns)

    def return_to(self, basis: Basis) -> None:
        """Start the next run from a basis, if this LP had it. New rows start slack."""
        if basis.owner is not self.highs:
            return
        statuses, kinds = basis.statuses, highspy.HighsBasisStatus
        if basis.n_rows < self.n_rows:
            statuses.row_status += [kinds.kBasic] * (self.n_rows - basis.n_rows)
        if basis.n_columns < self.n_columns:
            statuses.col_status += [kinds.kLower] * (self.n_columns - basis.n_columns)
        basis.n_rows, basis.n_columns = self.n_rows, self.n_columns
        self.highs.setBasis(statuses)

    def is_feasible(self, enough: float = np.inf) -> bool:
        """Solve an LP that may have no solution, or only until it is ``enough``."""
        self.highs.setOptionValue("objective_bound", enough)
        verdicts = Status.kOptimal, Status.kObjectiveBound, Status.kInfeasible
        return self._solve(*verdicts) != Status.kInfeasible

    def is_optimal(self) -> bool:
        return self.highs.getModelStatus() == Status.kOptimal

    def solve(self) -> tuple[Floats, Floats]:
        """Return the column values and row duals of an LP that has an optimum."""
        self._solve(Status.kOptimal)
        return self.solution()

    def solution(self) -> tuple[Floats, Floats]:
        solution = self.highs.getSolution()
        return (
            np.fromiter(solution.col_value, float, self.n_columns),
            np.fromiter(solution.row_dual, float, self.n_rows),
        )

    def _solve(self, *verdicts: Status) -> Status:
        """Run until one of the verdicts, with other options if need be, or raise."""
        status = self._run()
        if status in verdicts:
            return status
        # Looser tolerances are safe: callers prove their bounds from the solution.
        for options in _RESCUES:
            self._set(options)
            self.highs.clearSolver()
            status = self._run()
            if status in verdicts:
                break
        self._set(_OPTIONS)
        if status in verdicts:
            return status
        raise SolverError(
            f"HiGHS ended with {self.highs.modelStatusToString(status)!r}. "
            "Check the returns and the limits for extreme values."
        )

    def _set(self, options: Mapping[str, bool | int | float | str]) -> None:
        for option, value in options.items():
            self.highs.setOptionValue(option, value)

    def _run(self) -> Status:
        """Pivot until HiGHS has a status, and look at the clock between short runs."""
        n_pivots = _ENTRIES_PER_RUN // (1 + self.highs.getNumNz())
        n_pivots = min(max(n_pivots, _LEAST_PIVOTS), _MOST_PIVOTS)
        self.highs.setOptionValue("simplex_iteration_limit", n_pivots)
        # Only cycling needs this many pivots.
        for _ in range(10 + 50 * (self.n_rows + self.n_columns) // n_pivots):
            self._clock.check()
            self.highs.run()
            status = self.highs.getModelStatus()
            if status != Status.kIterationLimit:
                break
        return status


def _packed(indices: Indices, values: Floats) -> tuple[int, Any, Any, Floats]:
    """State equally long lines of entries in HiGHS's compressed sparse form."""
    count, width = values.shape
    spread = np.empty(values.shape, dtype=np.int32)
    spread[:] = indices
    starts = np.arange(count, dtype=np.int32) * width
    return values.size, starts, spread.ravel(), values.ravel()


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS refused the problem. Check the returns and the limits for values "
            "that are 1e15 times the others."
        )
