"""Cash that must be invested, though a limit on each asset's trades is in the way."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from math import ceil
from operator import attrgetter

from rowa_strategy.estimators._limits._bounds_and_rows import TRADE_PER_ASSET, Bound
from rowa_strategy.estimators._limits._feasible_set import FeasibleSet
from rowa_strategy.notices import tell

_BASIS_POINT = 1e-4


def with_room_for_cash(
    empty: FeasibleSet, is_empty: Callable[[FeasibleSet], bool] = attrgetter("is_empty")
) -> FeasibleSet | None:
    """Raise the cap on each purchase by the fewest basis points that place the cash."""
    cash = empty.budget[0] - empty.previous.sum()
    if cash < 1e-9 or all(limit.label != TRADE_PER_ASSET for limit in empty.limits):
        return None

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
    tell(
        "turnover",
        f"{cash:.2%} of wealth is cash that {TRADE_PER_ASSET} leaves no room to "
        f"invest, so each purchase may exceed that limit by "
        f"{points * _BASIS_POINT:.2%}.",
    )
    return widened(points)
