"""Cash that must be invested, though a limit on each asset's trades is in the way."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from math import ceil

from rowa_strategy.notices import tell

from ._feasible_set import FeasibleSet
from ._forms import RETURN_FLOOR, TRADE_PER_ASSET, Bound

_BASIS_POINT = 1e-4


def with_room_for_cash(
    empty: FeasibleSet, is_empty: Callable[[FeasibleSet], bool]
) -> FeasibleSet | None:
    """Raise the cap on each purchase by the fewest basis points that place the cash."""
    cash = empty.budget[0] - empty.previous.sum()
    if cash < 1e-9 or all(limit.label != TRADE_PER_ASSET for limit in empty.limits):
        return None
    floor = empty.limits[-1]
    if floor.label == RETURN_FLOOR and not is_empty(empty.without(floor)):
        uninvested = (float(empty.previous.sum()), empty.budget[1])
        if is_empty(replace(empty, budget=uninvested)):
            return None  # The floor is out of reach, and the cash is not to blame.

    def widened(points: int) -> FeasibleSet:
        limits = [
            replace(limit, upper=limit.upper + points * _BASIS_POINT)
            if isinstance(limit, Bound) and limit.label == TRADE_PER_ASSET
            else limit
            for limit in empty.limits
        ]
        return replace(empty, limits=limits)

    most = ceil(cash / _BASIS_POINT)
    if is_empty(widened(most)):
        return None
    points = bisect_left(range(most), True, key=lambda n: not is_empty(widened(n)))
    if points == 0:  # The solver found no portfolio, and only its proof took too long.
        return None
    tell(
        "turnover",
        f"{cash:.2%} of wealth is cash that {TRADE_PER_ASSET} leaves no room to "
        f"invest, so each purchase may exceed that limit by "
        f"{points * _BASIS_POINT:.2%}.",
    )
    return widened(points)
