"""The least by which limits must give way for a portfolio to exist.

This is an elastic LP in the weights x. Two more variables for each asset stand for
|x − previous| and |x|, which makes each limit some linear inequalities. One that may
give way gets a slack, and the LP minimises the cost of the slacks. It only proposes
numbers: the fit that follows is certified as any other is.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Floats
from ._feasible_set import FeasibleSet
from ._forms import Bound, LimitRow

_TOLERANCES: Any = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}


class Inequalities(NamedTuple):
    """``matrix @ (x, |x − previous|, |x|) <= sides``, in units of weight."""

    matrix: Any
    sides: Floats

    def misses(self, weights: Floats, previous: Floats) -> Floats:
        """Return by how much the weights miss each, or 0."""
        point = np.concatenate([weights, np.abs(weights - previous), np.abs(weights)])
        values: Floats = self.matrix @ point
        return np.maximum(values - self.sides, 0.0)


class Slack(NamedTuple):
    """Lets inequalities give way: each by its own amount, or all by one."""

    costs: Floats
    most: Floats


def inequalities_of(limit: Bound | LimitRow, feasible: FeasibleSet) -> Inequalities:
    """State a limit. No bound applies to an asset that is absent or fixed."""
    n_assets = len(feasible.previous)
    if isinstance(limit, Bound):
        chosen = np.flatnonzero(feasible.is_free)
        values = sparse.eye_array(n_assets, 3 * n_assets, format="csr")[chosen]
        lower = np.broadcast_to(limit.lower, n_assets)[chosen]
        upper = np.broadcast_to(limit.upper, n_assets)[chosen]
    else:
        terms = limit.linear, limit.traded, limit.gross
        row = np.concatenate([np.broadcast_to(term, n_assets) for term in terms])
        scale = np.abs(row).max() or 1.0
        values = sparse.csr_array(row[np.newaxis] / scale)
        lower = np.array([limit.lower - limit.constant]) / scale
        upper = np.array([limit.upper - limit.constant]) / scale
    sides = np.concatenate([upper, -lower])
    finite = np.flatnonzero(np.isfinite(sides))
    return Inequalities(sparse.vstack([values, -values]).tocsr()[finite], sides[finite])


def budget_row(feasible: FeasibleSet) -> LimitRow:
    """Return the budget as a limit like any other."""
    return LimitRow("budget", *feasible.budget, linear=1.0)


def fixed_ranges(feasible: FeasibleSet) -> tuple[Floats, Floats]:
    """Return the least and most of each weight before any limit applies."""
    lower, upper = feasible.bounds()
    free = feasible.is_free
    return np.where(free, -np.inf, lower), np.where(free, np.inf, upper)


def cheapest_weights(
    parts: list[tuple[Inequalities, Slack | None]],
    previous: Floats,
    ranges: tuple[Floats, Floats],
) -> Floats | None:
    """Return weights within the ranges whose slacks cost least, if there are any."""
    from scipy.optimize import linprog  # slow to import

    n_assets = len(previous)
    # Each of the two further variables is at least its difference and the negative.
    signs = [[1, -1, 0], [-1, -1, 0], [1, 0, -1], [-1, 0, -1]]
    sizes = Inequalities(
        sparse.kron(np.array(signs), sparse.eye_array(n_assets)),
        np.concatenate([previous, -previous, np.zeros(2 * n_assets)]),
    )
    parts = [(sizes, None), *parts]
    slacks = [slack for _, slack in parts if slack is not None]
    giving = [_slack_columns(len(each.sides), slack) for each, slack in parts]
    limited = sparse.vstack([each.matrix for each, _ in parts])
    unlimited, none = np.full(2 * n_assets, np.inf), np.zeros(2 * n_assets)
    lower = [ranges[0], none, *(np.zeros(len(slack.most)) for slack in slacks)]
    upper = [ranges[1], unlimited, *(slack.most for slack in slacks)]
    ends: Any = np.column_stack([np.concatenate(lower), np.concatenate(upper)])
    found = linprog(
        np.concatenate([np.zeros(3 * n_assets), *(slack.costs for slack in slacks)]),
        sparse.hstack([limited, -sparse.block_diag(giving)]),
        np.concatenate([each.sides for each, _ in parts]),
        bounds=ends,
        options=_TOLERANCES,
    )
    return np.asarray(found.x)[:n_assets] if found.success else None


def _slack_columns(n_inequalities: int, slack: Slack | None) -> Any:
    if slack is None:
        return sparse.csr_array((n_inequalities, 0))
    if len(slack.costs) == n_inequalities:
        return sparse.eye_array(n_inequalities)
    return sparse.csr_array(np.ones((n_inequalities, 1)))


def nearest_to(limit: Bound | LimitRow, feasible: FeasibleSet) -> Floats | None:
    """Return the weights that miss one limit least, within all the others."""
    shared = Slack(np.ones(1), np.full(1, np.inf))
    parts = [
        (inequalities_of(each, feasible), shared if each is limit else None)
        for each in [budget_row(feasible), *feasible.limits]
    ]
    return cheapest_weights(parts, feasible.previous, fixed_ranges(feasible))
