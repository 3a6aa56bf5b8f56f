"""The vertices of a slice of the probability simplex, by Qhull."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

from .._arrays import Floats

_FLAT = 1e-9


def simplex_vertices(rows: Floats) -> Floats:
    """List the vertices of ``w >= 0, sum(w) = 1, rows @ w <= 0``, one a line."""
    size = rows.shape[1]
    rows = np.vstack([-np.eye(size), rows[rows.any(axis=1)]])
    rows /= np.abs(rows).max(axis=1, keepdims=True)

    # Qhull needs a full-dimensional body and a point inside it. The mean of the points
    # farthest from each face is inside, and a face with no such point is an equation.
    farthest = []
    for row in rows:
        result = linprog(
            row,
            A_ub=rows,
            b_ub=np.zeros(len(rows)),
            A_eq=np.ones((1, size)),
            b_eq=[1],
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if result.x is None:
            return np.empty((0, size))
        farthest.append(result.x)
    points = np.array(farthest)
    inside = points.mean(axis=0)
    flat = (rows * points).sum(axis=1) > -_FLAT
    basis = null_space(np.vstack([np.ones(size), rows[flat]]), rcond=_FLAT)
    if basis.shape[1] > 1:
        faces = np.column_stack([rows[~flat] @ basis, rows[~flat] @ inside])
        corners = HalfspaceIntersection(faces, np.zeros(basis.shape[1])).intersections
        points = inside + corners @ basis.T
    # Otherwise it is a point or a segment, whose ends are among the farthest points.

    points[points < 1e-12] = 0
    _, first = np.unique(points.round(9), axis=0, return_index=True)
    vertices: Floats = points[first[::-1]]
    vertices /= vertices.sum(axis=1, keepdims=True)
    return vertices
