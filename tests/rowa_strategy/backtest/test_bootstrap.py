import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    backtest_all,
    bootstrap_differences,
)
from tests.rowa_strategy.backtest.helpers import Momentum, random_prices


def noise(seed, size=1000):
    values = np.random.default_rng(seed).normal(0, 0.01, size)
    return pd.Series(values, pd.bdate_range("2020-01-01", periods=size))


@pytest.mark.quick
def test_the_resamples_are_paired():
    base = noise(0)
    returns = {"same": base.copy(), "base": base, "calmer": 0.99 * base}
    found = bootstrap_differences(returns, "base", n_resamples=100)
    assert_allclose(found.loc["same"], 0, atol=1e-15)
    assert_allclose(found.loc["calmer", "sharpe"], 0, atol=1e-12)
    # Far smaller than the noise of either figure, and yet certain.
    assert (found.loc["calmer"].loc[["annual_volatility", "cvar"], "high"] < 0).all()


@pytest.mark.quick
def test_the_interval_has_the_width_that_theory_gives():
    returns = {"a": noise(1), "b": noise(2)}
    found = bootstrap_differences(returns, "a", block_length=1).loc["b"]
    # For n normal returns, a deviation has a relative error of 1 / sqrt(2 n), and a
    # Sharpe ratio near 0 an error of 1 / sqrt(n).
    errors = {
        "annual_volatility": 0.01 * (252 / 1000) ** 0.5,
        "sharpe": (2 * 252 / 1000) ** 0.5,
    }
    for figure, error in errors.items():
        width = found.loc[figure, "high"] - found.loc[figure, "low"]
        assert width == pytest.approx(2 * 1.96 * error, rel=0.12)


def test_blocks_widen_the_interval_when_wild_days_cluster():
    spells = np.repeat(np.random.default_rng(0).choice([0.3, 3], 20), 50)
    returns = {"a": noise(1), "b": noise(2) * spells}
    single, blocks = (
        bootstrap_differences(returns, "a", block_length=length, n_resamples=200)
        .eval("high - low")
        .loc["b", "annual_volatility"]
        for length in (1, None)
    )
    assert blocks > 1.5 * single


def test_differences_are_those_of_the_summaries_and_follow_the_seed():
    results = backtest_all(
        {"1/N": EqualWeightPortfolio(), "momentum": Momentum()},
        random_prices(freq="W"),
        window=10,
        engine="vectorized",
    )
    judged = {"risk_free": 0.02, "beta": 0.8}
    first, again, other = (
        bootstrap_differences(results, "1/N", n_resamples=50, seed=seed, **judged)
        for seed in (1, 1, 2)
    )
    gaps = results["momentum"].summary(**judged) - results["1/N"].summary(**judged)
    found = first.loc["momentum", "difference"]
    assert_allclose(found, gaps[found.index])
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        ({"bass": noise(0), "x": noise(1)}, {}, "Did you mean 'bass'"),
        ({"base": noise(0)}, {}, "Give another strategy"),
        ({"base": noise(0), "x": noise(1)[1:]}, {}, "'x' must have a finite return"),
        ({"base": noise(0), "x": noise(1).shift()}, {}, "'x' must have a finite"),
        ({"base": noise(0, 5), "x": noise(1, 5)}, {}, "at least 10 returns"),
        ({"base": noise(0), "x": noise(1)}, {"confidence": 95}, "between 0 and 1"),
        ({"base": noise(0), "x": noise(1)}, {"block_length": 999}, "at most half"),
    ],
)
def test_bad_input_is_refused(returns, options, message):
    with pytest.raises(InputError, match=message):
        bootstrap_differences(returns, "base", **options)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_tables_of_other_libraries(convert):
    table = pd.DataFrame({"base": noise(0, 60), "other": noise(1, 60)})
    expected = bootstrap_differences(dict(table.items()), "base")
    apart = {name: convert(table[name].reset_index()) for name in table}
    for results in (convert(table.reset_index()), apart):
        pd.testing.assert_frame_equal(bootstrap_differences(results, "base"), expected)
    with pytest.raises(InputError, match=r"'index' must be .* dates the index"):
        bootstrap_differences(table.reset_index(), "base")
    with pytest.raises(InputError, match="by name, in a dict, not a list"):
        bootstrap_differences([table["base"]], "base")


def garch(random, shape):
    """Student's t shocks, whose variance has a half-life of 34 periods."""
    shocks = random.standard_t(6, (shape[0] + 200, *shape[1:])) / 1.5**0.5
    variance = np.ones(shape[1:])
    for row in shocks:
        row *= variance**0.5
        variance = 0.02 + 0.08 * row**2 + 0.9 * variance
    return shocks[200:]


def normal(random, shape):
    return random.normal(size=shape)


def fat_tails(random, shape):
    return random.standard_t(3, shape)


def clusters(random, shape):
    """One market's spells of volatility, which both strategies feel."""
    market = garch(random, (*shape[:2], 1))
    spells = np.sqrt(pd.DataFrame(market[..., 0] ** 2).ewm(alpha=0.08).mean())
    return market + 0.5 * spells.to_numpy()[..., None] * random.standard_t(5, shape)


def alarms(law, n_periods, n_trials, scale=1.0, extra=0.0):
    """Return the share of trials in which each figure's interval leaves out 0."""
    pairs = 0.01 * law(np.random.default_rng(n_periods), (n_periods, n_trials, 2))
    dates = pd.bdate_range("2020-01-01", periods=n_periods)
    found = []
    for first, second in pairs.transpose(1, 2, 0):
        returns = {
            "a": pd.Series(first, dates),
            "b": pd.Series(scale * second + extra, dates),
        }
        _, low, high = bootstrap_differences(returns, "a", n_resamples=200).to_numpy().T
        found.append((low > 0) | (high < 0))
    return np.mean(found, axis=0)


@pytest.mark.parametrize("law", [normal, fat_tails, clusters])
@pytest.mark.parametrize("n_periods", [60, 250, 1000])
def test_strategies_alike_in_law_are_seldom_told_apart(law, n_periods):
    assert alarms(law, n_periods, 400).max() <= 0.07


def test_real_differences_are_found():
    volatility, cvar, _ = alarms(clusters, 1000, 100, scale=1.25)
    assert min(volatility, cvar) > 0.8
    assert alarms(normal, 250, 100, scale=1.4)[0] > 0.9
    assert alarms(clusters, 1000, 100, extra=0.0013)[2] > 0.8  # 4.5 errors


def test_cash_has_no_sharpe_ratio_and_no_warning():
    found = bootstrap_differences({"a": noise(0), "cash": 0 * noise(0)}, "a").loc[
        "cash"
    ]
    assert found.loc["sharpe"].isna().all()
    assert (found.loc[["annual_volatility", "cvar"], "high"] < 0).all()


def test_one_crisis_does_not_hide_a_steady_advantage():
    crisis = np.where(abs(np.arange(1000) - 500) < 15, 10, 1)
    market = noise(0) * crisis
    returns = {"a": market + 0.3 * noise(1), "b": 0.8 * (market + 0.3 * noise(2))}
    found = bootstrap_differences(returns, "a").loc["b", "annual_volatility"]
    assert found["low"] < 1.5 * found["difference"] < found["high"] < 0


def test_the_interval_covers_a_real_difference():
    dates, covered = noise(0, 250).index, []
    for market, *own in np.random.default_rng(0).normal(0, 0.01, (300, 3, 250)):
        a, b = (pd.Series(0.96 * market + 0.28 * it, dates) for it in own)
        found = bootstrap_differences({"a": a, "b": 1.5 * b}, "a", n_resamples=200)
        _, low, high = found.loc["b", "annual_volatility"]
        covered.append(low < 0.5 * 0.01 * 252**0.5 < high)
    assert np.mean(covered) >= 0.93
