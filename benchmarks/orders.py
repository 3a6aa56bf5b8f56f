"""Orders for 500 assets that keep to a fit's limits, beside the fit itself."""

import numpy as np
import pandas as pd

from benchmarks.harness import Row, duration, side_by_side
from rowa_strategy import (
    GroupLimit,
    LeverageLimit,
    ROWAPortfolio,
    TurnoverLimit,
    plan_orders,
)
from rowa_strategy.notices import muted

ASSETS = [f"A{number}" for number in range(500)]
MOST_SECONDS = 1
SECTORS = [GroupLimit(ASSETS[first::10], max_weight=0.105) for first in range(10)]
LOTS = {"lot": 10, "min_trade": 500}
CASES = {
    "no limits": ({}, {}),
    "caps on assets and groups": ({"max_weights": 0.004, "constraints": SECTORS}, {}),
    "a turnover limit, in lots": ({"constraints": [TurnoverLimit(0.1)]}, LOTS),
    "130/30": (
        {
            "min_weights": -0.01,
            "max_weights": 0.02,
            "constraints": [LeverageLimit(1.6)],
        },
        {},
    ),
}


def account(seed):
    """Return made-up returns, prices, and holdings of about 20,000 in each asset."""
    rng = np.random.default_rng(seed)
    returns = rng.normal(0, 0.02, (120, len(ASSETS))) + rng.normal(0, 0.01, (120, 1))
    prices = pd.Series(rng.lognormal(4, 1, len(ASSETS)).round(2), ASSETS)
    return pd.DataFrame(returns, columns=ASSETS), prices, (20_000 / prices).round()


def row(title, limits, rules):
    model = ROWAPortfolio(**limits)

    def fit(given):
        returns, prices, held = given
        model.set_params(previous_weights=held * prices / (held @ prices)).fit(returns)

    def plan(given):
        _, prices, held = given
        return plan_orders(model, prices, holdings=held, cash=0, cost_bps=5, **rules)

    with muted("remainder"):
        seconds, _ = side_by_side(map(account, range(4)), {"fit": fit, "plan": plan})
    ours, baseline = seconds["plan"], seconds["fit"]
    return Row(
        f"Orders for 500 assets, {title}",
        duration(ours),
        f"the fit: {duration(baseline)}",
        ours / baseline,
        f"under {MOST_SECONDS} s",
        ours < MOST_SECONDS,
        "of its time",
    )


def run() -> list[Row]:
    return [row(title, *case) for title, case in CASES.items()]
