"""The forecasts of a backtest, and their check against what followed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rowa_strategy import (
    BuyAndHold,
    CVaRPortfolio,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    backtest_all,
    cvar,
    forecast_risk,
    load_prices,
)
from rowa_strategy._backtest._risk_check import check_forecasts

RULES = {"window": 40, "engine": "vectorized", "forecast": True}


@pytest.fixture(scope="module")
def prices():
    return load_prices("sample").iloc[-141:, :6]


def check(losses, var, tail_mean):
    table = pd.DataFrame({"loss": losses, "var": var, "cvar": tail_mean})
    periods = table.assign(in_sample_cvar=tail_mean, breach=losses > var)
    return check_forecasts(periods, 0.9)


def rejections(scale, n_periods, n_trials):
    """Return how often each test rejects at 5%, and the mean ratio of the CVaRs.

    Losses are Student's t with 5 degrees of freedom, at a volatility that changes.
    The forecast is the true one times `scale`.
    """
    random, law = np.random.default_rng(0), stats.t(5)
    var = law.ppf(0.9)
    tail_mean = law.expect(lb=var, conditional=True)
    volatility = 0.01 * (2 + np.sin(np.arange(n_periods) / 30))
    forecasts = scale * volatility * var, scale * volatility * tail_mean
    checks = pd.DataFrame(
        check(volatility * random.standard_t(5, n_periods), *forecasts)
        for _ in range(n_trials)
    )
    shares = (checks.filter(like="_p").drop(columns="n_periods") < 0.05).mean()
    return pd.concat([shares, checks[["cvar_ratio"]].mean()])


def test_the_tests_pass_a_right_forecast_and_catch_a_low_one():
    right, low = rejections(1, 1000, 400), rejections(2 / 3, 1000, 50)
    # Three standard errors around 5%, for 400 trials.
    assert right.drop("cvar_ratio").between(0.017, 0.083).all()
    assert right["cvar_ratio"] == pytest.approx(1, abs=0.01)
    assert low[["kupiec_p", "christoffersen_p"]].min() >= 0.98
    assert low["cvar_ratio"] == pytest.approx(1.5, abs=0.05)


def test_the_statistics_are_g_tests():
    breaches = np.array([0] * 30 + [1, 1, 1, 0, 1] + [0] * 10 + [1, 1, 0, 0, 0])
    found = check(breaches * 1.0, 0.5, 1.0)
    number = stats.power_divergence([6, 44], [5, 45], lambda_=0)
    after = pd.crosstab(breaches[:-1], breaches[1:])
    clusters = stats.chi2_contingency(after, correction=False, lambda_=0)
    assert found["kupiec_p"] == pytest.approx(number.pvalue)
    assert found["independence_p"] == pytest.approx(clusters.pvalue)
    joint = stats.chi2.sf(number.statistic + clusters.statistic, 2)
    assert found["christoffersen_p"] == pytest.approx(joint)
    assert found[["breaches", "expected_breaches"]].tolist() == pytest.approx([6, 5])
    assert check(np.zeros(50), 0.5, 1.0)["independence_p"] == 1


@pytest.mark.quick
@pytest.mark.parametrize(("fill", "lag"), [("next_close", 1), ("same_close", 0)])
def test_each_return_meets_the_forecast_of_its_decision(prices, fill, lag):
    result = backtest(ROWAPortfolio(), prices, fill=fill, beta=0.8, **RULES)
    returns, quotients, n_breaches = prices.pct_change(), [], 0
    assert result.forecasts.index.equals(result.weights.index)
    for number, (date, row) in enumerate(result.forecasts.iterrows()):
        alone = forecast_risk(ROWAPortfolio(), returns.loc[:date].tail(40), 0.8)
        assert row.tolist() == pytest.approx(alone.tolist())
        later = result.returns.iloc[20 * number + lag : 20 * (number + 1) + lag]
        quotients += list(later / row["cvar"])
        n_breaches += (-later > row["var"]).sum()
    found = result.risk_check()
    assert found["n_periods"] == 100 - lag
    assert found["breaches"] == n_breaches
    assert found["cvar_ratio"] == pytest.approx(cvar(quotients, 0.8))


def test_later_prices_change_no_earlier_forecast(prices):
    model = ROWAPortfolio(constraints=[TurnoverLimit(0.2)])
    altered = prices.copy()
    altered.iloc[81:] *= np.random.default_rng(0).uniform(0.97, 1.03, (60, 6))
    first, second = (backtest(model, it, **RULES).forecasts for it in (prices, altered))
    pd.testing.assert_frame_equal(first[:3], second[:3], check_exact=True)
    assert (first[3:] != second[3:]).all(axis=None)


def test_forecasts_change_no_trade_and_agree_across_engines(prices):
    halted = prices.copy()
    halted.iloc[75:85, 0] = np.nan
    model = CVaRPortfolio(min_weights=0.05)
    plain = backtest(model, halted, window=40, engine="vectorized")
    fast = backtest(model, halted, **RULES)
    real = backtest(model, halted, window=40, forecast=True)
    assert plain.forecasts is None
    assert fast.returns.equals(plain.returns)
    np.testing.assert_allclose(real.forecasts, fast.forecasts, rtol=1e-4)


def test_a_forecast_against_a_benchmark_is_checked_against_it(prices):
    strategies = {"own": CVaRPortfolio(benchmark="BAC"), "none": CVaRPortfolio()}
    results = backtest_all(strategies, prices, rebalance_every=100, **RULES)
    index = prices["BAC"].pct_change()
    for name, yardstick in ("own", index), ("none", 0):
        result = results[name]
        earned = (result.returns - yardstick).dropna()[1:]
        ratio = cvar(earned) / result.forecasts["cvar"].item()
        assert result.risk_check()["cvar_ratio"] == pytest.approx(ratio)


def test_a_decision_that_keeps_the_holdings_has_no_forecast(prices):
    model = CVaRPortfolio(min_return=0.003)
    result = backtest(model, prices, on_infeasible="hold", **RULES)
    kept = result.events.query("kind == 'infeasible'")["date"]
    assert 0 < len(kept) < 5
    assert result.forecasts.dropna().index.equals(result.weights.index.drop(kept))
    assert result.risk_check()["n_periods"] <= 100 - 19 * len(kept)


def test_mistakes(prices):
    without = backtest(CVaRPortfolio(), prices, window=40, engine="vectorized")
    with pytest.raises(InputError, match="forecast=True"):
        without.risk_check()
    with pytest.raises(InputError, match="fits nothing"):
        backtest(BuyAndHold(), prices, **RULES).risk_check()
    with pytest.raises(InputError, match="at least 100 returns, but there are 40"):
        backtest(CVaRPortfolio(), prices, beta=0.99, **RULES)
