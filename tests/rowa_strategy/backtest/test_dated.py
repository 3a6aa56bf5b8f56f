"""Limits and benchmarks that change by date, and limits that can only be approached."""

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose

from rowa_strategy import (
    GroupLimit,
    InfeasibleError,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
)
from tests.rowa_strategy.backtest.helpers import both_engines, random_prices

RULES = {"window": 10, "rebalance_every": 10, "engine": "vectorized"}
PRICES = random_prices()
CHANGES = PRICES.index[[0, 21, 40]]  # Decisions are on rows 10, 20, 30, 40 and 50.
CAPS = pd.DataFrame({"A": [0.1, 0.3, 0.0], "B": [0.5, 0.05, 0.2]}, CHANGES)
INDEX = pd.DataFrame(
    {"A": [0.5, np.nan, 0.2], "B": [0.5, 0.3, 0.8], "C": [0, 0.7, 0]}, CHANGES
)
DATED = {
    "bounds": (CAPS, lambda it: {"max_weights": it}),
    "a group": (
        CAPS["B"],
        lambda it: {"constraints": [GroupLimit(["A", "C"], max_weight=it)]},
    ),
    "a benchmark": (INDEX.fillna(0), lambda it: {"benchmark": it, "max_weights": 0.4}),
}


@pytest.mark.quick
@pytest.mark.parametrize("what", DATED)
def test_each_decision_sees_the_latest_row_up_to_its_date(what):
    table, parameters = DATED[what]
    weights = backtest(ROWAPortfolio(**parameters(table)), PRICES, **RULES).weights
    for row, decisions in enumerate([[0, 1], [2], [3, 4]]):
        constant = backtest(
            ROWAPortfolio(**parameters(table.iloc[row])), PRICES, **RULES
        )
        assert_allclose(
            weights.iloc[decisions], constant.weights.iloc[decisions], atol=1e-9
        )


@pytest.mark.parametrize("what", DATED)
def test_a_dated_limit_leaves_the_fits_independent_of_each_other(what):
    table, parameters = DATED[what]
    totals = set()
    model = ROWAPortfolio(**parameters(table))
    with parallel_config("threading", n_jobs=2):
        backtest(model, PRICES, **RULES, progress=lambda done, total: totals.add(total))
    assert totals == {10}  # five decisions fitted ahead, and five traded


@pytest.mark.parametrize("what", DATED)
def test_a_table_that_starts_late_is_an_error_even_if_holdings_may_be_kept(what):
    table, parameters = DATED[what]
    model = ROWAPortfolio(**parameters(table.iloc[1:]))
    with pytest.raises(InputError, match="has no row up to 2021-01-18"):
        backtest(model, PRICES, on_infeasible="hold", **RULES)


def test_a_benchmarks_returns_follow_its_weights_from_their_close_on():
    result = backtest(ROWAPortfolio(benchmark=INDEX), PRICES, **RULES)
    held = INDEX.fillna(0).reindex(PRICES.index, method="ffill").shift()
    expected = (held * PRICES.pct_change()).sum(axis=1).iloc[11:]
    assert_allclose(result.benchmark_returns, expected, rtol=0, atol=1e-15)


def squeezed(**options):
    """Hold only A, whose cap then falls to 25%, with 30% of turnover at each refit."""
    caps = pd.DataFrame(
        {"A": [1, 0.25], "B": [0, 1], "C": [0, 1], "D": [0, 1]}, CHANGES[:2]
    )
    model = ROWAPortfolio(max_weights=caps, constraints=[TurnoverLimit(0.3)])
    return backtest(model, PRICES, **RULES | options)


@both_engines
def test_a_cap_is_approached_as_fast_as_the_turnover_allows(engine):
    result = squeezed(on_infeasible="approach", engine=engine)
    held, targets = (
        result.holdings["A"].reindex(result.weights.index),
        result.weights["A"],
    )
    assert_allclose(targets.iloc[2:4], held.iloc[2:4] - 0.3, atol=1e-6)
    assert targets.iloc[4] <= 0.25 + 1e-9
    assert result.misses.shape == (2, 1)
    assert_allclose(result.misses.iloc[:, 0], targets.iloc[2:4] - 0.25, atol=1e-6)
    events = result.events.query("kind == 'approach'")
    assert events["date"].tolist() == result.misses.index.tolist()
    assert "max_weights" in events["detail"].iloc[0]
    assert "missed by 45%" in events["detail"].iloc[0]


def test_the_error_offers_to_approach():
    with pytest.raises(InfeasibleError, match='With "approach", they move as near'):
        squeezed()


def test_a_holding_that_left_is_sold_in_steps():
    members = pd.DataFrame({"A": [True, False], "B": [False, True]}, CHANGES[:2])
    model = ROWAPortfolio(constraints=[TurnoverLimit(0.6)])
    result = backtest(
        model,
        PRICES,
        assets=members,
        on_infeasible="approach",
        fill="same_close",
        **RULES,
    )
    assert_allclose(result.weights["A"], [1, 1, 0.4, 0, 0], atol=1e-6)
    assert_allclose(result.misses, [[0.4]], atol=1e-6)


def test_limits_that_clash_whatever_the_turnover_are_not_approached():
    model = ROWAPortfolio(
        max_weights=CAPS.assign(C=0.3, D=0.4), constraints=[TurnoverLimit(0.5)]
    )
    with pytest.raises(InfeasibleError, match="2021-03-01"):
        backtest(model, PRICES, on_infeasible="approach", **RULES)
