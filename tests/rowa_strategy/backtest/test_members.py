"""Members that change by date."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    BuyAndHold,
    EqualWeightPortfolio,
    InputError,
    ROWAPortfolio,
    ZiplineAlgorithm,
    backtest,
    compare,
    tune,
)
from tests.rowa_strategy.backtest.helpers import both_engines, random_prices, spy

RULES = {"window": 10, "rebalance_every": 10, "engine": "vectorized"}
PRICES = random_prices()
# Decisions are on rows 10, 20, 30, 40 and 50. D is never a member.
MEMBERS = pd.DataFrame(
    {"A": [True, False, False], "B": True, "C": [False, True, False]},
    PRICES.index[[0, 25, 40]],
)
EXPECTED = np.array([[1, 1, 0, 0]] * 2 + [[0, 1, 1, 0]] + [[0, 2, 0, 0]] * 2) / 2


@pytest.mark.quick
@both_engines
def test_one_that_leaves_is_sold_and_one_that_joins_has_its_earlier_prices(engine):
    estimator, seen = spy()
    result = backtest(estimator, PRICES, assets=MEMBERS, **RULES | {"engine": engine})
    assert_allclose(result.weights, EXPECTED)
    assert result.holdings["A"].ne(0).tolist() == [True] * 20 + [False] * 29
    assert_allclose(seen[2][0], PRICES.pct_change().iloc[21:31, 1:3])


@pytest.mark.parametrize(
    "form",
    [
        MEMBERS.astype(int),
        MEMBERS.astype("boolean"),
        pd.crosstab(MEMBERS.index[[0, 0, 1, 1, 2]], np.array(list("ABBCB"))) > 0,
        MEMBERS.astype(float).where(MEMBERS),
        MEMBERS.iloc[::-1, ::-1],
        MEMBERS.tz_localize("Asia/Tokyo"),
        MEMBERS.reindex(PRICES.index, method="ffill"),
        MEMBERS.rename_axis("date").reset_index(),
        MEMBERS.stack().loc[lambda flags: flags],
    ],
)
def test_every_form_of_the_table_gives_the_same_targets(form):
    result = backtest(EqualWeightPortfolio(), PRICES, assets=form, **RULES)
    assert_allclose(result.weights, EXPECTED)


@pytest.mark.parametrize(
    "form",
    [
        ["A", "C"],
        {"C", "A"},
        iter("AC"),
        pd.Series([True, False, True], list("ABC")),
        pd.DataFrame({"A": True, "B": False, "C": True}, PRICES.index),
    ],
)
def test_members_that_never_change_are_a_table_without_the_others(form):
    result = backtest(ROWAPortfolio(), PRICES, assets=form, **RULES)
    alone = backtest(ROWAPortfolio(), PRICES[["A", "C"]], **RULES)
    assert_allclose(result.returns, alone.returns, rtol=0, atol=1e-12)


def test_later_members_change_no_earlier_target():
    altered = MEMBERS.assign(D=[False, False, True])
    one, other = (
        backtest(ROWAPortfolio(), PRICES, assets=it, **RULES).weights
        for it in (MEMBERS, altered)
    )
    assert one.iloc[:3].equals(other.iloc[:3])
    assert other["D"].iloc[3:].all()


@both_engines
def test_one_that_leaves_during_a_halt_is_sold_when_it_trades_again(engine):
    prices = PRICES.copy()
    prices.iloc[29:33, 0] = prices.iloc[20:22, 3] = np.nan
    rules = RULES | {"engine": engine}
    result = backtest(EqualWeightPortfolio(), prices, assets=MEMBERS, **rules)
    assert result.holdings["A"].ne(0).idxmin() == prices.index[34]
    assert result.events[["asset", "kind"]].to_numpy().tolist() == [["A", "halted"]]


def test_with_no_member_all_is_sold():
    members = MEMBERS.assign(B=[True, True, False])
    result = backtest(ROWAPortfolio(), PRICES, assets=members, **RULES)
    assert result.events["kind"].tolist() == ["empty universe"] * 2
    assert not result.holdings.iloc[30:].any(axis=None)


@both_engines
def test_buy_and_hold_sells_one_that_leaves_and_buys_none_that_joins(engine):
    members = MEMBERS.assign(A=[True, False, True])
    rules = RULES | {"engine": engine, "cost_bps": 10}
    trades = backtest(BuyAndHold(), PRICES, assets=members, **rules).to_pyfolio()[2]
    assert trades["symbol"].tolist() == ["A", "B", "A"]
    assert trades["amount"].iloc[2] == pytest.approx(-trades["amount"].iloc[0])
    assert trades.index[2].tz_localize(None) == PRICES.index[31]


def test_a_comparison_and_a_search_follow_the_members():
    strategies = {"1/N": EqualWeightPortfolio(), "held": BuyAndHold()}
    summary = compare(strategies, PRICES, assets=MEMBERS, **RULES)
    assert summary["n_holdings"].tolist() == pytest.approx([1.6, (20 * 2 + 29) / 49])
    found = tune(
        ROWAPortfolio(),
        PRICES,
        ranges=[],
        holdout=0.4,
        assets=MEMBERS,
        fill="same_close",
        **RULES,
    )
    assert (found.backtests["winner"].weights["B"] == 1).all()
    assert found.holdout["regret"].abs().max() < 1e-9


def test_an_algorithm_sees_only_members_that_stay():
    def initialize(context):
        seen.append(len(context.asset_finder.sids))
        context.first = context.asset_finder.retrieve_asset(0)

    def handle_data(context, data):
        context.order_target_percent(context.first, 0.5)

    seen, algorithm = [], ZiplineAlgorithm(initialize, handle_data)
    rules = {"assets": ["B", "C"], "cost_bps": {"A": 900, "B": 10}, **RULES}
    result = backtest(algorithm, PRICES, **rules)
    assert seen == [2]
    assert result.costs.iloc[0] == pytest.approx(0.5 * 0.001, rel=0.05)
    with pytest.raises(InputError, match="cannot follow members that change"):
        backtest(algorithm, PRICES, assets=MEMBERS, **RULES)


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        (MEMBERS.iloc[1:], "assets has no row up to 2021-01-18"),
        (MEMBERS.assign(AA=True), "assets names 'AA', which is not among the assets"),
        (["A", "E"], "assets names 'E'"),
        (MEMBERS * 0.4, "has 0.4 for 'A'.* pass weights > 0"),
        (
            MEMBERS.assign(B=[True, None, True]),
            "empty cell for 'B' after it was a member",
        ),
        (MEMBERS.reset_index(drop=True), "a table with dates as its index"),
        (MEMBERS["A"], "a column for each asset"),
        (lambda context, data: ["A"], "a list of names"),
        ([], "the list of assets is empty"),
    ],
)
def test_wrong_members_are_refused(assets, message):
    with pytest.raises(InputError, match=message):
        backtest(ROWAPortfolio(), PRICES, assets=assets, **RULES)
