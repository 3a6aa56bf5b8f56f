"""Empty rows and today's quote make no week or month of their own."""

import datetime

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import Notice, load_prices
from rowa_strategy.bundles import read_prices
from tests.bundles.helpers import assert_same, random_prices


def spaced(step, count=30):
    return random_prices(pd.date_range("2016-01-01", periods=count, freq=step))


def with_empty_rows(table, dates):
    return table.reindex(table.index.union(dates)).rename_axis("date")


@pytest.mark.quick
@pytest.mark.parametrize(("step", "per_year"), [("MS", 12), ("W-FRI", 52), ("QE", 4)])
@pytest.mark.parametrize("every", [1, 7])
def test_empty_rows_between_periods_are_dropped(step, per_year, every):
    table = spaced(step)
    extra = table.index[::every] + datetime.timedelta(days=3)
    prices = read_prices(with_empty_rows(table, extra))
    assert_same(prices.closes, table)
    assert (prices.periods_per_year, prices.findings) == (per_year, [])


def test_monthly_returns_on_a_grid_of_days_start_a_month_before():
    table = spaced("ME")
    returns = table.pct_change().iloc[1:].asfreq("D")
    assert_same(load_prices(returns), 100 * table / table.iloc[0])


def test_a_missing_month_stays_a_gap():
    table = spaced("ME")
    table.iloc[10] = np.nan
    assert_same(load_prices(table), table)


@pytest.mark.parametrize(
    ("step", "days"), [("W-MON", 3), ("W-SUN", 4), ("MS", 21), ("MS", 28), ("QS", 40)]
)
def test_todays_quote_joins_its_period(step, days):
    table = spaced(step)
    today = table.index[-1] + datetime.timedelta(days=days)
    table.loc[today] = [101, np.nan, 103]
    with pytest.warns(Notice, match=f"{today:%Y-%m-%d}, is in the same"):
        prices = load_prices(table)
    assert_same(prices, table.ffill().drop(table.index[-2]))


def test_a_period_that_has_just_begun_stays():
    table = spaced("W-FRI")
    table.loc[table.index[-1] + datetime.timedelta(days=5)] = 100
    assert_same(load_prices(table), table)


@pytest.mark.parametrize(
    ("frequency", "day", "before"),
    [("monthly", "2016-05-31", "2016-05-30"), ("weekly", "2016-03-25", "2016-03-24")],
)
def test_a_period_that_ends_on_a_holiday_gets_its_last_prices(frequency, day, before):
    table = random_prices(150)
    expected = table.loc[before].tolist()
    table.loc[day, "AAA"] = np.nan
    assert load_prices(table, frequency=frequency).loc[day, "AAA"] == expected[0]
    table.loc[day] = np.nan
    assert load_prices(table, frequency=frequency).loc[before].tolist() == expected


def test_the_last_row_gets_no_price_of_an_earlier_day():
    table = random_prices(150)
    table.iloc[-1, 0] = np.nan
    assert np.isnan(load_prices(table, frequency="monthly").iloc[-1, 0])
