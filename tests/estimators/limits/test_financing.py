"""Interest on cash and fees on positions, against the literal LP.

The LP knows neither. It gets a market of its own instead, fully invested: each asset
twice, to be held long and short at returns that include the fees, and a column of cash.
"""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    CVaRPortfolio,
    InputError,
    Notice,
    ROWAPortfolio,
    SkfolioAdapter,
    VolatilityFilter,
    plan_orders,
)
from rowa_strategy.estimators import Financing, fit_allocation
from tests.estimators import literal_lp as lp

N_PERIODS, N_ASSETS, RANGE = 24, 4, (0.6, 0.9)


def draw(seed):
    rng = np.random.default_rng(seed)
    returns = 0.01 * rng.standard_t(4, (N_PERIODS, N_ASSETS)) + 0.001
    parameters = {
        "min_weights": [0.0, -0.5, -0.5][seed % 3],
        "max_weights": 0.9,
        "budget": [(0.5, 1.0), (1.3, 1.3), (0.0, 0.0), (0.6, 1.4), (1.0, 1.0)][
            seed % 5
        ],
        "cash_return": rng.uniform(-0.0005, 0.002),
        "holding_costs": rng.uniform(0, 0.001, N_ASSETS) * (seed % 4 != 0),
        "short_costs": rng.uniform(0, 0.002, N_ASSETS),
    }
    if parameters["budget"] == (0, 0):
        parameters["min_weights"] = -0.5
    if rng.random() < 0.5:
        parameters["previous_weights"] = rng.uniform(-0.3, 0.6, N_ASSETS)
        parameters["transaction_costs"], parameters["holding_period"] = 0.002, 5
    if rng.random() < 0.4:
        parameters["benchmark"] = rng.dirichlet(np.ones(N_ASSETS)) * 0.8
    if rng.random() < 0.4:
        parameters["scenarios"] = VolatilityFilter(0.8)
    return returns, parameters


def own_market(returns, parameters):
    """Return the returns of the longs, the shorts and cash, less the benchmark's."""
    fee, rate = parameters["holding_costs"], parameters["cash_return"]
    cash = np.full((len(returns), 1), rate)
    market = np.hstack([returns - fee, returns + fee + parameters["short_costs"], cash])
    if "benchmark" not in parameters:
        return market
    benchmark = parameters["benchmark"]
    return market - (returns @ benchmark + rate * (1 - benchmark.sum()))[:, None]


def split(weights):
    return np.r_[np.maximum(weights, 0), np.minimum(weights, 0), 1 - weights.sum()]


def own_limits(returns, parameters):
    (low, high), none = parameters["budget"], np.zeros(N_ASSETS)
    return lp.Limits(
        lower=np.r_[none, none + parameters["min_weights"], 1 - high],
        upper=np.r_[none + parameters["max_weights"], none, 1 - low],
        previous=split(parameters.get("previous_weights", none)),
        costs=np.r_[none + 1, none + 1, 0] * parameters.get("transaction_costs", 0) / 5,
        means=own_market(returns, parameters).mean(axis=0),
    )


@pytest.mark.filterwarnings("ignore:The best portfolio holds nothing")
@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("seed", range(15))
def test_the_regret_is_that_of_the_literal_lp(seed, solver):
    returns, parameters = draw(seed)
    limits, rows = own_limits(returns, parameters), returns
    if "scenarios" in parameters:
        rows = parameters["scenarios"].generate(returns)[0]
    market = own_market(rows, parameters)
    # A floor that binds: above the mean of the fit that has none.
    free = ROWAPortfolio(RANGE, **parameters, min_return=-1).fit(returns)
    floor = 1e-4 - limits.losses(split(free.weights_), limits.means)
    limits.min_return = floor if seed % 2 else -1
    measures = lp.over_regimes(N_PERIODS, 1, lambda n: lp.range_tails(RANGE, n))
    best = lp.best_risks(market, measures, limits)
    model = ROWAPortfolio(
        RANGE, **parameters, min_return=limits.min_return, solver=solver
    )
    model.fit(returns)
    assert model.regret_ == pytest.approx(
        lp.least_regret(market, measures, best, limits), abs=1e-9
    )
    assert limits.worst_breach(split(model.weights_), market) < 1e-8
    losses = limits.losses(split(model.weights_), market)
    regrets = [
        lp.risk(losses, it) - low for it, low in zip(measures, best, strict=True)
    ]
    assert max(regrets) == pytest.approx(model.regret_, abs=1e-9)


@pytest.fixture
def long_short(returns):
    """Return a book of 90% long A, 20% short B and 30% cash, and what it earns."""
    returns = returns.iloc[:, :2].set_axis(["A", "B"], axis=1)
    fixed = {"A": 0.9, "B": -0.2}
    model = CVaRPortfolio(
        min_weights=fixed,
        max_weights=fixed,
        budget=0.7,
        cash_return=1e-4,
        holding_costs=2e-5,
        short_costs={"A": 9e-4, "B": 3e-4},
    )
    earned = returns @ [0.9, -0.2] + 0.3 * 1e-4 - 1.1 * 2e-5 - 0.2 * 3e-4
    return model, returns, earned.to_numpy()


@pytest.mark.quick
def test_predictions_and_risks_are_those_of_a_hand_calculation(long_short):
    model, returns, earned = long_short
    assert model.fit(returns).predict(returns) == pytest.approx(earned, abs=1e-15)
    worst = -np.sort(earned)[:12].mean()
    assert model.regret_profile()["risk"].item() == pytest.approx(worst, abs=1e-12)
    assert model.explain().contributions["contribution"].sum() == pytest.approx(worst)


def test_skfolio_gets_the_same_returns(long_short):
    model, returns, earned = long_short
    portfolio = SkfolioAdapter(model).fit(returns).predict(returns)
    assert portfolio.returns == pytest.approx(earned, abs=1e-15)


def test_orders_keep_a_floor_that_has_fees_by_asset(returns):
    fees = {"AMD": 1e-4, "AAPL": 2e-4}
    model = ROWAPortfolio(min_return=0.002, holding_costs=fees).fit(returns)
    assert model.predict(returns).mean() == pytest.approx(0.002)
    plan = plan_orders(model, pd.Series(50.0, returns.columns), cash=1e7)
    held = plan["order"].reindex(returns.columns, fill_value=0) * 50 / 1e7
    assert held.to_numpy() == pytest.approx(model.weights_, abs=1e-4)


def test_the_floor_of_equal_weights_is_net_of_their_fees(returns):
    model = ROWAPortfolio(
        min_return="equal_weight", holding_costs=1e-4, max_weights=0.05
    )
    assert model.fit(returns).weights_ == pytest.approx(0.05)


@pytest.mark.parametrize("name", ["cash_return", "holding_costs", "short_costs"])
def test_a_yearly_rate_or_a_percentage_is_refused_or_doubted(returns, name):
    for rate, table in (0.03, returns), (3, returns), (3, returns.to_numpy()):
        with pytest.raises(InputError, match=f"{name} is a fraction for one period"):
            ROWAPortfolio(**{name: rate}).fit(table)
    for rate, table in (0.003, returns), (0.05, returns.to_numpy()):
        with pytest.warns(Notice, match="0.03 / 252"):
            ROWAPortfolio(**{name: rate}).fit(table)
    yearly = returns.set_axis(pd.date_range("1900", periods=120, freq="YE"))
    ROWAPortfolio(**{name: 0.03}).fit(yearly)


def test_a_fee_cannot_be_negative(returns):
    with pytest.raises(InputError, match="short_costs cannot be negative"):
        ROWAPortfolio(short_costs={"KO": -1e-5}).fit(returns)


def test_an_accounts_rates_go_to_an_optimiser_that_has_none(returns):
    # Shares that are hard to borrow cost so much, and the account has checked that.
    rates = Financing(1e-4, 2e-4, {"KO": 1e-5}, short_costs=0.01)

    def handed(**own):
        pipeline = make_pipeline("passthrough", ROWAPortfolio(**own))
        return fit_allocation(pipeline, returns, financing=rates).fitted[-1]

    assert handed(budget=0.9).cash_return == 1e-4
    assert handed(budget=(1, 1.2)).cash_return == 2e-4
    own = handed(cash_return=5e-5, short_costs=1e-4)
    assert (own.cash_return, own.short_costs) == (5e-5, 1e-4)
    assert own.holding_costs == {"KO": 1e-5}
