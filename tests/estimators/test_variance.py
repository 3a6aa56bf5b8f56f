import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfolio.optimization import MeanRisk
from sklearn.covariance import ledoit_wolf

from rowa_strategy import (
    GroupLimit,
    HoldingsLimit,
    InputError,
    LeverageLimit,
    MinimumVariancePortfolio,
    TimeDecay,
    TurnoverLimit,
    VolatilityFilter,
    load_prices,
    plan_orders,
)
from rowa_strategy.estimators._solver import _quadratic


@pytest.fixture(scope="module")
def returns():
    return load_prices("sample").pct_change().iloc[-120:, :8]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"max_weights": 0.2, "min_return": 0.001}, None),
        (
            {"min_weights": -0.3, "constraints": [LeverageLimit(1.2)]},
            {"min_weights": -0.3, "max_short": 0.1},
        ),
        (
            {"constraints": [GroupLimit(["AAPL", "AMD"], min_weight=0.4)]},
            {"linear_constraints": ["AAPL + AMD >= 0.4"]},
        ),
        (
            {"previous_weights": 0.125, "constraints": [TurnoverLimit(per_asset=0.05)]},
            {"previous_weights": 0.125, "max_turnover": 0.05},
        ),
        ({"budget": (0.6, 1)}, {"budget": 0.6}),
    ],
)
def test_it_agrees_with_skfolio(returns, ours, theirs):
    found = MinimumVariancePortfolio(**ours).fit(returns).weights_
    expected = MeanRisk(**theirs or ours).fit(returns).weights_
    assert_allclose(found, expected, atol=2e-3)  # skfolio's own accuracy
    assert (returns @ found).var() == pytest.approx((returns @ expected).var(), 1e-4)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "covariance"),
    [
        ({"ledoit_wolf": True}, lambda r: ledoit_wolf(r)[0]),
        (
            {"scenarios": VolatilityFilter()},
            lambda r: np.cov(VolatilityFilter().generate(r)[0].T),
        ),
        (
            {"scenarios": TimeDecay(30)},
            lambda r: np.cov(r.T, aweights=2 ** (np.arange(120) / 30)),
        ),
    ],
)
def test_loose_bounds_give_the_closed_form(returns, options, covariance):
    found = MinimumVariancePortfolio(min_weights=-1, **options).fit(returns).weights_
    expected = np.linalg.solve(covariance(returns), np.ones(8))
    assert_allclose(found, expected / expected.sum(), atol=1e-6)


def test_a_benchmark_is_tracked(returns):
    mix = np.arange(8) / 28
    model = MinimumVariancePortfolio(benchmark="index")
    model.fit(returns.assign(index=returns @ mix))
    assert_allclose(model.weights_, [*mix, 0], atol=1e-6)


def test_a_holdings_limit_is_refused(returns):
    with pytest.raises(InputError, match="cannot take a HoldingsLimit"):
        MinimumVariancePortfolio(constraints=[HoldingsLimit(2)]).fit(returns)


@pytest.mark.parametrize("cash", [-8e-7, -7e-10, 7e-10, 7e-8, 3e-7])
def test_a_few_cents_of_cash_change_next_to_nothing(returns, cash):
    held = np.array([0.4, 0.1, 0, 0.3, 0.2, 0, 0, 0])
    model = MinimumVariancePortfolio(constraints=[TurnoverLimit(0.1)])
    exact = model.set_params(previous_weights=held).fit(returns).weights_
    model.set_params(previous_weights=held * (1 - cash)).fit(returns)
    assert_allclose(model.weights_, exact, atol=1e-5)
    assert model.weights_.sum() == pytest.approx(1, abs=5e-10)


@pytest.mark.filterwarnings("ignore:A capital of")
def test_orders_keep_to_its_caps_and_its_frozen_holdings(returns):
    prices, kept = dict.fromkeys(returns, 260.0), returns.columns[0]
    model = MinimumVariancePortfolio(max_weights=0.15).fit(returns)
    assert plan_orders(model, prices, cash=5000)["weight"].max() <= 0.15
    model = MinimumVariancePortfolio(frozen=[kept], previous_weights={kept: 0.26})
    model.fit(returns.drop(columns=kept))
    plan = plan_orders(model, prices, holdings={kept: 100}, cash=74_000)
    assert plan.loc[kept, "order"] == 0


@pytest.mark.parametrize("n_periods", [20, 400])
def test_a_wide_table_with_short_sales(n_periods):
    wide = np.random.default_rng(0).normal(0, 0.01, (n_periods, 200))
    found = MinimumVariancePortfolio(min_weights=-1).fit(wide).weights_
    assert found.sum() == pytest.approx(1, abs=5e-10)
    if n_periods < 200:  # Some portfolios never move.
        assert (wide @ found).std() < 1e-8
    else:
        expected = np.linalg.solve(np.cov(wide.T), np.ones(200))
        assert_allclose(found, expected / expected.sum(), atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_weights": 0.01},
        {"ledoit_wolf": True, "min_return": 0.0},
        {"budget": (0.9, 1), "constraints": [GroupLimit(range(200), min_weight=0.6)]},
    ],
)
def test_a_working_set_finds_the_least_variance_of_all_assets(options, monkeypatch):
    rng = np.random.default_rng(0)
    table = (rng.normal(size=(80, 450)) + 2 * rng.normal(size=(80, 1))) / 100
    covariance = np.cov(table.T)
    if options.get("ledoit_wolf"):
        covariance, _ = ledoit_wolf(table)
    found = MinimumVariancePortfolio(**options).fit(table).weights_
    monkeypatch.setattr(_quadratic, "_FEW_VARIABLES", 1000)
    whole = MinimumVariancePortfolio(**options).fit(table).weights_
    least = whole @ covariance @ whole
    assert found @ covariance @ found == pytest.approx(least, rel=1e-5)
