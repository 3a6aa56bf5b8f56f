"""Limits, rates and a benchmark from files give the fit that Python's values give."""

import json

import pandas as pd
import pytest

from rowa_strategy import GroupLimit, LinearLimit, ROWAPortfolio, load_prices

# The fit's date, 2022-12-28, lies between the second row and the third.
DAYS = "2022-12-01", "2022-12-15", "2022-12-29"
HEALTH = ["JNJ", "MRK"]


def wide(header, *rows):
    return "\n".join([f"date,{header}", *map(",".join, zip(DAYS, rows, strict=True))])


@pytest.fixture(scope="module")
def returns():
    return load_prices("sample").pct_change().iloc[-120:]


def caps(returns, rest, **named):
    return {"max_weights": dict.fromkeys(returns, rest) | named}


CASES = {
    "--max-weight t.csv": (
        wide("JNJ,MRK", "0.5,2%", "0.1,", "0,0"),
        lambda _: {"max_weights": {"JNJ": 0.1, "MRK": 0.02}},
    ),
    "--max-weight 15% --max-weight t.csv --max-weight MRK=0.01": (
        wide("JNJ,MRK,PEP", "0.5,0.5,", "0.3,0.5,", "0,0,0"),
        lambda returns: caps(returns, 0.15, JNJ=0.3, MRK=0.01),
    ),
    "--max-weight t.csv --max-weight JNJ=0.2": (
        wide("all", "0.5", "0.1", "0"),
        lambda returns: caps(returns, 0.1, JNJ=0.2),
    ),
    "--min-weight t.csv": (
        "asset;floor\nAMD;0,1",
        lambda _: {"min_weights": {"AMD": 0.1}},
    ),
    "--group-max t.csv 0.1": (
        wide("JNJ,MRK,PEP", "no,no,yes", "yes,TRUE,", "1,1,1"),
        lambda _: {"constraints": [GroupLimit(HEALTH, max_weight=0.1)]},
    ),
    "--group-max t.csv 5%": (
        "date,ticker\n2022-12-01,PEP\n2022-12-15,JNJ\n2022-12-15,MRK",
        lambda _: {"constraints": [GroupLimit(HEALTH, max_weight=0.05)]},
    ),
    "--group-max JNJ,MRK t.csv": (
        wide("cap", "0.9", "0.2", "0"),
        lambda _: {"constraints": [GroupLimit(HEALTH, max_weight=0.2)]},
    ),
    "--linear-min t.csv 0.3": (
        wide("AMD,XOM", "0,1", "2,1", "0,0"),
        lambda _: {"constraints": [LinearLimit({"AMD": 2, "XOM": 1}, lower=0.3)]},
    ),
    "--benchmark t.csv --max-weight 0.3": (
        "date,asset,weight\n2022-12-01,GE,1\n2022-12-15,KO,0.6\n2022-12-15,XOM,0.4",
        lambda _: {"benchmark": {"KO": 0.6, "XOM": 0.4}, "max_weights": 0.3},
    ),
    "--cash-return t.csv --budget 0,1 --min-return 0.001 --holding-costs MRK=0.05%": (
        wide("rate", "0", "0.0002", "0.0004"),
        lambda _: {
            "cash_return": 0.0002,
            "budget": (0, 1),
            "min_return": 0.001,
            "holding_costs": {"MRK": 0.0005},
        },
    ),
}


@pytest.mark.parametrize("flags", CASES)
def test_a_file_gives_the_values_of_the_day(rowa, tmp_path, returns, flags):
    text, parameters = CASES[flags]
    (tmp_path / "t.csv").write_text(text)
    printed = json.loads(rowa(f"fit sample --json {flags}").stdout)
    expected = ROWAPortfolio(**parameters(returns)).fit(returns).allocation_
    found = pd.Series(printed["weights"]).reindex(expected.index, fill_value=0)
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-7)
    assert expected.to_numpy() != pytest.approx(ROWAPortfolio().fit(returns).weights_)


def test_settings_name_files_too(rowa, tmp_path):
    (tmp_path / "t.csv").write_text(wide("JNJ,MRK", "1,1", "0.1,0.02", "0,0"))
    (tmp_path / "s.toml").write_text('max_weights = "t.csv"')
    weights = json.loads(rowa("fit sample --json --settings s.toml").stdout)["weights"]
    assert (weights["JNJ"], weights["MRK"]) == pytest.approx((0.1, 0.02))


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("--max-weight t.csv", wide("cap", "1", "1", "1"), 'column "all"'),
        ("--max-weight t.csv", wide("KO,APPL", *["1,1"] * 3), "Did you mean 'AAPL'"),
        ("--max-weight t.csv", "date,KO\n2023-01-02,0.1", "no row up to 2022-12-28"),
        ("--max-weight KO=t.csv", "", "by itself"),
        ("--cash-return t.csv", wide("rate", "4.1", "4.3", "4.4"), "for one period"),
        ("--benchmark t.csv", "date,asset\n2022-12-01,KO\n2022-12-01,KO", "twice"),
    ],
)
def test_a_bad_table_is_refused(rowa, tmp_path, flags, text, message):
    (tmp_path / "t.csv").write_text(text)
    said = rowa(f"fit sample {flags}", fails=True).stderr
    assert message in " ".join(said.split())


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("--max-weight t.csv", wide("KO,PG", "5,5", "5,8", "5,5"), "8 in t.csv"),
        ("--expected-returns t.csv", None, "expected_returns changes nothing"),
    ],
)
def test_a_doubt_is_told_once(rowa, tmp_path, returns, flags, text, message):
    (tmp_path / "t.csv").write_text(text or returns.mean().to_csv())
    assert rowa(f"fit sample {flags}").stderr.count(message) == 1
