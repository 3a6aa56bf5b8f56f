"""Moves as near to the limits as a turnover limit allows.

The turnover limits and the frozen holdings stay firm. An elastic LP finds the weights
that miss the other limits least in all, and no limit by more than the holdings do now.
Each limit is then widened to let those weights in, and the fit chooses as usual within
the widened set. Decision after decision, the misses shrink until the limits hold.

A miss counts in units of weight. Forced sales and the budget go first, and of two
misses the larger one. Too many holdings come next, of which the smallest are sold. Caps
on risk come last: they get what turnover the others leave.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._errors import InfeasibleError, SolverError
from .._sample import Sample
from .._solver import Program
from ._caps import cap_blocks, cap_uses
from ._context import Context
from ._elastic import (
    Inequalities,
    Slack,
    budget_row,
    cheapest_weights,
    fixed_ranges,
    inequalities_of,
)
from ._feasible_set import FeasibleSet, typical_size
from ._forms import Bound, LimitRow, is_turnover
from ._positions import (
    fewest_holdings,
    has_no_portfolio,
    highest_scoring,
    least_trading,
    solver_holdings,
    with_positions,
)

# The cost of a unit missed of the budget or of a forced sale. Other limits have 1.
_FIRST_COST = 100.0
# So much of the present miss is added to its cost, which only breaks ties.
_LARGER_FIRST = 1e-3
# A smaller miss is only the rounding of the LP.
_ROUNDING = 1e-9
# A cap at the very least risk would leave the solver no room. In typical returns.
_ROOM_UNDER_CAP = 1e-7
# Begins the label of the bounds that stand in for a limit on holdings.
_ON_THE_WAY = "the way to "


def approached(empty: FeasibleSet, context: Context) -> FeasibleSet | None:
    """Return the widened set, with its ``misses``. None if more than turnover bars."""
    others = [limit for limit in empty.limits if not is_turnover(limit)]
    is_empty = has_no_portfolio if empty.positions else _is_empty
    if len(others) == len(empty.limits) or is_empty(replace(empty, limits=others)):
        return None
    widened = empty
    if empty.is_empty:
        weights = _nearest_weights(empty)
        if weights is None:
            return None
        widened = _widened(empty, weights, list(map(str, context.assets.positions)))
    if widened.is_empty:
        return None
    if not is_empty(widened):
        return widened
    try:
        goal = _goal(replace(empty, limits=others), context)
        return _on_the_way_to(goal, widened)
    except (InfeasibleError, SolverError):  # No way there was found, or not in time.
        return _with_more_holdings(widened)


def approached_caps(feasible: FeasibleSet, sample: Sample) -> FeasibleSet | None:
    """Raise the caps on risk to the least in reach. None if more than turnover bars."""
    others = [limit for limit in feasible.limits if not is_turnover(limit)]
    room = _ROOM_UNDER_CAP * typical_size(sample.returns)
    are_raised = any(cap.label in feasible.misses for cap in feasible.caps)
    if are_raised or len(others) == len(feasible.limits):
        return None
    others = [limit for limit in others if not limit.label.startswith(_ON_THE_WAY)]
    if max(_least_excesses(replace(feasible, limits=others), sample)) > room:
        return None
    excesses = _least_excesses(feasible, sample)
    if max(excesses) <= 0:
        return None
    caps, misses = [], dict(feasible.misses)
    for cap, excess in zip(feasible.caps, excesses, strict=True):
        caps.append(replace(cap, bound=cap.bound + max(excess + room, 0)))
        if excess > 0:
            misses[cap.label] = excess
    return replace(feasible, caps=caps, misses=misses)


def _least_excesses(feasible: FeasibleSet, sample: Sample) -> list[float]:
    """Return each risk less its cap, where the largest of these is least."""
    losses = feasible.workspace(sample.returns).losses(_safest(feasible, sample))
    return [use.value - use.bound for use in cap_uses(feasible, sample, losses)]


def _safest(feasible: FeasibleSet, sample: Sample) -> Floats:
    """Return the solver's variables where the largest excess over a cap is least."""
    program = Program(cap_blocks(feasible, sample), [], solver_holdings(feasible))
    return feasible.workspace(sample.returns).minimise(program).y


def _is_empty(feasible: FeasibleSet) -> bool:
    return feasible.is_empty


def _forced_sales(feasible: FeasibleSet) -> list[int]:
    """List the holdings that must go, as they are absent or excluded."""
    is_sold = ~feasible.is_free & (feasible.previous != 0)
    is_sold[list(feasible.frozen)] = False
    return [int(asset) for asset in np.flatnonzero(is_sold)]


def _nearest_weights(empty: FeasibleSet) -> Floats | None:
    previous, sold = empty.previous, _forced_sales(empty)

    def giving(limit: Bound | LimitRow, cost: float) -> tuple[Inequalities, Slack]:
        stated = inequalities_of(limit, empty)
        now = stated.misses(previous, previous)
        return stated, Slack(cost + _LARGER_FIRST * now, now)

    # What is left of the forced sales, as a sum of sizes that should be 0.
    signs = np.zeros(len(previous))
    signs[sold] = np.sign(previous[sold])
    unsold = LimitRow("forced sales", upper=0.0, linear=signs)
    parts: list[tuple[Inequalities, Slack | None]] = [
        giving(unsold, _FIRST_COST),
        giving(budget_row(empty), _FIRST_COST),
    ]
    for limit in empty.limits:
        is_firm = is_turnover(limit)
        parts += [
            (inequalities_of(limit, empty), None) if is_firm else giving(limit, 1)
        ]
    lower, upper = fixed_ranges(empty)
    lower[sold] = np.minimum(previous[sold], 0)
    upper[sold] = np.maximum(previous[sold], 0)
    return cheapest_weights(parts, previous, (lower, upper))


def _widened(empty: FeasibleSet, weights: Floats, names: list[str]) -> FeasibleSet:
    """Widen each limit that these weights miss, and note by how much."""
    misses: dict[str, float] = {}
    fixed = dict(empty.fixed)
    for asset in _forced_sales(empty):
        if abs(weights[asset]) > _ROUNDING:
            fixed[asset] = float(weights[asset])
            misses[f"the sale of {names[asset]}"] = abs(fixed[asset])
    limits: list[Bound | LimitRow] = []
    for limit in [*empty.limits, budget_row(empty)]:
        if isinstance(limit, Bound):
            below = np.maximum(limit.lower - weights, 0) * empty.is_free
            above = np.maximum(weights - limit.upper, 0) * empty.is_free
            for asset in np.flatnonzero(below + above > _ROUNDING).tolist():
                label = f"{limit.label}[{names[asset]}]"
                misses[label] = float(below[asset] + above[asset])
            lower, upper = limit.lower - below, limit.upper + above
            limits.append(replace(limit, lower=lower, upper=upper))
        else:
            value = limit.value(weights, empty.previous)
            if (
                inequalities_of(limit, empty).misses(weights, empty.previous).max()
                > _ROUNDING
            ):
                miss = max(limit.lower - value, value - limit.upper)
                misses[limit.label] = max(miss, misses.get(limit.label, 0.0))
                limit = replace(
                    limit, lower=min(limit.lower, value), upper=max(limit.upper, value)
                )
            limits.append(limit)
    total = limits.pop()
    budget = float(total.lower), float(total.upper)
    return replace(empty, limits=limits, budget=budget, fixed=fixed, misses=misses)


def _goal(unhurried: FeasibleSet, context: Context) -> Floats:
    """Choose where to head for, in a set with no turnover limit: the nearest portfolio.

    If that breaks a cap on risk, its few assets may never meet the cap. Then the goal
    is the portfolio with the most room under the caps, on the window's own returns.
    """
    nearest = least_trading(unhurried)
    sample = Sample.weighted(context.returns, context.probabilities)
    losses = unhurried.loss_model.losses(sample.returns, nearest)
    if all(use.value <= use.bound for use in cap_uses(unhurried, sample, losses)):
        return nearest
    return unhurried.weights(_safest(unhurried, sample))


def _on_the_way_to(goal: Floats, widened: FeasibleSet) -> FeasibleSet:
    """Spend the turnover on coming to hold the goal's assets, and no others.

    A count falls only when a whole position is gone. So a fit that was merely allowed
    more holdings would spend its turnover elsewhere, and never get there. Bounds take
    the place of the limit on holdings instead.
    """
    positions, previous = widened.positions, widened.previous
    assert positions is not None, "only the limit on holdings is left to bar the set"
    sides, least = np.sign(goal), positions.min_position
    is_sold = widened.is_free & (sides == 0)
    is_long, is_short = widened.is_free & (sides > 0), widened.is_free & (sides < 0)

    def no_further_than(weights: Floats) -> FeasibleSet:
        lower = np.where(is_sold, np.minimum(weights, 0), -np.inf)
        upper = np.where(is_sold, np.maximum(weights, 0), np.inf)
        lower[is_long] = np.minimum(weights[is_long], least)
        upper[is_short] = np.maximum(weights[is_short], -least)
        bound = Bound(_ON_THE_WAY + positions.label, lower, upper)
        return replace(widened, limits=[*widened.limits, bound], positions=None)

    # The smallest holdings are sold first, and those that stay grow to their least.
    scores = np.where(sides * previous < least, sides, 0.0)
    scores[is_sold] = -np.sign(previous[is_sold]) * (
        1 + 1 / (1 + abs(previous[is_sold]))
    )
    start = no_further_than(previous)
    if start.is_empty:
        raise InfeasibleError("The other limits need the turnover for other assets.")
    weights = highest_scoring(start, scores)

    misses, sizes = dict(widened.misses), np.abs(weights[np.abs(weights) > _ROUNDING])
    if positions.max_assets is not None and len(sizes) > positions.max_assets:
        misses[positions.label] = float(len(sizes) - positions.max_assets)
    if len(sizes) and sizes.min() < least - _ROUNDING:
        misses["min_position"] = float(least - sizes.min())
    return replace(no_further_than(weights), misses=misses)


def _with_more_holdings(feasible: FeasibleSet) -> FeasibleSet:
    """Allow the fewest more holdings that work, and small ones if nothing else does."""
    positions = feasible.positions
    assert positions is not None, "only the limit on holdings is left to bar the set"
    misses = dict(feasible.misses)
    if has_no_portfolio(with_positions(feasible, max_assets=None)):
        misses["min_position"] = positions.min_position
        feasible = with_positions(feasible, min_position=0.0)
    most, fewest = positions.max_assets, fewest_holdings(feasible)
    if most is not None and fewest is not None and fewest > most:
        misses[positions.label] = float(fewest - most)
        feasible = with_positions(feasible, max_assets=fewest)
    return replace(feasible, misses=misses)
