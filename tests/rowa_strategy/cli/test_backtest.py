import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    ROWAPortfolio,
    VolatilityFilter,
    backtest,
    backtest_all,
    load_benchmark,
)

QUICK = "--engine vectorized --window 40"


@pytest.mark.quick
def test_demo_trades_the_sample_in_zipline(rowa):
    result = rowa("demo --start 2022-09-01")
    lines = result.stdout.splitlines()
    assert lines[0] == "2022-09-01 to 2022-12-28, 82 returns, zipline engine, no costs"
    assert lines[1].split() == ["Minimum"]
    names = ["ROWA", "Minimum CVaR", "Filtered ROWA", "variance", "1/N"]
    assert re.split(r"\s{2,}", lines[2].strip()) == names
    assert max(map(len, lines)) <= 80
    assert "Warning" not in result.stderr
    assert "Report written to rowa-report.html" in result.stderr
    assert Path("rowa-report.html").read_text("utf-8").count("<img") == 5


@pytest.mark.quick
def test_json_and_exports_hold_the_librarys_numbers(rowa, prices):
    result = rowa(
        f"backtest prices.csv {QUICK} --max-weight 0.4 --cost-bps 10 --risk-free 3% "
        "--strategies rowa:0.7-0.9 --baseline cvar:0.95 --json --export out"
    )
    strategies = {
        "ROWA 0.7-0.9": ROWAPortfolio((0.7, 0.9), max_weights=0.4),
        "Minimum CVaR 0.95": CVaRPortfolio(0.95, max_weights=0.4),
    }
    results = backtest_all(
        strategies, prices, engine="vectorized", window=40, cost_bps=10
    )

    printed = json.loads(result.stdout)
    saved = json.loads(Path("out/results.json").read_text())
    summary = pd.read_csv("out/summary.csv", index_col=0)
    returns = pd.read_csv("out/returns.csv", index_col=0, parse_dates=True)
    weights = pd.read_csv("out/weights.csv", index_col=[0, 1])
    assert list(printed["summary"]) == list(strategies)
    for name, expected in results.items():
        figures = pytest.approx(expected.summary(0.03).to_dict())
        assert printed["summary"][name] == figures
        assert summary.loc[name].to_dict() == figures
        assert returns[name].to_dict() == pytest.approx(expected.returns.to_dict())
        assert list(saved["returns"][name].values()) == pytest.approx(
            list(returns[name])
        )
        assert weights.loc[name].to_numpy() == pytest.approx(
            expected.weights.to_numpy()
        )
        assert list(saved["weights"][name]) == list(weights.loc[name].index)


def test_the_reports_recipe_gives_the_same_figures(rowa, prices):
    prices.to_csv("my prices.csv", date_format="%d/%m/%Y")
    first = rowa(
        f"backtest 'my prices.csv' {QUICK} --dayfirst --decimal . --cent-dian --json "
        "--group-max JNJ,KO 0.3 --strategies rowa,buy-and-hold --fill same_close "
        "--start 2022-08-01 --report first/report.html"
    )
    page = Path("first/report.html").read_text("utf-8")
    toml, command = map(html.unescape, re.findall("<pre>(.*?)</pre>", page, re.S))
    Path("rowa.toml").write_text(toml)
    assert "--dayfirst" in command
    again = rowa(f"{command.removeprefix('rowa ')} --json")
    assert json.loads(again.stdout)["summary"] == json.loads(first.stdout)["summary"]


def test_an_export_never_overwrites_its_source(rowa, prices):
    Path("prices.csv").rename("returns.csv")
    assert "is an input" in rowa("backtest returns.csv --export .", fails=True).stderr


def test_listings_and_infeasible_dates_reach_the_report(rowa, prices):
    prices.assign(KO=prices["KO"].head(150)).to_csv("prices.csv")
    rowa(f"backtest prices.csv {QUICK} --min-return 5% --on-infeasible hold")
    page = Path("rowa-report.html").read_text("utf-8")
    assert "<td>delisted</td>" in page
    assert "<td>infeasible</td>" in page
    assert "<h2>Holdings</h2>" not in page


def test_many_strategies_and_the_index_fit_80_columns(rowa):
    names = "index,equal,rr-cvar,buy-and-hold,cvar:0.5,cvar:0.95,rowa:0.5-1"
    result = rowa(f"backtest sample {QUICK} --start 2022-12-01 --strategies {names}")
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "…" not in result.stdout
    assert result.stdout.startswith("2022-12-01 to 2022-12-28, 19 returns")
    assert "Index returned" in result.stdout
    headings = re.findall(
        "<thead>.*?</thead>", Path("rowa-report.html").read_text("utf-8"), re.S
    )
    assert [row.count('class="number"') for row in headings] == [6, 1] * 2 + [3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strategies rowa,equl", "Did you mean 'equal'"),
        ("--strategies rowa,index", "no index"),
        ("--baseline rowa", "Choose another baseline"),
        ("--rebalance-every 0", "--rebalance-every: expected a whole number"),
        ("--window 500", "Shorten the window"),
        ("--min-return 5%", "on 2022-05-11"),
        ("--risk-free 3", "0.03 for 3%"),
        ("--report prices.csv", "is an input"),
        ("--report prices.csv/report.html", "not a folder"),
        ("--export prices.csv", "is a file"),
    ],
)
def test_a_mistake_gets_one_message_and_no_report(rowa, prices, flags, message):
    before = Path("prices.csv").read_bytes()
    assert message in rowa(f"backtest prices.csv {QUICK} {flags}", fails=True).stderr
    assert not Path("rowa-report.html").exists()
    assert Path("prices.csv").read_bytes() == before


def report_text():
    return html.unescape(Path("rowa-report.html").read_text("utf-8"))


def test_the_filtered_form_keeps_its_window_to_itself(rowa):
    rowa(
        "backtest sample --engine vectorized --start 2022-09-01 "
        "--strategies filtered:0.6-0.9,rowa --rebalance-every month_end "
        "--export out"
    )
    strategies = {
        "Filtered ROWA 0.6-0.9": (
            ROWAPortfolio((0.6, 0.9), scenarios=VolatilityFilter()),
            500,
        ),
        "ROWA": (ROWAPortfolio(), 120),
    }
    found = pd.read_csv("out/returns.csv", index_col=0)
    for name, (model, window) in strategies.items():
        rules = {"start": "2022-09-01", "rebalance_every": "month_end"}
        alone = backtest(model, "sample", window=window, engine="vectorized", **rules)
        assert found[name].to_numpy() == pytest.approx(alone.returns.to_numpy())
    text = report_text()
    assert "measured on the scenarios made of the 500 returns" in text
    assert "On the last trading day of each month" in text
    assert "window = 120" in text


def test_limits_bind_minimum_variance_or_the_table_says_that_they_do_not(rowa, prices):
    result = rowa(
        f"backtest prices.csv {QUICK} --expanding --max-weight 0.4 --max-assets 3 "
        "--strategies rowa,min-variance,equal --export out"
    )
    weights = pd.read_csv("out/weights.csv", index_col=[0, 1])
    assert weights.loc["Minimum variance"].max(axis=None) == pytest.approx(0.4)
    for text in (result.stdout, report_text()):
        text = " ".join(text.split())
        assert "Minimum variance ignores the limit on the number and size of" in text
        assert "of holdings and the cap on each weight, which other strategies" in text
    last = prices.index.get_loc(weights.index[-1][1])
    assert f"measured on the {last} returns up to the last decision" in report_text()


def test_a_markets_index_is_a_benchmark_that_nobody_buys(rowa):
    arguments = "backtest sample --engine vectorized --start 2022-06-01"
    result = rowa(f"{arguments} --benchmark sample --export out")
    summary = pd.read_csv("out/summary.csv", index_col=0)
    returns = pd.read_csv("out/returns.csv", index_col=0, parse_dates=True)
    index = load_benchmark("sample").pct_change().loc[returns.index]
    errors = returns.sub(index, axis=0).std() * 252**0.5
    assert summary["tracking_error"].to_numpy() == pytest.approx(errors.to_numpy())
    assert not pd.read_csv("out/weights.csv")["sample"].any()
    assert "information_ratio" in set(pd.read_csv("out/differences.csv")["figure"])
    for text in (result.stdout, report_text()):
        assert "Tracking error" in text
        assert "Relative CVaR" in text


@pytest.mark.parametrize(
    ("flags", "untaken"),
    [
        ("hrp,equal --max-weight 30%", "max_weights"),
        ("min-variance --max-assets 2 --max-turnover 50%", "HoldingsLimit"),
        ("cvar --beta-range 0.6 0.9 --regimes 2", "beta_range and n_regimes"),
        ("rowa:0.7-0.9 --cent-dian", "risk_set"),
        ("equal,rowa --betas 0.8,0.9 --max-weight KO=5% --max-assets 3", None),
    ],
)
def test_a_setting_that_no_strategy_takes_is_named(rowa, prices, flags, untaken):
    run = rowa(f"backtest prices.csv {QUICK} --json --strategies {flags}")
    told = [it["message"] for it in json.loads(run.stdout)["warnings"]]
    assert told == [f"None of these strategies takes {untaken}."] * bool(untaken)
    assert all(message in report_text() for message in told)


def test_the_settings_name_the_shared_window_and_the_regimes(rowa):
    flags = "--start 2022-11-01 --strategies filtered,rowa --regimes 2 --json"
    run = rowa(f"backtest sample {QUICK} {flags}")
    assert json.loads(run.stdout)["settings"]["window"] == 40
    assert "each of 2 blocks of the last 40 returns" in report_text()
