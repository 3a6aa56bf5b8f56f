"""Why no portfolio meets the limits, in the user's own terms.

Limits are dropped one at a time for as long as the set stays empty. Those that are
left clash, and none of them can be spared. The budget, frozen holdings and forced
sales are then lifted in turn, and named if that ends the clash.
"""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from .._arrays import Floats, Indices
from .._errors import InfeasibleError
from ._budget import LARGEST_TOTAL, describe_budget
from ._context import Context
from ._feasible_set import FeasibleSet
from ._forms import RETURN_FLOOR, LimitRow
from ._idle_cash import with_room_for_cash
from ._positions import has_no_portfolio

_ANY_BUDGET = (-5.0 * LARGEST_TOTAL, 5.0 * LARGEST_TOTAL)

IsEmpty: TypeAlias = Callable[[FeasibleSet], bool]


def widen_or_raise(empty: FeasibleSet, context: Context) -> FeasibleSet:
    """Return the set with room to invest its cash, or raise and name the clash."""
    is_empty: IsEmpty = attrgetter("is_empty")
    positions = empty.positions
    roomier = with_room_for_cash(empty, has_no_portfolio if positions else is_empty)
    if roomier is not None:
        return roomier
    if positions and not empty.is_empty:
        message = _why_empty(empty, context, has_no_portfolio, positions.label)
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
    message = f"No portfolio meets {_listed(labels or ['the budget'])}{together}"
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
        message += f", given {_listed(causes)}"
    return f"{message}{detail}. Relax {'one of them' if labels[1:] else 'it'}."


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
    names = list(context.assets.positions)
    shown = ", ".join(str(names[asset]) for asset in assets[:4])
    total = context.previous[assets].sum()
    return f"{shown}{', ...' if len(assets) > 4 else ''} ({total:.1%} of wealth)"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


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
