"""An asset looks no safer for the weeks in which it had no price."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import ROWAPortfolio, backtest, cvar, load_prices
from rowa_strategy._trading import Decider, Window
from rowa_strategy._trading._stand_ins import with_stand_ins
from tests.rowa_strategy.backtest.helpers import random_prices
from tests.rowa_strategy.backtest.test_engines import assert_engines_agree


@pytest.fixture
def prices():
    """Return a year with a crash in rows 33 to 55."""
    return load_prices("sample").loc["2020", ["JNJ", "KO", "PG", "MSFT", "WMT"]]


def decide(prices):
    window = Window.latest(prices, 60, expanding=True)
    return Decider(ROWAPortfolio(), None).decide(window, with_model=True)


@pytest.mark.quick
@pytest.mark.parametrize(("wilder", "stretch"), [(0.5, 1), (2, 2)])
def test_by_hand(wilder, stretch):
    market = np.r_[wilder * np.array([0.01, -0.01]), 0.01, -0.01]
    returns = np.c_[[0, 0, -0.02, 0.04], market]
    unknown = np.c_[[True, True, False, False], [False] * 4]
    filled = with_stand_ins(returns, unknown)
    assert_allclose(filled[:2, 0], [0.01 + 0.03 * stretch, 0.01 - 0.03 * stretch])
    assert (filled[~unknown] == returns[~unknown]).all()


@pytest.mark.quick
@pytest.mark.parametrize(
    ("rows", "carried"),
    [(slice(70), False), (slice(30, 70), False), (slice(30, 70), True)],
    ids=["late listing", "halt", "carried on"],
)
def test_missing_a_crash_earns_no_weight(prices, rows, carried):
    whole = decide(prices)
    prices.iloc[rows, 0] = np.nan
    decision = decide(prices.ffill() if carried else prices)
    assert [(it.asset, it.kind) for it in decision.events] == [("JNJ", "stand-in")]
    pd.testing.assert_frame_equal(
        decision.returns.iloc[:, 1:], whole.returns.iloc[:, 1:]
    )
    zeros = prices.ffill().pct_change().iloc[1:].fillna(0)
    with pytest.warns(UserWarning, match="looks safer"):
        assert ROWAPortfolio().fit(zeros).weights_[0] > whole.weights[0] + 0.2
    # The true returns cannot be known, but the weight is about theirs, or less.
    assert decision.weights[0] < whole.weights[0] + 0.02
    own = prices["JNJ"].pct_change(fill_method=None).dropna()
    for beta in (0.5, 0.9, 0.95):
        assert cvar(decision.returns["JNJ"], beta) >= cvar(own, beta)


def test_the_engines_agree_and_record_it():
    prices = random_prices(100)
    prices.iloc[:15, 0] = prices.iloc[50:60, 1] = np.nan
    rules = {"window": 20, "rebalance_every": 10, "expanding": True}
    run = partial(backtest, ROWAPortfolio(), prices, **rules)
    assert_engines_agree(run)
    events = run(engine="vectorized").events
    assert set(events.loc[events["kind"] == "stand-in", "asset"]) == {"A", "B"}


def test_a_closed_market_needs_none(prices):
    prices.iloc[30:45] = np.nan
    decision = decide(prices)
    assert not decision.events
    assert not decision.returns.iloc[29:44].to_numpy().any()
