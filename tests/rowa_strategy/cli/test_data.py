import dataclasses
import json

import numpy as np
import pytest

from rowa_strategy._cli._data import check
from rowa_strategy.bundles import load_prices
from rowa_strategy.bundles._reading import ReaderOptions


@pytest.fixture(autouse=True)
def empty_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))
    monkeypatch.setenv("ROWA_DATA_DIR", str(tmp_path / "markets"))


@pytest.mark.quick
def test_an_ingested_file_is_listed_and_can_be_read(rowa, prices, tmp_path):
    assert "There are no bundles yet" in rowa("data list").stdout
    result = rowa("data ingest prices.csv --name mine")
    assert result.stderr.startswith("Read prices.csv: daily prices of 5 assets")
    assert "-b mine --trading-calendar mine" in result.stdout
    np.testing.assert_allclose(load_prices("mine"), prices)

    assert "mine" in rowa("data list").stdout
    listed = json.loads(rowa("data list --json").stdout)
    assert listed["bundles"] == [
        {
            "name": "mine",
            "assets": 5,
            "first": f"{prices.index[0]:%Y-%m-%d}",
            "last": f"{prices.index[-1]:%Y-%m-%d}",
            "source": str(tmp_path / "prices.csv"),
        }
    ]
    states = [market["files"] for market in listed["markets"]]
    assert states == ["installed"] + 6 * ["not fetched"]


@pytest.mark.quick
def test_fetch_needs_no_network_for_files_on_disk_and_gives_credit(rowa, market_data):
    words = " ".join(rowa("data fetch").stdout.split())
    for credit in ("M. Hofert", "GPL-2 or GPL-3", "B. Pfaff", "dieperdev", "Unlicense"):
        assert credit in words
    assert "not fetched" not in rowa("data list").stdout


def test_check_reports_by_asset_and_date_and_changes_nothing(rowa, prices, tmp_path):
    assert rowa("data check prices.csv").stdout.startswith("Found no gaps")
    prices = prices.rename(columns={"KO": "[b]KO"})
    prices.iloc[10:80:10, 2] = np.nan
    prices.to_csv(path := tmp_path / "prices.csv")
    before = path.read_bytes()

    output = rowa("data check prices.csv").stdout
    assert f"[b]KO  {prices.index[10]:%Y-%m-%d}  gap" in output
    assert "Found 7 gaps in 1 asset." in output
    assert output.count("[b]KO") == 5
    assert rowa("data check prices.csv --all").stdout.count("[b]KO") == 7
    findings = json.loads(rowa("data check prices.csv --json").stdout)["findings"]
    assert [finding["kind"] for finding in findings] == 7 * ["gap"]
    assert path.read_bytes() == before


def test_the_flag_that_an_error_names_settles_it(rowa, tmp_path):
    (tmp_path / "p.csv").write_text("Date,A\n01/02/2016,10\n01/03/2016,11\n")
    assert "--no-dayfirst" in rowa("data check p.csv", fails=True).stderr
    assert "to 2016-01-03" in rowa("data check p.csv --no-dayfirst").stderr
    assert "to 2016-03-01" in rowa("data check p.csv --dayfirst").stderr


def test_every_reader_option_has_a_flag():
    options = {field.name for field in dataclasses.fields(ReaderOptions)}
    assert options - {flag.name for flag in check.params} == {
        "default_first_date",
        "closes_only",
        "needs_dates",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("data fetch mibtel", "save it as"),
        ("data fetch dow", "'dowjones'"),
        ("data ingest prices.csv", "--name"),
        ("data ingest prices.csv --name ../up", "cannot name a bundle"),
        ("data check price.csv", "Did you mean 'prices.csv'?"),
    ],
)
def test_a_mistake_gets_one_message(rowa, prices, line, message):
    assert message in rowa(line, fails=True).stderr


def test_ingest_takes_an_exchange_and_both_commands_leave_assets_out(
    rowa, prices, tmp_path
):
    prices = prices.copy()
    prices.iloc[10, 0] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    first, second = prices.columns[:2]
    assert "gap" in rowa("data check prices.csv").stdout
    assert "Found no" in rowa(f"data check prices.csv --exclude {first}").stdout
    line = (
        f"data ingest prices.csv --name us --exchange NYSE --exclude {first},{second}"
    )
    assert "-b us --trading-calendar XNYS" in rowa(line).stdout
    assert list(load_prices("us")) == list(prices.columns[2:])
