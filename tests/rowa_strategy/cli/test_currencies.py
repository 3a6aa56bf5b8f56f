"""The commands see prices, and a market's index, in the account's currency."""

import json

import numpy as np
import pandas as pd
import pytest

import rowa_strategy as rs

QUICK = "--engine vectorized --start 2022-09-01 --json"


@pytest.fixture
def rates(tmp_path):
    dates = rs.load_prices("sample").index
    walk = np.random.default_rng(0).normal(0, 0.005, len(dates)).cumsum()
    rates = pd.Series(np.exp(walk), dates, name="EURUSD=X")
    rates.to_csv(tmp_path / "rates.csv")
    return rates


@pytest.mark.quick
def test_a_backtest_converts_the_assets_and_the_index(rowa, rates, tmp_path):
    rowa(
        f"backtest sample --currency EUR --fx rates.csv --strategies equal,index "
        f"{QUICK} --export out"
    )
    found = pd.read_csv(tmp_path / "out" / "returns.csv", index_col=0)
    by_hand = rs.load_prices("sample").div(rates, axis=0)
    result = rs.backtest(
        rs.EqualWeightPortfolio(), by_hand, engine="vectorized", start="2022-09-01"
    )
    assert np.allclose(found.iloc[:, 0], result.returns, atol=1e-9)
    index = (rs.load_benchmark("sample") / rates).pct_change()
    assert np.allclose(found.iloc[2:, 1], index.iloc[2 - len(found) :], atol=1e-9)


def test_a_bought_pair_is_named_once_and_an_excluded_one_is_not(rowa, rates, tmp_path):
    rs.load_prices("sample").iloc[-300:, :3].join(rates).to_csv(tmp_path / "all.csv")

    def named(flags):
        answer = json.loads(
            rowa(f"backtest all.csv --strategies equal {QUICK} {flags}").stdout
        )
        return [
            it["asset"] for it in answer["warnings"] if it["kind"] == "currency pair"
        ]

    assert named("") == ["EURUSD=X"]
    assert named("--exclude EURUSD=X") == []
    assert named("--currency EUR --currencies USD") == []


def test_flags_add_to_the_currencies_of_a_settings_file(
    rowa, rates, tmp_path, monkeypatch
):
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))
    local = rs.load_prices("sample")[["AAPL", "KO", "PG"]].iloc[-30:]
    local.to_csv(tmp_path / "local.csv")
    (tmp_path / "a.toml").write_text(
        'currency = "EUR"\nfx = "rates.csv"\ncurrencies = { AAPL = "USD" }'
    )
    rowa("data ingest local.csv --name euros --settings a.toml --currencies KO=USD")
    local[["AAPL", "KO"]] = local[["AAPL", "KO"]].div(rates.iloc[-30:], axis=0)
    assert np.allclose(rs.load_prices("euros"), local, rtol=0, atol=5.1e-4)
