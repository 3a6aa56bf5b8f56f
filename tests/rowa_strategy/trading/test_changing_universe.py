"""Late listings, halts, delistings and windows that no portfolio suits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    EqualWeightPortfolio,
    GroupLimit,
    InfeasibleError,
    ROWAPortfolio,
    backtest,
)
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    both_engines,
    changing_prices,
    random_prices,
    spy,
    table,
)

RULES = {"window": 10, "rebalance_every": 5}
GAP = np.nan


@pytest.mark.quick
@both_engines
def test_each_change_is_followed_and_recorded(engine):
    prices, (estimator, seen) = changing_prices(), spy()
    result = backtest(estimator, prices, engine=engine, **RULES)
    fitted = ["".join(returns.columns) for returns, _ in seen]
    assert fitted == ["ACD"] * 3 + ["ABCD"] * 4 + ["ABC"] * 3
    assert all(len(returns) == 10 for returns, _ in seen)
    assert all(np.isfinite(returns).all(axis=None) for returns, _ in seen)
    assert result.events[["date", "asset", "kind"]].to_numpy().tolist() == [
        [prices.index[14], "B", "listed"],
        [prices.index[29], "C", "halted"],
        [prices.index[44], "D", "delisted"],
    ]
    assert (result.holdings.loc[prices.index[44] :, "D"] == 0).all()
    assert "D" not in seen[7][1]


@pytest.mark.quick
def test_a_halt_reads_as_zero_returns_and_then_the_whole_move():
    prices, (estimator, seen) = changing_prices(), spy()
    backtest(estimator, prices, engine="vectorized", **RULES)
    returns = seen[5][0]["C"][prices.index[29:33]]
    assert_allclose(returns, [0, 0, 0, prices["C"].iloc[32] / prices["C"].iloc[28] - 1])


@both_engines
def test_a_halted_asset_waits_and_nothing_is_borrowed_against_it(engine):
    prices = table(A=[10] * 13 + [30] * 5 + [GAP] * 3 + [60] * 2, B=[10] * 23)
    result = backtest(
        Fixed([0.5, 0.5]),
        prices,
        window=12,
        rebalance_every=6,
        engine=engine,
        fill="same_close",
    )
    assert_allclose(result.holdings["A"], [0.75] * 8 + [6 / 7, 0.5], atol=1e-6)
    assert_allclose(result.leverage, 1, atol=1e-6)


@both_engines
def test_an_order_that_meets_a_halt_is_sized_again_after_it(engine):
    prices = table(A=[10, 10, 10, GAP, GAP, GAP, 40, 40, 40], B=[10] * 9)
    result = backtest(Fixed([0.5, 0.5]), prices, window=2, engine=engine)
    assert_allclose(result.holdings["A"], [0, 0, 0, 0, 0.5, 0.5], atol=1e-6)
    assert_allclose(result.returns, 0, atol=1e-9)


@both_engines
def test_a_delisted_holding_turns_into_cash_at_its_last_price(engine):
    prices = table(A=[10, 10, 10, 8, GAP, GAP], B=[10, 10, 10, 10, 10, 12])
    result = backtest(
        Fixed([0.5, 0.5]), prices, window=2, engine=engine, fill="same_close"
    )
    assert_allclose(result.wealth, [0.9, 0.9, 1.0], atol=1e-7)
    sale = result.to_pyfolio(capital=1000)[2].iloc[-1]
    assert sale.to_dict() == pytest.approx({"symbol": "A", "amount": -50, "price": 8})


def test_an_asset_halted_for_long_is_left_out_and_does_not_pass_for_riskless():
    prices = random_prices()
    prices.iloc[5:40, 0] = GAP
    result = backtest(ROWAPortfolio(), prices, engine="vectorized", **RULES)
    left_out = result.events.query("kind == 'left out'")
    assert list(left_out["date"]) == list(prices.index[[10, 40, 45]])
    assert (result.weights.loc[: prices.index[45], "A"] == 0).all()


def test_limits_may_name_assets_that_are_absent_for_a_time():
    model = ROWAPortfolio(
        max_weights={"B": 0.1}, constraints=[GroupLimit(["B", "D"], max_weight=0.3)]
    )
    weights = backtest(model, changing_prices(), engine="vectorized", **RULES).weights
    assert weights["B"].max() == pytest.approx(0.1)
    assert (weights["B"] + weights["D"]).max() == pytest.approx(0.3)


@both_engines
def test_limits_that_a_window_cannot_meet_stop_the_backtest_naming_the_date(engine):
    with pytest.raises(InfeasibleError, match=r"fit on 2021-01-18 .*on_infeasible"):
        backtest(
            ROWAPortfolio(max_weights=0.3), changing_prices(), engine=engine, **RULES
        )


@both_engines
@pytest.mark.parametrize("hold", ["shares", "weights"])
def test_or_keep_the_holdings_and_record_it(engine, hold):
    prices = changing_prices()
    result = backtest(
        ROWAPortfolio(max_weights=0.3),
        prices,
        engine=engine,
        hold=hold,
        on_infeasible="hold",
        **RULES,
    )
    kept = result.events.query("kind == 'infeasible'")["date"]
    assert list(kept) == list(prices.index[[10, 15, 20, 45, 50, 55]])
    assert list(result.regret.index[result.regret.isna()]) == list(kept)
    assert (result.returns[: prices.index[25]] == 0).all()
    assert (result.turnover[prices.index[46] :] == 0).all()
    last = prices.index[55]
    assert_allclose(result.weights.loc[last], result.holdings.loc[last], atol=1e-12)
    assert result.weights.loc[last].sum() > 0.6


def test_a_day_with_no_usable_asset_is_infeasible():
    prices = random_prices(40, "AB")
    prices.iloc[18:, 0] = prices.iloc[:15, 1] = GAP
    with pytest.raises(
        InfeasibleError, match=r"2021-02-01.*No asset has a full window"
    ):
        backtest(EqualWeightPortfolio(), prices, engine="vectorized", **RULES)
