"""Bars, exchanges and checksums: what version 2 of the format adds."""

import json
import os

import numpy as np
import pandas as pd
import pytest
import zipline
from numpy.testing import assert_allclose, assert_array_equal
from zipline.data import bundles

from rowa_strategy import Notice
from rowa_strategy.bundles import (
    DataError,
    Prices,
    ingest_prices,
    load_prices,
    read_prices,
    register_bundles,
    temporary_bundle,
)
from rowa_strategy.bundles._store import _registry, _staging, stored_prices
from tests.bundles.helpers import assert_same, random_prices
from tests.rowa_strategy.zipline.helpers import (
    bars,
    exchange_prices,
    ingest_foreign,
    split,
)

pytestmark = pytest.mark.usefixtures("zipline_root")

CLOSES = random_prices(10, "AB").round(2)
FIELDS = ["open", "high", "low", "close", "volume"]


def stored(bundle, sid=0):
    """Return an asset's bars as zipline reads them."""
    reader = bundles.load(bundle.name).equity_daily_bar_reader
    arrays = reader.load_raw_arrays(FIELDS, *reader.sessions[[0, -1]], [sid])
    return pd.DataFrame(np.hstack(arrays), reader.sessions, FIELDS)


@pytest.mark.quick
def test_bars_are_adjusted_like_the_closes(tmp_path):
    (tmp_path / "quotes").mkdir()
    for name, close in CLOSES.items():
        quoted = close * np.where(np.arange(10) < 4, 2, 1)
        columns = {"Open": quoted * 0.99, "High": quoted * 1.02, "Low": quoted * 0.97}
        columns |= {"Close": quoted, "Adj Close": close, "Volume": 700}
        pd.DataFrame(columns).to_csv(tmp_path / "quotes" / f"{name}.csv")
    found = stored(ingest_prices(tmp_path / "quotes", "quotes"))
    expected = np.outer(CLOSES["A"], [0.99, 1.02, 0.97, 1])
    assert_allclose(found[FIELDS[:4]], expected, atol=5.1e-4)
    assert found["volume"].tolist() == [1400] * 4 + [700] * 6
    before, after = read_prices(tmp_path / "quotes"), stored_prices("quotes")
    assert_allclose(after.unadjusted, before.unadjusted)
    for field in before.bars:
        assert_allclose(after.bars[field], before.bars[field], atol=5.1e-4)


@pytest.mark.quick
@pytest.mark.parametrize("level", [1e-5, 3.5e4, 1e5])
def test_a_moved_price_keeps_its_range_and_the_money_traded(level):
    closes = CLOSES * level
    fields = {"high": closes * 1.5, "volume": closes * 0 + 3e8}
    with pytest.warns(UserWarning, match="are multiplied by"):
        bundle = ingest_prices(Prices(closes, bars=fields), "moved")
    found = stored(bundle)
    assert bundle.scales["A"] != 1
    assert_allclose(found["high"] / found["close"], 1.5, rtol=1e-3)
    assert_allclose(found["close"] * found["volume"], closes["A"] * 3e8, rtol=1e-3)


@pytest.mark.parametrize(
    ("volume", "expected", "message"),
    [
        (9e9, 2**32 - 1, "larger ones of 'A'"),
        (0, 4e9, "no volume for 'A'"),
        (np.nan, 4e9, "no volume for 'A'"),
    ],
)
def test_a_volume_that_cannot_be_stored_is_told(volume, expected, message):
    volumes = (CLOSES * 0 + 0.2).assign(A=volume)
    with pytest.warns(Notice, match=message):
        bundle = ingest_prices(Prices(CLOSES, bars={"volume": volumes}), "volumes")
    assert (stored(bundle)["volume"] == expected).all()
    assert (stored(bundle, 1)["volume"] == 1).all()
    assert stored_prices("volumes").bars["volume"]["A"].isna().all() == (
        expected == 4e9
    )


def test_made_up_bars_are_not_read_back_and_version_1_opens():
    ingest_prices(CLOSES, "old")
    assert not stored_prices("old").bars
    path = _registry.ingestions("old")[0] / "rowa.json"
    record = json.loads(path.read_text()) | {"format_version": 1}
    del record["bars"], record["checksums"]
    path.write_text(json.dumps(record))
    assert_same(load_prices("old"), CLOSES)


def test_the_bars_of_a_bundle_from_elsewhere_are_adjusted():
    closes = exchange_prices(4, "A")["A"]
    days, splits = [bars(closes * [3, 3, 1, 1], 100)], split(0, closes.index[2], 1 / 3)
    found = stored_prices(
        ingest_foreign("theirs", closes.index, "A", days, splits=splits)
    )
    bundles.unregister("theirs")
    assert_allclose(found.bars["high"]["A"], closes)
    assert_allclose(found.bars["volume"]["A"], [300, 300, 100, 100])
    assert_allclose(found.unadjusted["A"], days[0]["close"])


@pytest.mark.parametrize(
    ("given", "code", "country"),
    [("nasdaq", "XNYS", "US"), ("XLON", "XLON", "GB"), ("XETR", "XETR", "DE")],
)
def test_an_exchange_gives_its_calendar_and_country(tmp_path, given, code, country):
    exchange_prices(30, exchange=code).to_csv(tmp_path / "prices.csv")
    bundle = ingest_prices(
        tmp_path / "prices.csv", "listed", exchange=given, exclude="B"
    )
    assert (bundle.calendar.name, bundle.domain.country_code) == (code, country)
    bundles.ingest("listed")
    finder = bundles.load("listed").asset_finder
    assert finder.lookup_symbol("A", None, country_code=country).exchange == code
    assert finder.retrieve_asset(0).country_code == country
    for found_in in (country, "ZZ"):
        assert sorted(finder.equities_sids_for_country_code(found_in)) == [0, 1, 2]
    assert list(load_prices("listed")) == ["A", "C", "D"]
    assert len(zipline.get_calendar("listed").sessions) == 30


def test_rows_that_repeat_over_a_holiday_go_and_a_missing_session_is_a_gap():
    prices = exchange_prices(40)
    gap = prices.index[5]
    weekdays = prices.asfreq("B", method="ffill").drop(gap)
    with pytest.warns(Notice) as told:
        ingest_prices(weekdays, "weekdays", exchange="XNYS")
    assert {(it.message.kind, f"{it.message.date:%m-%d}") for it in told} == {
        ("holiday", "04-02"),
        ("hole", "03-08"),
    }
    prices.loc[gap] = np.nan
    assert_allclose(stored_prices("weekdays").closes, prices)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (slice(None), {"exchange": "XLON"}, "XLON was closed on 2021-04-05"),
        (slice(0, None, 5), {"exchange": "XNYS"}, "XNYS was open on 2021-03-02 and"),
        (slice(None), {"exchange": "XNSY"}, "no exchange 'XNSY'.*Did you mean"),
        (slice(None), {"exchange": "24/5"}, "no exchange '24/5'.*or none"),
        (slice(None), {"exclude": ["AA"]}, "'AA', which is not in.*Did you mean 'A'"),
        (slice(None), {"exclude": list("ABCD")}, "leaves no asset"),
    ],
)
def test_a_wrong_exchange_or_asset_is_refused(zipline_root, rows, options, message):
    with pytest.raises(DataError, match=message):
        ingest_prices(exchange_prices(40)[rows], "wrong", **options)
    assert not zipline_root.exists()


def test_dates_before_ziplines_calendar_of_the_exchange_keep_their_own():
    prices = random_prices(pd.bdate_range("1995-03-01", periods=10))
    with pytest.warns(Notice, match="does not span these dates"):
        bundle = ingest_prices(prices, "early", exchange="XLON")
    assert bundle.calendar.sessions.equals(prices.index)
    assert bundle.domain.country_code == "GB"


DAMAGE = {
    "flipped": lambda file: file.write_bytes(file.read_bytes()[:-1] + b"\x55"),
    "emptied": lambda file: file.write_bytes(b""),
    "deleted": lambda file: file.unlink(),
}


def test_a_temporary_bundle_answers_as_one_on_disk():
    closes = random_prices(10, "ABC")
    closes.iloc[:2, 0] = closes.iloc[4:6, 1] = closes.iloc[7:, 2] = np.nan
    volume = (closes * 0 + 1234).mul(np.arange(10) % 3, axis=0)
    prices = Prices(closes, bars={"high": closes * 1.1, "volume": volume})
    on_disk = bundles.load(ingest_prices(prices, "both").name)
    theirs, dates = on_disk.equity_daily_bar_reader, closes.index
    with temporary_bundle(prices, human_scale=True) as bundle:
        ours, assets = bundle.daily_bars, bundle.asset_finder.retrieve_all([0, 1, 2])
        expected = on_disk.asset_finder.retrieve_all([0, 1, 2])
    for field in ("symbol", "asset_name", "start_date", "end_date", "country_code"):
        assert [getattr(it, field) for it in assets] == [
            getattr(it, field) for it in expected
        ]
    assert [it.auto_close_date for it in assets] == [None, None, dates[7]]
    asked = FIELDS, dates[1], dates[-1], [2, 0, 1]
    assert_array_equal(ours.load_raw_arrays(*asked), theirs.load_raw_arrays(*asked))
    for asset in assets:
        for date in dates:
            found = ours.get_last_traded_dt(asset, date)
            assert str(found) == str(theirs.get_last_traded_dt(asset, date))
    for field in FIELDS:
        found = [ours.get_value(1, date, field) for date in dates]
        assert_array_equal(found, [theirs.get_value(1, date, field) for date in dates])


def test_damaged_prices_of_a_named_bundle_are_refused():
    ingest_prices(CLOSES, "mine")
    DAMAGE["flipped"](next(_registry.ingestions("mine")[0].glob("daily*/close/data/*")))
    with pytest.raises(DataError, match="'mine' is damaged"):
        load_prices("mine")


@pytest.mark.skipif(os.name == "nt", reason="there they go after a day")
def test_staging_folders_go_once_their_process_has(zipline_root):
    dead = zipline_root / "data" / "other" / ".staging-dead"
    (dead / "ingestion").mkdir(parents=True)
    with _staging.staging_folder(dead.parent) as live:
        (live / "ingestion").mkdir()
        ingest_prices(CLOSES, "mine")
        assert list(dead.parent.iterdir()) == [live]


def test_a_users_bundle_named_like_a_market_is_not_shadowed_in_silence():
    closes = exchange_prices(4, "A")
    for name in ("sample", "rowa-ftse"):
        ingest_foreign(name, closes.index, "A", [bars(closes["A"])])
    theirs = bundles.bundles["rowa-ftse"]
    with pytest.warns(Notice, match="'rowa-ftse' is a bundle of yours"):
        register_bundles()
    assert bundles.bundles["rowa-ftse"] is theirs
    with pytest.warns(Notice, match="bundle:sample"):
        load_prices("sample")
    assert_allclose(load_prices("bundle:sample"), closes)
    for name in ("sample", "rowa-ftse"):
        bundles.unregister(name)


def test_unadjusted_closes_survive_the_exclusion_of_the_oldest_asset(tmp_path):
    (tmp_path / "quotes").mkdir()
    for name, close in {"A": CLOSES["A"], "B": CLOSES["B"][3:8]}.items():
        quotes = pd.DataFrame({"Close": close * 2, "Adj Close": close})
        quotes.to_csv(tmp_path / "quotes" / f"{name}.csv")
    ingest_prices(tmp_path / "quotes", "younger", exclude=["A"])
    assert_allclose(stored_prices("younger").unadjusted["B"], CLOSES["B"][3:8] * 2)
