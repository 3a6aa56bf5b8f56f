"""The least variance over the polytope, proved by the duality gap.

HiGHS's active-set method goes first: it is quick, and leaves exact zeros. It can stall
where the Hessian is singular, as with fewer periods than assets, and is slow where
hundreds of assets are held. Clarabel's interior-point method then takes over.

Of thousands of assets few are held. So both see only a working set of the variables,
which grows by those whose reduced costs promise most, until the gap closes.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from threading import Event
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .._arrays import Floats, Indices, sum_by
from ._problem import Polytope

# With no more variables than this, the working set is all of them.
_FEW_VARIABLES = 400
# Otherwise it grows by so many at a time, or by twice those in use if that is more.
_JOINING = 100
# HiGHS's quadratic solver misses limits by up to 1e-7, and takes values below 1e-4 for
# 0. So that a few cents of cash count, its variables are scaled up and start from 1.
_SCALE, _ORIGIN = 1000, 1.0
# Each step frees or fixes one variable. Beyond so many, Clarabel is the quicker.
_MOST_STEPS = 400
# An interior point stops about this far short of the bounds that hold at the optimum.
_DUST = 1e-11


class Variance(NamedTuple):
    """Half of ``w @ covariance @ w``, for the weights w that the variables make.

    From the ``anchor``, variable c moves ``assets[c]`` by ``directions[c] * y[c]``.
    """

    covariance: Floats
    anchor: Floats
    assets: Indices
    directions: Floats

    def gradient(self, y: Floats) -> Floats:
        """Return the slope along each variable."""
        moves = sum_by(self.assets, self.directions * y, len(self.anchor))
        by_asset = self.covariance @ (self.anchor + moves)
        return np.take(by_asset, self.assets) * self.directions

    def hessian(self, variables: Indices) -> Floats:
        """Return the second derivatives along some of the variables."""
        assets, directions = self.assets[variables], self.directions[variables]
        return self.covariance[np.ix_(assets, assets)] * np.outer(
            directions, directions
        )


def least_variance(
    variance: Variance, polytope: Polytope, start: Floats, tolerance: float
) -> Floats | None:
    """Return the best point of the polytope, or None if that cannot be proved.

    ``start`` is any point of it.
    """
    working = np.arange(len(start))
    if len(start) > _FEW_VARIABLES:
        calmest = variance.covariance.diagonal()[variance.assets].argsort()[:_JOINING]
        working = np.union1d(start.nonzero()[0], calmest)
    slopes = variance.gradient(np.zeros(len(start)))
    methods = [_active_set, _interior_point]
    while methods:
        part = replace(
            polytope, widths=polytope.widths[working], rows=polytope.rows[:, working]
        )
        y = np.zeros(len(start))
        found, by_limit = methods[0](variance.hessian(working), slopes[working], part)
        y[working] = part.clip(found)
        gradient = variance.gradient(y)
        if _is_least(y, gradient, polytope, tolerance):
            return y
        joining = _promising(gradient - by_limit @ polytope.rows, working, y)
        if len(joining) and _is_least(y[working], gradient[working], part, tolerance):
            working = np.union1d(working, joining)
        elif len(methods) == 1 and len(working) < len(start):
            working = np.arange(len(start))  # a last try, with nothing left out
        else:
            del methods[0]
    return None


def _is_least(
    y: Floats, gradient: Floats, polytope: Polytope, tolerance: float
) -> bool:
    """Tell whether the tangent at a point proves that no other is much better."""
    if not polytope.contains(y):
        return False
    corner = polytope.cheapest(gradient)
    return corner is not None and bool(gradient @ (y - corner) <= tolerance)


def _promising(reduced_costs: Floats, working: Indices, y: Floats) -> Indices:
    """Pick the variables outside the working set whose reduced costs are lowest."""
    wanted = np.setdiff1d(np.flatnonzero(reduced_costs < 0), working)
    most = max(_JOINING, 2 * np.count_nonzero(y > _DUST))
    return wanted[reduced_costs[wanted].argsort()[:most]]


def _active_set(
    hessian: Floats, slopes: Floats, polytope: Polytope
) -> tuple[Floats, Floats]:
    """Minimise ``y @ hessian @ y / 2 + slopes @ y``. Return y and the rows' duals."""
    size, rows = len(slopes), sparse.csr_array(polytope.rows)
    triangle = sparse.csc_array(np.tril(hessian))
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("qp_regularization_value", 1e-9)
    highs.setOptionValue("qp_iteration_limit", _MOST_STEPS)
    origin = np.full(size, _ORIGIN)
    highs.addVars(size, origin, origin + _SCALE * polytope.widths)
    highs.changeColsCost(size, np.arange(size), _SCALE * slopes - hessian @ origin)
    highs.addRows(
        len(polytope.floors),
        _SCALE * polytope.floors + rows @ origin,
        _SCALE * polytope.ceilings + rows @ origin,
        rows.nnz,
        rows.indptr,
        rows.indices,
        rows.data,
    )
    highs.passHessian(
        size, triangle.nnz, 1, triangle.indptr, triangle.indices, triangle.data
    )
    highs.run()
    solution = highs.getSolution()
    y = (np.array(solution.col_value) - _ORIGIN) / _SCALE
    return y, np.array(solution.row_dual) / _SCALE


def _interior_point(
    hessian: Floats, slopes: Floats, polytope: Polytope
) -> tuple[Floats, Floats]:
    """Do the same with Clarabel."""
    import clarabel  # seldom needed

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    box = sparse.eye_array(len(slopes))
    ceilings = np.concatenate(
        [-polytope.floors, np.zeros(len(slopes)), polytope.widths]
    )
    solver = clarabel.DefaultSolver(
        sparse.csc_array(np.triu(hessian)),
        slopes,
        sparse.vstack([sparse.csr_array(-polytope.rows), -box, box], format="csc"),
        ceilings,
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(ceilings) - 1)],
        settings,
    )
    solution = _interruptibly(solver)
    y, by_limit = np.array(solution.x), np.array(solution.z[: len(polytope.floors)])
    cleaned: Floats = np.where(y < _DUST, 0, y)
    return cleaned if polytope.contains(cleaned) else y, by_limit


def _interruptibly(solver: Any) -> Any:
    """Run Clarabel in a thread. In the main one it would keep Ctrl-C from Python."""
    is_abandoned, pool = Event(), ThreadPoolExecutor(1)
    solver.set_termination_callback(lambda _: is_abandoned.is_set())
    try:
        future = pool.submit(solver.solve)
        while not future.done():
            wait([future], timeout=0.1)  # On Windows, Ctrl-C ends no endless wait.
        return future.result()
    finally:
        is_abandoned.set()
        pool.shutdown(wait=False)
