"""Limits by name, and the errors when they clash."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    GroupLimit,
    InfeasibleError,
    InputError,
    LeverageLimit,
    LinearLimit,
    ROWAPortfolio,
    TurnoverLimit,
)


def clash(returns, **parameters):
    with pytest.raises(InfeasibleError) as caught:
        ROWAPortfolio(**parameters).fit(returns)
    return str(caught.value)


@pytest.mark.quick
def test_a_series_in_another_order_is_aligned_by_name(returns):
    caps = pd.Series(np.linspace(0.02, 0.2, 20), returns.columns)
    by_position = ROWAPortfolio(max_weights=caps.to_numpy()).fit(returns)
    by_name = ROWAPortfolio(max_weights=caps[::-1]).fit(returns)
    assert by_name.weights_.tolist() == by_position.weights_.tolist()
    assert (by_name.allocation_ <= caps).all()


@pytest.mark.quick
@pytest.mark.parametrize(
    "parameters",
    [
        {"min_weights": {"APPL": 0.1}},
        {"max_weights": pd.Series({"aapl": 0.1})},
        {"previous_weights": {"APPL": 1}},
        {"transaction_costs": {"APPL": 0.001}},
        {"constraints": [GroupLimit(["KO", "APPL"], max_weight=0.1)]},
        {"constraints": [LinearLimit({"APPL": 2}, upper=0.1)]},
        {"constraints": [TurnoverLimit(per_asset={"APPL": 0.1})]},
    ],
)
def test_a_misspelt_ticker_gets_the_nearest_name(returns, parameters):
    with pytest.raises(InputError, match=r"not among the assets\. Did you mean 'AAPL'"):
        ROWAPortfolio(**parameters).fit(returns)


def test_names_need_named_columns(returns):
    with pytest.raises(InputError, match="pass a DataFrame"):
        ROWAPortfolio(max_weights={"KO": 0.1}).fit(returns.to_numpy())


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (GroupLimit("KO", max_weight=0.1), "takes a list of assets"),
        (GroupLimit(["KO"]), "limits nothing"),
        (GroupLimit(["KO"], min_weight=0.3, max_weight=0.1), "at least 0.3; got 0.1"),
        (LinearLimit([1, 2], upper=1), "there are 20 assets"),
        (TurnoverLimit(), "limits nothing"),
        (TurnoverLimit(-0.1), "at least 0"),
        (TurnoverLimit(per_asset=-0.1), "cannot be negative"),
        (LeverageLimit(0.3), "1.6 for a 130/30"),
    ],
)
def test_bad_limits_are_named(returns, limit, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(constraints=[limit]).fit(returns)


def test_bounds_that_miss_the_budget_give_their_total(returns):
    message = clash(returns.iloc[:, :5], max_weights=0.1)
    assert (
        "caps of the 5 assets add up to 0.5 (50.0%), against a budget of 1" in message
    )
    message = clash(returns.iloc[:, :10], min_weights=0.15)
    assert "floors of the 10 assets add up to 1.5 (150.0%)" in message


def test_crossed_bounds_name_the_asset(returns):
    message = clash(returns, min_weights={"KO": 0.2}, max_weights=0.1)
    assert "min_weights and max_weights together: 'KO' must be at least 0.2" in message


def test_only_the_limits_that_clash_are_named(returns):
    drinks = GroupLimit(["KO", "PEP"], min_weight=0.25, name="drinks")
    harmless = GroupLimit(["XOM", "CVX"], max_weight=0.5)
    message = clash(
        returns, max_weights=0.1, constraints=[harmless, drinks], min_return=-1
    )
    assert message == (
        "No portfolio meets max_weights and GroupLimit(drinks) together. "
        "Relax one of them. "
        "The highest floor of GroupLimit(drinks) that works is 0.2."
    )
    message = clash(
        returns,
        previous_weights={"GE": 1},
        constraints=[drinks, harmless, TurnoverLimit(0.2)],
    )
    assert "meets GroupLimit(drinks) and TurnoverLimit(0.2) together" in message


def test_an_unreachable_floor_gives_the_highest_return(returns):
    highest = returns.mean().nlargest(2).mean()
    message = clash(returns, min_return=0.05, max_weights=0.5)
    assert f"highest reachable mean return is {highest:.10g}" in message
    model = ROWAPortfolio(min_return=highest, max_weights=0.5).fit(returns)
    assert model.allocation_[
        returns.mean().nlargest(2).index
    ].tolist() == pytest.approx([0.5] * 2)


def test_narrow_bounds_hold_exactly(returns):
    weights = (
        ROWAPortfolio(min_weights=0.15, max_weights=0.22)
        .fit(returns.iloc[:, :5])
        .weights_
    )
    assert weights.min() >= 0.15
    assert weights.max() <= 0.22
    assert weights.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("bounds", [{"max_weights": 0.05}, {"min_weights": 0.05}])
def test_bounds_that_leave_one_portfolio(returns, bounds):
    model = ROWAPortfolio(**bounds).fit(returns)
    assert model.weights_ == pytest.approx(np.full(20, 0.05), abs=1e-12)
    assert model.regret_ <= 1e-12


def test_a_floor_on_centred_returns_limits_nothing(returns):
    centred = returns - returns.mean()
    floored = ROWAPortfolio(min_return=0).fit(centred)
    assert floored.weights_ == pytest.approx(
        ROWAPortfolio().fit(centred).weights_, abs=1e-9
    )


def test_short_sales_use_the_leverage_allowed(returns):
    model = CVaRPortfolio(min_weights=-1, constraints=[LeverageLimit(1.6)]).fit(returns)
    assert model.weights_[model.weights_ < 0].sum() == pytest.approx(-0.3)


def test_turnover_is_the_share_of_wealth_sold(returns):
    limits = {"constraints": [TurnoverLimit(0.2)]}
    invested = ROWAPortfolio(previous_weights={"GE": 1}, **limits).fit(returns)
    assert invested.allocation_["GE"] == pytest.approx(0.8)
    half_cash = ROWAPortfolio(previous_weights={"GE": 0.5}, **limits).fit(returns)
    assert half_cash.allocation_["GE"] == pytest.approx(0.3)


@pytest.mark.parametrize("cash", [None, np.zeros(20), {}])
def test_the_first_purchase_ignores_turnover_limits_but_pays_costs(returns, cash):
    free = ROWAPortfolio().fit(returns)
    model = ROWAPortfolio(
        previous_weights=cash,
        constraints=[TurnoverLimit(0.01, per_asset=0.01)],
        transaction_costs=0.01,
        holding_period=10,
    ).fit(returns)
    assert model.weights_ == pytest.approx(free.weights_, abs=1e-9)
    assert model.predict(returns) == pytest.approx(free.predict(returns) - 0.001)


def test_absent_assets_of_the_universe_are_sold_and_pay_for_it(returns):
    model = ROWAPortfolio(
        universe=[*returns.columns, "GONE"],
        previous_weights={"GONE": 0.25, "GE": 0.75},
        min_weights={"GONE": 0.1},
        constraints=[TurnoverLimit(0.35)],
        transaction_costs=0.01,
        holding_period=10,
    ).fit(returns)
    assert model.allocation_.index.equals(returns.columns)
    assert model.allocation_["GE"] == pytest.approx(0.65)
    assert model.predict(returns * 0) == pytest.approx(np.full(120, -0.001 * 0.7))


def test_arrays_follow_the_order_of_the_universe(returns):
    model = ROWAPortfolio(universe=["GONE", "PEP", "KO"], min_weights=[0, 0.9, 0])
    assert model.fit(returns[["KO", "PEP"]]).allocation_["PEP"] >= 0.9


def test_bounds_that_are_kept_for_the_next_fit_serve_no_other(returns):
    for cap, budget, n_assets in (0.2, 1.0, 20), (0.1, 1.0, 20), (0.1, 0.5, 8):
        table = returns.iloc[:, :n_assets]
        common = ROWAPortfolio(max_weights=cap, budget=budget).fit(table)
        each = ROWAPortfolio(max_weights=[cap] * n_assets, budget=budget).fit(table)
        assert common.weights_.tolist() == each.weights_.tolist()
    with pytest.raises(InfeasibleError, match="'AAPL' must be at least"):
        ROWAPortfolio(min_weights=0.04, max_weights=0.03, budget=(0.5, 1)).fit(returns)
