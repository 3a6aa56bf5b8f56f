"""The kernel beside HiGHS, on real 120-day windows under each kind of limit."""

from functools import partial

import numpy as np

from benchmarks.harness import Row, agree, faster, side_by_side
from benchmarks.tables import real_windows
from rowa_strategy import GroupLimit, LeverageLimit, ROWAPortfolio, TurnoverLimit

WINDOWS = 15


def limits(assets):
    equal = np.full(len(assets), 1 / len(assets))
    half = GroupLimit(list(assets[::2]), max_weight=0.3)
    return {
        "No limit": {},
        "Caps of 10%": {"max_weights": 0.1},
        "At most 30% in half of the assets": {"constraints": [half]},
        "A return floor": {"min_return": "equal_weight"},
        "Shorts of up to 10% each": {"min_weights": -0.1},
        "130/30": {"min_weights": -0.1, "constraints": [LeverageLimit(1.6)]},
        "Turnover of 20%, with costs": {
            "previous_weights": equal,
            "constraints": [TurnoverLimit(0.2)],
            "transaction_costs": 0.001,
            "holding_period": 20,
        },
    }


def fit(window, **parameters):
    return ROWAPortfolio(**parameters).fit(window)


def market_rows(market, title):
    windows = real_windows(market, WINDOWS + 1)
    for name, parameters in limits(windows[0].columns).items():
        calls = {s: partial(fit, solver=s, **parameters) for s in ("auto", "highs")}
        seconds, answers = side_by_side(windows, calls)
        for answer in answers:
            agree(name, answer["auto"].regret_, answer["highs"].regret_, 1e-8)
        highs = '`solver="highs"`', seconds["highs"]
        yield faster(f"{name}, {title}", seconds["auto"], highs, 5)


def run() -> list[Row]:
    return [*market_rows("dowjones", "Dow Jones"), *market_rows("ftse", "FTSE")]
