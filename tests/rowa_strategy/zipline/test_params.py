"""Pipeline factors and functions as the estimator's parameters."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from zipline.pipeline import CustomFactor, Pipeline
from zipline.pipeline.data import EquityPricing
from zipline.pipeline.domain import EquityCalendarDomain
from zipline.pipeline.factors import AverageDollarVolume, Returns

from rowa_strategy import (
    GroupLimit,
    InputError,
    Notice,
    RebalanceStrategy,
    ROWAPortfolio,
    ingest_prices,
)
from tests.rowa_strategy.zipline.helpers import RULES, freezing, run, shares

CLOSE = EquityPricing.close.latest


def strategy_with(params, model=None, **options):
    return RebalanceStrategy(model or ROWAPortfolio(), params=params, **RULES | options)


def fitted_on(date, prices, assets="ABCD", **parameters):
    returns = prices[list(assets)].pct_change()[:date].iloc[-10:]
    weights = ROWAPortfolio(**parameters).fit(returns).weights_
    return pd.Series(weights, list(assets)).reindex(prices.columns, fill_value=0)


def without_a_from(since, blank=np.nan):
    class Gappy(CustomFactor):
        inputs, window_length = (EquityPricing.close,), 1

        def compute(self, today, assets, out, close):
            out[:] = np.where((assets == 0) & (today >= since), blank, 1)

    return Gappy()


@pytest.mark.quick
@pytest.mark.parametrize("form", ["factors", "function", "nested"])
def test_factors_reach_the_fit_with_the_data_of_the_day_before(us, prices, form):
    factors = {
        "expected_returns": Returns(window_length=5).rank() * 1e-3,
        "max_weights": CLOSE / 150,
    }
    model, params, options = ROWAPortfolio(min_return=2.7e-3), factors, {}
    if form == "function":
        own = Pipeline(factors, domain=EquityCalendarDomain("ZZ", us[0]))
        options = {"set_up": lambda context: context.attach_pipeline(own, "own")}
        params = lambda context, data: context.pipeline_output("own")  # noqa: E731
    if form == "nested":
        model = make_pipeline(model)
        params = {f"rowaportfolio__{name}": it for name, it in factors.items()}
    strategy = strategy_with(params, model)
    run(us[0], us[1][:12], strategy, **options)
    assert len(strategy.weights) == 3
    for date, found in strategy.weights.iterrows():
        known = prices.shift().loc[:date]
        alpha = (known.iloc[-1] / known.iloc[-5]).rank() * 1e-3
        given = {"expected_returns": alpha, "max_weights": known.iloc[-1] / 150}
        expected = fitted_on(date, prices, min_return=2.7e-3, **given)
        assert_allclose(found, expected, atol=1e-6)
        assert not np.allclose(found, fitted_on(date, prices), atol=1e-3)


@pytest.mark.quick
@pytest.mark.parametrize("blank", [np.nan, np.inf])
def test_an_asset_without_a_figure_is_sold_and_recorded(us, prices, blank):
    name, dates = us
    strategy = strategy_with({"max_weights": without_a_from(dates[5], blank) * 0.34})
    held = shares(run(name, dates[:8], strategy))["A"]
    assert (held.iloc[5] > 0, held.iloc[6]) == (True, 0)
    expected = fitted_on(dates[5], prices, "BCD", max_weights=0.34)
    assert_allclose(strategy.weights.iloc[1], expected, atol=1e-6)
    assert strategy.events.to_numpy().tolist() == [
        [dates[5], "A", "left out", "params has no max_weights for it"]
    ]


def test_a_frozen_holding_without_a_figure_stays(us):
    name, dates = us

    restrict = freezing("A", dates[3])
    params = {"expected_returns": without_a_from(dates[5]) * 1e-3, "min_weights": 0.1}
    strategy = strategy_with(params, ROWAPortfolio(min_return=1e-4))
    held = shares(run(name, dates[:8], strategy, set_up=restrict))["A"]
    assert held[1:].nunique() == 1
    assert strategy.weights.iloc[1].sum() == pytest.approx(1)


def test_a_factor_without_any_figure_sells_all_with_a_warning(us):
    strategy = strategy_with({"max_weights": Returns(window_length=2, mask=CLOSE < 0)})
    with pytest.warns(Notice, match="no max_weights for any asset"):
        run(us[0], us[1][:3], strategy)
    assert not strategy.weights.any(axis=None)


def test_a_series_covers_all_assets_and_a_dict_names_some(us, prices):
    name, dates = us
    caps = {"A": 0.1, "B": 0.95, "D": 0.2}

    def by_asset(context, data):
        return {"max_weights": {context.symbol(it): caps[it] for it in caps}}

    named = strategy_with(by_asset, assets=list("ABC"))
    covered = strategy_with(lambda *_: {"max_weights": pd.Series(caps)})
    run(name, dates[:2], named, covered)
    expected = fitted_on(dates[0], prices, "ABC", max_weights={"A": 0.1, "B": 0.95})
    assert_allclose(named.weights.iloc[0], expected[:3], atol=1e-6)
    expected = fitted_on(dates[0], prices, "ABD", max_weights=caps)
    assert_allclose(covered.weights.iloc[0], expected, atol=1e-6)


def test_an_asset_outside_a_benchmark_may_still_be_bought(us, prices):
    name, dates = us
    strategy = strategy_with({"benchmark": without_a_from(dates[0]) / 3})
    run(name, dates[:2], strategy)
    index = dict.fromkeys("BCD", 1 / 3)
    expected = fitted_on(dates[0], prices, benchmark=index)
    assert_allclose(strategy.weights.iloc[0], expected, atol=1e-6)
    assert strategy.events.empty


def test_an_asset_that_cannot_be_bought_is_not_missed(prices):
    late = prices[:20].assign(D=prices["D"][17:20])
    caps = without_a_from(prices.index[0]) * CLOSE / 50
    strategy = strategy_with({"max_weights": caps}, exclude=["A"])
    run(ingest_prices(late, "test-params").name, late.index[10:17], strategy)
    assert "left out" not in set(strategy.events["kind"])


def test_limits_find_assets_whose_names_zipline_respells(prices):
    name = ingest_prices(prices.set_axis([*"aAbc"], axis=1), "test-respelt").name

    def floors(context, data):
        first, second = context.sid(0), context.sid(1)
        limits = [
            GroupLimit([first], min_weight=0.7),
            GroupLimit([second], min_weight=0.3),
        ]
        return {"constraints": limits}

    strategy = strategy_with(floors)
    run(name, prices.index[10:12], strategy)
    assert_allclose(strategy.weights.iloc[0], [0.7, 0.3, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [{"params": {"max_weights": CLOSE / 100}}, {"assets": Pipeline(screen=CLOSE > 1)}],
)
def test_a_pickle_keeps_the_results_though_not_the_terms(us, options):
    (name, dates), strategy = us, RebalanceStrategy(ROWAPortfolio(), **RULES, **options)
    strategy = copy.deepcopy(strategy)
    run(name, dates[:2], strategy)
    loaded = pickle.loads(pickle.dumps(strategy))
    assert loaded.weights.equals(strategy.weights)
    with pytest.raises(InputError, match="Make it anew"):
        run(name, dates[:2], loaded)


def test_a_factor_as_a_rate_is_refused():
    with pytest.raises(InputError, match="'short_costs': factor / 252"):
        strategy_with(None, short_rate=CLOSE)


def test_a_factor_on_made_up_volumes_is_told(us):
    strategy = strategy_with(
        {"max_weights": AverageDollarVolume(window_length=2) / 4e11}
    )
    with pytest.warns(Notice, match="A factor in params reads volumes"):
        run(us[0], us[1][:2], strategy)


@pytest.mark.parametrize(
    ("params", "model", "message"),
    [
        ({"max_weight": CLOSE}, None, "no parameter of ROWAPortfolio.*'max_weights'"),
        (
            {"max_weights": CLOSE},
            make_pipeline(ROWAPortfolio()),
            "'rowaportfolio__max_weights'",
        ),
        ({"max_weights": CLOSE > 1}, None, "must be a factor"),
        ({"max_weights": EquityPricing.close}, None, r"take \.latest"),
        ({"previous_weights": CLOSE}, None, "sets it to the holdings"),
        (Pipeline({"max_weights": CLOSE}), None, "must be a dict by parameter"),
        (None, ROWAPortfolio(max_weights=CLOSE), "Move it to params"),
        ({"max_weights": Returns(window_length=12)}, None, "needs more history"),
        (lambda *_: None, None, "must return a dict"),
        (lambda *_: {"max_weights": CLOSE}, None, "has not computed"),
        (lambda *_: {"cap": 1}, None, "names 'cap'"),
        (lambda *_: {"max_weights": pd.Series({"E": 1})}, None, "no asset 'E'"),
        (lambda *_: {"max_weights": pd.Series(1, [*"AA"])}, None, "'A' twice"),
    ],
)
def test_params_that_cannot_be_used_are_refused(us, params, model, message):
    with pytest.raises(InputError, match=message):
        run(us[0], us[1][:2], strategy_with(params, model))
