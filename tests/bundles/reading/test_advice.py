"""Odd files are read, or refused with a way out that works and loses nothing."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import DataError, Notice, load_prices
from tests.bundles.helpers import (
    CLEAN,
    PRICES,
    assert_same,
    random_bars,
    random_prices,
    write,
)

LONG = PRICES.reset_index().melt("date", var_name="symbol", value_name="close").dropna()


def advised(message):
    """Return each option that a message spells out, checked against its flag."""
    found = re.findall(r"(\w+)='([^']*)' \(--([^)]*)\)", str(message))
    for name, value, flag in found:
        assert shlex.split(flag) == [name.replace("_", "-"), value]
    return [{name: value} for name, value, _ in found]


@pytest.mark.quick
@pytest.mark.parametrize("period", ["D", "W"])
def test_a_folder_with_a_file_for_each_day_or_week(tmp_path, period):
    for number, (_, rows) in enumerate(LONG.groupby(LONG["date"].dt.to_period(period))):
        rows.to_csv(tmp_path / f"part{number}.csv", index=False)
    assert_same(load_prices(tmp_path))


def test_files_may_overlap_only_where_they_agree(tmp_path):
    PRICES[:3].to_csv(tmp_path / "old.csv")
    PRICES[2:].to_csv(tmp_path / "new.csv")
    assert_same(load_prices(tmp_path))
    (PRICES[2:] * [1, 0.98]).to_csv(tmp_path / "new.csv")
    with pytest.raises(DataError, match=r"both hold 'BBB', at .* on 2016-04-13"):
        load_prices(tmp_path)


def test_returns_in_several_files_are_not_each_compounded_from_the_start(tmp_path):
    returns = random_prices(60).pct_change().iloc[1:]
    returns[:30].to_csv(tmp_path / "a.csv")
    returns[30:].to_csv(tmp_path / "b.csv")
    with pytest.raises(DataError, match="Put their rows into one file"):
        load_prices(tmp_path)


def test_a_repeated_date_names_the_column_that_tells_the_rows_apart():
    by_sector = LONG.rename(columns={"symbol": "Short name"})
    by_sector.insert(1, "sector", "Banks")
    with pytest.raises(DataError, match="'Short name': 'AAA', 'BBB'") as refusal:
        load_prices(by_sector)
    assert_same(load_prices(by_sector, **advised(refusal.value)[0]))
    two_venues = pd.concat([LONG.assign(venue="XETR"), LONG[:1].assign(venue="XFRA")])
    with pytest.raises(
        DataError, match=r"'venue': 'XETR', 'XFRA'. Keep the rows of one"
    ):
        load_prices(two_venues)


def test_a_column_that_is_no_price_can_be_excluded_as_its_warning_says():
    prices = random_prices(80)
    table = prices.assign(**{"Shares traded": random_bars()["volume"].to_numpy()})
    with pytest.warns(Notice, match="like a volume") as told:
        load_prices(table)
    assert_same(load_prices(table, **advised(told[0].message)[0]), prices)


@pytest.mark.parametrize("above", ["Multiplier:,1,0.01", "Base value,100.5,1000"])
def test_labelled_numbers_above_the_header_are_no_prices(tmp_path, above):
    table = CLEAN.replace("Date", "Time Period")
    assert_same(load_prices(write(tmp_path, f"Unit:,USD,USD\n{above}\n{table}")))
    assert_same(load_prices(write(tmp_path, f"{above}\n{table.replace('-', '')}")))


def test_holidays_spelt_as_missing_do_not_cut_a_table_in_two(tmp_path):
    rows = "2016-04-15,ND,ND\n2016-04-18,ND,ND\n2016-04-19,1230,x\n2016-04-20,1231,21"
    with pytest.raises(DataError, match="line 8, 'BBB': 'x' is not a number"):
        load_prices(write(tmp_path, CLEAN + rows))


def test_records_of_fixed_width_are_called_that(tmp_path):
    lines = [f"01{day:%Y%m%d}{'AAA':<8}" + f"{123450:013d}" * 4 for day in PRICES.index]
    with pytest.raises(DataError, match=r"fixed width.*read_fwf"):
        load_prices(write(tmp_path, "\n".join(["00HEAD", *lines])))


@pytest.mark.parametrize("hours", [0, 14.5])
def test_unix_times_in_the_last_column(hours):
    bars = random_bars(30)
    seconds = bars.index.astype("int64") // 10**9 + int(3600 * hours)
    table = bars.assign(t=seconds).reset_index(drop=True)
    assert load_prices(table).index.equals(bars.index)


def test_a_rising_number_of_shares_is_no_column_of_dates():
    shares = 1_200_000_000 + 1000 * np.arange(30)
    table = random_bars(30).assign(shares=shares).reset_index(drop=True)
    with pytest.warns(Notice, match="has no dates.*--date-column"):
        load_prices(table)


def test_a_file_managers_files_in_an_archive_are_passed_over(tmp_path):
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr("data/prices.csv", CLEAN)
        for name in ("data/.DS_Store", "Thumbs.db", "__MACOSX/data/._prices.csv"):
            archive.writestr(name, "x")
    assert_same(load_prices(tmp_path / "prices.zip"))
