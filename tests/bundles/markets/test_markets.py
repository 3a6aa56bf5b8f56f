"""The six markets, their indices, and the files that stand in their place."""

import csv

import numpy as np
import pandas as pd
import pytest
import scipy.io

from rowa_strategy import RebalanceStrategy, ROWAPortfolio
from rowa_strategy.bundles import DataError, ingest_prices, load_benchmark, load_prices
from rowa_strategy.bundles._markets._fetch import _checksums
from rowa_strategy.bundles._markets._panels import MARKETS, _origin
from rowa_strategy.bundles._spacing import periods_per_year
from tests.bundles.helpers import assert_same, random_prices, run_zipline

# Assets, returns, the first price and the first traded return.
PANELS = {
    "dowjones": (28, 6749, "1990-02-16", "1990-09-18"),
    "eurostoxx": (37, 3812, "2001-05-22", "2001-12-20"),
    "ftse": (71, 3515, "2002-07-11", "2003-02-10"),
    "hangseng": (38, 2634, "2005-11-25", "2006-06-27"),
    "mibtel": (178, 264, "2003-03-03", "2005-06-27"),
    "nasdaq": (59, 2983, "2004-11-03", "2005-06-03"),
}


@pytest.mark.quick
@pytest.mark.parametrize("name", MARKETS)
def test_a_panel_has_its_shape_and_dates(market_data, name):
    n_assets, n_returns, first_price, first_traded = PANELS[name]
    market, prices = MARKETS[name], load_prices(name)
    assert prices.shape == (n_returns + 1, n_assets)
    assert prices.index[0] == pd.Timestamp(first_price)
    assert prices.index[1 + market.first_traded_return] == pd.Timestamp(first_traded)
    assert prices[market.first_traded_return - market.window :].notna().all(axis=None)
    if name == "mibtel":
        assert (periods_per_year(prices.index), market.rebalance_every) == (52, 4)
    else:
        assert prices.index.equals(pd.bdate_range(first_price, prices.index[-1]))
        assert market.rebalance_every == 20


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore:To fit zipline's storage")  # small adjusted prices
@pytest.mark.parametrize("name", MARKETS)
def test_a_market_ingests_and_trades_in_zipline(market_data, name):
    market, prices, bundle = MARKETS[name], load_prices(name), ingest_prices(name)
    assert bundle.name == f"rowa-{name}"
    stored = load_prices(bundle.name).pct_change(fill_method=None)
    returns = prices.pct_change(fill_method=None)
    np.testing.assert_allclose(1 + stored, 1 + returns, rtol=5e-4)

    strategy = RebalanceStrategy(ROWAPortfolio(), rebalance_every=4)
    days = prices.index[market.first_traded_return :][:4]
    performance = run_zipline(
        bundle, strategy.handle_data, strategy.initialize, start=days[0], end=days[-1]
    )
    expected = ROWAPortfolio().fit(returns[: days[0]][-120:])
    assert strategy.regret.iloc[0] == pytest.approx(expected.regret_, abs=1e-4)
    assert performance["gross_leverage"].iloc[-1] == pytest.approx(1, abs=0.03)


def test_holidays_and_suspect_days_carry_the_last_price(market_data):
    raw = load_prices(market_data / "qrmdata" / "FTSE_const.rda")
    prices = load_prices("ftse")
    assert not raw.loc["2010-02-04"].equals(raw.loc["2010-02-03"])
    assert prices.loc["2010-02-04"].equals(prices.loc["2010-02-03"])
    assert prices.loc["2010-02-05", "BP.L"] == raw.loc["2010-02-05", "BP.L"]
    dow = load_prices("dowjones")
    assert dow.loc["2015-12-25"].equals(dow.loc["2015-12-24"])


def test_an_index_is_on_its_markets_dates_and_ends_where_its_file_does(market_data):
    levels = load_benchmark("nasdaq")
    assert levels.index.equals(pd.bdate_range("2004-11-03", "2016-04-11"))
    assert levels["2015-12-31"] == pytest.approx(4593.27, abs=0.01)
    assert levels[:"2015"].notna().all()
    assert levels["2016":].isna().all()
    assert load_benchmark("mibtel") is load_benchmark("prices.csv") is None


def test_the_sample_is_skfolios():
    from skfolio.datasets import load_sp500_dataset, load_sp500_index

    assert_same(load_prices("sample"), load_sp500_dataset().rename_axis("date"))
    np.testing.assert_allclose(load_benchmark("sample"), load_sp500_index()["SP500"])


def test_the_addresses_and_checksums_are_the_manifests(shared):
    with (shared / "data" / "manifest.csv").open() as file:
        manifest = {row["file"]: row for row in csv.DictReader(file)}
    files = {file for market in MARKETS.values() for file in market.files}
    assert files == set(_checksums())
    for file in files:
        row = manifest[file]
        address = f"{_origin(file)['address']}/{file.partition('/')[2]}"
        assert address == f"{row['repository']}/{row['commit']}/{row['path']}"
        assert _checksums()[file] == row["sha256"]


def test_the_papers_file_takes_its_markets_place(tmp_path, monkeypatch):
    monkeypatch.setenv("ROWA_DATA_DIR", str(tmp_path))
    (folder := tmp_path / "original").mkdir()
    returns = random_prices().pct_change()[1:].to_numpy()
    variables = {"Assets_Returns": returns[:, :2], "Index_Returns": returns[:, 2:]}
    scipy.io.savemat(folder / "Mibtel.mat", variables)

    with pytest.warns(UserWarning, match="dates are made up: daily from 2003-02-17"):
        prices, levels = load_prices("mibtel"), load_benchmark("mibtel")
    assert prices.index.equals(pd.bdate_range("2003-02-17", periods=30))
    np.testing.assert_allclose(
        prices.join(levels, rsuffix="i").pct_change()[1:], returns
    )
    market = MARKETS["mibtel"]
    assert (market.rebalance_every, market.first_traded_return) == (20, 151)
    with pytest.warns(UserWarning, match="weekly from 2001-01-05"):
        load_prices("mibtel", first_date="2001-01-05", frequency="weekly")

    np.savetxt(folder / "ftse.txt", returns)
    assert load_benchmark("ftse") is None
    np.savetxt(folder / "mibtel.txt", returns)
    with pytest.raises(DataError, match="Keep one of them"):
        load_prices("mibtel")


@pytest.mark.filterwarnings("ignore:.*dates are made up")
def test_the_index_of_an_original_file_follows_the_options(tmp_path, monkeypatch):
    monkeypatch.setenv("ROWA_DATA_DIR", str(tmp_path))
    (tmp_path / "original").mkdir()
    returns = np.random.default_rng(0).normal(0, 0.01, (40, 2))
    variables = {"Assets_Returns": returns, "Index_Returns": returns[:, :1]}
    scipy.io.savemat(tmp_path / "original" / "ftse.mat", variables)
    options = {"first_date": "2010-01-08", "frequency": "weekly"}
    first = load_prices("ftse", **options).iloc[:, 0]
    assert load_benchmark("ftse", **options).equals(first)
