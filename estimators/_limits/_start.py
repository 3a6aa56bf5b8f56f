"""A first feasible portfolio, found without an LP where that is easy."""

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._solver import Polytope

_GREEDY_TRIES = 4


def starting_point(polytope: Polytope, cost: Floats) -> Floats | None:
    """Return a cheap corner of the polytope, or None if it is empty.

    The budget is filled from the cheapest variable on. Rows that this misses then
    lower the cost of the variables that help them. An LP, which takes a third of the
    time of a fit, settles the rest.
    """
    rows, floors = polytope.rows, polytope.floors
    direction, needed = (1 if floors[0] >= 0 else -1), abs(floors[0])
    room = np.minimum(polytope.widths, needed) * (rows[0] == direction)
    guided = cost
    for attempt in range(_GREEDY_TRIES):
        order = guided.argsort(kind="stable")
        widths, y = room[order], np.empty(len(cost))
        filled = widths.cumsum()
        if filled[-1] < needed:
            break
        last = filled.searchsorted(needed)
        widths[last] = min(widths[last], needed - (filled[last - 1] if last else 0))
        widths[last + 1 :] = 0
        y[order] = widths
        if len(rows) == 1 or not (missed := rows[1:] @ y < floors[1:]).any():
            return y
        guided = guided - 3**attempt * (missed @ rows[1:])
    return polytope.cheapest(cost)
