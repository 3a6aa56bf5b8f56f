"""The loop that closes the gap between the master's bound and the best portfolio."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._solver.highs import Report, ignore
from rowa_strategy.estimators._solver.master import Master
from rowa_strategy.estimators._solver.priced import Solution

# Takes a portfolio's losses and the master's last solution. Returns the portfolio's
# true value, and whether it tightened the master.
Probe = Callable[[Floats, Solution | None], tuple[float, bool]]

# Cutting planes alone zigzag. A second cut, this far on the way from the best
# portfolio to the master's, steadies them.
_STEADYING_STEP = 0.25


class Descent(NamedTuple):
    """The best portfolio, its value, a proven lower bound, and the last solution."""

    y: Floats
    upper: float
    lower: float
    last: Solution


def descend(
    master: Master,
    probe: Probe,
    start: Floats,
    tolerance: float,
    *,
    steady: bool,
    report: Report = ignore,
) -> Descent:
    """Minimise until the gap is within ``tolerance`` or nothing is left to tighten."""
    problem = master.problem
    best, best_losses = start, problem.losses(start)
    upper, lower = probe(best_losses, None)[0], -np.inf
    previous = np.empty(0)
    while True:
        last = master.lp.solve()
        lower = max(lower, last.bound)
        points = [(last.y, last.losses)]
        if steady:
            y = best + _STEADYING_STEP * (last.y - best)
            points.append(
                (y, best_losses + _STEADYING_STEP * (last.losses - best_losses))
            )
        tightened = False
        for y, losses in points:
            value, changed = probe(losses, last)
            tightened |= changed
            if value < upper and problem.polytope.contains(y):
                best, best_losses, upper = y, losses, value
        report(upper - lower)
        if upper - lower <= tolerance:
            break
        # A cut that HiGHS takes for met would be added again and again.
        stuck = np.array_equal(last.values, previous)
        if not master.lp.price(last) and (stuck or not tightened):
            break
        previous = last.values
    return Descent(best, upper, lower, last)
