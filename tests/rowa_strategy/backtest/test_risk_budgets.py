"""Risk budgets, followed through time: alone, in pipelines and in searches."""

import pickle

import pytest

from rowa_strategy import (
    CVaRLimit,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    EqualWeightPortfolio,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    cdar,
    compare,
    cvar,
)
from tests.rowa_strategy.backtest.test_engines import assert_engines_agree
from tests.rowa_strategy.backtest.test_mandates import (
    INDEXED,
    RULES,
    STOCKS,
    every_wrapping,
)

MIX = {"A": 0.4, "E": 0.6}


def windows_of(result, prices):
    """Yield each decision's window of returns, and what its weights earned there."""
    for date, weights in result.weights.iterrows():
        window = prices.pct_change().loc[:date].tail(RULES["window"])
        yield window, window @ weights


@pytest.mark.quick
def test_each_decision_keeps_its_caps_and_its_turnover():
    limits = [CVaRLimit(0.014), DrawdownLimit(0.06), TurnoverLimit(0.4)]
    result = backtest(MaxReturnPortfolio(constraints=limits), STOCKS, **RULES)
    earned = [earned for _, earned in windows_of(result, STOCKS)]
    assert max(map(cvar, earned)) == pytest.approx(0.014, abs=1e-10)
    assert max(cdar(each, 1) for each in earned) <= 0.06 + 1e-10
    assert result.turnover.iloc[1:].max() < 0.42  # Prices move before the fill.


@every_wrapping
@pytest.mark.parametrize("reference", ["IDX", MIX])
def test_each_decision_dominates_the_whole_reference(wrap, reference):
    model = MaxReturnPortfolio(constraints=[DominanceLimit(reference, (0.5, 0.9))])
    prices = INDEXED if reference == "IDX" else STOCKS
    result = backtest(wrap(model), prices, **RULES)
    shares = {"IDX": 1} if reference == "IDX" else MIX
    for window, earned in windows_of(result, prices):
        theirs = sum(window[name] * share for name, share in shares.items())
        for beta in 0.5, 0.7, 0.9:
            assert cvar(earned, beta) <= cvar(theirs, beta) + 1e-10
    assert result.weights.get("IDX", result.weights * 0).abs().max(axis=None) == 0
    assert result.events.empty


def test_no_strategy_of_a_comparison_buys_the_column_that_one_dominates():
    ours = MaxReturnPortfolio(constraints=[DominanceLimit("IDX")])
    table = compare({"ours": ours, "1/N": EqualWeightPortfolio()}, INDEXED, **RULES)
    assert table.loc["1/N", "herfindahl"] == pytest.approx(1 / 5)


@pytest.mark.parametrize(
    "model",
    [
        MaxRatioPortfolio(constraints=[CVaRLimit(0.011)]),
        ROWAPortfolio(risk_set=DrawdownRange(0.8, 1), risk_aversion=(0.02, 1)),
    ],
)
def test_both_engines_agree_and_the_result_pickles(model):
    def run(engine):
        rules = RULES | {"engine": engine, "cost_bps": 5, "on_infeasible": "hold"}
        return pickle.loads(pickle.dumps(backtest(model, STOCKS, **rules)))

    assert_engines_agree(run)
