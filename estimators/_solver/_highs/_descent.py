"""The loop that closes the gap between the master's bound and the best portfolio.

Each round solves the master, whose value is a lower bound, and probes its portfolio,
whose true value is an upper bound. The probe adds the rows that the master missed, and
the variables that would pay then join it (Kelley's method, with pricing).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from .._clock import Report, ignore
from ._master import Master
from ._priced import Solution

# Takes a portfolio's losses and the master's last solution. Returns the portfolio's
# true value, or infinity if it is not allowed, and whether it tightened the master.
Probe = Callable[[Floats, Solution | None], tuple[float, bool]]

# Cutting planes alone zigzag. A cut this far on the way from the best portfolio to
# the master's steadies them.
_STEADYING_STEP = 0.25
# Above this relative gap, the master's own portfolio is too wild to be worth a cut.
_FAR = 1e-3


class Descent(NamedTuple):
    """The best portfolio, its value, the solution of highest bound, and the last."""

    y: Floats
    upper: float
    proving: Solution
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

    def visit(step: float) -> bool:
        """Probe this share of the way from the best portfolio to the master's."""
        nonlocal best, best_losses, upper
        y, losses = last.y, last.losses
        if step < 1:
            y = best + step * (y - best)
            losses = best_losses + step * (losses - best_losses)
        value, tightened = probe(losses, last)
        if value < upper and problem.polytope.contains(y):
            best, best_losses, upper = y, losses, value
        return tightened

    previous, repeats = np.empty(0), 0
    while True:
        last = master.solve()
        if not last.bound < lower:
            proving, lower = last, last.bound
        repeats = repeats + 1 if np.array_equal(last.values, previous) else 0
        previous = last.values
        tightened = steady and visit(_STEADYING_STEP)
        if not tightened or repeats or upper - lower <= _FAR * abs(upper):
            tightened |= visit(1)
        report(upper - lower)
        if upper - lower <= tolerance:
            break
        # A cut that HiGHS takes for met would be added again and again.
        stalled = repeats > 1 or not tightened
        if not master.lp.price(last) and stalled and not master.lp.try_harder():
            break
    return Descent(best, upper, proving, last)
