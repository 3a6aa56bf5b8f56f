"""Limits, rates, wrappers and searches, where they meet in one run."""

import math

import numpy as np
import pandas as pd
import pytest

import rowa_strategy as rs
from rowa_strategy.estimators import fit_allocation

ASSETS = ["AAPL", "GE", "JPM", "KO", "PFE", "XOM"]
RUN = {"engine": "vectorized", "window": 60, "fill": "same_close"}


@pytest.fixture
def returns(sample_returns):
    return sample_returns[ASSETS].tail(180)


@pytest.fixture
def prices(returns):
    return 100 * (1 + returns).cumprod()


@pytest.mark.quick
@pytest.mark.parametrize("optimiser", [rs.ROWAPortfolio, rs.MaxReturnPortfolio])
def test_an_approach_sells_the_smallest_holdings_until_few_are_left(prices, optimiser):
    dates = prices.index[[0, 62, 120]]
    limits = [rs.TurnoverLimit(0.05), rs.HoldingsLimit(pd.Series([6, 3, 3], dates))]
    model = optimiser(
        constraints=limits, max_weights=pd.Series([1 / 6, 0.5, 0.5], dates)
    )
    run = RUN | {"hold": "weights", "rebalance_every": 8, "on_infeasible": "approach"}
    result = rs.backtest(model, prices, **run)
    # Half of the wealth must move, 5% at a time, and a sixth takes four decisions.
    counts = (result.weights > 1e-9).sum(axis=1).tolist()
    assert counts[0] == 6
    assert counts == sorted(counts, reverse=True)
    assert counts[12] <= 3
    assert result.turnover.iloc[1:].max() <= 0.05 + 1e-9


@pytest.mark.parametrize(
    ("limit", "to_move"),
    [
        (rs.HoldingsLimit(min_position=0.3), 0.45),
        (rs.HoldingsLimit(4, min_position=0.1), 0.3),
    ],
)
def test_an_approach_reaches_a_least_position_by_the_shortest_way(
    returns, limit, to_move
):
    held = pd.Series([0.2, 0.2, 0.15, 0.15, 0.15, 0.15], ASSETS)
    model = rs.CVaRPortfolio(constraints=[limit, rs.TurnoverLimit(0.04)])
    for _ in range(math.ceil(to_move / 0.04)):
        step = fit_allocation(model, returns, previous_weights=held, approach=True)
        assert (step.weights - held).abs().sum() / 2 <= 0.04 + 1e-9
        held = step.weights
    assert not step.misses
    assert held[held > 0].min() >= limit.min_position - 1e-9
    assert (held > 0).sum() <= 4


def test_an_approach_keeps_the_holdings_that_can_meet_a_cap_on_risk(returns):
    least = rs.CVaRPortfolio(constraints=[rs.HoldingsLimit(2)]).fit(returns)
    cap = rs.CVaRLimit(1.001 * rs.cvar(least.predict(returns)))
    model = rs.MaxReturnPortfolio(
        constraints=[cap, rs.HoldingsLimit(2), rs.TurnoverLimit(0.05)]
    )
    held = pd.Series([0.2, 0.2, 0.15, 0.15, 0.15, 0.15], ASSETS)
    for _ in range(20):  # enough to trade all of the wealth
        step = fit_allocation(model, returns, previous_weights=held, approach=True)
        held = step.weights
    assert not step.misses
    assert (held > 0).sum() == 2
    assert rs.cvar(returns @ held) <= cap.max_cvar + 1e-9


@pytest.mark.parametrize("mix", [{"KO": 0.3, "GE": 0.2}, {"KO": 0.9, "GE": 0.4}])
def test_a_benchmarks_cash_earns_what_the_accounts_does(prices, mix):
    model = rs.CVaRPortfolio(benchmark=mix, budget=sum(mix.values()), min_weights=mix)
    rates = {"cash_rate": 0.05, "loan_rate": 0.08}
    result = rs.backtest(model, prices, hold="weights", **rates, **RUN)
    assert (result.returns - result.benchmark_returns).abs().max() < 1e-12


@pytest.mark.parametrize(
    ("limit", "advice", "relaxed"),
    [
        (rs.HoldingsLimit(2), "least max_assets that works is 4.", rs.HoldingsLimit(4)),
        (
            rs.HoldingsLimit(min_position=0.28),
            "min_position of 0.25 works",
            rs.HoldingsLimit(min_position=0.25),
        ),
    ],
)
def test_a_clash_of_holdings_says_how_far_to_move(returns, limit, advice, relaxed):
    with pytest.raises(rs.InfeasibleError, match=advice):
        rs.CVaRPortfolio(max_weights=0.3, constraints=[limit]).fit(returns)
    rs.CVaRPortfolio(max_weights=0.3, constraints=[relaxed]).fit(returns)


def test_costs_are_named_when_a_reference_is_out_of_reach(returns):
    best = rs.DominanceLimit({returns.mean().idxmax(): 1})
    with pytest.raises(rs.InfeasibleError, match="costs and fees, and the reference"):
        rs.MaxReturnPortfolio(constraints=[best], holding_costs=1e-5).fit(returns)


def test_only_a_few_shares_may_be_hard_to_borrow(returns):
    with rs.collect_notices() as notices:
        rs.CVaRPortfolio(min_weights=-0.2, short_costs={"GE": 0.756 / 252}).fit(returns)
    assert not notices
    with pytest.raises(rs.InputError, match="fraction for one period"):
        rs.CVaRPortfolio(min_weights=-0.2, short_costs={"GE": 0.756}).fit(returns)


def test_either_end_of_a_pair_may_be_dated(returns, prices):
    def dated(today, tomorrow):
        last = returns.index[-1]
        days = [returns.index[0], last, last + pd.Timedelta(days=1)]
        return pd.Series([today, today, tomorrow], days)

    by_date = {"budget": (dated(0.5, 0.1), 0.9), "risk_aversion": (0.1, dated(1, 9))}
    fixed = rs.ROWAPortfolio(budget=(0.5, 0.9), risk_aversion=(0.1, 1))
    model = rs.ROWAPortfolio(**by_date)
    assert model.fit(returns).weights_ == pytest.approx(fixed.fit(returns).weights_)
    run = RUN | {"cash_rate": 0.03, "rebalance_every": 70}
    first, second = (rs.backtest(it, prices, **run).weights for it in (model, fixed))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(("share", "rate"), [(0.1, 0.05), (1.5, 0.08)])
def test_the_forecast_of_a_mix_counts_its_interest_and_fees(prices, share, rate):
    rates = {"cash_rate": 0.05, "loan_rate": 0.08, "fee_rate": {"KO": 0.01}}
    mix = rs.FixedWeightPortfolio({"KO": share})
    result = rs.backtest(mix, prices, forecast=True, **rates, **RUN)
    window = prices["KO"].pct_change().iloc[1:61]
    earned = share * window + ((1 - share) * rate - share * 0.01) / 252
    worst = -np.sort(earned)[:6].mean()
    assert result.forecasts["in_sample_cvar"].iloc[0] == pytest.approx(worst, abs=1e-12)


def test_an_adapter_knows_the_assets_that_a_window_lacks(prices):
    model = rs.CVaRPortfolio(max_weights={"KO": 0.1, "GE": 0.1})
    run = RUN | {"assets": ASSETS[2:], "fee_rate": {"KO": 0.01}}
    adapted = rs.backtest(rs.SkfolioAdapter(model), prices, **run)
    plain = rs.backtest(model, prices, **run)
    pd.testing.assert_frame_equal(adapted.weights, plain.weights)


@pytest.mark.parametrize(
    "given", [{"scenarios": rs.VolatilityFilter()}, {"benchmark": "KO"}]
)
def test_a_forecast_names_what_a_wrapper_hides(returns, given):
    with pytest.warns(rs.Notice, match=f"does not use the {next(iter(given))}"):
        rs.forecast_risk(rs.SkfolioAdapter(rs.CVaRPortfolio(**given)), returns)


def test_an_adapter_names_the_interest_that_skfolio_cannot_book(returns):
    all_cash = rs.FixedWeightPortfolio({"KO": 0}, cash_return=1e-4)
    adapter = rs.SkfolioAdapter(all_cash).fit(returns)
    with pytest.warns(rs.Notice, match="leave cash_return out"):
        adapter.predict(returns)
    assert adapter.estimator_.predict(returns) == pytest.approx(1e-4)


def test_limits_that_were_never_met_do_not_win_a_search(prices):
    model = rs.MaxReturnPortfolio(constraints=[rs.CVaRLimit(0.05)])
    grid = {"constraints": [[rs.CVaRLimit(0.0001)]]}
    with pytest.warns(rs.Notice, match="candidate 2.* is ranked last"):
        result = rs.tune(model, prices, param_grid=grid, on_infeasible="hold", **RUN)
    assert result.best_params["constraints"] == model.constraints


def test_a_winner_that_waited_in_cash_is_named(prices):
    cap = pd.Series([0.0001, 0.05], prices.index[[0, 110]])
    model = rs.MaxReturnPortfolio(constraints=[rs.CVaRLimit(0.05)])
    grid = {"constraints": [[rs.CVaRLimit(cap)]]}
    with pytest.warns(rs.Notice, match="within its limits at 3 of its decisions"):
        rs.tune(model, prices, param_grid=grid, on_infeasible="hold", **RUN)


def test_a_currency_is_sent_to_the_reader(prices):
    with pytest.raises(TypeError, match="Give it to load_prices"):
        rs.compare({"ROWA": rs.ROWAPortfolio()}, prices, currency="EUR")
