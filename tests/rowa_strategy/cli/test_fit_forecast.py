"""The risk that `rowa fit` shows, and its words for each objective."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import ROWAPortfolio, cvar, forecast_risk


def fitted(rowa, flags=""):
    return json.loads(rowa(f"fit prices.csv --json {flags}").stdout)


def printed(rowa, flags=""):
    return " ".join(rowa(f"fit prices.csv {flags}").stdout.split())


@pytest.fixture
def returns(prices):
    return prices.pct_change().tail(120)


@pytest.mark.quick
@pytest.mark.parametrize(("flags", "beta"), [("", 0.9), ("--beta 0.95", 0.95)])
def test_the_forecast_comes_first_in_percent_and_in_money(rowa, returns, flags, beta):
    expected = forecast_risk(ROWAPortfolio(), returns, beta)
    flags += " --capital 1e6 --fractional"
    first = printed(rowa, flags).partition("Weights on")[0]
    assert first.startswith("Forecast for the next day")
    assert f"lose {expected['cvar']:.2%} or {1e6 * expected['cvar']:,.0f} on" in first
    assert (
        f"the CVaR is {expected['in_sample_cvar']:.2%}" in first.split("In sample")[1]
    )
    answer = fitted(rowa, flags)
    amounts = (1e6 * expected[["var", "cvar"]]).add_suffix("_amount")
    assert answer["forecast"] == pytest.approx({"beta": beta, **expected, **amounts})
    earned = returns @ pd.Series(answer["weights"])
    assert answer["forecast"]["in_sample_cvar"] == pytest.approx(cvar(earned, beta))


def test_cash_that_stays_lowers_the_forecast_in_proportion(rowa, prices):
    whole = fitted(rowa)["forecast"]["cvar"]
    answer = fitted(rowa, "--capital 1e6 --fractional --cash-buffer 25%")
    assert answer["forecast"]["cvar"] == pytest.approx(0.75 * whole)


def test_a_trade_that_only_fits_noise_is_not_flattered(rowa):
    """Forty assets with one law: no weights have less true risk than equal ones."""
    returns = np.random.default_rng(0).normal(0, 0.01, (121, 40))
    dates = pd.bdate_range("2024-01-01", periods=121, name="Date")
    prices = pd.DataFrame(100 * (1 + returns).cumprod(axis=0), dates).add_prefix("A")
    prices.to_csv("prices.csv")
    (1e4 / prices.iloc[-1]).rename("shares").to_csv("held.csv", index_label="asset")
    flags = "--holdings held.csv --fractional"
    risk = fitted(rowa, flags)["risk"]
    assert risk["after"]["cvar"] < 0.8 * risk["now"]["cvar"]
    assert risk["after"]["forecast_cvar"] > risk["now"]["forecast_cvar"]
    assert "The orders raise the forecast" in printed(rowa, flags)


def test_without_orders_the_forecast_stays(rowa, prices):
    Path("held.csv").write_text("AAPL,100\nKO,100")
    flags = "--holdings held.csv --min-trade 1e6"
    risk = fitted(rowa, flags)["risk"]
    assert risk["after"] == risk["now"]
    assert "There are no orders" in printed(rowa, flags)


def test_a_window_too_short_for_a_forecast_still_gives_orders(rowa, prices):
    flags = "--window 15 --beta 0.99 --capital 1e5"
    assert "no forecast. A forecast at beta=0.99 needs at least 100" in printed(
        rowa, flags
    )
    answer = fitted(rowa, flags)
    assert answer["forecast"] is None
    assert answer["orders"]


def test_a_range_up_to_the_worst_loss_is_forecast_at_95(rowa, prices):
    answer = fitted(rowa, "--beta-range 0.5 1 --capital 1e5")
    assert (answer["forecast"]["beta"], answer["risk"]["after"]["beta"]) == (0.95, 1)


def test_a_forecast_well_above_a_cap_is_named(rowa, sample_returns):
    (1 + sample_returns.loc["2021"]).cumprod().to_csv("prices.csv")
    flags = "--objective return --window 60 --max-cvar"
    answer = fitted(rowa, f"{flags} 0.6% --strict")
    assert answer["forecast"]["in_sample_cvar"] == pytest.approx(0.006)
    (warning,) = answer["warnings"]
    assert warning["kind"] == "forecast above cap"
    assert f"forecast is {answer['forecast']['cvar']:.2%}" in warning["message"]
    assert fitted(rowa, f"{flags} 4%")["warnings"] == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--objective return --max-cvar 0.95=2.5%", "is expected to earn more"),
        ("--objective return --dominate KO", "is expected to earn more"),
        ("--objective ratio", "has a better ratio"),
        ("--risk-aversion 0.1,1", "Risk aversion Level"),
        ("--drawdown-range 0.5 1", "has a lower regret"),
        ("--benchmark XOM", "trail the benchmark"),
    ],
)
def test_each_objective_is_told_in_its_own_words(rowa, prices, flags, words):
    Path("held.csv").write_text("AAPL,300\nPG,100")
    text = printed(rowa, f"--holdings held.csv {flags}")
    assert words in text
    assert ("Regret" in text) == ("--objective" not in flags)
    assert "before tax" in text


@pytest.mark.parametrize("flags", ["--objective ratio", "--beta 0.9"])
def test_the_shares_of_risk_are_those_of_the_cvar(rowa, returns, flags):
    answer = fitted(rowa, flags)
    parts = [each["contribution"] for each in answer["contributions"].values()]
    assert sum(parts) == pytest.approx(
        cvar(returns @ pd.Series(answer["weights"]), 0.9)
    )


def test_limits_are_approached_as_far_as_the_turnover_allows(rowa, prices):
    Path("held.csv").write_text("AAPL,1000")
    flags = "--holdings held.csv --max-weight 40% --max-turnover 10% --fractional"
    error = rowa(f"fit prices.csv {flags}", fails=True).stderr
    assert "--on-infeasible approach" in error
    answer = fitted(rowa, f"{flags} --on-infeasible approach")
    assert answer["orders"]["AAPL"] == pytest.approx(-100, abs=1e-3)
    assert list(answer["missed_limits"].values()) == pytest.approx([0.5])
    assert {each["kind"] for each in answer["warnings"]} == {"approach", "old prices"}
    assert answer["forecast"]["cvar"] > 0.8 * answer["risk"]["now"]["forecast_cvar"]


@pytest.mark.parametrize("shares", [200, 210, 220])
def test_whole_shares_keep_the_turnover_limit_on_the_way(rowa, prices, shares):
    Path("held.csv").write_text(f"AAPL,{shares}\nKO,400")
    flags = "--max-weight 30% --max-turnover 10% --on-infeasible approach"
    assert 0.09 < fitted(rowa, f"--holdings held.csv {flags}")["turnover"] <= 0.1


def test_limits_that_no_turnover_could_meet_are_still_an_error(rowa, prices):
    Path("held.csv").write_text("AAPL,1000")
    flags = "--holdings held.csv --max-weight 10% --on-infeasible approach"
    error = rowa(f"fit prices.csv {flags}", fails=True).stderr
    assert "max_weights" in error
    assert "hold" not in error.partition("Error")[2].replace("holding", "")


def test_a_backtests_members_and_rates_shape_the_fit_too(rowa, returns):
    Path("rowa.toml").write_text(
        'members = ["AAPL", "KO", "XOM"]\ncash_rate = "5%"\nbudget = [0.5, 0.8]\n'
        "fee_rate = { KO = 0.1 }"
    )
    Path("held.csv").write_text("JNJ,1000")
    answer = fitted(rowa, "--settings rowa.toml --holdings held.csv")
    model = ROWAPortfolio(
        budget=(0.5, 0.8), cash_return=0.05 / 252, holding_costs={"KO": 0.1 / 252}
    ).fit(returns[["AAPL", "KO", "XOM"]])
    assert answer["weights"] == pytest.approx(model.allocation_.to_dict(), abs=1e-8)
    assert answer["expected_return"] == pytest.approx(model.expected_return_)
    assert answer["orders"]["JNJ"] == -1000
    expected = forecast_risk(model, returns[["AAPL", "KO", "XOM"]])["cvar"]
    forecast = fitted(rowa, "--settings rowa.toml")["forecast"]
    assert forecast["cvar"] == pytest.approx(expected)
