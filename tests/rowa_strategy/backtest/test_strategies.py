"""The named strategies, zipline algorithms, pipelines and searches."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import VarianceThreshold
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    BuyAndHold,
    EqualWeightPortfolio,
    InputError,
    MarketIndex,
    Orness,
    RebalanceStrategy,
    ROWAPortfolio,
    TurnoverLimit,
    ZiplineAlgorithm,
    backtest,
    backtest_all,
    load_prices,
)
from rowa_strategy._backtest._catalog import LABELS, strategy_by_name
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    changing_prices,
    random_prices,
    table,
)

RULES = {"window": 10, "rebalance_every": 5, "engine": "vectorized"}


def named(name, **model):
    return strategy_by_name(name, model=ROWAPortfolio(**model), benchmark=None)


@pytest.mark.quick
def test_every_named_strategy_runs_on_the_same_dates_and_pays_costs():
    prices = load_prices("sample").iloc[-540:, :8]
    needs = {"benchmark": prices.mean(axis=1), "mix": {"AAPL": 0.6, "GE": 0.4}}
    strategies = dict(
        strategy_by_name(name, model=ROWAPortfolio(), **needs) for name in LABELS
    )
    results = backtest_all(
        strategies, prices, window=60, engine="vectorized", cost_bps=10
    )
    assert len({result.wealth.iloc[-1] for result in results.values()}) == len(LABELS)
    for result in results.values():
        assert result.returns.index.equals(prices.index[501:])
        assert result.costs.iloc[0] == pytest.approx(0.001, rel=0.05)


@pytest.mark.quick
def test_our_optimisers_take_over_the_limits_and_keep_their_own_measures():
    model = {"max_weights": 0.3, "risk_set": Orness(0.1, 0.2), "n_regimes": 2}
    label, rowa = named("ROWA:0.7-0.9", **model)
    assert (label, rowa.beta_range, rowa.risk_set) == ("ROWA 0.7-0.9", (0.7, 0.9), None)
    assert named("rowa", **model)[1].risk_set == Orness(0.1, 0.2)
    _, cvar = named("cvar:0.95", **model)
    _, robust = named("rr-cvar", **model)
    assert (cvar.beta, robust.n_regimes, rowa.n_regimes) == (0.95, 3, 2)
    assert rowa.max_weights == cvar.max_weights == robust.max_weights == 0.3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("olmer", "Did you mean 'olmar'"),
        ("rowa:0.9-0.7", "like 'rowa:0.7-0.9'"),
        ("rowa:0.9", "like 'rowa:0.7-0.9'"),
        ("cvar:95", "like 'cvar:0.95'"),
        ("cvar:nan", "like 'cvar:0.95'"),
        ("cvar:", "like 'cvar:0.95'"),
        ("equal:1", "takes no levels"),
        ("index", "no index"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        named(name)


@both_engines
def test_buy_and_hold_trades_once(engine):
    prices = random_prices(30)
    rules = RULES | {"engine": engine, "fill": "same_close", "hold": "weights"}
    result = backtest(BuyAndHold(), prices, **rules)
    grown = (prices / prices.iloc[10]).iloc[11:]
    assert_allclose(result.wealth, grown.mean(axis=1), atol=1e-7)
    assert_allclose(result.weights, grown.div(grown.sum(axis=1), axis=0), atol=1e-7)
    assert result.summary()["annual_turnover"] == 0


def test_the_index_is_followed_over_its_own_holidays():
    prices = table(A=[1.0] * 6)
    levels = table(index=[90, 95, 100, 110, np.nan, 99])["index"]
    result = backtest(MarketIndex(levels.dropna()), prices, window=2)
    assert_allclose(result.returns, [0.1, 0, -0.1], atol=1e-15)
    assert np.isnan(result.summary()["herfindahl"])
    with pytest.raises(
        InputError, match="index has levels from 2021-01-04 to 2021-01-07"
    ):
        backtest(MarketIndex(levels[:4]), prices, window=2)


def order_halves_once(context, data):
    if not context.portfolio.positions:
        for name in "AB":
            context.order_target_percent(context.symbol(name), 0.5)


def set_high_costs(context):
    from zipline.finance import commission, slippage

    context.set_commission(commission.PerDollar(0.05))
    context.set_slippage(slippage.FixedBasisPointsSlippage(500))


@pytest.mark.parametrize("fill", ["same_close", "next_close"])
def test_a_zipline_algorithm_gets_the_backtests_fill_and_cost(fill):
    strategies = {"own": (set_high_costs, order_halves_once), "ours": Fixed([0.5, 0.5])}
    own, ours = backtest_all(
        strategies, random_prices(25, "AB"), window=10, fill=fill, engine="vectorized"
    ).values()
    assert_allclose(own.returns, ours.returns, atol=1e-7)
    assert own.settings["engine"] == "zipline"


def test_a_rebalance_strategy_gives_what_backtest_gives():
    rules = {"window": 10, "rebalance_every": 5}
    inside = RebalanceStrategy(Momentum(), reserve_bps=20, **rules)
    own, ours = backtest_all(
        {"own": inside, "ours": Momentum()}, changing_prices(), cost_bps=20, **rules
    ).values()
    assert_allclose(own.returns, ours.returns, atol=1e-7)
    assert_allclose(inside.weights, ours.weights)
    assert inside.events[["asset", "kind"]].equals(ours.events[["asset", "kind"]])


def test_an_algorithm_that_orders_in_shares_needs_a_capital():
    def buy_ten(context, data):
        context.order_target(context.symbol("A"), 10)

    prices = table(A=[50, 50, 50, 50, 60])
    with pytest.warns(UserWarning, match="capital=100_000"):
        backtest(ZiplineAlgorithm(set_high_costs, buy_ten), prices, window=2)
    funded = ZiplineAlgorithm(set_high_costs, buy_ten, capital=1000)
    assert_allclose(backtest(funded, prices, window=2).wealth, [1, 1.1])


def test_a_limit_order_is_not_filled_at_the_same_close_beyond_its_limit():
    def bid(context, data):
        if not context.get_open_orders() and not context.portfolio.positions:
            context.order(context.symbol("A"), 10, limit_price=45)

    prices = table(A=[50, 50, 50, 50, 40, 50])
    algorithm = ZiplineAlgorithm(set_high_costs, bid, capital=1000)
    result = backtest(algorithm, prices, window=2, fill="same_close")
    assert_allclose(result.wealth, [1, 1, 1.1])


def test_olmar_is_ziplines_example(monkeypatch):
    from zipline.examples import olmar

    def initialize(context):
        olmar.initialize(context)
        context.days = context.window_length

    monkeypatch.setattr(olmar, "STOCKS", list("ABCD"))
    strategies = {"named": named("olmar")[1], "own": (initialize, olmar.handle_data)}
    ours, own = backtest_all(strategies, random_prices(35), **RULES).values()
    assert_allclose(ours.returns, own.returns, atol=1e-12)
    assert ours.turnover.iloc[1:].sum() > 0.5


def test_olmar_follows_a_changing_universe():
    result = backtest(named("olmar")[1], changing_prices(), window=2, fill="same_close")
    assert result.holdings["B"].max() > 0.01
    assert result.leverage.iloc[-1] == pytest.approx(1, abs=1e-6)


@both_engines
def test_a_pipeline_maps_its_weights_back_to_the_tickers(engine):
    prices = random_prices(30).assign(B=np.linspace(50, 50.1, 30))
    pipeline = make_pipeline(
        VarianceThreshold(1e-8), ROWAPortfolio(max_weights={"B": 1})
    )
    with pytest.warns(UserWarning, match="'B' hardly moves"):
        weights = backtest(pipeline, prices, **RULES | {"engine": engine}).weights
    alone = backtest(ROWAPortfolio(), prices.drop(columns="B"), **RULES).weights
    assert_allclose(weights, alone.reindex(columns=prices.columns, fill_value=0))


def search():
    grid = {"beta_range": [(0.0, 0.2), (0.9, 1.0)]}
    return GridSearchCV(ROWAPortfolio(), grid, cv=TimeSeriesSplit(2))


@both_engines
def test_a_search_is_run_again_on_each_window(engine):
    prices = random_prices(80)
    result = backtest(search(), prices, window=30, rebalance_every=15, engine=engine)
    returns = prices.pct_change()
    best = [
        search().fit(returns[:date].tail(30)).best_estimator_
        for date in result.weights.index
    ]
    assert len({model.beta_range for model in best}) == 2
    assert_allclose(result.weights, [model.weights_ for model in best], atol=1e-9)
    assert_allclose(result.regret, [model.regret_ for model in best], atol=1e-12)


@both_engines
def test_results_are_the_same_on_two_cores_and_progress_only_advances(engine):
    strategies = {
        "free": ROWAPortfolio(),
        "tied": ROWAPortfolio(constraints=[TurnoverLimit(0.2)]),
        "held": BuyAndHold(),
        "1/N": EqualWeightPortfolio(),
    }
    runs = []
    # Each trades ten decisions. On two cores, two strategies' are also fitted ahead.
    for n_jobs, total in (1, 40), (2, 60):
        steps = []
        rules = RULES | {
            "engine": engine,
            "progress": lambda *s, to=steps: to.append(s),
        }
        runs.append(backtest_all(strategies, changing_prices(), n_jobs=n_jobs, **rules))
        assert steps == sorted(steps)
        assert (steps[0], steps[-1]) == ((0, total), (total, total))
    for name in strategies:
        one, two = (run[name] for run in runs)
        pd.testing.assert_series_equal(one.returns, two.returns, check_exact=True)
        pd.testing.assert_frame_equal(one.weights, two.weights, check_exact=True)
        pd.testing.assert_frame_equal(one.events, two.events)
