"""Rates and members from files, through to the report and the export."""

import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from rowa_strategy import EqualWeightPortfolio, ROWAPortfolio, backtest, compare

FILES = {
    "tbill.csv": "DATE,DTB3\n2022-01-01,1%\n2022-06-01,0.02\n2022-10-01,0.04\n",
    "fees.csv": "asset,fee\nKO,0.5%\n",
    "members.csv": "date,ticker\n2022-01-01,KO\n2022-01-01,PG\n"
    "2022-09-15,KO\n2022-09-15,XOM\n",
}
FLAGS = (
    "--engine vectorized --window 40 --budget 0.7 --cash-rate tbill.csv "
    "--fee-rate fees.csv --cost-bps KO=5,XOM=20 --members members.csv"
)
OPTIONS = {
    "engine": "vectorized",
    "window": 40,
    "cash_rate": pd.Series(
        {"2022-01-01": 0.01, "2022-06-01": 0.02, "2022-10-01": 0.04}
    ),
    "fee_rate": {"KO": 0.005},
    "cost_bps": {"KO": 5, "XOM": 20},
    "assets": pd.DataFrame(
        {"KO": True, "PG": [True, False], "XOM": [False, True]},
        ["2022-01-01", "2022-09-15"],
    ),
}


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.quick
def test_files_give_what_the_keywords_do_and_the_report_repeats_the_run(rowa, prices):
    dates = ["2022-06-04", "2022-09-15", "2022-11-01"]
    line = f"backtest prices.csv {FLAGS} --rebalance-every {','.join(dates)}"
    rowa(f"{line} --strategies rowa,equal --export out")
    exported = json.loads(Path("out/results.json").read_text())
    strategies = {"ROWA": ROWAPortfolio(budget=0.7), "1/N": EqualWeightPortfolio()}
    expected = compare(strategies, prices, rebalance_every=dates, **OPTIONS)
    for name, figures in expected.iterrows():
        assert exported["summary"][name] == pytest.approx(figures.to_dict())
    assert exported["settings"]["cash_rate"].startswith("a table by date, from 2022-01")

    page = html.unescape(Path("rowa-report.html").read_text())
    for words in (
        "Annual interest",
        "1.00% to 4.00% a year, by date",
        "0.50% a year, for KO alone",
        "2 at a time, 3 in all",
        "Regret is a portfolio",
    ):
        assert words in page
    Path("rowa.toml").write_text(re.search(r"version = 1\n[^<]*", page)[0])
    again = rowa("backtest prices.csv --settings rowa.toml --json")
    assert json.loads(again.stdout)["summary"] == exported["summary"]


def test_a_search_takes_them_too(rowa, prices):
    line = f"tune prices.csv {FLAGS} --levels 0.5,0.9 --risk-free 0 --jobs 1 --json"
    found = json.loads(rowa(line).stdout)
    start = found["settings"]["holdout"][0]
    alone = backtest(ROWAPortfolio(budget=0.7), prices, start=start, **OPTIONS)
    sharpe = alone.summary(risk_free=0)["sharpe"]
    assert found["holdout"]["default"]["sharpe"] == pytest.approx(sharpe)
