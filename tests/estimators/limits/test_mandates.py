"""Budgets, benchmarks, expected returns, frozen holdings, costs and few holdings."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from rowa_strategy import (
    CVaRPortfolio,
    GroupLimit,
    HoldingsLimit,
    InfeasibleError,
    InputError,
    LeverageLimit,
    Limit,
    ROWAPortfolio,
    TimeLimitError,
    TurnoverLimit,
    cvar,
    efficient_frontier,
    fit_together,
)
from rowa_strategy.notices import Notice
from tests.estimators.awkward import LIMITS, MANDATES, make_mandate
from tests.estimators.limits.test_limits import clash


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore:These values look like prices")
@pytest.mark.parametrize("mandate", [*MANDATES, None])
def test_each_equals_the_literal_lp_alone_and_with_other_limits(mandate):
    first = 100 * [*MANDATES, None].index(mandate)
    cases = [
        make_mandate(first + i, mandate and [mandate], limits=limits)
        for i, limits in enumerate(LIMITS)
    ]
    feasible = [case for case in cases if case.check(against_lp=True)]
    assert len(feasible) >= len(cases) / 3


@pytest.mark.quick
def test_a_floor_above_means_that_differ_by_rounding_is_a_clash():
    assert not make_mandate(1980).check(against_lp=True)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"budget": 95}, r"such as 0.95, or a pair"),
        ({"budget": (1, 0.8)}, r"such as \(0.8, 1\); got \(1, 0.8\)"),
        ({"budget": (0.1, 0.2, 0.3)}, "a pair"),
        ({"budget": None}, "a pair"),
        ({"budget": "all"}, "a pair"),
        ({"budget": 0}, "needs short sales"),
        ({"benchmark": "APPL"}, "Did you mean 'AAPL'"),
        ({"benchmark": 0.5}, "a column's name"),
        ({"benchmark": {"KO": 60, "GE": 40}}, "add up to 100"),
        ({"benchmark": "SPY", "universe": ["SPY"]}, "lack the benchmark 'SPY'"),
        ({"expected_returns": 0.001}, "for each asset"),
        ({"expected_returns": {"KO": 0.001}}, "no value for 'AAPL'"),
        ({"expected_returns": [0.001] * 3}, "there are 20 assets"),
        ({"expected_returns": pd.DataFrame({"KO": [0.001]})}, "needs dates"),
        ({"holding_period": 0}, "at least 1, the number of periods"),
        ({"frozen": "KO"}, r"such as \['KO'\]"),
        ({"frozen": ["APPL"]}, "Did you mean 'AAPL'"),
        ({"previous_weights": [5] * 20}, "add up to 100.*divide them by 100"),
        ({"previous_weights": {"KO": 25_000}}, "by your wealth"),
        ({"constraints": HoldingsLimit()}, "limits nothing"),
        ({"constraints": HoldingsLimit(2.5)}, "whole number"),
        ({"constraints": HoldingsLimit(min_position=3)}, "0.03 for 3%"),
        ({"constraints": Limit()}, "needs a method expand"),
    ],
)
def test_bad_values_are_shown_the_right_form(returns, parameters, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(**parameters).fit(returns)


def test_a_benchmark_in_percent_gets_a_warning(returns):
    model, index = ROWAPortfolio(benchmark="index"), returns.mean(axis=1)
    with pytest.warns(UserWarning, match="'index' .* divide them by 100"):
        model.fit(returns.assign(index=100 * index))
    # Warnings are errors here: all in percent, and calm assets, are no mistakes.
    in_percent = model.fit(100 * returns.assign(index=index)).weights_
    assert in_percent == pytest.approx([0.05] * 20 + [0], abs=1e-8)
    model.fit((returns / 100).assign(index=index))


def test_a_budget_scales_the_portfolio_and_a_range_binds(returns):
    full = ROWAPortfolio().fit(returns)
    model = ROWAPortfolio(budget=(0.8, 1)).fit(returns)
    assert ROWAPortfolio(budget=0.8).fit(returns).weights_ == pytest.approx(
        0.8 * full.weights_, abs=1e-8
    )
    reached = model.explain().limits.loc["budget", ["value", "bound"]]
    assert reached.tolist() == pytest.approx([0.8, 0.8])


def test_a_neutral_book_needs_a_reason_to_invest(returns):
    model = CVaRPortfolio(budget=0, min_weights=-1, constraints=[LeverageLimit(0.5)])
    with pytest.warns(Notice, match="holds nothing"):
        model.fit(returns)
    assert not CVaRPortfolio(budget=(0, 1), max_weights=0).fit(returns).weights_.any()
    weights = model.set_params(min_return=0.0005).fit(returns).weights_
    assert weights.sum() == pytest.approx(0, abs=1e-12)
    assert returns.mean() @ weights == pytest.approx(0.0005)


def test_a_benchmark_column_is_the_same_as_taking_it_from_each_asset(returns):
    table = returns.assign(index=returns.mean(axis=1) ** 2 + returns["KO"])
    common = {"min_weights": 0.01, "min_return": "equal_weight"}
    model = ROWAPortfolio(benchmark="index", **common).fit(table)
    plain = ROWAPortfolio(**common).fit(returns.sub(table["index"], axis=0))
    assert model.weights_ == pytest.approx([*plain.weights_, 0], abs=1e-7)
    assert model.predict(table) == pytest.approx(returns @ plain.weights_, abs=1e-8)
    explanation = model.explain()
    assert explanation.contributions["contribution"].tolist() == pytest.approx(
        [*plain.explain().contributions["contribution"], 0], abs=1e-9
    )
    partly = model.set_params(budget=0.7).fit(table).explain()
    assert partly.contributions["contribution"].sum() == pytest.approx(
        partly.measures["risk"].mean()
    )
    assert "less the benchmark's" in str(explanation)
    with pytest.raises(InputError, match="in a column beside"):
        ROWAPortfolio(benchmark=table["index"]).fit(returns)


def test_a_benchmark_is_rescaled_for_a_member_with_no_returns(returns):
    model = CVaRPortfolio(
        benchmark={"KO": 0.5, "GE": 0.3, "NEW": 0.2},
        universe=["NEW"],
    )
    with pytest.warns(Notice, match="lack NEW"):
        model.fit(returns[["KO", "GE"]])
    assert model.weights_ == pytest.approx([0.625, 0.375])


def test_a_table_of_expected_returns_shows_a_fit_only_the_past(returns):
    dates = [
        returns.index[5],
        returns.index[-1],
        returns.index[-1] + timedelta(days=1),
    ]
    table = pd.DataFrame(0.0, pd.DatetimeIndex(dates), returns.columns)
    table["KO"], table["GE"], table["AMD"] = [1, 0, 0], [0.01, np.nan, 0], [0, 0, 1]
    model = ROWAPortfolio(expected_returns=table[::-1], min_return=0.009)
    assert model.fit(returns).allocation_["GE"] == pytest.approx(0.9)
    with pytest.raises(InputError, match="no row up to"):
        model.fit(returns.iloc[:5])


def test_expected_returns_in_the_wrong_unit_are_told(returns):
    with pytest.warns(Notice, match="far larger than the returns"):
        ROWAPortfolio(expected_returns=[0.08] * 20, min_return=0.0003).fit(returns)


def test_a_holding_period_spreads_the_cost_and_its_lack_is_told(returns):
    with pytest.warns(Notice, match="transaction_costs=0.001, holding_period=20"):
        ROWAPortfolio(transaction_costs=0.001).fit(returns)
    with pytest.warns(Notice, match="It is a rate"):
        ROWAPortfolio(transaction_costs=10, holding_period=20).fit(returns)
    model = ROWAPortfolio(transaction_costs=0.001, holding_period=20).fit(returns)
    assert model.predict(0 * returns.iloc[:20]).sum() == pytest.approx(-0.001)


def test_a_frozen_holding_needs_no_returns_and_counts_in_groups(returns):
    model = ROWAPortfolio(
        previous_weights={"HALTED": 0.3, "GE": 0.7},
        frozen=["HALTED"],
        min_weights=np.zeros(20),
        constraints=[TurnoverLimit(0.2), GroupLimit(["HALTED", "KO"], min_weight=0.45)],
    ).fit(returns)
    assert model.weights_.sum() == pytest.approx(0.7)
    assert model.allocation_[["GE", "KO"]].tolist() == pytest.approx([0.5, 0.15])
    assert model.explain().contributions.loc["HALTED", "weight"] == 0.3


@pytest.mark.parametrize(
    "limits",
    [
        {"max_weights": 0.25},
        {"constraints": [GroupLimit(["GE"], max_weight=0.1)]},
        {"constraints": [HoldingsLimit(min_position=0.35)]},
    ],
)
def test_a_bound_that_a_frozen_holding_breaks_is_told(returns, limits):
    model = CVaRPortfolio(previous_weights={"GE": 0.3}, frozen=["GE"], **limits)
    with pytest.warns(Notice, match="GE is frozen at 30.00% of wealth, which breaks"):
        assert model.fit(returns).allocation_["GE"] == 0.3


def test_cash_stretches_a_limit_on_each_trade_by_the_least_that_places_it(returns):
    held = np.full(20, 0.025)
    model = ROWAPortfolio(
        previous_weights=held, constraints=[TurnoverLimit(0, per_asset=0.02)]
    )
    with pytest.warns(Notice, match=r"50.00% of wealth is cash.* by 0.50%"):
        assert model.fit(returns).weights_ == pytest.approx(held + 0.025)
    model.set_params(constraints=[TurnoverLimit(per_asset=0.03), HoldingsLimit(2)])
    with pytest.warns(Notice, match="by 22.00%"):
        model.set_params(previous_weights={"KO": 0.25, "GE": 0.25}).fit(returns)
    assert model.allocation_[["KO", "GE"]].tolist() == pytest.approx([0.5, 0.5])


def test_cash_is_no_excuse_to_trade_up_to_a_floor(returns):
    message = clash(
        returns,
        previous_weights=np.full(20, 0.04),
        constraints=[TurnoverLimit(per_asset=0.02)],
        min_return=returns.mean().max() / 2,
    )
    assert "TurnoverLimit(per_asset) and min_return" in message


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (
            {"max_weights": 0.04, "budget": (0.9, 1)},
            "add up to 0.8 (80.0%), against a budget of 0.9 to 1",
        ),
        (
            {
                "previous_weights": {"KO": 1},
                "budget": 0.7,
                "constraints": TurnoverLimit(0.1),
            },
            "meets TurnoverLimit(0.1), given a budget of 0.7 (70%): the holdings add "
            "up to 100.00% of wealth, so at least 30.00% must be sold",
        ),
        (
            {
                "previous_weights": {"OLD": 0.3, "KO": 0.7},
                "universe": ["OLD"],
                "constraints": TurnoverLimit(0.1),
            },
            "TurnoverLimit(0.1), given the forced sale of OLD (30.0% of wealth)",
        ),
        (
            {
                "previous_weights": {"KO": 0.4},
                "frozen": ["KO"],
                "constraints": GroupLimit(["KO", "PEP"], max_weight=0.3),
            },
            "GroupLimit(KO, PEP) together, given the frozen KO (40.0% of wealth)",
        ),
        (
            {"max_weights": 0.2, "min_return": -1, "constraints": HoldingsLimit(4)},
            "meets max_weights and HoldingsLimit(4) together, given a budget of 1",
        ),
        (
            {"benchmark": "AMD", "min_return": 0.1},
            "highest reachable mean return over the benchmark's",
        ),
    ],
)
def test_a_clash_names_its_cause(returns, parameters, message):
    assert message in clash(returns, **parameters)


def test_frozen_holdings_count_among_the_assets_held(returns):
    held = {"HALTED": 0.1, "GE": 0.1}
    model = CVaRPortfolio(previous_weights=held, frozen=list(held))
    model.set_params(constraints=[HoldingsLimit(3)]).fit(returns)
    assert sorted(model.weights_[model.weights_ != 0]) == pytest.approx([0.1, 0.8])
    for most in 1, 2:
        with pytest.raises(InfeasibleError, match=r"HoldingsLimit.*frozen"):
            model.set_params(constraints=[HoldingsLimit(most)]).fit(returns)


def test_the_explanation_prices_a_limit_on_holdings(returns):
    explanation = CVaRPortfolio(constraints=[HoldingsLimit(1)]).fit(returns).explain()
    least = cvar(CVaRPortfolio().fit(returns).predict(returns), 0.9)
    cost = returns.apply(cvar, beta=0.9).min() - least
    assert explanation.holdings_cost == pytest.approx(cost)
    assert f"HoldingsLimit(1) costs {cost:.4%}" in str(explanation)
    assert explanation.limits.index.tolist() == ["HoldingsLimit(1)"]


def test_a_time_limit_hands_over_the_best_portfolio_so_far():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (120, 80)))
    model = CVaRPortfolio(constraints=[HoldingsLimit(12)], time_limit=1.5)
    with pytest.raises(TimeLimitError) as caught:
        model.fit(returns)
    error = pickle.loads(pickle.dumps(caught.value))
    assert 0 < error.gap < np.inf
    assert np.count_nonzero(error.weights) <= 12
    assert error.weights.sum() == pytest.approx(1)


def test_a_frontier_ends_where_the_holdings_can_reach(returns):
    model = CVaRPortfolio(max_weights=0.8, constraints=HoldingsLimit(min_position=0.3))
    summary = efficient_frontier(model, returns, n_points=3)["summary"]
    top = returns.mean().nlargest(2) @ [0.7, 0.3]
    assert summary["mean_return"].iloc[-1] == pytest.approx(top)


def test_a_limit_of_the_users_sees_each_window(returns):
    class NoWildest(Limit):
        def expand(self, returns, previous_weights):
            assert returns.index.is_monotonic_increasing
            assert previous_weights["KO"] == 1
            yield GroupLimit(returns.std().nlargest(17).index, max_weight=0)

    model = ROWAPortfolio(constraints=[NoWildest()], previous_weights={"KO": 1})
    search = GridSearchCV(model, {"budget": [0.9]}, cv=TimeSeriesSplit(2)).fit(returns)
    calmest = returns.std().nsmallest(3).index
    assert search.best_estimator_.allocation_[calmest].sum() == pytest.approx(0.9)
    (fitted,) = fit_together([model], returns)
    assert fitted.allocation_[calmest].sum() == pytest.approx(1)


def test_an_explanation_is_tidy_in_a_notebook(returns):
    table = returns.rename(columns={"KO": "<b>"})
    page = ROWAPortfolio(min_weights={"<b>": 0.25}).fit(table).explain()._repr_html_()
    assert page.count("<table") == 3
    assert "25.00%" in page
    assert "min_weights[&lt;b&gt;]" in page
