"""Flags and keys for objectives, risk budgets and a fixed mix."""

import json

import pandas as pd
import pytest

import rowa_strategy as rs
from rowa_strategy._cli._keys import build_model
from rowa_strategy._cli._settings import read_settings
from tests.rowa_strategy.cli.test_settings import ASSETS, from_flags

BACKTEST = "backtest prices.csv --engine vectorized --window 100"


def with_limits(*limits):
    return rs.ROWAPortfolio(constraints=limits)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--objective return", rs.MaxReturnPortfolio()),
        ("--objective ratio", rs.MaxRatioPortfolio()),
        ("--objective Ratio:95%", rs.MaxRatioPortfolio(0.95)),
        ("--risk-aversion 2", rs.ROWAPortfolio(risk_aversion=2.0)),
        ("--risk-aversion 0.5,4", rs.ROWAPortfolio(risk_aversion=(0.5, 4.0))),
        (
            "--drawdown-range 0.8 1",
            rs.ROWAPortfolio(risk_set=rs.DrawdownRange(0.8, 1.0)),
        ),
        (
            "--max-cvar 2% --max-cvar 0.99=4%",
            with_limits(rs.CVaRLimit(0.02, 0.9), rs.CVaRLimit(0.04, 0.99)),
        ),
        ("--max-drawdown 15%", with_limits(rs.DrawdownLimit(0.15, 1.0))),
        ("--dominate B", with_limits(rs.DominanceLimit("B"))),
        (
            "--dominate A=60%,B=40% --dominate-range 0.5 0.95",
            with_limits(rs.DominanceLimit({"A": 0.6, "B": 0.4}, (0.5, 0.95))),
        ),
    ],
)
def test_a_flag_and_its_key_make_the_estimator(tmp_path, flags, expected):
    (path := tmp_path / "rowa.toml").write_text(from_flags(flags).to_toml())
    for settings in from_flags(flags), read_settings(path):
        model = build_model(settings.given, ASSETS)
        assert type(model) is type(expected)
        assert model.get_params() == expected.get_params()


@pytest.mark.parametrize(
    ("line", "level"),
    [("0.02", 0.9), ('"2%"', 0.9), ("{ 0.95 = 0.02 }", 0.95), ('["0.8=2%"]', 0.8)],
)
def test_a_cap_may_be_typed_in_a_file_in_several_ways(tmp_path, line, level):
    (path := tmp_path / "rowa.toml").write_text(f"max_cvar = {line}")
    model = build_model(read_settings(path).given, ASSETS)
    assert model.constraints == (rs.CVaRLimit(0.02, level),)


def test_a_fit_keeps_to_a_cap_that_a_file_gives_by_date(rowa, prices, tmp_path):
    dates = prices.index[[0, -5]]
    pd.Series([0.5, 0.022], dates, name="all").to_csv(tmp_path / "caps.csv")
    printed = rowa(
        "fit prices.csv --objective return --max-cvar caps.csv --json"
    ).stdout
    weights = pd.Series(json.loads(printed)["weights"])
    earned = prices.pct_change().tail(120)[weights.index] @ weights
    assert -earned.nsmallest(12).mean() == pytest.approx(0.022, abs=1e-8)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit prices.csv --objective return --betas 0.9", "takes none"),
        ("fit prices.csv --objective ratio --risk-aversion 1", "takes none"),
        ("fit prices.csv --objective return:0.9", "takes no level"),
        ("fit prices.csv --max-cvar 2% --max-cvar 0.90=3%", "two caps"),
        ("fit prices.csv --dominate-range 0.5 0.9", "needs dominate"),
        (f"{BACKTEST} --strategies mix,rowa", "needs its weights"),
        (f"{BACKTEST} --strategies equal,min-variance --dominate KO", "can dominate"),
    ],
)
def test_what_has_no_meaning_is_refused(rowa, prices, line, message):
    assert message in " ".join(rowa(line, fails=True).stderr.split())


def test_the_objective_leads_a_comparison_and_the_mix_is_its_baseline(rowa, prices):
    flags = "--objective return --dominate KO=60%,XOM=40% --mix KO=60%,XOM=40%"
    rules = "--fill same_close --hold weights --strategies min-variance"
    printed = json.loads(rowa(f"{BACKTEST} {flags} {rules} --json").stdout)
    assert list(printed["summary"]) == ["Most return", "Fixed mix", "Minimum variance"]
    assert printed["differences"][0]["against"] == "Fixed mix"
    assert printed["warnings"] == []
    by_hand = prices.pct_change().iloc[101:] @ [0, 0, 0.6, 0, 0.4]
    assert printed["summary"]["Fixed mix"]["cvar"] == pytest.approx(rs.cvar(by_hand))


def test_no_rival_buys_the_index_that_is_dominated(rowa):
    line = "backtest sample --start 2022-10-01 --engine vectorized --dominate sample"
    printed = rowa(f"{line} --dominate-range 0.5 0.9 --strategies rowa,equal --json")
    assert json.loads(printed.stdout)["summary"]["1/N"]["n_holdings"] == 20


def test_a_run_with_a_benchmark_says_who_tracks_it(rowa, prices):
    printed = json.loads(rowa(f"{BACKTEST} --benchmark KO --json").stdout)
    assert printed["caveats"][-1].startswith("ROWA and Minimum CVaR now track")


@pytest.mark.parametrize("flag", ["--exclude KO", "--members AAPL,PG,XOM"])
def test_a_mix_that_cannot_be_held_whole_says_so(rowa, prices, flag):
    line = f"{BACKTEST} --strategies equal --mix KO=60%,XOM=40% --json"
    [caveat] = json.loads(rowa(f"{line} {flag}").stdout)["caveats"]
    assert caveat.startswith("Fixed mix held cash in place of KO")
    assert json.loads(rowa(line).stdout)["caveats"] == []


@pytest.mark.parametrize(
    "flag", ["--benchmark XOM", "--dominate XOM --dominate-range 0.8 0.9"]
)
def test_a_mix_holds_the_column_that_others_are_measured_against(rowa, prices, flag):
    rules = "--fill same_close --hold weights --strategies rowa --mix XOM=100%"
    printed = json.loads(rowa(f"{BACKTEST} {flag} {rules} --json").stdout)
    by_hand = rs.cvar(prices["XOM"].pct_change().iloc[101:])
    assert printed["summary"]["Fixed mix"]["cvar"] == pytest.approx(by_hand)
