"""What "auto" chooses, beside the other solver on a grid of sizes and limits."""

import math

from sklearn.base import clone

from benchmarks.harness import Row, cpu_timed, duration, timed
from benchmarks.tables import factor_returns
from rowa_strategy import (
    CVaRMixture,
    CVaRPortfolio,
    InputError,
    LeverageLimit,
    Orness,
    OWAPortfolio,
    ROWAPortfolio,
    TimeDecay,
    TimeLimitError,
)

MOST = 1.3
# The other solver is stopped once it has taken this many times as long.
PATIENCE = 2
SHAPES = (120, 30), (500, 100), (500, 500), (120, 2000), (5000, 30)
MIXTURE = CVaRMixture({0.5: 1, 0.8: 1, 0.9: 1, 0.95: 1})
MODELS = {
    "Range (0.5, 0.9)": (ROWAPortfolio(), SHAPES),
    "The same with probabilities": (ROWAPortfolio(scenarios=TimeDecay(200)), SHAPES),
    "`CVaRPortfolio`": (CVaRPortfolio(), (*SHAPES, (3000, 500), (30_000, 30))),
    "A mixture of four CVaRs": (OWAPortfolio(MIXTURE), SHAPES),
    "Gini OWA": (OWAPortfolio(), ((120, 30), (500, 100), (120, 2500), (5000, 30))),
    "`Orness(0.1, 0.4)`": (
        ROWAPortfolio(risk_set=Orness(0.1, 0.4)),
        ((60, 30), (120, 30), (120, 100), (250, 30)),
    ),
}
LIMITS = {
    "no limit": {},
    "caps of 5%": {"max_weights": 0.05},
    "130/30": {"min_weights": -0.05, "constraints": [LeverageLimit(1.6)]},
}


def seconds(model, returns) -> float:
    """Time a fit: a quick one at its best of three, and a stopped one as endless."""
    try:
        times = [cpu_timed(model.fit, returns)[0]]
        while len(times) < 3 and sum(times) < 0.2:
            times.append(cpu_timed(model.fit, returns)[0])
    except (TimeLimitError, InputError):  # the kernel refuses some
        return math.inf
    return min(times)


def compare(model, shape, limit):
    """Return the time of "auto" over the faster solver's, and what was measured."""
    returns, model = factor_returns(*shape), clone(model).set_params(**LIMITS[limit])
    waited, auto = timed(seconds, model, returns)
    chosen = model.solver_
    other = "highs" if chosen == "kernel" else "kernel"
    model.set_params(solver=other, time_limit=0.1 + PATIENCE * waited)
    theirs = seconds(model, returns)
    where = f"{shape[0]:,} × {shape[1]:,}, {limit}"
    return auto / theirs, where, f"{chosen}: {duration(auto)}", (other, theirs)


def run() -> list[Row]:
    rows = []
    for name, (model, shapes) in MODELS.items():
        found = [compare(model, shape, limit) for shape in shapes for limit in LIMITS]
        ratio, where, ours, (other, theirs) = max(found)
        case = f"{name}, the worst of {len(found)}: {where}"
        baseline = f"{other}: {duration(theirs) if theirs < math.inf else 'stopped'}"
        target = f"at most {MOST} of its time"
        rows.append(
            Row(case, ours, baseline, ratio, target, ratio <= MOST, "of its time")
        )
    return rows
