"""Values by date: the one reader, and every parameter that goes through it."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rowa_strategy as rs
from rowa_strategy import InputError, Notice, ROWAPortfolio
from rowa_strategy.estimators import (
    Assets,
    depends_on_holdings,
    is_dated,
    value_on,
    values_by_date,
)

HELD = {"AMD": 0.5, "BAC": 0.5}
SHORT = {"min_weights": -0.2}


def limit(kind, field, *fixed, **more):
    return lambda value: {"constraints": [kind(*fixed, **{field: value}, **more)]}


def plain(name, **more):
    return lambda value: {name: value, **more}


def held(make):
    return lambda value: {**make(value), "previous_weights": HELD}


# How each value goes into the parameters; the value; and another that changes the fit.
USES = {
    "max_weights": (plain("max_weights"), 0.1, 0.3),
    "caps by asset": (plain("max_weights"), {"WMT": 0.1}, {"WMT": 0.02}),
    "min_weights": (plain("min_weights"), {"GE": 0.1, "KO": 0}, {"GE": 0, "KO": 0.2}),
    "min_return": (plain("min_return"), 0.001, 0.002),
    "budget": (plain("budget"), 0.9, 0.8),
    "benchmark": (plain("benchmark"), {"KO": 0.6, "GE": 0.4}, {"KO": 0.1, "GE": 0.9}),
    "transaction_costs": (held(plain("transaction_costs", holding_period=5)), 0.02, 0),
    "cash_return": (plain("cash_return", budget=(0, 1), min_return=1e-3), 3e-4, 0),
    "holding_costs": (plain("holding_costs"), {"WMT": 1.5e-3}, {"WMT": 0}),
    "short_costs": (plain("short_costs", **SHORT), 1.5e-3, 0),
    "group's cap": (limit(rs.GroupLimit, "max_weight", ["WMT", "MRK"]), 0.1, 0.3),
    "group's members": (
        limit(rs.GroupLimit, "assets", min_weight=0.3),
        {"GE": True, "AMD": False},
        {"GE": False, "AMD": True},
    ),
    "coefficients": (
        limit(rs.LinearLimit, "coefficients", lower=0.2),
        {"GE": 2.0},
        {"GE": 0.5},
    ),
    "linear side": (limit(rs.LinearLimit, "lower", {"GE": 1}), 0.1, 0.2),
    "turnover": (held(limit(rs.TurnoverLimit, "total")), 0.1, 0.3),
    "trade by asset": (
        held(limit(rs.TurnoverLimit, "per_asset")),
        {"AMD": 0.1},
        {"AMD": 0},
    ),
    "leverage": (lambda it: {"constraints": [rs.LeverageLimit(it)], **SHORT}, 1.2, 1.5),
    "holdings": (limit(rs.HoldingsLimit, "max_assets"), 1, 2),
    "CVaR": (
        lambda it: {
            "constraints": [rs.CVaRLimit(it, beta=0.99)],
            "beta_range": (0, 0.1),
        },
        0.09,
        0.11,
    ),
}


def by_date(dates, values):
    kind = pd.DataFrame if isinstance(values[0], dict) else pd.Series
    return kind(list(values), dates)


@pytest.mark.quick
@pytest.mark.parametrize("use", USES)
def test_a_fit_takes_the_row_of_its_date_and_no_other(sample_returns, returns, use):
    parameters, value, other = USES[use]
    dates, today = sample_returns.loc["2020"].index, returns.index[-1]

    def weights(given):
        return ROWAPortfolio(**parameters(given)).fit(returns).weights_

    constant = weights(value)
    np.testing.assert_array_equal(
        weights(by_date(dates, [value] * len(dates))), constant
    )
    only_today = [value if date == today else other for date in dates]
    np.testing.assert_array_equal(weights(by_date(dates, only_today)), constant)
    assert np.abs(weights(other) - constant).max() > 1e-4


DATES = pd.DatetimeIndex(["2020-01-31", "2020-02-28", "2020-03-31"])
TABLE = pd.DataFrame({"A": [1.0, 2.0, 3.0], "B": [4.0, 5.0, 6.0]}, DATES)
ASSETS, DAY = Assets(pd.Index(["B", "A", "C"])), pd.Timestamp("2020-03-02")
SPELLINGS = {
    "newest first": TABLE[::-1],
    "time zone": TABLE.tz_localize("Asia/Tokyo"),
    "text": TABLE.set_axis(DATES.strftime("%Y-%m-%d")),
    "dates": TABLE.set_axis(DATES.date),
    "months": TABLE.to_period("M"),
    "a column of dates": TABLE.reset_index(),
    "long": TABLE.stack(),
    "dicts": TABLE.to_dict("index"),
    "a Series for each asset": dict(TABLE.items()),
    "whole numbers": TABLE.astype("Int64"),
    "polars": pl.DataFrame({"day": list(DATES.date), **TABLE.to_dict("list")}),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_table_reads_the_same(spelling):
    given = SPELLINGS[spelling]
    assert value_on("x", given, DAY, ASSETS).to_dict() == {"A": 2, "B": 5}
    days = pd.DatetimeIndex([DATES[0], DAY, DATES[2]])
    expected = [[4, 1, -1], [5, 2, -1], [6, 3, -1]]
    assert values_by_date("x", given, days, ASSETS, -1).tolist() == expected


def test_tickers_that_look_like_years_are_no_dates():
    assert not is_dated(pd.Series({"2020": 0.1, "1999": 0.2}))
    assert not is_dated({7203: 0.1})
    assert is_dated({datetime.date(2020, 1, 1): 0.1})


def test_a_blank_keeps_the_earlier_value_but_in_a_list_of_members():
    table = TABLE.assign(B=[4, None, 6])
    assert value_on("x", table, DAY, ASSETS).to_dict() == {"A": 2, "B": 4}
    assert value_on("x", table, DAY, ASSETS, blank_is_default=True).to_dict() == {
        "A": 2
    }
    days = pd.DatetimeIndex([DAY])
    assert values_by_date("x", table, days, ASSETS).tolist() == [[4, 2, 0]]
    alone = values_by_date("x", table, days, ASSETS, blank_is_default=True)
    assert alone.tolist() == [[0, 2, 0]]


def test_an_asset_with_no_value_yet_is_named():
    with pytest.warns(Notice, match="blank for B"):
        latest = value_on("x", TABLE.assign(B=[None, None, 6]), DAY, ASSETS)
    assert latest.to_dict() == {"A": 2}


def test_a_stale_value_is_told_by_the_tables_own_spacing(sample_returns, returns):
    daily = pd.Series(0.2, sample_returns.loc[:"2020-05-29"].index)
    with pytest.warns(Notice, match="max_weights is still that of 2020-05-29"):
        ROWAPortfolio(max_weights=daily).fit(returns)
    ROWAPortfolio(max_weights=daily.resample("QE").last()[:-1]).fit(returns)
    ROWAPortfolio(max_weights=daily[:1]).fit(returns)
    stopped = pd.DataFrame({"KO": 0.1, "PG": daily}, sample_returns.index)
    with pytest.warns(Notice, match="max_weights of PG is still that of 2020-05-29"):
        ROWAPortfolio(max_weights=stopped).fit(returns)
    views = sample_returns.loc["2015-12-31":].head(1) / 10
    with pytest.warns(Notice, match="2015-12-31"):
        ROWAPortfolio(expected_returns=views, min_return=-1).fit(returns)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_weights": {"2020-07-01": 0.2}}, "no row up to 2020-06-30"),
        ({"max_weights": TABLE.set_axis(["KO", "APPL"], axis=1)}, "mean 'AAPL'"),
        ({"max_weights": TABLE[["A"]]}, "give a Series"),
        ({"constraints": rs.GroupLimit(TABLE / 7, max_weight=1)}, "True or False"),
        ({"cash_return": TABLE}, "one number for each date"),
        ({"cash_return": {"2020-06-30": 4.5}}, "a fraction for one period"),
        ({"min_return": {"2020-06-30": "high"}}, "must hold numbers"),
        ({"budget": pd.Series([1, 1], pd.DatetimeIndex([DAY, None]))}, "no date"),
        ({"benchmark": TABLE["A"]}, "Put an index's returns in a column"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is still that of")
def test_a_bad_table_is_refused(returns, parameters, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(**parameters).fit(returns)


def test_one_assets_bound_may_change_beside_fixed_ones(returns):
    caps = {"WMT": {"2020-01-01": 0.5, "2020-06-01": 0.1}, "MRK": 0.05}
    weights = ROWAPortfolio(max_weights=caps).fit(returns).allocation_
    assert weights[["WMT", "MRK"]].tolist() == pytest.approx([0.1, 0.05])


@pytest.mark.parametrize("engine", ["vectorized", "zipline"])
def test_a_backtest_sees_no_later_row(sample_returns, engine):
    prices = (1 + sample_returns.iloc[-100:, :5]).cumprod()
    constant = {"AAPL": 0.2, "AMD": 0.3, "BAC": 0.25, "BBY": 0.3, "CVX": 0.22}
    table = pd.DataFrame(constant, prices.index)

    def targets(caps):
        model = ROWAPortfolio(
            max_weights=caps, holding_costs=pd.DataFrame(caps, prices.index) / 1e3
        )
        return rs.backtest(model, prices, window=30, engine=engine).weights

    before = targets(table)
    pd.testing.assert_frame_equal(before, targets(constant), check_exact=True)
    table[table.index > before.index[1]] = 0.21
    after = targets(table)
    pd.testing.assert_frame_equal(after[:2], before[:2], check_exact=True)
    assert after[2:].max(axis=None) == pytest.approx(0.21)


def test_returns_with_no_dates_are_refused(returns):
    with pytest.raises(InputError, match="needs dates as the index"):
        ROWAPortfolio(max_weights={"2020-01-01": 0.2}).fit(returns.to_numpy())


def test_a_fit_keeps_the_values_of_its_day(returns):
    caps = pd.Series(0.1, returns.index)
    model = ROWAPortfolio(max_weights=caps).fit(returns)
    caps[:] = 0.5
    assert set(pickle.loads(pickle.dumps(model)).explain().limits["bound"]) == {0.1}


def test_only_limits_that_read_the_holdings_tie_the_fits_together(returns):
    class Own(rs.Limit):
        def expand(self, returns, previous_weights):
            return [rs.TurnoverLimit(0.1)]

    class Independent(Own):
        reads_holdings = False

    def is_tied(*constraints, **parameters):
        return depends_on_holdings(ROWAPortfolio(constraints=constraints, **parameters))

    dated = rs.GroupLimit(TABLE > 2, max_weight=TABLE["A"])
    assert not is_tied(dated, Independent(), max_weights=TABLE, short_costs=TABLE)
    assert not is_tied(transaction_costs=TABLE * 0)
    assert is_tied(Own())
    assert is_tied(transaction_costs=TABLE)
    with pytest.raises(InputError, match="sets reads_holdings to False"):
        ROWAPortfolio(constraints=[Independent()]).fit(returns)
