"""Wide, long, a file for each ticker, yfinance's header, returns, and no dates."""

import logging

import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import DataError, load_prices
from rowa_strategy.bundles._spacing import periods_per_year
from tests.bundles.helpers import (
    CLEAN,
    PRICES,
    assert_same,
    random_bars,
    random_prices,
    write,
)

LONG = PRICES.stack().rename_axis(["Date", "Ticker"]).rename("Close").reset_index()
FIELDS = pd.concat(
    {"Adj Close": PRICES, "Close": PRICES + 1, "Volume": PRICES * 0},
    axis=1,
    names=["Price", "Ticker"],
).rename_axis("Date")
WALKS = random_prices(40)
REBASED = 100 * WALKS / WALKS.iloc[0]
RETURNS = WALKS.pct_change().iloc[1:]

FRAMES = {
    "wide": PRICES,
    "long": LONG,
    "long, by ticker": LONG.sort_values("Ticker")[["Ticker", "Close", "Date"]],
    "long, with other fields": LONG.assign(Open=1.5, Name="x", Volume=0),
    "long, in other words": LONG.set_axis(["Tag", "Titel", "Kurs"], axis=1),
    "long, indexed": LONG.set_index(["Date", "Ticker"]),
    "yfinance": FIELDS,
    "yfinance by ticker": FIELDS.swaplevel(axis=1).sort_index(axis=1),
    "yfinance, reset": FIELDS.reset_index(),
    "dates as a column": PRICES.reset_index(),
    "dates as text": PRICES.set_axis(PRICES.index.strftime("%d.%m.%Y")),
    "dates as numbers": PRICES.set_axis([20160411, 20160412, 20160413, 20160414]),
    "dates as objects": PRICES.set_axis(PRICES.index.date),
    "periods": PRICES.to_period("D"),
    "in Tokyo": PRICES.tz_localize("Asia/Tokyo"),
    "at the close": PRICES.shift(freq="23h").tz_localize("America/New_York"),
    "nullable": PRICES.astype("Float64"),
    "objects": PRICES.astype(object),
    "newest first": PRICES[::-1],
}


@pytest.mark.quick
@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_every_shape_gives_the_same_prices(tmp_path, frame):
    before = frame.copy()
    assert_same(load_prices(frame))
    assert_same(load_prices(write(tmp_path, frame.to_csv())))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.quick
def test_a_clean_frame_passes_quietly_and_whole(caplog):
    frame = PRICES.assign(unlisted=np.nan)
    with caplog.at_level(logging.INFO, "rowa_strategy"):
        found = load_prices(frame)
    assert_same(found, frame)
    assert not caplog.messages
    assert not np.shares_memory(found.to_numpy(), frame.to_numpy())


def test_one_line_says_what_was_understood(tmp_path, caplog):
    content = LONG.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index=False)
    path = write(tmp_path, content)
    with caplog.at_level(logging.INFO, "rowa_strategy"):
        load_prices(path)
    assert caplog.messages == [
        f"Read {path}: daily prices of 2 assets, 4 dates from 2016-04-11 to 2016-04-14 "
        "(day-first dates, decimal commas, a long table, column 'Close')."
    ]


@pytest.mark.parametrize("names", [["NA", "0700"], ["7203", "6758"], ["BRK.B", "-"]])
def test_a_long_table_keeps_its_tickers(tmp_path, names):
    long = LONG.replace({"Ticker": dict(zip(PRICES, names, strict=True))})
    path = write(tmp_path, long.to_csv(index=False))
    assert_same(load_prices(path), PRICES.set_axis(names, axis=1))


def test_a_respelt_ticker_is_pointed_out():
    long = LONG.copy()
    long.loc[2, "Ticker"] = "aaa"
    with pytest.warns(UserWarning, match="'AAA' and 'aaa' are read as two assets"):
        load_prices(long)


def test_options_name_the_columns(tmp_path):
    long = LONG.set_axis(["when", "what", "bid"], axis=1).assign(ask=1.5, desk="x")
    path = write(tmp_path, long[["desk", "when", "what", "bid", "ask"]].to_csv())
    with pytest.raises(DataError, match=r"which column holds the prices.*--field"):
        load_prices(path)
    assert_same(load_prices(path, field="BID", asset_column="what", date_column="3"))
    assert_same(load_prices(FIELDS, field="close"), PRICES + 1)


def test_a_field_that_some_tickers_lack_loses_none_in_silence():
    failed = FIELDS.drop(columns="Adj Close")
    failed["Adj Close", "CCC"] = failed["Close", "CCC"] = np.nan
    assert_same(load_prices(failed), PRICES.add(1).assign(CCC=np.nan))
    with pytest.warns(UserWarning, match="left out 'BBB', with no 'Adj Close'"):
        load_prices(FIELDS.drop(columns=[("Adj Close", "BBB")]))


def test_layout_and_header_can_be_overruled(tmp_path):
    path = write(tmp_path, CLEAN.replace("AAA,BBB", "Close,Open"), "X.csv")
    with pytest.warns(UserWarning, match="'Open' do not fit"):
        assert list(load_prices(path)) == ["X"]
    assert list(load_prices(path, layout="wide")) == ["Close", "Open"]
    path = write(tmp_path, "Date,A,B\nDate,C,D\n" + CLEAN.partition("\n")[2])
    assert list(load_prices(path, header_line=2)) == ["C", "D"]


def yahoo_file(prices):
    columns = {"Open": 1.5, "Close": prices + 1, "Adj Close": prices, "Volume": 0}
    return pd.DataFrame(columns).dropna().rename_axis("Date").to_csv()


def test_a_folder_has_a_file_for_each_ticker(tmp_path):
    write(tmp_path, yahoo_file(PRICES["AAA"]), "BRK.B.csv")
    write(tmp_path, yahoo_file(PRICES["BBB"]).replace(",", "\t"), "NA.TSV")
    for other in ["README.txt", ".hidden.csv", "~$lock.xlsx", "plot.png"]:
        write(tmp_path, "no prices", other)
    expected = PRICES.set_axis(["BRK.B", "NA"], axis=1)
    assert_same(load_prices(tmp_path), expected)
    assert_same(load_prices(tmp_path, field="Close"), expected + 1)


def test_a_folder_of_unlike_files_says_so(tmp_path):
    write(tmp_path, yahoo_file(PRICES["AAA"]), "AAA.csv")
    write(tmp_path, PRICES["BBB"].rename("Close").to_csv(), "BBB.csv")
    with pytest.warns(UserWarning, match="different columns: 'Adj Close', 'Close'"):
        assert_same(load_prices(tmp_path))
    (tmp_path / "BBB.csv").unlink()
    write(tmp_path, yahoo_file(2 * PRICES["AAA"]), "AAA.txt")
    with pytest.raises(DataError, match=r"AAA\.\w+ and AAA\.\w+ both hold 'AAA'"):
        load_prices(tmp_path)


def test_splits_listed_beside_raw_prices_are_pointed_out(tmp_path):
    bars = pd.DataFrame({"close": PRICES["AAA"], "dividend": 0.0, "split": 1.0})
    load_prices(write(tmp_path, bars.to_csv()))
    with pytest.warns(UserWarning, match="'split' is not applied"):
        load_prices(write(tmp_path, bars.assign(split=[1, 2, 1, 1]).to_csv()))


def test_columns_without_prices_are_left_out_aloud(tmp_path):
    with pytest.warns(UserWarning, match="Left out 'CCC', without any price"):
        assert_same(load_prices(write(tmp_path, PRICES.assign(CCC=None).to_csv())))
    with pytest.warns(UserWarning, match="left out 'Note', with text and no numbers"):
        assert_same(load_prices(write(tmp_path, PRICES.assign(Note="ok").to_csv())))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (RETURNS, None),
        (WALKS.pct_change(), None),
        (RETURNS.map("{:.13%}".format), None),
        (RETURNS.map("{:.13%}".format), "percent"),
        (100 * RETURNS, "percent"),
        (np.log1p(RETURNS), "log"),
        (1 + RETURNS, "gross"),
    ],
)
def test_returns_are_compounded_and_none_is_lost(tmp_path, values, kind):
    found = load_prices(write(tmp_path, values.to_csv()), kind=kind)
    assert_same(found, REBASED)
    assert found.attrs == load_prices(found).attrs == {"from_returns": True}


def test_returns_of_an_asset_that_lists_late_and_halts():
    nan = np.nan
    returns = pd.DataFrame(
        {"A": [0.01, -0.02, nan, 0.05], "B": [nan, nan, -0.1, nan]}, PRICES.index
    )
    found = load_prices(returns)
    assert found.index[0] == pd.Timestamp("2016-04-08")
    np.testing.assert_allclose(found["A"], [100, 101, 98.98, nan, 103.929])
    np.testing.assert_allclose(found["B"], [nan, nan, 100, 90, nan])


@pytest.mark.parametrize(
    ("step", "before"),
    [("W-FRI", "2016-02-26"), ("ME", "2016-02-29"), ("MS", "2016-02-01")],
)
def test_returns_start_one_period_earlier(step, before):
    returns = RETURNS.set_axis(pd.date_range("2016-03-01", periods=39, freq=step))
    assert load_prices(returns).index[0] == pd.Timestamp(before)


def test_values_that_only_resemble_prices_or_returns_are_not_taken_in_silence():
    with pytest.raises(
        DataError, match=r"look like returns in percent.*--kind percent"
    ):
        load_prices(100 * RETURNS)
    with pytest.warns(UserWarning, match=r"typical return is read as [5-9]\.\d%"):
        load_prices(5 * RETURNS)
    with pytest.raises(DataError, match=r"few are negative.*--kind returns"):
        load_prices(RETURNS.abs())
    with pytest.warns(UserWarning, match=r"like 1 \+ returns.*--kind gross"):
        load_prices(1 + RETURNS)


@pytest.mark.parametrize("scale", [1e-8, 1e-3, 0.01, 1e6])
def test_small_and_large_prices_are_prices(scale):
    assert_same(load_prices(WALKS * scale), WALKS * scale)


@pytest.mark.parametrize(
    "layout",
    [
        {"index": False, "header": False},
        {"index": False, "header": False, "sep": " ", "float_format": "%.16e"},
        {"index": False, "header": False, "sep": ";", "decimal": ","},
        {"index": False},
        {},
    ],
)
def test_a_table_without_dates_gets_some_and_says_so(tmp_path, layout):
    path = write(tmp_path, pd.DataFrame(RETURNS.to_numpy()).to_csv(**layout))
    with pytest.warns(UserWarning, match="dates are made up: daily from 2016-01-04"):
        found = load_prices(path, first_date="2016-01-04")
    assert_same(found.set_axis(WALKS.columns, axis=1), REBASED)


def test_a_first_row_of_whole_prices_is_not_a_header(tmp_path):
    with pytest.warns(UserWarning, match="made up: weekly from 2000-01-03"):
        found = load_prices(write(tmp_path, "100,50\n99.5,49.5\n"), frequency="weekly")
    assert found.to_dict("list") == {"asset_1": [100, 99.5], "asset_2": [50, 49.5]}
    assert found.index[1] == pd.Timestamp("2000-01-10")


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        *[("B", 252), ("D", 365), ("W", 52), ("2W", 26), ("BME", 12), ("QE", 4)],
        *[("YE", 1), (pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"), 252)],
    ],
)
def test_periods_per_year(step, expected):
    dates = pd.date_range("2016-01-01", periods=60, freq=step)
    assert periods_per_year(dates) == periods_per_year(dates.delete(9)) == expected


def test_a_slower_frequency_keeps_the_last_row_of_each_period():
    weekly = load_prices(WALKS, frequency="weekly")
    assert_same(weekly, WALKS[WALKS.index.weekday == 4])
    with pytest.raises(DataError, match="weekly, so they cannot be daily"):
        load_prices(weekly, frequency="daily")


def test_a_grid_of_years_and_months_is_not_twelve_assets():
    months = list(pd.date_range("2016-01", periods=12, freq="MS").strftime("%b"))
    grid = random_prices(6, months).set_axis(pd.Index(range(2010, 2016), name="Year"))
    with pytest.raises(DataError, match="the months run along the header"):
        load_prices(grid)
    assert list(load_prices(grid, layout="wide")) == months


def test_cumulative_returns_are_not_compounded_in_silence():
    prices = random_prices(60)
    gains = (prices / prices.iloc[0] - 1).map("{:.2%}".format)
    with pytest.warns(UserWarning, match="drift like cumulative returns"):
        load_prices(gains)


def test_names_that_were_tuples_and_a_unix_time_among_the_columns():
    bars = {name: random_bars(seed=len(name)) for name in ("KO", "PEP")}
    table = pd.concat(bars, axis=1)
    prices = load_prices(table.set_axis(table.columns.to_flat_index(), axis=1))
    assert_same(prices, table.xs("close", axis=1, level=1))
    stamped = prices.assign(t=prices.index.asi8 // 10**6).reset_index(drop=True)
    assert_same(load_prices(stamped), prices)
