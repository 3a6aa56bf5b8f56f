import html
import json
import re
from pathlib import Path

import numpy as np
import pytest

from rowa_strategy import ROWAPortfolio, TurnoverLimit, beta_range_grid, tune

SEARCH = "tune prices.csv --window 40 --levels 0.6,0.95 --jobs 1"


@pytest.mark.quick
def test_the_flags_reach_the_search(rowa, prices):
    flags = "--beta-range 0.7 0.8 --max-weight 0.3 --cost-bps 5 --holdout 40%"
    flags += " --risk-free 30% --periods-per-year 52"
    printed = json.loads(rowa(f"{SEARCH} {flags} --scoring sharpe --json").stdout)
    expected = tune(
        ROWAPortfolio((0.7, 0.8), max_weights=0.3),
        prices,
        ranges=beta_range_grid([0.6, 0.95]),
        scoring="sharpe",
        holdout=0.4,
        window=40,
        cost_bps=5,
        risk_free=0.3,
        periods_per_year=52,
    )
    rows = [list(row.values()) for row in printed["ranking"]]
    np.testing.assert_allclose(rows, expected.ranking.reset_index())
    assert printed["best_range"] == list(expected.best_range)
    assert printed["holdout"]["default"]["beta_low"] == 0.7


@pytest.mark.quick
def test_the_final_stretch_has_the_last_word(rowa, prices):
    Path("prices.csv").rename("<b>.csv")
    run = rowa(SEARCH.replace("prices", "<b>"))
    search, final = run.stdout.split("The final stretch, unseen by the search")
    assert all(pair in search for pair in ("0.6 to 0.6", "0.6 to 0.95", "0.5 to 0.9"))
    assert "flatters" in search
    assert "winner" in final
    assert "default" in final
    assert max(map(len, run.stdout.splitlines())) <= 80
    page = Path("rowa-tune.html").read_text()
    assert page.count("<img") == 1
    assert "&lt;b&gt;.csv" in page


def test_mistakes_get_one_message(rowa, prices):
    for flags, message in [
        ("--levels 50,90", "from 0 to 1"),
        ("--levels high", "--levels"),
        ("--report prices.csv", "is an input"),
        ("--vary windw=20", "Did you mean"),
        ("--vary window", "give window its values"),
        ("--vary window=long", "--vary: window"),
        ("--vary end=2020-01-01", "cannot be varied"),
        ("--jobs 0", "-1 for all cores"),
        ("--window 500", "Shorten the window"),
    ]:
        assert message in rowa(f"{SEARCH} {flags}", fails=True).stderr


def test_ranges_are_ranked_against_a_markets_index(rowa):
    result = rowa(
        "tune sample --benchmark sample --scoring tracking_error --levels 0.9,1 "
        "--scenarios filtered --start 2021-10-01 --jobs 1"
    )
    assert "Tracking" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "Information ratio" in Path("rowa-tune.html").read_text("utf-8")


def test_the_page_tells_of_bad_prices_and_repeats_the_search(rowa, prices):
    prices.iloc[60:, 0] /= 4  # A split in the dates of the search alone.
    prices.to_csv("prices.csv")
    flags = "--holdout 40% --scoring sharpe --exclude KO --kind prices --json"
    first = json.loads(rowa(f"{SEARCH} {flags}").stdout)
    page = html.unescape(Path("rowa-tune.html").read_text("utf-8"))
    (split,) = first["warnings"]
    assert split["message"] in page
    settings, command = re.findall("<pre>(.*?)</pre>", page, re.DOTALL)
    Path("rowa.toml").write_text(settings)
    again = rowa(f"{command.removeprefix('rowa ')} --jobs 1 --json")
    assert json.loads(again.stdout) == first


def test_vary_searches_any_setting_and_the_page_repeats_it(rowa, prices):
    flags = "--vary window=30,40 --vary max-turnover=5%,none --cost-bps 20 --json"
    first = json.loads(rowa(f"tune prices.csv --window 40 --jobs 1 {flags}").stdout)
    grid = {"window": [30, 40], "constraints": [[TurnoverLimit(0.05)], []]}
    expected = tune(ROWAPortfolio(), prices, param_grid=grid, window=40, cost_bps=20)
    scores = [row["cvar"] for row in first["ranking"]]
    assert scores == pytest.approx(expected.ranking["cvar"].tolist())
    assert {row["max_turnover"] for row in first["ranking"]} == {0.05, None}
    page = html.unescape(Path("rowa-tune.html").read_text("utf-8"))
    assert "Of 4 candidates" in page
    settings, command = re.findall("<pre>(.*?)</pre>", page, re.DOTALL)
    Path("rowa.toml").write_text(settings)
    again = rowa(f"{command.removeprefix('rowa ')} --jobs 1 --json")
    assert json.loads(again.stdout) == first


def test_vary_takes_switches_pairs_and_caps_on_risk(rowa, prices):
    flags = "--vary filtered=true,false --vary 'beta-range=0.5,0.9;0.8,1'"
    flags += " --vary max-cvar=none,0.95=9% --window 40 --start 2022-09-15"
    run = rowa(f"tune prices.csv {flags} --jobs 1")
    assert "Of 8 candidates" in " ".join(run.stdout.split())
    assert "0.95=0.09" in run.stdout
