"""A source is interpreted once, and each notice is one record wherever it goes."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    EqualWeightPortfolio,
    Notice,
    ROWAPortfolio,
    backtest,
    collect_notices,
    load_prices,
    plots,
    tune,
    write_report,
)
from tests.rowa_strategy.backtest.helpers import both_engines, random_prices


def equal(prices, engine="vectorized", **options):
    return backtest(EqualWeightPortfolio(), prices, window=10, engine=engine, **options)


@pytest.mark.quick
@both_engines
@pytest.mark.parametrize(
    "names", [["LOW", "OPEN", "NAV", "HIGH"], ["Value", "High", "Open", "Low", "Vol"]]
)
def test_tickers_that_sound_like_fields_stay_assets(engine, names):
    assert list(equal(random_prices(30, names), engine).weights) == names


@pytest.mark.quick
@both_engines
def test_prices_that_the_user_vouched_for_are_not_doubted_again(engine):
    pegged = random_prices(80).pct_change().iloc[1:] / 4 + 1
    vouched = load_prices(pegged, kind="prices")
    assert equal(vouched, engine).notices == ()
    with pytest.warns(Notice, match="gross"):
        equal(vouched.pct_change().iloc[1:] + 1)


def test_one_record_reaches_the_warnings_the_result_and_the_report(tmp_path):
    prices = random_prices(40).assign(Remark="fine")
    prices.iloc[25:, 1] /= 4
    with pytest.warns(Notice) as caught, collect_notices() as collected:
        result = equal(prices)
    left_out, split = result.notices
    assert caught[0].message == left_out
    assert (split.kind, split.asset, split.date) == ("split", "B", prices.index[25])
    assert str(split).startswith("B, 2021-02-08, split: -7")
    assert collected == [left_out, split] == pickle.loads(pickle.dumps(collected))
    page = write_report({"1/N": result}, tmp_path / "page.html").read_text()
    assert split.message in page
    assert "with text and no numbers" in page


def test_notices_are_collected_though_warnings_are_silenced():
    with warnings.catch_warnings(action="ignore"), collect_notices() as collected:
        load_prices(pd.DataFrame({"A": [10.0, 11.0, 12.0]}))
    assert [notice.kind for notice in collected] == ["made-up dates"]


def test_a_search_follows_the_safe_rate_and_the_periods_in_a_year():
    options = {"ranges": [], "window": 10, "periods_per_year": 52, "risk_free": 0.2}
    found = tune(ROWAPortfolio(), random_prices(120), **options)
    returns = found.backtests["winner"].returns
    excess = returns.mean() - (1.2 ** (1 / 52) - 1)
    expected = excess / returns.std() * np.sqrt(52)
    assert found.holdout.loc["winner", "sharpe"] == pytest.approx(expected)


def test_the_plot_of_risk_follows_the_periods_in_a_year():
    result = equal(random_prices(), periods_per_year=52)
    (drawn,) = plots.plot_risk_return(result).lines[0].get_xdata()
    assert drawn == pytest.approx(result.returns.std() * np.sqrt(52))
