"""Calendars, rates, spacings and holes."""

# ruff: noqa: E501
import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import (
    check_prices,
    describe_findings,
    load_prices,
    periods_per_year,
    read_prices,
)
from tests.bundles.helpers import assert_same, random_prices


def days(weekmask, start="2016-01-04", end="2019-12-31"):
    return pd.DatetimeIndex(
        pd.bdate_range(start, end, freq="C", weekmask=weekmask).values
    )


WEEKDAYS, EVERY_DAY = days("1111100"), days("1111111")
SESSIONS = WEEKDAYS.delete(slice(17, None, 29))
STOCKS = random_prices(SESSIONS)
COIN = random_prices(EVERY_DAY, ["COIN"], seed=1)


@pytest.mark.quick
@pytest.mark.parametrize("listed", [0, 1300])
def test_stocks_and_a_coin_are_put_on_the_days_that_they_share(listed):
    coin = COIN[listed:]
    with pytest.warns(UserWarning, match="'COIN' can be traded on Saturdays or Sun"):
        prices = read_prices(STOCKS.join(coin, how="outer"))
    assert_same(prices.closes, STOCKS.join(coin))
    assert prices.periods_per_year == 252
    assert [(it.kind, it.asset) for it in prices.notices] == [("calendar", "COIN")]


@pytest.mark.quick
def test_prices_carried_over_weekends_are_no_prices():
    with pytest.warns(UserWarning, match="only 'COIN'"):
        found = load_prices(STOCKS.join(COIN, how="outer").ffill())
    assert found.index.equals(WEEKDAYS)


def test_returns_on_the_dropped_days_count_on_the_next():
    returns = STOCKS.pct_change().join(COIN.pct_change(), how="outer")
    with pytest.warns(UserWarning, match="only 'COIN'"):
        found = load_prices(returns)
    np.testing.assert_allclose(
        found["COIN"], 100 * COIN["COIN"][SESSIONS] / COIN.iloc[0, 0]
    )


def test_a_week_from_sunday_beside_a_week_from_monday():
    riyadh = random_prices(days("1111001"), ["2222"])
    with pytest.warns(UserWarning, match="Fridays or Sundays"):
        prices = read_prices(STOCKS.join(riyadh, how="outer"))
    assert_same(prices.closes, STOCKS.join(riyadh, how="inner"))
    assert prices.periods_per_year == pytest.approx(len(prices.dates) / 4, abs=1)


def test_coins_alone_keep_their_weekends():
    coins = random_prices(EVERY_DAY).assign(STABLE=1.0)
    coins.iloc[:500, 0] = np.nan
    assert_same(load_prices(coins), coins)


@pytest.mark.parametrize("carried", [False, True])
@pytest.mark.parametrize(("step", "rate"), [("W-WED", "weekly"), ("BMS", "monthly")])
def test_a_fund_that_is_priced_less_often_is_named(step, rate, carried):
    fund = random_prices(pd.date_range("2016-01-04", "2019-12-31", freq=step), "F")
    table = STOCKS.join(fund.reindex(SESSIONS, method="ffill") if carried else fund)
    with pytest.warns(
        UserWarning, match=f"'F' has a new price only.*--frequency {rate}"
    ):
        load_prices(table)


def test_the_slower_frequency_takes_each_assets_last_price():
    fund = random_prices(WEEKDAYS[WEEKDAYS.weekday == 2], "F")[:-1]
    weekly = load_prices(random_prices(WEEKDAYS).join(fund), frequency="weekly")
    assert weekly["F"].dropna().tolist() == fund["F"].tolist()


@pytest.mark.parametrize(
    "cash",
    [
        np.full(len(SESSIONS), 1e-4),
        np.linspace(0, 2e-4, len(SESSIONS)).round(5),
        np.random.default_rng(0).normal(5e-5, 2e-4, len(SESSIONS)),
    ],
    ids=["a fixed rate", "a rounded rate", "a fund of bills"],
)
def test_a_risk_free_column_is_named(cash):
    with pytest.warns(UserWarning, match="'RF' hardly moves.*--exclude RF") as told:
        load_prices(STOCKS.pct_change().assign(RF=cash)[1:])
    assert [(it.message.kind, it.message.asset) for it in told] == [("cash", "RF")]


def test_a_bond_fund_is_not_cash():
    bonds = np.random.default_rng(0).normal(1e-4, 0.015 / 16, len(SESSIONS))
    assert not read_prices(STOCKS.pct_change().assign(B=bonds)[1:]).notices


@pytest.mark.parametrize(
    ("step", "rows"), [("YE", 6), ("YE", 32), ("QE", 20), ("ME", 60)]
)
def test_gross_returns_of_long_periods_are_not_prices_in_silence(step, rows):
    yearly = load_prices("sample")[["JNJ", "MSFT", "XOM"]].resample(step).last()
    with pytest.warns(UserWarning, match="--kind gross"):
        load_prices((yearly / yearly.shift())[-rows:])
    load_prices(yearly[-rows:] / yearly.iloc[-rows])


MONTHS = pd.date_range("2010-01-31", "2015-12-31", freq="ME")


@pytest.mark.parametrize(
    "dates",
    [
        days("1010100"),
        days("1111110"),
        days("0101000"),
        SESSIONS.delete(slice(300, 550)),
        MONTHS.append(SESSIONS),
        MONTHS.delete(slice(20, 40)),
        WEEKDAYS[::15],
    ],
    ids=["three", "six", "two", "a hole", "mixed", "monthly, a hole", "three weeks"],
)
def test_an_odd_table_is_annualised_by_the_rows_that_it_has(dates):
    years = (dates[-1] - dates[0]).days / 365.25
    assert periods_per_year(dates) == pytest.approx((len(dates) - 1) / years, abs=0.5)


@pytest.mark.parametrize("exchange", ["XNYS", "XTKS", "XSHG", "XTAI", "XTAE", "XBOM"])
def test_an_exchanges_holidays_are_ordinary(exchange):
    from exchange_calendars import get_calendar

    sessions = get_calendar(exchange, "2012-01-01", "2023-12-31").sessions
    assert check_prices(random_prices(sessions, "A")).empty
    for rows in (8, 20, 60, 120, 250, 2500):
        starts = range(0, len(sessions) - rows, 37)
        assert {periods_per_year(sessions[it : it + rows]) for it in starts} == {252}


@pytest.mark.parametrize(
    ("dates", "kind", "date", "detail"),
    [
        (MONTHS.append(WEEKDAYS), "spacing", "2016-01-04", "from monthly to daily"),
        (WEEKDAYS[:500].append(WEEKDAYS[504::5]), "spacing", "2017-12-08", "from daily to weekly"),
        (WEEKDAYS[:500].append(EVERY_DAY[700:]), "spacing", "2017-12-05", "from daily to seven-day"),
        (WEEKDAYS.delete(slice(100, 130)), "hole", "2016-05-20", "45 days, until 2016-07-04"),
        (EVERY_DAY.delete(slice(10, 17)), "hole", "2016-01-13", "8 days"),
        (WEEKDAYS[::5].delete(slice(9, 13)), "hole", "2016-02-29", "35 days"),
        (MONTHS.delete(12), "hole", "2010-12-31", "59 days"),
    ],
)  # fmt: skip
def test_a_change_of_spacing_and_a_hole_are_found_once(dates, kind, date, detail):
    findings = check_prices(random_prices(dates))
    assert findings[["asset", "date", "kind"]].astype(str).values.tolist() == [
        ["", date, kind]
    ]
    assert detail in findings["detail"][0]
    assert date in describe_findings(findings)


@pytest.mark.parametrize(
    "week", ["1010100", "1111110", "0101000", "1111000", "0000100"]
)
def test_a_steady_week_has_no_findings(week):
    assert check_prices(random_prices(days(week).delete(slice(17, None, 29)))).empty


def on_exchanges(assets, end="2019-12-31"):
    from exchange_calendars import get_calendar

    tables = [
        random_prices(get_calendar(exchange, "2016-01-04", end).sessions, names, seed)
        for seed, (exchange, names) in enumerate(assets.items())
    ]
    return pd.concat(tables, axis=1, sort=True)


@pytest.mark.parametrize(
    ("assets", "end"),
    [
        ({"XNYS": "AB", "XLON": "CD", "XTKS": "EF"}, "2016-12-30"),
        ({"XNYS": "AB", "XLON": "C", "XTKS": "D"}, "2019-12-31"),
    ],
)
def test_unlike_holidays_are_one_finding_and_no_row_is_lost(assets, end):
    table = on_exchanges(assets, end)
    table.loc["2016-06-07":"2016-06-09", "A"] = np.nan  # a halt
    prices = read_prices(table)
    assert prices.closes.shape == table.shape
    holidays, halt = prices.findings
    assert holidays.kind == "holidays"
    inside = table.isna() & table.bfill().notna()
    assert f"on {inside.drop(columns='A').any(axis=1).sum()} of" in holidays.message
    assert (halt.kind, halt.asset, str(halt.date.date())) == ("gap", "A", "2016-06-07")
    assert describe_findings(check_prices(table)) == (
        "assets with different holidays and 1 gap in 1 asset"
    )
    summer = prices.rows(prices.dates.slice_indexer("2016-06-20", "2016-07-08"))
    assert [it.kind for it in summer.findings] == ["holidays"]


def test_prices_that_are_missing_at_random_are_no_holidays():
    table = random_prices(WEEKDAYS, "ABCDEFGH")
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.03)
    findings = check_prices(table)
    assert set(findings["kind"]) == {"gap"}
    assert findings["asset"].nunique() == 8


def test_empty_weekends_and_holidays_are_no_gaps():
    prices = read_prices(STOCKS.reindex(EVERY_DAY))
    assert (prices.periods_per_year, prices.findings) == (252, [])
    assert_same(prices.closes.dropna(), STOCKS)


def test_months_that_end_on_different_days_are_joined():
    last_days = COIN[COIN.index.is_month_end]
    last_sessions = STOCKS.groupby(STOCKS.index.to_period("M")).tail(1)
    with pytest.warns(UserWarning, match="date the same month on different days"):
        prices = load_prices(pd.concat([last_days, last_sessions], axis=1))
    assert_same(prices, last_days.join(last_sessions.set_axis(last_days.index)))


def test_a_slow_asset_that_is_dated_on_weekends_loses_no_price():
    fund = COIN[COIN.index.is_month_end]
    table = pd.concat([STOCKS, fund], axis=1)
    with pytest.warns(UserWarning, match="'COIN' has a new price only about every 3"):
        daily = load_prices(table)
    assert daily.index.dayofweek.max() == 4
    assert daily["COIN"].dropna().tolist() == fund["COIN"].tolist()
    assert_same(load_prices(table, frequency="monthly")[["COIN"]], fund)


@pytest.mark.parametrize(("step", "rows"), [("SME", 24), ("14D", 26), ("28D", 13)])
def test_rows_that_are_nearly_fortnightly_or_monthly_are_counted(step, rows):
    assert periods_per_year(pd.date_range("2015", "2022", freq=step)) == rows


def test_a_quarterly_value_carried_through_a_monthly_table_is_named():
    table = random_prices(pd.date_range("2015-01-31", periods=60, freq="ME"))
    table["BBB"] = table["BBB"][::3].reindex(table.index).ffill()
    with pytest.warns(UserWarning, match=r"'BBB' .* every 9\d days.* Exclude it\.$"):
        load_prices(table)
