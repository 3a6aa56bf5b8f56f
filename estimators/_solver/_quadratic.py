"""The least of a convex quadratic over the polytope, proved by the duality gap.

HiGHS's active-set method goes first: it is quick, and leaves exact zeros. It can stall
where the Hessian is singular, as with fewer periods than assets, and is slow where
hundreds of assets are held. Clarabel's interior-point method then takes over.
"""

import highspy
import numpy as np
from scipy import sparse

from .._arrays import Floats
from ._problem import Polytope

# HiGHS's quadratic solver misses limits by up to 1e-7, and takes values below 1e-4 for
# 0. So that a few cents of cash count, its variables are scaled up and start from 1.
_SCALE, _ORIGIN = 1000, 1.0
# Each step frees or fixes one variable. Beyond so many, Clarabel is the quicker.
_MOST_STEPS = 400
# An interior point stops about this far short of the bounds that hold at the optimum.
_DUST = 1e-11


def least_quadratic(
    hessian: Floats, slopes: Floats, polytope: Polytope, tolerance: float
) -> Floats | None:
    """Minimise ``y @ hessian @ y / 2 + slopes @ y``; None if that cannot be proved."""
    for method in _active_set, _interior_point:
        y = polytope.clip(method(hessian, slopes, polytope))
        if not polytope.contains(y):
            continue
        gradient = hessian @ y + slopes
        corner = polytope.cheapest(gradient)
        if corner is not None and gradient @ (y - corner) <= tolerance:
            return y
    return None


def _active_set(hessian: Floats, slopes: Floats, polytope: Polytope) -> Floats:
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
    scaled: Floats = np.array(highs.getSolution().col_value)
    return (scaled - _ORIGIN) / _SCALE


def _interior_point(hessian: Floats, slopes: Floats, polytope: Polytope) -> Floats:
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
    y = np.array(solver.solve().x)
    cleaned: Floats = np.where(y < _DUST, 0, y)
    return cleaned if polytope.contains(cleaned) else y
