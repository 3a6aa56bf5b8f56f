"""What an answer proves, worked out from the original table and nothing else.

Upper bounds are the risks of feasible portfolios. Lower bounds come from weak duality.
Let u weight the periods so that its k largest entries never add up to more than a
measure's k largest OWA weights, and all of them to the same. Then that measure's risk
is at least u·losses for every portfolio, and with multipliers μ for the limits,

    risk(y) >= u·offsets + μ·floors + Σ_c widths_c · min((u·slopes − μ·rows)_c, 0).

Any u and μ will do: what they miss of these conditions is taken off the bound. So a
faulty solver gets a wide gap, and is never believed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import SolverError
from rowa_strategy.estimators._solver._dual import Optimum as Optimum
from rowa_strategy.estimators._solver._problem import FEASIBILITY, Problem
from rowa_strategy.estimators._solver._vertices import (
    FEW_TAILS,
    Vertices,
    rank_weights,
)

# Vertices for each block of periods.
Blocks = list[tuple[slice, Vertices]]


class Proof(NamedTuple):
    """A portfolio and the dual values u and μ, or a row of each for many measures."""

    y: Floats
    by_period: Floats
    by_limit: Floats


class Bounds(NamedTuple):
    """For each vertex, its best portfolio and proven bounds on its best risk."""

    y: Floats
    upper: Floats
    lower: Floats


def best_risk_bounds(problem: Problem, vertices: Vertices, proof: Proof) -> Bounds:
    """Bound the best risks over all periods of ``problem``, from a row for each."""
    by_rank = _by_rank(vertices, len(problem.offsets))
    y = problem.polytope.clip(proof.y)
    losses = y @ problem.slopes.T + problem.offsets
    losses.sort()
    upper = np.vecdot(losses[:, ::-1], by_rank) + _infinite_outside(problem, y)
    lower = dual_bound(problem, proof.by_period, proof.by_limit)
    lower -= _overreach(problem, proof.by_period, by_rank)
    return Bounds(y, upper, np.fmax(lower, -np.inf))  # NaN proves nothing


def regret_bounds(
    problem: Problem,
    blocks: Blocks,
    best: Sequence[Bounds],
    proof: Proof,
    by_measure: Floats,
) -> Optimum:
    """Return the portfolio, an upper bound on its regret, and a lower bound on R*.

    The largest regret is at least any mean of regrets, and a mean of measures is one
    more measure. ``by_measure`` gives the shares in it of all the blocks' vertices.
    """
    y = problem.polytope.clip(proof.y)
    losses, shares = problem.losses(y), np.maximum(by_measure, 0)
    total, first, regrets = shares.sum(), 0, []
    by_period = np.zeros(len(losses))
    lower = np.float64(0)
    for (periods, vertices), bounds in zip(blocks, best, strict=True):
        regrets.append((vertices.risks(losses[periods]) - bounds.lower).max())
        own, first = shares[first : first + len(vertices)], first + len(vertices)
        by_period[periods] = weights = proof.by_period[periods]
        mean = rank_weights(
            vertices.sizes, vertices.weights * own[:, None], len(weights)
        )
        lower -= own[own > 0] @ bounds.upper[own > 0]
        lower -= _overreach(problem, weights, mean)
    lower += dual_bound(problem, by_period, proof.by_limit)
    upper = np.max(regrets) + _infinite_outside(problem, y)
    # No regret is negative. That also covers shares that are all zero, or NaN.
    least = float(lower / total) if lower > 0 and total > 0 else 0.0
    return Optimum(y, float(upper), least)


def dual_bound(problem: Problem, by_period: Floats, by_limit: Floats) -> Floats:
    """Bound ``by_period @ losses`` from below over the polytope, for each row."""
    polytope = problem.polytope
    multipliers = np.maximum(by_limit, 0)
    multipliers[..., 0] = by_limit[..., 0]  # the budget is an equation
    reduced_costs = by_period @ problem.slopes - multipliers @ polytope.rows
    bound: Floats = np.minimum(reduced_costs, 0) @ polytope.widths
    return bound + by_period @ problem.offsets + multipliers @ polytope.floors


def largest_gap(unit: float) -> float:
    """Allow 1e-8 in the user's units, kept between 1e-9 and 1e-7 of a typical risk."""
    return min(max(1e-8 / unit, 1e-9), 1e-7)


def certify(gap: float, unit: float) -> None:
    if not abs(gap) <= largest_gap(unit):
        raise SolverError(
            f"The optimum could not be certified: the gap stays at {gap * unit:.3g}, "
            f"above {largest_gap(unit) * unit:.3g}. Check the returns for assets on "
            "very different scales, and the limits for extreme values."
        )


def _by_rank(vertices: Vertices, n_periods: int) -> Floats:
    """Return a row of OWA weights for each vertex, worst loss first."""
    sizes, weights = vertices.sizes, vertices.weights
    if sizes.shape[1] > FEW_TAILS:
        pairs = zip(sizes, weights, strict=True)
        return np.array([rank_weights(*pair, n_periods) for pair in pairs])
    inside = sizes[:, :, None] - np.arange(n_periods, dtype=float)
    inside.clip(0, 1, out=inside)
    by_rank: Floats = np.einsum("vt,vtj->vj", weights, inside)
    return by_rank


def _overreach(problem: Problem, by_period: Floats, by_rank: Floats) -> Floats:
    """Bound how far ``by_period @ losses`` can exceed the OWA, by partial summation."""
    excess = np.sort(by_period)[..., ::-1] - by_rank
    np.add.accumulate(excess, axis=-1, out=excess)
    reach: Floats = 2 * np.maximum(excess.max(axis=-1), 0) + np.abs(excess[..., -1])
    return reach * problem.largest_loss


def _infinite_outside(problem: Problem, y: Floats) -> Floats:
    """Return 0 for each point of the box that meets the rows, and else infinity."""
    slack = y @ problem.polytope.rows.T - problem.polytope.floors
    miss = np.maximum(-slack.min(axis=-1), slack[..., 0])
    return np.where(miss <= FEASIBILITY, 0, np.inf)
