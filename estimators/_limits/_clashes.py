"""Why no portfolio meets the limits, in the user's own terms.

Limits are dropped one at a time for as long as the set stays empty. Those that are
left clash, and none of them can be spared. The budget, frozen holdings, forced
sales and absent assets are then lifted in turn, and named if that ends the clash. An
elastic LP finds how far one of the limits would have to move.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context as Digits, Decimal
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from .._arrays import Floats, Indices
from .._errors import InfeasibleError
from .._losses import LossModel
from ._approach import approached
from ._budget import LARGEST_TOTAL, describe_budget
from ._context import Context
from ._elastic import nearest_to
from ._feasible_set import FeasibleSet
from ._forms import RETURN_FLOOR, Bound, LimitRow, in_words, is_turnover
from ._idle_cash import with_room_for_cash
from ._positions import fewest_holdings, has_no_portfolio, with_positions

_ANY_BUDGET = (-5.0 * LARGEST_TOTAL, 5.0 * LARGEST_TOTAL)

IsEmpty: TypeAlias = Callable[[FeasibleSet], bool]


def widen_or_raise(empty: FeasibleSet, context: Context) -> FeasibleSet:
    """Return the set widened as far as is allowed, or raise and name the clash."""
    is_empty: IsEmpty = attrgetter("is_empty")
    positions = empty.positions
    roomier = with_room_for_cash(empty, has_no_portfolio if positions else is_empty)
    if roomier is None and context.approach:
        roomier = approached(empty, context)
    if roomier is not None:
        return roomier
    if positions and not empty.is_empty:
        message = _why_empty(empty, context, has_no_portfolio, positions.label)
        message += _least_move_of_holdings(empty)
    else:
        message = _why_empty(empty, context, is_empty)
    raise InfeasibleError(message) from None


def _why_empty(
    empty: FeasibleSet, context: Context, is_empty: IsEmpty, also: str | None = None
) -> str:
    """Name a clash. ``also`` labels a further limit, which ``is_empty`` applies."""
    # What is left after dropping each limit that can go is an irreducible clash. It is
    # sought among the user's limits, since HiGHS's own search would name LP rows.
    clash = empty
    for limit in reversed(empty.limits):
        if is_empty(rest := clash.without(limit)):
            clash = rest
    labels = [limit.label for limit in clash.limits] + ([also] if also else [])
    together = " together" if labels[1:] else ""
    message = f"No portfolio meets {in_words(labels or ['the budget'])}{together}"
    causes, detail = _holdings_at_fault(clash, context, is_empty), ""
    if not clash.rows and not also:
        detail = _bounds_detail(clash, context)
    elif RETURN_FLOOR in labels and not also:
        detail = _floor_detail(empty)
    if not detail and not is_empty(replace(clash, budget=_ANY_BUDGET)):
        causes.append(describe_budget(clash.budget))
        held = context.previous.sum()
        if (excess := held - clash.budget[1]) > 5e-5 and not is_empty(
            replace(clash, budget=(held, held))
        ):
            detail = (
                f": the holdings add up to {held:.2%} of wealth, so at least "
                f"{excess:.2%} must be sold"
            )
    if causes:
        message += f", given {in_words(causes)}"
    message += f"{detail}. Relax {'one of them' if labels[1:] else 'it'}."
    left_out = _left_out(empty, clash, context, is_empty)
    # A sum of bounds, the highest mean or an absent asset has said enough already.
    is_told = not clash.rows or left_out or (RETURN_FLOOR in labels and detail)
    if not also and (not is_told or any(map(is_turnover, clash.limits))):
        message += _least_move(empty, clash)
    return message + left_out


def _least_move(empty: FeasibleSet, clash: FeasibleSet) -> str:
    """Say how far one limit of the clash must move: the turnover, if it can."""
    candidates = sorted(clash.limits, key=is_turnover)[::-1]
    # Where the other limits clash too, no one move is enough for them all.
    for within, proviso in (empty, ""), (clash, ", and other limits clash too"):
        for limit in candidates:
            weights = nearest_to(limit, within)
            if weights is not None:
                return f" {_move_for(weights, limit, within)}{proviso}."
    return ""


def _least_move_of_holdings(empty: FeasibleSet) -> str:
    """Say how many holdings are needed, or else how small a position must be."""
    assert empty.positions is not None, "only the limit on holdings bars the set"
    fewest = fewest_holdings(empty)
    if fewest is not None:
        return f" The least max_assets that works is {fewest}."

    def fails(percent: int) -> bool:
        return has_no_portfolio(with_positions(empty, min_position=percent / 100))

    percents = range(math.ceil(100 * empty.positions.min_position))
    largest = bisect_left(percents, True, key=fails) - 1
    return f" A min_position of {largest / 100:g} works." if largest >= 0 else ""


def _move_for(weights: Floats, limit: Bound | LimitRow, within: FeasibleSet) -> str:
    """Describe the change of a limit that lets these weights in."""
    if isinstance(limit, Bound):
        misses = np.maximum(limit.lower - weights, weights - limit.upper)
        step = _rounded(misses[within.is_free].max(), ROUND_CEILING)
        return f"{limit.label} would have to give way by {step}"
    value = limit.value(weights, within.previous)
    if value < limit.lower:
        floor = _rounded(value, ROUND_FLOOR)
        return f"The highest floor of {limit.label} that works is {floor}"
    what = "turnover" if is_turnover(limit) else f"cap of {limit.label}"
    return f"The least {what} that works is {_rounded(value, ROUND_CEILING)}"


def _rounded(value: float, direction: str) -> str:
    """Round to four digits, to the side on which the advice works."""
    exact = Decimal(f"{round(float(value), 13) + 0.0:.11g}")  # less the LP's rounding
    return f"{float(Digits(4, direction).plus(exact)):g}"


def _left_out(
    empty: FeasibleSet, clash: FeasibleSet, context: Context, is_empty: IsEmpty
) -> str:
    """Name the absent or excluded assets, if having them would end the clash."""
    out = ~empty.is_free & (empty.previous == 0)
    in_rows = np.zeros(len(out), dtype=bool)
    for row in clash.rows:
        in_rows |= np.ndim(row.linear) > 0 and np.asarray(row.linear) != 0
    # The bounds come back, or an asset that is let in could do anything.
    limits = [it for it in empty.limits if isinstance(it, Bound)] + [*clash.rows]
    everyone = LossModel(len(out), empty.previous)
    for let_in in out & in_rows, out:
        barred = np.flatnonzero(~empty.is_free & ~let_in).tolist()
        fixed = {asset: empty.fixed.get(asset, 0.0) for asset in barred}
        if let_in.any() and not is_empty(
            replace(clash, loss_model=everyone, limits=limits, fixed=fixed)
        ):
            names = _names(np.flatnonzero(let_in), context)
            return f" The fit had to leave out {names}, which would end the clash."
    return ""


def _holdings_at_fault(
    clash: FeasibleSet, context: Context, is_empty: IsEmpty
) -> list[str]:
    """Name the frozen holdings and the forced sales, if they make the clash."""
    causes, previous, frozen = [], context.previous, context.frozen
    if len(frozen):
        thawed = {a: w for a, w in clash.fixed.items() if a not in frozen}
        never_held = previous.copy()
        never_held[frozen] = 0
        loss_model = replace(clash.loss_model, previous=never_held)
        if not is_empty(replace(clash, fixed=thawed, loss_model=loss_model)):
            causes.append(f"the frozen {_holdings(frozen, context)}")
    lower, upper = clash.bounds()
    sold = np.flatnonzero((lower == 0) & (upper == 0) & (previous != 0))
    if len(sold):
        kept = {**clash.fixed, **{int(asset): previous[asset] for asset in sold}}
        if not is_empty(replace(clash, fixed=kept)):
            causes.append(f"the forced sale of {_holdings(sold, context)}")
    return causes


def _holdings(assets: Indices, context: Context) -> str:
    total = context.previous[assets].sum()
    return f"{_names(assets, context)} ({total:.1%} of wealth)"


def _names(assets: Indices, context: Context) -> str:
    names = list(context.assets.positions)
    shown = ", ".join(str(names[asset]) for asset in assets[:4])
    return f"{shown}, ..." if len(assets) > 4 else shown


def _floor_detail(empty: FeasibleSet) -> str:
    floor: LimitRow = empty.rows[-1]
    others = empty.without(floor)
    if others.is_empty or not others.segments.are_finite:
        return ""
    relative = "" if empty.loss_model.benchmark is None else " over the benchmark's"
    return (
        f": the floor is {floor.lower:.10g} a period, and the highest reachable mean "
        f"return{relative} is {others.highest(floor):.10g}"
    )


def _bounds_detail(clash: FeasibleSet, context: Context) -> str:
    lower, upper = clash.bounds()
    if (lower > upper).any():
        asset = int((lower > upper).argmax())
        return (
            f": {list(context.assets.positions)[asset]!r} must be at least "
            f"{lower[asset]:g} and at most {upper[asset]:g}"
        )
    too_much = lower.sum() > clash.budget[1]
    bounds: Floats = lower if too_much else upper
    return (
        f": the {'floors' if too_much else 'caps'} of the {clash.n_present} assets add "
        f"up to {bounds.sum():.10g} ({bounds.sum():.1%}), against "
        f"{describe_budget(clash.budget)}"
    )
