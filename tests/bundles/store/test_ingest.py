"""What zipline sees of a table, and that no failure damages a bundle."""

import json
import multiprocessing
import os
import signal
import time
from datetime import timedelta

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
import zipline
from exchange_calendars.errors import DateOutOfBounds
from zipline import api
from zipline.data import bundles
from zipline.data.bundles.csvdir import csvdir_equities
from zipline.errors import HistoryWindowStartsBeforeData
from zipline.pipeline import Pipeline
from zipline.pipeline.data import EquityPricing
from zipline.pipeline.domain import US_EQUITIES, EquityCalendarDomain

from rowa_strategy.bundles import (
    DataError,
    ingest_prices,
    ingestions,
    load_prices,
    read_prices,
    temporary_bundle,
)
from rowa_strategy.bundles._ingest import register_bundles
from rowa_strategy.bundles._store import _registry, _writer
from tests.bundles.helpers import assert_same, random_prices, run_zipline, write

pytestmark = pytest.mark.usefixtures("zipline_root")

OLD = random_prices(10).round(3)
NEW = random_prices(pd.date_range("2017-01-01", periods=12), seed=1).round(3)


def ingested(prices):
    return ingest_prices(prices, "table", kind="prices")


def temporary(prices, **options):
    with temporary_bundle(read_prices(prices, kind="prices"), **options) as bundle:
        return bundle


def seen_by_zipline(bundle, field="close"):
    """Return what an algorithm sees on each bar, by column name."""
    rows = {}

    def handle_data(context, data):
        assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
        values = data.current(assets, field).rename(lambda asset: asset.asset_name)
        rows[api.get_datetime().tz_localize(None).normalize()] = values

    run_zipline(bundle, handle_data)
    return pd.DataFrame(rows).T.rename_axis("date")


@pytest.mark.quick
@pytest.mark.parametrize(
    "dates",
    [
        pd.bdate_range("1970-01-01", periods=8),
        pd.bdate_range("1990-12-20", periods=10),  # with New York's holidays
        pd.date_range("2020-02-25", periods=9),
        pd.date_range("2003-03-03", periods=8, freq="W-MON"),
        pd.date_range("1999-10-31", periods=8, freq="ME"),
        pd.to_datetime(["1985-06-01", "1985-06-02", "2001-09-12", "2060-01-01"]),
    ],
    ids=["1970", "weekdays", "every day", "weeks", "months", "irregular"],
)
def test_zipline_sees_the_tables_own_dates_and_prices(dates):
    prices = random_prices(dates).round(3)
    bundle = ingested(prices)
    assert bundle.calendar.sessions.equals(pd.DatetimeIndex(dates))
    assert_same(seen_by_zipline(bundle) / bundle.scales, prices, rtol=1e-9)


@pytest.mark.quick
def test_an_asset_lives_from_its_first_price_to_its_last():
    prices = random_prices(8, ["late", "halts", "ends", "never"]).round(3)
    prices.iloc[:2, 0] = prices.iloc[3:5, 1] = prices.iloc[5:, 2] = np.nan
    prices["never"] = np.nan
    bundle, listed = ingested(prices), prices.iloc[:, :3]
    assert_same(seen_by_zipline(bundle) / bundle.scales[:3], listed, rtol=1e-9)
    assert (seen_by_zipline(bundle, "volume") > 0).equals(listed.notna())

    def buy_once(context, data):
        if api.get_datetime().date() == prices.index[0].date():
            api.order(api.symbol("ends"), 1)

    held = run_zipline(bundle, buy_once, capital_base=1e7)["positions"].map(len)
    assert held.tolist() == [0, 1, 1, 1, 1, 0, 0, 0]


def test_before_trading_start_runs_on_every_session():
    calls = []
    run_zipline(ingested(OLD), before_trading_start=lambda *_: calls.append(1))
    assert len(calls) == len(OLD)


def test_a_run_or_a_window_beyond_the_data_is_an_error():
    bundle = ingested(OLD)
    with pytest.raises(DateOutOfBounds):
        run_zipline(bundle, end=OLD.index[-1] + timedelta(days=7))
    with pytest.raises(HistoryWindowStartsBeforeData):
        run_zipline(bundle, lambda _, data: data.history(api.sid(0), "price", 2, "1d"))


def test_a_pipeline_gets_the_right_prices_or_an_error():
    prices = random_prices(pd.bdate_range("2015-12-21", periods=12)).round(3)
    bundle = ingest_prices(prices, "piped")

    def yesterdays_closes(domain):
        closes = []
        pipeline = Pipeline({"close": EquityPricing.close.latest}, domain=domain)
        run_zipline(
            bundle,
            lambda *_: closes.append(api.pipeline_output("p")["close"].to_numpy()),
            lambda _: api.attach_pipeline(pipeline, "p"),
            start=prices.index[1],
        )
        return closes

    own_domain = EquityCalendarDomain("ZZ", "piped")
    np.testing.assert_allclose(yesterdays_closes(own_domain), prices[:-1])
    with pytest.raises(ValueError, match="any assets with country_code 'US'"):
        yesterdays_closes(US_EQUITIES)


def test_asking_for_another_side_of_a_calendar_does_not_break_a_run():
    bundle = ingest_prices(OLD, "sides")
    calendar = bundle.calendar
    exchange_calendars.get_calendar("sides")
    assert zipline.get_calendar("sides") is calendar


def test_names_come_back_as_they_were():
    prices = random_prices(5, ["a", "A", "BRK.B", "0700", "<b>", "Nestlé"]).round(3)
    bundle = ingest_prices(prices, "names")
    assert_same(load_prices("names"), prices)
    assert_same(seen_by_zipline(bundle), prices)


def test_a_named_bundle_moves_only_the_prices_that_zipline_would_spoil():
    prices = random_prices(50, ["plain", "penny", "rounded", "won"])
    prices *= [1, 1e-6, 1e-3, 1e5]
    prices["rounded"] = prices["rounded"].round(3)
    with pytest.warns(UserWarning, match="commission per share") as told:
        bundle = ingest_prices(prices, "scaled")
    assert [it.message.asset for it in told] == ["won", "penny"]
    assert bundle.scales.tolist() == [1, 1e5, 1, 0.1]
    assert_same(load_prices("scaled"), prices, rtol=1e-4)
    assert temporary(prices, human_scale=True).scales.tolist() == [1, 1e5, 1, 0.1]


def test_a_penny_stock_keeps_its_price_if_asked_as_the_warning_advises():
    prices = random_prices(50) * [1, 1, 0.002]
    with pytest.warns(UserWarning, match=r"'CCC' are multiplied by 10\..*--keep-scale"):
        ingest_prices(prices, "penny")
    with pytest.warns(UserWarning, match="'CCC'.*a return is off by up to 0"):
        bundle = ingest_prices(prices, "penny", keep_scale=True)
    assert_same(seen_by_zipline(bundle), prices.round(3))


@pytest.mark.parametrize("name", [".DS_Store", "._x", "Thumbs.db", "desktop.ini"])
def test_a_file_managers_files_neither_damage_nor_hide_a_bundle(name):
    bundle = ingested(OLD)
    root = ingestions("table")[-1].parent
    (root / "2099-01-01T00;00;00").mkdir()  # of an ingest that failed
    for folder in [root, *filter(os.path.isdir, root.rglob("*"))]:
        (folder / name).write_text("icons")
    assert_same(load_prices("table"), OLD)
    register_bundles()
    assert_same(seen_by_zipline(bundle), OLD)


def test_a_range_of_prices_too_wide_to_store_is_not_stored_in_silence():
    prices = pd.DataFrame({"A": [1 / 3, 1 / 7, 4e6]}, OLD.index[:3])
    with pytest.warns(UserWarning, match=r"'A'.*a return is off by up to 0.20%"):
        temporary(prices)
    with pytest.raises(DataError, match=r"'A' run from 0.143 to 4e\+12"):
        temporary(prices.replace(4e6, 4e12))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["1969-12-31", "1970-01-02"], "zipline stores dates from 1970"),
        (["2000-01-03", "2107-01-03"], "zipline stores dates from 1970"),
        (["2000-01-03"], "at least two dates"),
    ],
)
def test_dates_that_zipline_cannot_store_are_refused(dates, message):
    with pytest.raises(DataError, match=message):
        temporary(random_prices(dates))


def test_the_hidden_bundles_of_older_releases_go_after_30_days(zipline_root):
    for days in (29, 31):
        folder = zipline_root / "data" / f".rowa-cache-{days}"
        folder.mkdir(parents=True)
        os.utime(folder, (0, time.time() - days * 86_400))
    temporary(OLD)
    assert [it.name for it in (zipline_root / "data").iterdir()] == [".rowa-cache-29"]


def test_zipline_ingest_reads_the_file_again_and_keeps_the_older_dates(tmp_path):
    path = write(tmp_path, OLD[:5].to_csv(date_format="%d/%m/%Y"))
    ingest_prices(path, "mine", dayfirst=True)
    between = pd.Timestamp.now("UTC")
    write(tmp_path, NEW.to_csv(date_format="%d/%m/%Y"))
    bundles.ingest("mine")
    assert_same(load_prices("mine"), NEW)
    assert zipline.get_calendar("mine").sessions.equals(NEW.index)
    older = bundles.load("mine", timestamp=between)
    assert older.equity_daily_bar_reader.sessions.equals(OLD.index[:5])


def test_a_failed_ingest_leaves_the_last_good_bundle(tmp_path, monkeypatch):
    bundle = ingest_prices(write(tmp_path, OLD.to_csv()), "mine")
    write(tmp_path, NEW.mul(-1).to_csv())
    with pytest.raises(DataError, match="must be positive"):
        bundles.ingest("mine")

    def fill_the_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(_writer, "_write_assets", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        ingest_prices(NEW, "mine")
    assert_same(seen_by_zipline(bundle), OLD)
    assert len(list(_registry.bundles_folder().glob("mine/.staging*"))) == 0


def in_processes(*functions):
    """Run each function in a process of its own, and return the exit codes."""
    context = multiprocessing.get_context("fork")
    processes = [context.Process(target=function) for function in functions]
    for process in processes:
        process.start()
    for process in processes:
        process.join(60)
    return [process.exitcode for process in processes]


@pytest.mark.parametrize(
    "step",
    [
        "zipline.data.bundles.core.dataframe_cache",  # zipline has made its folder
        "rowa_strategy.bundles._store._writer._write_assets",
        "pathlib.Path.rename",
    ],
)
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_killed_ingest_leaves_the_last_good_bundle(tmp_path, monkeypatch, step):
    bundle = ingest_prices(write(tmp_path, OLD.to_csv()), "mine")
    write(tmp_path, NEW.to_csv())

    def ingest_and_die():
        monkeypatch.setattr(step, lambda *_, **__: signal.raise_signal(signal.SIGKILL))
        bundles.ingest("mine")

    assert in_processes(ingest_and_die) == [-signal.SIGKILL]
    assert_same(load_prices("mine"), OLD)
    register_bundles()  # as the next process does
    assert_same(seen_by_zipline(bundle), OLD)
    bundles.ingest("mine")
    assert_same(load_prices("mine"), NEW)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_two_ingests_at_once_both_finish_whole(monkeypatch):
    halfway, write_assets = multiprocessing.Barrier(2), _writer._write_assets

    def meet_halfway(*arguments):
        halfway.wait(30)
        write_assets(*arguments)

    monkeypatch.setattr(_writer, "_write_assets", meet_halfway)
    ingests = [lambda it=it: ingest_prices(it, "mine") for it in (OLD, NEW)]
    assert in_processes(*ingests) == [0, 0]
    found = [load_prices("mine")]
    register_bundles()
    bundles.clean("mine", after=bundles.ingestions_for_bundle("mine")[1])
    found.append(load_prices("mine"))
    for prices, expected in zip(sorted(found, key=len), (OLD, NEW), strict=True):
        assert_same(prices, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "format version 3.*Upgrade"), ({"x": 1}, "is damaged")],
)
def test_a_newer_or_damaged_bundle_is_refused_and_spoils_no_other(change, message):
    ingest_prices(OLD, "bad")
    ingest_prices(OLD, "good")
    record = _registry.ingestions("bad")[0] / "rowa.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(DataError, match=message):
        load_prices("bad")
    bundles.unregister("good")
    with pytest.warns(UserWarning, match=message):
        register_bundles()
    assert "good" in bundles.bundles


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *[(name, "cannot name a bundle") for name in ("../up", ".hid", "", "a b", "é")],
        *[(name, "built-in market") for name in ("sample", "rowa-ftse")],
        *[(name, "a trading calendar") for name in ("XNYS", "NYSE")],
        ("csvdir", "did not write"),
        (None, "needs a name"),
    ],
)
def test_a_name_that_would_do_harm_is_refused(zipline_root, name, message):
    with pytest.raises(DataError, match=message):
        ingest_prices(OLD, name)
    assert not zipline_root.exists()


def test_a_bundle_of_returns_remembers_that_its_prices_are_not_real():
    ingest_prices(OLD.pct_change(), "returns")
    assert load_prices("returns").attrs == {"from_returns": True}


@pytest.mark.filterwarnings("ignore::FutureWarning")  # of zipline's own ingest
def test_a_foreign_bundle_is_read_adjusted_and_never_overwritten(tmp_path):
    dates = pd.to_datetime(["2016-01-14", "2016-01-15", "2016-01-19", "2016-01-20"])
    (tmp_path / "daily").mkdir()
    for symbol, closes, split, dividend in [
        ("AAA", [100, 102, 50, 51], [1, 1, 2, 1], 0.0),
        ("BBB", [20, 19, 19.5], 1.0, [0, 1.0, 0]),
    ]:
        bars = dict.fromkeys(["open", "high", "low", "close"], closes)
        bars |= {"volume": 1000, "split": split, "dividend": dividend}
        frame = pd.DataFrame(bars, dates[: len(closes)], dtype=float)
        frame.to_csv(tmp_path / "daily" / f"{symbol}.csv")
    bundles.register("theirs", csvdir_equities(["daily"], str(tmp_path)), "XNYS")
    bundles.ingest("theirs")
    bundles.unregister("theirs")

    expected = {"AAA": [50, 51, 50, 51.0], "BBB": [19, 19, 19.5, np.nan]}
    assert_same(load_prices("theirs"), pd.DataFrame(expected, dates.rename("date")))
    with pytest.raises(DataError, match="did not write"):
        ingest_prices(OLD, "theirs")


def test_a_foreign_bundles_unknown_calendar_is_named():
    ingest_prices(random_prices(pd.date_range("1999-01-01", periods=3)), "theirs")
    (_registry.ingestions("theirs")[0] / "rowa.json").unlink()
    exchange_calendars.deregister_calendar(exchange_calendars.resolve_alias("theirs"))
    with pytest.raises(DataError, match=r"uses the calendar 'rowa-.*Register it"):
        load_prices("theirs")


def test_a_damaged_list_of_assets_is_named():
    ingest_prices(random_prices(), "cut")
    file = next(ingestions("cut")[-1].glob("assets-*.sqlite"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(DataError, match="'cut' is damaged"):
        load_prices("cut")
