"""Calendar schedules, expanding windows and windows of a strategy's own."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    BuyAndHold,
    InputError,
    ROWAPortfolio,
    Windowed,
    backtest,
    backtest_all,
    tune,
)
from rowa_strategy._trading import decision_days
from tests.rowa_strategy.backtest.helpers import (
    Momentum,
    changing_prices,
    random_prices,
    spy,
)
from tests.rowa_strategy.backtest.test_engines import assert_engines_agree

HOLIDAYS = pd.DatetimeIndex(["2021-12-24", "2021-12-31", "2022-01-03"])
SESSIONS = pd.bdate_range("2021-11-24", "2022-04-05").difference(HOLIDAYS)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("every", "dates"),
    [
        ("week_end", ["12-03", "12-10", "12-17", "12-23", "12-30", "01-07"]),
        ("month_start", ["12-01", "01-04", "02-01", "03-01", "04-01"]),
        ("month_end", ["11-30", "12-30", "01-31", "02-28", "03-31"]),
        ("quarter_end", ["12-30", "03-31"]),
        ("year_end", ["12-30"]),
        (40, ["11-29", "01-27", "03-24"]),
    ],
)
def test_a_period_ends_on_its_last_session(every, dates):
    days = decision_days(SESSIONS, 3, len(SESSIONS) - 1, every)
    assert list(SESSIONS[days].strftime("%m-%d")[:6]) == dates


@pytest.mark.quick
@pytest.mark.parametrize("every", ["week_end", "month_start", "month_end"])
@pytest.mark.parametrize("expanding", [False, True])
def test_the_engines_agree(every, expanding):
    rules = {"window": 10, "rebalance_every": every, "expanding": expanding}
    assert_engines_agree(
        lambda engine: backtest(
            Momentum(), changing_prices(), engine=engine, cost_bps=10, **rules
        )
    )


def test_the_settings_repeat_a_backtest():
    prices = random_prices(120)
    rules = {"window": 10, "rebalance_every": "month_end", "expanding": True}
    result = backtest(Momentum(), prices, exclude=["B"], engine="vectorized", **rules)
    assert result.settings["start"] == "2021-02-01"
    assert (result.weights["B"] == 0).all()
    again = backtest(Momentum(), prices, **result.settings)
    pd.testing.assert_series_equal(again.returns, result.returns)


def test_an_expanding_window_holds_all_earlier_returns():
    prices, (estimator, seen) = random_prices(), spy()
    prices.iloc[:14, 1] = np.nan
    rules = {"window": 10, "rebalance_every": 15, "start": prices.index[13]}
    backtest(estimator, prices, expanding=True, engine="vectorized", **rules)
    # B joins once two thirds of the window have its prices.
    assert [X.shape for X, _ in seen] == [(12, 3), (27, 3), (42, 4), (57, 4)]
    np.testing.assert_allclose(seen[-1][0]["A"], prices["A"].pct_change()[1:58])


def test_tune_follows_the_schedule():
    rules = {"window": 20, "rebalance_every": "month_end", "expanding": True}
    prices, model = random_prices(200), ROWAPortfolio()
    result = tune(model, prices, ranges=[(0.2, 0.4)], exclude=["A"], **rules)
    whole = backtest(model, prices, engine="vectorized", exclude=["A"], **rules)
    final = result.backtests["default"].weights
    pd.testing.assert_frame_equal(final, whole.weights.iloc[-2:])
    end = result.settings["search"][1]
    assert pd.Timestamp(end) == final.index[0]
    searched = backtest(model, prices, **whole.settings | {"end": end})
    row = result.ranking.set_index("beta_low").loc[0.5]
    assert row["cvar"] == pytest.approx(searched.summary()["cvar"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rebalance_every": "monthend"}, "Did you mean 'month_end'"),
        ({"rebalance_every": "year_end"}, "no year_end to decide on from 2021-01-18"),
        ({"expanding": "yes"}, "expanding must be True or False"),
        ({"exclude": [["A"]]}, "exclude must be a list"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        backtest(Momentum(), random_prices(), window=10, **options)


def test_strategies_with_different_windows_share_their_days():
    prices = changing_prices()
    plain = {"short": Momentum(), "long": Momentum(), "held": BuyAndHold()}
    strategies = plain | {"long": Windowed(Momentum(), 25)}
    results = backtest_all(strategies, prices, window=10, engine="vectorized")
    assert [it.settings["window"] for it in results.values()] == [10, 25, 10]
    for name, result in results.items():
        assert result.returns.index[0] == prices.index[26]
        alone = backtest(plain[name], prices, **result.settings)
        pd.testing.assert_series_equal(alone.returns, result.returns)


@pytest.mark.parametrize("form", [list, set, iter, np.array, pd.Series, pd.to_datetime])
def test_listed_dates_decide_on_their_own_row_or_the_next(form):
    # A Saturday and a Sunday, a Wednesday, one too early and one after the prices.
    dates = ["2021-02-06", "2021-02-07", "2021-01-27", "2021-01-05", "2022-01-01"]
    rules = {"window": 10, "engine": "vectorized"}
    result = backtest(Momentum(), random_prices(), rebalance_every=form(dates), **rules)
    assert result.weights.index.strftime("%m-%d").tolist() == ["01-27", "02-08"]
    assert "1 of its dates had no full window" in result.notices[0].message
    again = backtest(Momentum(), random_prices(), **result.settings)
    assert again.returns.equals(result.returns)


@pytest.mark.parametrize(
    ("every", "message"),
    [
        ([], "lists no dates"),
        ([5, 10], "Each date of rebalance_every must be a date"),
        (["01/02/2021"], "must begin with its year"),
        ("2021-02-01", "a list of dates"),
        (["2021-01-05"], "no date of rebalance_every to decide on from 2021-01-18"),
    ],
)
def test_a_list_that_gives_no_decision_is_refused(every, message):
    with pytest.raises(InputError, match=message):
        backtest(Momentum(), random_prices(), window=10, rebalance_every=every)
