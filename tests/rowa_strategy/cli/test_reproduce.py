import json
from pathlib import Path

import pandas as pd
import pytest

from tests.rowa_strategy.studies.helpers import shrink_the_markets

FOLDER = Path("rowa-reproduction")


def test_a_run_and_then_a_narrower_one(rowa, monkeypatch):
    prices = shrink_the_markets(monkeypatch)
    run = rowa("reproduce mibtel --jobs 1")

    assert run.stdout.count("Realistic ROWA has the lowest SD in") == 2
    assert max(map(len, run.stdout.splitlines())) <= 80
    table = pd.read_csv(FOLDER / "table1.csv", index_col="model")
    equal = prices.pct_change()[121:].mean(axis=1)
    assert table.loc["1/N", "sd"] == pytest.approx(100 * equal.std())
    wealth = pd.read_csv(FOLDER / "wealth-risk-return-mibtel.csv")
    assert wealth["1/N"].iloc[-1] == pytest.approx((1 + equal).prod())
    page = (FOLDER / "report.html").read_text()
    assert page.count("<img") == 10
    assert all(f"Table {number}:" in page for number in range(1, 5))
    assert f"{100 * equal.std():.3f} (0.778)" in page

    again = rowa("reproduce mibtel --family risk-return --investor --jobs 1 --json")

    assert "Reusing 2 of 2 batches of fits" in again.stderr
    assert list(json.loads(again.stdout))[2:] == [
        "verdicts",
        "table3",
        "table4",
        "warnings",
    ]
    assert sorted(path.stem for path in FOLDER.glob("*.csv")) == [
        *("table3", "table4", "verdicts", "wealth-risk-return-mibtel")
    ]
    page = (FOLDER / "report.html").read_text()
    assert "rowa reproduce mibtel --family risk-return --investor" in page


def test_a_misspelt_market_leaves_nothing_behind(rowa):
    assert "Did you mean 'ftse'" in rowa("reproduce fste", fails=True).stderr
    assert not FOLDER.exists()
