"""Budgets, benchmarks, forecasts and scenarios, followed through time."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from skfolio.pre_selection import DropCorrelated, SelectKExtremes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import rowa_strategy as rs
from rowa_strategy import ROWAPortfolio, backtest
from tests.rowa_strategy.backtest.helpers import changing_prices, random_prices
from tests.rowa_strategy.backtest.test_engines import assert_engines_agree

RULES = {"window": 30, "rebalance_every": 10, "engine": "vectorized"}
STOCKS = random_prices(90, "ABCDE")
RETURNS = STOCKS.pct_change().fillna(0)
INDEXED = STOCKS.assign(IDX=(1 + RETURNS @ [0.7, 0.3, 0, 0, 0]).cumprod())


def alone(model):
    return model


def selected(model):
    return make_pipeline(SelectKExtremes(k=4), model)


def searched(model):
    return GridSearchCV(selected(model), {"selectkextremes__k": [3, 4]}, cv=2)


every_wrapping = pytest.mark.parametrize("wrap", [alone, selected, searched])


@pytest.mark.quick
@pytest.mark.parametrize("hold", ["shares", "weights"])
@pytest.mark.parametrize(
    ("budget", "floor"), [(0.6, 0), ((0.5, 0.8), 0), (1.5, 0), (0, -0.5)]
)
def test_both_engines_follow_the_budget(budget, floor, hold):
    model = ROWAPortfolio(
        budget=budget,
        min_weights={"A": 0.1, "B": floor, "C": floor},
        constraints=[rs.TurnoverLimit(0.3)],
    )
    rules = {"window": 10, "rebalance_every": 5, "fill": "same_close", "hold": hold}

    def run(engine):
        result = backtest(model, changing_prices(), engine=engine, cost_bps=5, **rules)
        totals = result.weights.sum(axis=1)
        assert_allclose(
            totals, np.clip(totals, np.min(budget), np.max(budget)), 0, 1e-9
        )
        after = result.holdings.sum(axis=1).iloc[::5]
        assert_allclose(after, totals, atol=0.04)
        return result

    assert_engines_agree(run)


@pytest.mark.quick
def test_nobody_in_a_comparison_buys_the_benchmark():
    def buy_all(context, data):
        assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
        for asset in assets:
            context.order_target_percent(asset, 1 / len(assets))

    strategies = {
        "equal": rs.EqualWeightPortfolio(),
        "relative": ROWAPortfolio(benchmark="IDX"),
        "held": rs.BuyAndHold(),
        "algorithm": rs.ZiplineAlgorithm(lambda context: None, buy_all),
    }
    results = rs.backtest_all(strategies, INDEXED, **RULES)
    for result in results.values():
        assert (result.holdings["IDX"] == 0).all()
        assert_allclose(result.benchmark_returns, INDEXED["IDX"].pct_change()[31:])
    assert_allclose(results["equal"].weights[list("ABCDE")], 0.2)


@pytest.mark.parametrize("benchmark", ["IDX", {"A": 0.7, "B": 0.3}])
def test_an_exact_copy_has_no_tracking_error(benchmark):
    model = ROWAPortfolio(benchmark=benchmark, beta_range=(0.9, 0.95))
    prices = INDEXED.drop(columns=["C", "D", "E"] + ["IDX"] * (benchmark != "IDX"))
    result = backtest(model, prices, fill="same_close", hold="weights", **RULES)
    assert_allclose(result.weights["A"], 0.7, atol=1e-7)
    assert result.summary()["tracking_error"] < 1e-7


def test_an_excluded_member_stays_in_the_benchmark():
    by_weight = ROWAPortfolio(benchmark={"A": 0.7, "B": 0.3})
    result = backtest(by_weight, STOCKS, exclude=["A"], **RULES)
    expected = backtest(ROWAPortfolio(benchmark="IDX"), INDEXED, exclude=["A"], **RULES)
    assert_allclose(result.weights, expected.weights[STOCKS.columns], atol=1e-7)
    assert result.events.empty


def test_a_member_that_ends_leaves_its_weight_to_the_others():
    prices = STOCKS.copy()
    prices.iloc[55:, 0] = np.nan
    result = backtest(ROWAPortfolio(benchmark={"A": 0.7, "B": 0.3}), prices, **RULES)
    expected = [*INDEXED["IDX"].pct_change()[31:55], *RETURNS["B"][55:]]
    assert_allclose(result.benchmark_returns, expected)


def test_a_benchmark_without_prices_stops_the_backtest():
    prices = INDEXED.copy()
    prices.iloc[55:, -1] = np.nan
    with pytest.raises(rs.InfeasibleError, match="benchmark 'IDX' has too few"):
        backtest(ROWAPortfolio(benchmark="IDX"), prices, **RULES)


def test_a_selector_neither_drops_the_benchmark_nor_what_moves_with_it():
    model = ROWAPortfolio(benchmark="IDX")
    pipeline = make_pipeline(DropCorrelated(threshold=0.8), model)
    search = GridSearchCV(pipeline, {"dropcorrelated__threshold": [0.7, 0.8]}, cv=2)
    expected = backtest(model, INDEXED, **RULES).weights
    for strategy in (pipeline, search):
        weights = backtest(strategy, INDEXED, **RULES).weights
        assert_allclose(weights, expected, atol=1e-7)


def test_tune_measures_against_the_benchmark():
    model = ROWAPortfolio(benchmark="IDX", max_weights=0.4)
    result = rs.tune(model, INDEXED, ranges=[(0, 0.1)], **RULES)
    winner = result.backtests["winner"]
    assert (winner.holdings["IDX"] == 0).all()
    active = winner.returns - INDEXED["IDX"].pct_change()
    expected = active.std() * 252**0.5
    assert result.holdout.loc["winner", "tracking_error"] == pytest.approx(expected)


def test_a_decision_sees_the_last_forecast_before_it():
    """Only the one asset with a forecast meets the floor."""
    forecasts = pd.DataFrame(np.eye(3, 5), STOCKS.index[[0, 50, 61]], STOCKS.columns)
    model = ROWAPortfolio(expected_returns=forecasts / 100, min_return=0.01)
    pipeline = make_pipeline(DropCorrelated(), model)
    search = GridSearchCV(pipeline, {"dropcorrelated__threshold": [0.9]}, cv=2)
    for strategy in (model, pipeline, search):
        weights = backtest(strategy, STOCKS, **RULES).weights
        assert "".join(weights.idxmax(axis=1)) == "AABBCC"


def test_tickers_may_be_numbers():
    prices = INDEXED.set_axis(range(7200, 7206), axis=1)
    model = ROWAPortfolio(max_weights={7200: 0.1}, benchmark=7205)
    weights = backtest(selected(model), prices, exclude=[7201], **RULES).weights
    assert weights["7200"].max() == pytest.approx(0.1)
    assert not weights[["7201", "7205"]].any(axis=None)


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame])
def test_an_index_may_be_a_table_with_a_column_of_dates(make):
    levels = INDEXED["IDX"]
    table = make({"date": levels.index.to_numpy(), "close": levels.to_numpy()})
    result = backtest(rs.MarketIndex(table), STOCKS, **RULES)
    assert_allclose(result.returns, levels.pct_change()[31:])
    with pytest.raises(rs.InputError, match="a table of dates and one column"):
        rs.MarketIndex(table["close"].to_numpy())


@every_wrapping
def test_few_holdings_costs_and_the_solver_reach_the_fits(wrap):
    def weights(**parameters):
        return backtest(wrap(ROWAPortfolio(**parameters)), STOCKS, **RULES).weights

    few = weights(constraints=[rs.HoldingsLimit(2, min_position=0.2)])
    assert ((few > 0).sum(axis=1) <= 2).all()
    assert few[few > 0].min(axis=None) > 0.199
    spread = weights(transaction_costs=2e-3, holding_period=10, solver="highs")
    assert_allclose(spread, weights(transaction_costs=2e-4), atol=1e-6)


@every_wrapping
@pytest.mark.parametrize("expanding", [False, True])
def test_later_prices_change_no_earlier_scenario_or_target(wrap, expanding):
    def run(prices):
        made = []

        class Recorded(rs.VolatilityFilter):
            def generate(self, returns):
                made.append(super().generate(returns))
                return made[-1]

        model = wrap(ROWAPortfolio(scenarios=Recorded()))
        result = backtest(model, prices, expanding=expanding, **RULES)
        return result.weights, [scenarios for scenarios, _ in made]

    altered = STOCKS.copy()
    altered.iloc[51:] *= random_prices(39, "ABCDE", seed=1).to_numpy() / 50
    (weights, scenarios), (other_weights, others) = run(STOCKS), run(altered)
    assert weights.iloc[:3].equals(other_weights.iloc[:3])
    assert not weights.iloc[3].equals(other_weights.iloc[3])
    same = list(map(np.array_equal, scenarios, others))
    assert all(same[: len(same) // 2])
    assert not same[-1]


def test_weights_of_the_rows_reach_the_end_of_a_pipeline():
    returns, counts = RETURNS.iloc[1:41], np.arange(40) % 3
    keep_all = SelectKExtremes(k=5)
    expected = ROWAPortfolio().fit(returns.iloc[np.repeat(range(40), counts)]).weights_
    by_step = make_pipeline(keep_all, ROWAPortfolio())
    by_step.fit(returns, rowaportfolio__sample_weight=counts)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = make_pipeline(
            keep_all, ROWAPortfolio().set_fit_request(sample_weight=True)
        ).fit(returns, sample_weight=counts)
    for pipeline in (by_step, routed):
        assert_allclose(rs.portfolio_weights(pipeline), expected, atol=1e-7)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_about_a_parameter_comes_once_and_not_at_each_refit(n_jobs):
    models = {beta: rs.CVaRPortfolio(beta, transaction_costs=0.01) for beta in (0.8, 1)}
    with pytest.warns(rs.Notice) as caught:
        results = rs.backtest_all(models, STOCKS, n_jobs=n_jobs, **RULES)
    assert [it.message.kind for it in caught] == ["large costs"]
    assert [it.kind for it in results[1].notices] == ["large costs"]
