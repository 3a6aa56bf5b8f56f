"""What an answer proves, worked out from the original table and nothing else.

Upper bounds are the risks of feasible portfolios. Lower bounds come from weak duality.
Let u weight the periods so that its k largest entries never add up to more than a
measure's k largest OWA weights, and all of them to the same. Then that measure's risk
is at least u·losses for every portfolio, and with multipliers μ for the limits,

    risk(y) >= u·offsets + μ·floors + Σ_c widths_c · min((u·slopes − μ·rows)_c, 0).

With probabilities, k counts probability in place of periods.

Both solvers answer in these terms, and any u and μ will do: what they miss of these
conditions is taken off the bound. So a faulty solver gets a wide gap, and is never
believed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import SolverError
from ._problem import FEASIBILITY, Problem
from ._vertices import Measure, Vertices, rank_weights

# Vertices for each block of periods.
Blocks = list[tuple[slice, Vertices]]

# With larger ones, the rounding of the bound itself could pass for a proof.
_LARGEST_MULTIPLIER = 1e8


class Optimum(NamedTuple):
    """A portfolio, its value, and a proven lower bound on every portfolio's value."""

    y: Floats
    upper: float
    lower: float


class Proof(NamedTuple):
    """A portfolio, and the dual values u and μ."""

    y: Floats
    by_period: Floats
    by_limit: Floats


class TailProof(NamedTuple):
    """The same for each of many vertices, with u split up by tail."""

    y: Floats
    thresholds: Floats  # by vertex and tail
    shares: Floats  # how far each period is inside each tail
    by_limit: Floats


class Bounds(NamedTuple):
    """For each vertex, its best portfolio and proven bounds on its best risk."""

    y: Floats
    upper: Floats
    lower: Floats


def tail_bounds(problem: Problem, vertices: Vertices, proof: TailProof) -> Bounds:
    """Bound the best risks of many vertices with few tails, without sorting.

    For any t, f_k <= k·t + Σ max(loss − t, 0). For any shares from 0 to 1 that add up
    to k, f_k >= shares·losses.
    """
    sizes, weights, reach = vertices.sizes, vertices.weights, problem.largest_loss
    y = problem.polytope.clip(proof.y)
    thresholds = np.minimum(np.maximum(proof.thresholds, -reach), reach)
    # One array serves for all that follows: it can be larger than the table.
    work = y.repeat(sizes.shape[1], axis=0).dot(problem.slopes.T)
    work = work.reshape(proof.shares.shape)
    work += problem.offsets
    sums = np.maximum(work, thresholds[..., None], out=work).sum(axis=2)
    sums += (sizes - len(problem.offsets)) * thresholds
    upper = np.vecdot(sums, weights) + _infinite_outside(problem, y)

    shares = np.maximum(proof.shares, 0, out=work)
    np.minimum(shares, 1, out=shares)
    shortfall = np.vecdot(np.abs(shares.sum(axis=2) - sizes), weights)
    shares *= weights[..., None]
    by_period = shares[:, 0] if sizes.shape[1] == 1 else shares.sum(axis=1)
    lower = dual_bound(problem, by_period, proof.by_limit)
    return Bounds(y, upper, lower - shortfall * reach)


def owa_bounds(problem: Problem, measure: Measure, proof: Proof) -> Optimum:
    """Bound the best risk of one measure with any number of tails."""
    y = problem.polytope.clip(proof.y)
    losses = problem.losses(y)
    order = (-losses).argsort()
    upper = losses[order] @ measure.along(order) + _infinite_outside(problem, y)
    lower = dual_bound(problem, proof.by_period, proof.by_limit)
    lower -= _overreach(problem, proof.by_period, measure)
    return Optimum(y, float(upper), float(lower))


def regret_bounds(
    problem: Problem,
    blocks: Blocks,
    best: Sequence[tuple[Floats, Floats]],
    proof: Proof,
    by_measure: Floats,
) -> Optimum:
    """Return the portfolio, an upper bound on its regret, and a lower bound on R*.

    ``best`` bounds each block's best risks from above and below. The largest regret is
    at least any mean of regrets, and a mean of measures is one more measure.
    ``by_measure`` gives the shares in it of all the blocks' vertices.
    """
    y = problem.polytope.clip(proof.y)
    losses, shares = problem.losses(y), np.maximum(by_measure, 0)
    by_period, first = np.zeros(len(losses)), 0
    upper, lower, total = -np.inf, 0.0, float(shares.sum())
    for (periods, vertices), (most, least) in zip(blocks, best, strict=True):
        regrets = vertices.risks(losses[periods]) - least
        upper = np.maximum(upper, regrets.max())
        own, first = shares[first : first + len(vertices)], first + len(vertices)
        by_period[periods] = weights = proof.by_period[periods]
        mixed = (vertices.weights * own[:, None]).ravel()
        mean = Measure(periods, vertices.sizes.ravel(), mixed, vertices.counts)
        lower -= float(own.dot(most)) + _overreach(problem, weights, mean)
    lower += float(dual_bound(problem, by_period, proof.by_limit))
    upper += float(_infinite_outside(problem, y))
    # No regret is negative, which is all that is left of a bound that is NaN.
    return Optimum(y, float(upper), lower / max(total, 1) if lower > 0 else 0.0)


def dual_bound(problem: Problem, by_period: Floats, by_limit: Floats) -> Floats:
    """Bound ``by_period @ losses`` from below over the polytope, for each row."""
    return priced_bound(problem, by_period, by_limit)[0]


def priced_bound(
    problem: Problem, by_period: Floats, by_limit: Floats
) -> tuple[Floats, Floats]:
    """Return the dual bound, and the reduced costs that it comes from."""
    polytope = problem.polytope
    multipliers = np.maximum(by_limit, 0)
    multipliers[..., 0] = by_limit[..., 0]  # the budget is an equation
    multipliers[np.abs(multipliers) > _LARGEST_MULTIPLIER] = 0
    reduced_costs = by_period.dot(problem.slopes) - multipliers.dot(polytope.rows)
    bound: Floats = np.minimum(reduced_costs, 0).dot(polytope.widths)
    bound += by_period.dot(problem.offsets) + multipliers.dot(polytope.floors)
    return bound, reduced_costs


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


def _overreach(problem: Problem, by_period: Floats, measure: Measure) -> float:
    """Bound how far ``by_period @ losses`` can exceed the risk, by partial summation.

    The periods that exceed their allowance most are those of most weight per count.
    """
    counts = measure.counts
    if counts is None:
        allowed = rank_weights(measure.sizes, measure.weights, len(by_period))
        excess = (np.sort(by_period)[::-1] - allowed).cumsum()
    else:
        order = (-by_period / counts).argsort()
        excess = (by_period[order] - measure.along(order)).cumsum()
    return float(2 * max(excess.max(), 0) + abs(excess[-1])) * problem.largest_loss


def _infinite_outside(problem: Problem, y: Floats) -> Floats:
    """Return 0 for each point of the box that meets the rows, and else infinity."""
    slack = y.dot(problem.polytope.rows.T) - problem.polytope.floors
    if np.abs(slack).max() <= FEASIBILITY:  # as with a budget alone
        return np.zeros(slack.shape[:-1])
    slack[..., 0] = -np.abs(slack[..., 0])  # the budget is an equation
    return np.where(slack.min(axis=-1) >= -FEASIBILITY, 0.0, np.inf)
