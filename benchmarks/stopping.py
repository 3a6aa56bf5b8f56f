"""How long a large fit can keep Ctrl-C and ``time_limit`` waiting (Unix)."""

import math
import signal
import time
from contextlib import suppress
from itertools import pairwise

from sklearn.base import clone

from benchmarks.harness import Row, duration, timed
from benchmarks.tables import factor_returns
from rowa_strategy import (
    CVaRLimit,
    CVaRPortfolio,
    HoldingsLimit,
    MaxReturnPortfolio,
    MinimumVariancePortfolio,
    OWAPortfolio,
    ROWAPortfolio,
    TimeLimitError,
)

WATCHED, LIMIT, MOST = 2, 0.5, 0.5  # seconds
CASES = {
    "Range (0.5, 0.9)": (ROWAPortfolio(), (1_000_000, 20)),
    "Gini OWA": (OWAPortfolio(), (1_000_000, 20)),
    "`CVaRPortfolio(0.5)` on HiGHS": (
        CVaRPortfolio(0.5, solver="highs"),
        (200_000, 10),
    ),
    "The same with shorts": (
        CVaRPortfolio(0.5, min_weights=-0.1, solver="highs"),
        (3000, 1000),
    ),
    "Three holdings": (
        CVaRPortfolio(0.5, constraints=[HoldingsLimit(3)]),
        (50_000, 20),
    ),
    "The most return under a cap": (
        MaxReturnPortfolio(constraints=[CVaRLimit(0.0095, 0.5)]),
        (200_000, 10),
    ),
    "Minimum variance with shorts": (
        MinimumVariancePortfolio(ledoit_wolf=True, min_weights=-0.1),
        (120, 1000),
    ),
}


def longest_wait(model, returns) -> float:
    """Signal a fit fifty times a second, and find the longest that none was handled."""
    times = [time.process_time()]

    def note(number, frame):
        times.append(time.process_time())
        if times[-1] - times[0] > WATCHED:
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGPROF, note)
    signal.setitimer(signal.ITIMER_PROF, 0.02, 0.02)
    with suppress(KeyboardInterrupt):
        model.fit(returns)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return max(later - earlier for earlier, later in pairwise(times))


def overrun(model, returns) -> float:
    """Return by how much a whole call outlasts its ``time_limit``."""

    def fit():
        with suppress(TimeLimitError):
            clone(model).set_params(time_limit=LIMIT).fit(returns)

    return max(timed(fit)[0] - LIMIT, 0)


def run() -> list[Row]:
    rows = []
    for name, (model, shape) in CASES.items():
        returns, waits = factor_returns(*shape), {}
        if "time_limit" in model.get_params():
            waits["`time_limit`"] = overrun(model, returns)
        waits["Ctrl-C"] = longest_wait(model, returns)
        ours = "; ".join(f"{way}: {duration(wait)}" for way, wait in waits.items())
        case, is_met = (
            f"{name}, {shape[0]:,} × {shape[1]:,}",
            max(waits.values()) <= MOST,
        )
        rows.append(Row(case, ours, "", math.nan, f"within {MOST} s", is_met))
    return rows
