"""What each asset, cash and the costs added to a backtest's return and CVaR."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    BuyAndHold,
    EqualWeightPortfolio,
    FixedWeightPortfolio,
    InputError,
    MarketIndex,
    ROWAPortfolio,
    backtest,
    load_prices,
)


@pytest.fixture(scope="module")
def prices():
    """With a halt, and a delisting."""
    table = load_prices("sample").iloc[-141:, :6].copy()
    table.iloc[58:64, 0] = table.iloc[110:, 1] = np.nan
    return table


def assert_adds_up(result, beta=0.9, groups=None):
    table = result.attribution(groups, beta=beta)
    totals = [1, result.wealth.iloc[-1] - 1, result.summary(beta=beta)["cvar"]]
    assert table.sum().tolist() == pytest.approx(totals, abs=1e-12)
    return table


@pytest.mark.quick
def test_by_hand():
    # Half in each, bought for 10 bps: A gains 10% and loses 20, B loses 4 and gains 2.
    prices = pd.DataFrame(
        {"A": [90, 95, 100, 110, 88], "B": [98, 99, 100, 96, 98]},
        pd.bdate_range("2024-01-01", periods=5),
    )
    rules = {"window": 2, "fill": "same_close", "engine": "vectorized"}
    result = backtest(BuyAndHold(), prices, cost_bps=10, **rules)
    each = 0.5 / 1.001
    before_the_worst = each * (1.1 + 0.96)
    table = assert_adds_up(result, beta=0.5)
    assert table.index.tolist() == ["A", "B", "cash", "costs"]
    assert table["return"].tolist() == pytest.approx(
        [-0.12 * each, -0.02 * each, 0, -0.002 * each]
    )
    assert (table["cvar"] * before_the_worst).tolist() == pytest.approx(
        [0.22 * each, -0.02 * each, 0, 0]
    )


@pytest.mark.parametrize("engine", ["vectorized", "zipline"])
@pytest.mark.parametrize(
    "rules",
    [
        {"cost_bps": 20},
        {"fill": "same_close", "hold": "weights", "cost_bps": 5},
        {"cash_rate": 0.05, "short_rate": 0.02, "fee_rate": 0.01},
    ],
    ids=["drifting", "constant", "with rates"],
)
def test_cash_is_the_interest_and_costs_are_what_was_paid(prices, engine, rules):
    model = ROWAPortfolio(min_weights=-0.2, budget=0.8)
    result = backtest(model, prices, window=40, engine=engine, **rules)
    table = assert_adds_up(result, beta=0.975)
    before = result.wealth.shift(fill_value=1)
    interest, paid = result.interest @ before, (result.costs + result.fees) @ before
    assert table.loc["cash", "return"] == pytest.approx(interest, abs=1e-8)
    assert table.loc["costs", "return"] == pytest.approx(-paid, abs=1e-12)


def test_groups_in_either_form(prices):
    result = backtest(EqualWeightPortfolio(), prices, window=40, engine="vectorized")
    by_asset = result.attribution()
    table = assert_adds_up(result, groups={"Chips": ["AAPL", "AMD"], "cash": ["BAC"]})
    assert table.index.tolist() == ["Chips", "cash (group)", "other", "cash", "costs"]
    assert table.loc["Chips"].tolist() == pytest.approx(by_asset[:2].sum().tolist())
    by_name = pd.Series({"AAPL": "Chips", "AMD": "Chips", "BAC": "cash", "GE": None})
    pd.testing.assert_frame_equal(result.attribution(by_name), table)
    for groups, message in [
        ({"APPL": "Chips"}, "Did you mean 'AAPL'"),
        ({"a": ["AMD"], "b": ["AMD"]}, "in both 'a' and 'b'"),
        (["AMD"], "groups takes a dict"),
    ]:
        with pytest.raises(InputError, match=message):
            result.attribution(groups)


def test_an_index_and_an_account_of_cash_add_up_too(prices):
    for strategy in MarketIndex(prices["GE"]), FixedWeightPortfolio({"GE": 0}):
        assert_adds_up(backtest(strategy, prices, window=40, engine="vectorized"))


def test_the_backtests_level_is_the_default(prices):
    result = backtest(BuyAndHold(), prices, window=40, engine="vectorized", beta=0.5)
    expected = result.summary(beta=0.5)["cvar"]
    assert result.attribution()["cvar"].sum() == pytest.approx(expected)
    assert result.summary()["cvar"] == expected < result.summary(beta=0.9)["cvar"]
    assert "CVaR 0.5" in result._repr_html_()
