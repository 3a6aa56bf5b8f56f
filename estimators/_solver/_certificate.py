"""What an answer proves, worked out from the original table and nothing else.

Upper bounds are the values of feasible portfolios. Lower bounds come from weak duality.
Let u weight the periods so that u·losses never exceeds a measure's risk, which each
kind of measure can check. Then, with multipliers μ for the limits,

    risk(y) >= u·offsets + μ·floors + Σ_c widths_c · min((u·slopes − μ·rows)_c, 0).

A program's largest excess is at least any mean of its objective's excesses, plus any
multiples of its caps' excesses, since a feasible portfolio has none above 0. Measures
of the same outcomes add up to one more such measure, so the same bound serves.

The solvers answer in these terms, and any u and μ will do: what they miss of these
conditions is taken off the bound. So a faulty solver gets a wide gap, and is never
believed.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import SolverError
from ._measures import Measure, Outcomes, Vertices
from ._problem import FEASIBILITY, Problem
from ._program import Program

# With larger ones, the rounding of the bound itself could pass for a proof.
_LARGEST_MULTIPLIER = 1e8


class Optimum(NamedTuple):
    """A portfolio, its value, and a proven lower bound on every portfolio's value."""

    y: Floats
    upper: float
    lower: float


class Proof(NamedTuple):
    """A portfolio, and the dual values u and μ. Each u weights its own periods."""

    y: Floats
    by_period: Mapping[Outcomes, Floats]
    by_limit: Floats


class Shares(NamedTuple):
    """Some vertices of one block, and their dual values.

    If the block's offsets are best risks, the vertices are all that are listed, and
    ``best`` holds proven bounds on those: the upper ones, then the lower.
    """

    vertices: Vertices
    values: Floats
    best: tuple[Floats, Floats] | None = None


class TailProof(NamedTuple):
    """A `Proof` for each of many vertices, with u split up by tail."""

    y: Floats
    thresholds: Floats  # by vertex and tail
    shares: Floats  # how far each period is inside each tail
    by_limit: Floats


class Bounds(NamedTuple):
    """For each vertex, its best portfolio and proven bounds on its best risk."""

    y: Floats
    upper: Floats
    lower: Floats


def program_bounds(
    problem: Problem, program: Program, proof: Proof, shares: Sequence[Shares]
) -> Optimum:
    """Return the portfolio, an upper bound on its value, and a lower one on the least.

    ``shares`` follows the program's blocks: the objective's, then the caps.
    """
    y = problem.polytope.clip(proof.y)
    losses = problem.losses(y)
    upper, lower, total_share = -np.inf, 0.0, 0.0
    gained = 0.0  # at most, by missing the caps within the tolerance
    outside = float(_infinite_outside(problem, y))
    sums: dict[Outcomes, Measure] = {}
    for place, (block, own) in enumerate(zip(program.blocks, shares, strict=True)):
        values = np.minimum(np.maximum(own.values, 0), _LARGEST_MULTIPLIER)
        if block.offsets is None:
            assert own.best is not None
            offsets, least_offsets = own.best
            risks = own.vertices.risks(block.outcomes.of(losses))
            excess = (risks - least_offsets).max()
        else:
            offsets = own.vertices.combine(*block.offsets)
            excess = block.largest_excess(losses)
        lower -= float(values.dot(offsets))
        _add_to(sums, block.outcomes, own.vertices, values)
        if place < len(program.objective):
            upper = np.maximum(upper, excess)  # which keeps a NaN
            total_share += float(values.sum())
        elif excess <= FEASIBILITY:
            gained += float(values.sum()) * max(excess, 0)
        else:
            outside = np.inf
    lower += _least_sum(problem, list(sums.values()), proof)
    lower = _as_mean(lower, total_share)
    if upper < lower <= upper + gained:
        lower = float(upper)  # Only that miss lets the portfolio beat the bound.
    if not lower > program.least_possible:  # which is all that is left of a NaN
        lower = program.least_possible
    return Optimum(y, float(upper) + outside, lower)


def measure_bounds(problem: Problem, measure: Measure, proof: Proof) -> Optimum:
    """Bound the best risk of one measure with any number of tails."""
    y = problem.polytope.clip(proof.y)
    upper = measure.value(problem.losses(y)) + float(_infinite_outside(problem, y))
    return Optimum(y, upper, _least_sum(problem, [measure], proof))


def tail_bounds(problem: Problem, vertices: Vertices, proof: TailProof) -> Bounds:
    """Bound the best risks of many vertices with few tails of losses, without sorting.

    For any t, f_k <= k·t + Σ count·max(loss − t, 0). For any shares from 0 to 1 with
    Σ count·share = k, f_k >= Σ count·share·loss.
    """
    sizes, weights, reach = vertices.sizes, vertices.weights, problem.largest_loss
    counts = vertices.counts
    y = problem.polytope.clip(proof.y)
    thresholds = np.minimum(np.maximum(proof.thresholds, -reach), reach)
    # One array serves for all that follows: it can be larger than the table.
    work = y.repeat(sizes.shape[1], axis=0).dot(problem.slopes.T)
    work = work.reshape(proof.shares.shape)
    work += problem.offsets
    work -= thresholds[..., None]
    excesses = np.maximum(work, 0, out=work)
    beyond = excesses.sum(axis=2) if counts is None else excesses @ counts
    upper = np.vecdot(sizes * thresholds + beyond, weights)
    upper += _infinite_outside(problem, y)

    shares = proof.shares.clip(0, 1, out=work)
    if counts is not None:
        shares *= counts
    shortfall = np.vecdot(np.abs(shares.sum(axis=2) - sizes), weights)
    shares *= weights[..., None]
    by_period = shares[:, 0] if sizes.shape[1] == 1 else shares.sum(axis=1)
    lower, _ = dual_bound(problem, by_period, proof.by_limit)
    return Bounds(y, upper, lower - shortfall * reach)


def dual_bound(
    problem: Problem, by_period: Floats, by_limit: Floats
) -> tuple[Floats, Floats]:
    """Bound ``by_period @ losses`` from below over the polytope, for each row.

    Returns the bound, and the reduced costs that it comes from.
    """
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
    """Raise unless the bounds meet. ``unit`` turns the gap into the user's units."""
    if not abs(gap) <= largest_gap(unit):
        raise SolverError(
            f"The optimum could not be certified: the gap stays at {gap * unit:.3g}, "
            f"above {largest_gap(unit) * unit:.3g}. Check the returns for assets on "
            "very different scales, and the limits for extreme values."
        )


def _add_to(
    sums: dict[Outcomes, Measure],
    outcomes: Outcomes,
    vertices: Vertices,
    shares: Floats,
) -> None:
    """Add these shares of the vertices to the one measure of their outcomes."""
    sizes = vertices.sizes.ravel()
    weights = (vertices.weights * shares[:, None]).ravel()
    if outcomes in sums:
        sizes = np.concatenate([sums[outcomes].sizes, sizes])
        weights = np.concatenate([sums[outcomes].weights, weights])
    sums[outcomes] = Measure(outcomes, sizes, weights, vertices.counts)


def _least_sum(problem: Problem, measures: Sequence[Measure], proof: Proof) -> float:
    """Bound the sum of measures of different outcomes from below, over the polytope."""
    by_period, overreach = np.zeros(len(problem.offsets)), 0.0
    for measure in measures:
        outcomes = measure.outcomes
        own = proof.by_period[outcomes]
        overreach += measure.overreach(own)
        by_period[outcomes.periods] += own
        if outcomes.shift:
            by_period[-1] += outcomes.shift * measure.mass
    bound, _ = dual_bound(problem, by_period, proof.by_limit)
    return float(bound) - overreach * problem.largest_loss


def _as_mean(bound: float, total_share: float) -> float:
    """Divide by the shares' total, which is 1 but for rounding, if that weakens it."""
    if bound > 0:
        return bound / max(total_share, 1)
    if total_share > 0:
        return bound / min(total_share, 1)
    return -np.inf


def _infinite_outside(problem: Problem, y: Floats) -> Floats:
    """Return 0 for each point of the box that meets the rows, and else infinity."""
    slack = y.dot(problem.polytope.rows.T) - problem.polytope.floors
    if np.abs(slack).max() <= FEASIBILITY:  # as with a budget alone
        return np.zeros(slack.shape[:-1])
    slack[..., 0] = -np.abs(slack[..., 0])  # the budget is an equation
    return np.where(slack.min(axis=-1) >= -FEASIBILITY, 0.0, np.inf)
