"""What users pass to a backtest, well or badly."""

import datetime
import inspect
import json
import logging
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    MarketIndex,
    ROWAPortfolio,
    backtest,
    backtest_all,
    compare,
    tune,
)
from rowa_strategy._trading import TradingOptions
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    random_prices,
    replay,
    spy,
)

PRICES = random_prices(30)


def quick(strategy=None, prices=PRICES, **options):
    options = {"window": 10, "rebalance_every": 5, "engine": "vectorized"} | options
    return backtest(strategy or Momentum(), prices, **options)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rebalance_every": 0}, "rebalance_every must be a whole number of at least"),
        ({"rebalance_every": 2.5}, "rebalance_every must be a whole number"),
        ({"window": True}, "window must be a whole number"),
        ({"window": 29}, "needs at least 31 prices to trade once, but there are 30"),
        ({"engine": "vectorised"}, "Did you mean 'vectorized'"),
        ({"fill": "open"}, "fill must be 'next_close' or 'same_close'"),
        ({"hold": None}, "hold must be"),
        ({"on_infeasible": "skip"}, "on_infeasible must be"),
        ({"cost_bps": -1}, "cost_bps must be a number from 0 to 1000"),
        ({"cost_bps": np.nan}, "cost_bps must be a number from"),
        ({"start": "2021-01-18"}, "earliest start is 2021-01-19"),
        ({"start": "2022-01-01"}, "the prices end on 2021-02-12"),
        ({"start": 2021}, "start must be a date"),
        ({"start": "soon"}, "start must be a date"),
        ({"end": ""}, "end must be a date"),
        ({"start": "2021-02-01", "end": "2021-01-31"}, "Choose a later end"),
        ({"periods_per_year": 0}, "periods_per_year must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_a_bad_option_is_refused_before_any_fit(options, message):
    estimator, seen = spy()
    with pytest.raises(InputError, match=message):
        quick(estimator, **options)
    assert not seen


@pytest.mark.quick
@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (ROWAPortfolio, r"Pass an instance, ROWAPortfolio\(\)"),
        ("rowa", "needs a fit method"),
        (Fixed([np.nan, 1, 0, 0]), "fit on 2021-01-18 failed.*NaN"),
        (Fixed([0.5, 0.5]), "fit on 2021-01-18 failed.*shape"),
    ],
)
def test_a_bad_strategy_is_refused(strategy, message):
    with pytest.raises(InputError, match=message):
        quick(strategy)


@both_engines
def test_another_librarys_error_keeps_its_type_and_gains_the_date(engine):
    estimator, _ = spy()
    type(estimator).fit = lambda self, X: 1 / 0
    with pytest.raises(ZeroDivisionError) as caught:
        quick(estimator, engine=engine)
    assert caught.value.__notes__ == ["The Spy fit on 2021-01-18 failed."]


def test_compare_checks_its_own_options_first():
    estimator, seen = spy()
    with pytest.raises(InputError, match=r"0\.03 for 3%"):
        compare({"a": estimator}, PRICES, window=10, risk_free=3)
    with pytest.raises(InputError, match="beta"):
        compare({"a": estimator}, PRICES, window=10, beta=95)
    with pytest.raises(InputError, match="as a dict by name"):
        compare([estimator], PRICES)
    assert not seen


def test_returns_in_percent_get_a_message_that_says_so():
    with pytest.raises(ValueError, match="percent"):
        quick(prices=100 * random_prices().pct_change().iloc[1:])


def test_start_and_end_are_the_dates_of_the_first_and_last_return():
    result = quick(start="2021-01-23", end=datetime.date(2021, 2, 7))  # weekends
    assert list(result.returns.index) == list(
        pd.bdate_range("2021-01-25", "2021-02-05")
    )
    assert list(result.weights.index.strftime("%m-%d")) == ["01-22", "01-29"]


@both_engines
def test_one_return_is_enough(engine):
    result = quick(window=28, engine=engine, fill="same_close")
    assert len(result.returns) == 1
    assert result.summary()[["annual_volatility", "sharpe"]].isna().all()


def test_the_settings_repeat_the_backtest():
    result = quick(window=np.int64(12), cost_bps=np.float32(5), hold="weights")
    again = backtest(Momentum(), PRICES, **json.loads(json.dumps(result.settings)))
    pd.testing.assert_series_equal(again.returns, result.returns)


@both_engines
@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_time_zones_change_nothing(engine, zone):
    def run(zone):
        prices = PRICES.tz_localize(zone)
        strategies = {"momentum": Momentum(), "index": MarketIndex(prices["A"])}
        start, end = prices.index[[14, 25]]
        return compare(
            strategies, prices, window=10, start=start, end=end, engine=engine
        )

    pd.testing.assert_frame_equal(run(zone), run(None))


@both_engines
@pytest.mark.parametrize(("freq", "periods"), [("W-FRI", 52), ("ME", 12), ("D", 365)])
def test_figures_are_annualised_by_the_real_frequency(engine, freq, periods):
    prices = random_prices(24, "A", freq=freq)
    result = quick(prices=prices, engine=engine, fill="same_close")
    returns = prices["A"].pct_change().iloc[11:]
    assert list(result.returns.index) == list(returns.index)
    summary = result.summary()
    assert_allclose(summary["annual_volatility"], returns.std() * periods**0.5, 1e-6)
    growth = (1 + returns).prod() ** (periods / 13)
    assert_allclose(summary["annual_return"], growth - 1, 1e-5)


def test_the_frequency_can_be_overruled():
    result = quick(periods_per_year=260)
    volatility = result.summary()["annual_volatility"]
    assert volatility == pytest.approx(result.returns.std() * 260**0.5)
    assert result.settings["periods_per_year"] == 260


@both_engines
def test_odd_names_and_an_empty_column_survive(engine):
    prices = PRICES.set_axis(["cash", "brk.b", "BRK.B", "<b>"], axis=1)
    result = quick(EqualWeightPortfolio(), prices.assign(none=np.nan), engine=engine)
    assert_allclose(result.weights[prices.columns], 0.25)
    _, positions, transactions = result.to_pyfolio(capital=1)
    assert set(transactions["symbol"]) == {"cash (asset)", "brk.b", "BRK.B", "<b>"}
    assert_allclose(positions.sum(axis=1), result.wealth)


def test_the_callers_table_and_estimator_are_left_alone():
    prices, model = PRICES.copy(), ROWAPortfolio(transaction_costs=1e-4)
    quick(model, prices)
    pd.testing.assert_frame_equal(prices, PRICES)
    assert model.previous_weights is None
    assert not hasattr(model, "weights_")


def test_suspect_prices_are_mentioned_in_one_line(caplog):
    prices = random_prices(200)
    prices.iloc[150, 0] /= 2
    with caplog.at_level(logging.WARNING, "rowa_strategy"):
        assert quick(prices=prices, end=prices.index[140]).findings == ""
        result = quick(prices=prices)
    assert caplog.messages == [result.findings]
    assert "1 spike in 1 asset" in result.findings


def test_replay_refuses_targets_that_do_not_fit_the_prices():
    targets = pd.DataFrame({"A": 1.0}, PRICES.index[[5, 9]])
    with pytest.raises(InputError, match="on dates of the prices, in order"):
        replay(targets[::-1], PRICES)
    with pytest.raises(InputError, match=r"no prices: \['Z'\]"):
        replay(targets.assign(Z=0.0), PRICES)


@pytest.mark.parametrize("function", [backtest, backtest_all, tune])
def test_each_option_is_a_keyword_with_the_declared_default(function):
    """The keywords are written out for editors, and picked up by their names."""
    declared = {option.name: option.default for option in fields(TradingOptions)}
    defaults = {n: p.default for n, p in inspect.signature(function).parameters.items()}
    declared["beta"] = 0.9  # The options hold None, to tell that no level was named.
    if function is tune:  # It takes the rest as **options.
        declared |= {"engine": "vectorized", "risk_free": 0.0}  # as released
        defaults = declared | defaults
    assert declared.items() <= defaults.items()
