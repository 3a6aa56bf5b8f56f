"""A time is dated on its market's day, or the reader says that it cannot tell."""

from datetime import timedelta

import pandas as pd
import polars as pl
import pytest

from rowa_strategy.bundles import DataError, load_prices
from tests.bundles.helpers import assert_same, random_prices, write

WEEKDAYS = random_prices(300)
FROM_SUNDAY = WEEKDAYS.shift(-1, freq="D")
SPELLINGS = {
    "index": lambda times: times,
    "text": lambda times: times.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    "day first": lambda times: times.strftime("%d/%m/%Y %I:%M %p GMT"),
    "seconds": lambda times: times.asi8 // 10**9,
    "milliseconds": lambda times: times.asi8 // 10**6,
    "nanoseconds": lambda times: times.asi8,
    "in New York": lambda times: times.tz_convert("America/New_York"),
}


def in_utc(prices, zone, time="0h"):
    return prices.shift(freq=time).tz_localize(zone).tz_convert("UTC")


@pytest.mark.quick
@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize(
    ("prices", "zone", "time"),
    [
        *((WEEKDAYS, f"Asia/{it}", "0h") for it in ("Tokyo", "Shanghai", "Kolkata")),
        *((WEEKDAYS, f"Europe/{it}", "0h") for it in ("Berlin", "London", "Athens")),
        (WEEKDAYS, "Pacific/Auckland", "0h"),
        (WEEKDAYS, "Australia/Sydney", "0h"),
        (WEEKDAYS, "Australia/Sydney", "10h"),
        (WEEKDAYS, "UTC", "0h"),
        (WEEKDAYS, "America/New_York", "16h"),
        (WEEKDAYS, "America/New_York", "17h"),
        (WEEKDAYS, "Europe/London", "16h"),
        (WEEKDAYS, "Europe/Berlin", "17h30min"),
        (FROM_SUNDAY, "Asia/Riyadh", "0h"),
        (FROM_SUNDAY, "Asia/Riyadh", "15h"),
        (FROM_SUNDAY, "Asia/Jerusalem", "17h25min"),
        (FROM_SUNDAY, "Africa/Cairo", "14h30min"),
    ],
    ids=lambda it: it if isinstance(it, str) else f"{it.index[0]:%a}",
)
def test_midnights_opens_and_closes_keep_their_day(prices, zone, time, spell):
    table = in_utc(prices, zone, time)
    assert_same(load_prices(table.set_axis(spell(table.index))), prices)


@pytest.mark.quick
def test_each_market_of_a_long_table_has_its_own_clock():
    zones = {"AAA": "Asia/Tokyo", "BBB": "Europe/Berlin", "CCC": "America/New_York"}
    parts = {name: in_utc(WEEKDAYS[name], zone) for name, zone in zones.items()}
    long = pd.concat(parts, names=["ticker"]).rename("close").reset_index()
    assert_same(load_prices(pl.from_pandas(long)), WEEKDAYS)


@pytest.mark.parametrize("step", ["D", "W-MON", "W-FRI", "MS", "ME", "BME"])
def test_summer_time_shows_midnights_at_any_spacing(step):
    prices = random_prices(pd.date_range("2016-01-01", periods=120, freq=step))
    assert_same(load_prices(in_utc(prices, "Europe/Berlin").tz_localize(None)), prices)
    assert_same(load_prices(in_utc(prices, "America/New_York", "16h")), prices)


@pytest.mark.parametrize("step", ["D", "W-FRI", "MS"])
def test_times_that_nothing_settles_ask_for_the_zone(step):
    prices = random_prices(pd.date_range("2016-01-01", periods=60, freq=step))
    table = in_utc(prices, "Asia/Tokyo")
    with pytest.warns(UserWarning, match="15:00 are dated as they are.*--timezone"):
        load_prices(table)
    assert_same(load_prices(table, timezone="Asia/Tokyo"), prices)
    assert_same(load_prices(table, timezone="UTC"), prices.shift(-1, freq="D"))


def test_a_close_in_riyadh_is_told_from_midnight_in_tokyo_by_its_offset():
    closes = FROM_SUNDAY.shift(freq="15h")
    assert_same(load_prices(closes.tz_localize("Asia/Riyadh")), FROM_SUNDAY)
    with pytest.warns(UserWarning, match="--timezone"):
        assert_same(load_prices(closes), FROM_SUNDAY)


def test_closes_that_are_written_a_day_late_ask_for_the_zone():
    table = in_utc(WEEKDAYS, "America/New_York", "16h").tz_convert("Asia/Tokyo")
    with pytest.warns(UserWarning, match="Tuesday to Saturday.*--timezone"):
        load_prices(table)
    assert_same(load_prices(table, timezone="America/New_York"), WEEKDAYS)


def test_the_zone_leaves_bare_dates_alone_and_must_exist(tmp_path):
    path = write(tmp_path, WEEKDAYS.to_csv(date_format="%d.%m.%Y 00:00"))
    assert_same(load_prices(path, timezone="America/New_York"), WEEKDAYS)
    with pytest.raises(DataError, match=r"timezone must be .* not 'Tokio'"):
        load_prices(path, timezone="Tokio")


@pytest.mark.parametrize("spelling", ["%Y%m%d1600", "%Y%m%d160000"])
def test_a_day_and_a_time_in_one_number_are_no_unix_time(tmp_path, spelling):
    prices = random_prices(pd.date_range("2016-01-31", periods=30, freq="ME"))
    path = write(tmp_path, prices.to_csv(date_format=spelling))
    assert_same(load_prices(path), prices)


def test_an_early_close_is_no_midnight():
    table = in_utc(WEEKDAYS, "Europe/Berlin", "17h30min")
    times = table.index.to_series()
    times.iloc[2] -= timedelta(hours=3, minutes=30)  # midnight in Sydney
    assert_same(load_prices(table.set_axis(times)), WEEKDAYS)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Kolkata"])
def test_midnights_in_the_zone_of_whoever_saved_them(zone):
    assert_same(load_prices(in_utc(WEEKDAYS, "Asia/Tokyo").tz_convert(zone)), WEEKDAYS)


def as_given(table, form, folder):
    if form == "zone":
        return table
    table = table.tz_localize(None)
    if form == "xlsx":
        table.to_excel(path := folder / "prices.xlsx")
        return path
    return table if form == "naive" else write(folder, table.to_csv())


@pytest.mark.parametrize("form", ["zone", "naive", "csv", "xlsx"])
@pytest.mark.parametrize("last", ["2020-06-12", "2020-09-30", "2020-12-31"])
def test_an_evening_that_is_midnight_in_utc_is_a_time(tmp_path, form, last):
    prices = random_prices(pd.bdate_range("2020-06-01", last))
    source = as_given(in_utc(prices, "America/New_York", "20h"), form, tmp_path)
    assert_same(load_prices(source, timezone="America/New_York"), prices)


@pytest.mark.parametrize("form", ["zone", "naive", "csv", "xlsx"])
def test_dates_before_a_live_quote_are_no_times(tmp_path, form):
    times = WEEKDAYS.index.to_series()
    times.iloc[-1] += timedelta(hours=18, minutes=35)
    source = as_given(WEEKDAYS.set_axis(times).tz_localize("UTC"), form, tmp_path)
    assert_same(load_prices(source, timezone="America/New_York"), WEEKDAYS)


@pytest.mark.parametrize("step", ["D", "W-SAT", "MS"])
def test_the_zone_moves_no_dates_of_other_calendars(step):
    prices = random_prices(pd.date_range("2020-01-01", periods=4 * 7, freq=step))
    assert_same(load_prices(prices, timezone="America/New_York"), prices)


@pytest.mark.parametrize("form", ["zone", "naive", "csv"])
def test_a_second_column_of_times_may_begin_empty(tmp_path, form):
    updated = (WEEKDAYS.index + timedelta(hours=16)).to_series(WEEKDAYS.index)[1:]
    table = WEEKDAYS.assign(updated=updated).tz_localize("UTC")
    with pytest.warns(UserWarning, match="left out 'updated'"):
        assert_same(load_prices(as_given(table, form, tmp_path)), WEEKDAYS)


@pytest.mark.parametrize("form", ["zone", "naive"])
def test_typed_times_need_not_fit_the_date_format(tmp_path, form):
    source = as_given(in_utc(WEEKDAYS, "UTC", "16h"), form, tmp_path)
    assert_same(load_prices(source, date_format="%d.%m.%Y"), WEEKDAYS)
