"""A given mix, alone and in a backtest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from rowa_strategy import (
    CVaRPortfolio,
    FixedWeightPortfolio,
    InputError,
    Notice,
    backtest,
    cvar,
)

MIX = {"KO": 0.6, "XOM": 0.3}


@pytest.fixture
def returns(sample_returns):
    return sample_returns[["AAPL", "KO", "XOM"]].tail(60)


@pytest.fixture
def prices(returns):
    return 100 * (1 + returns).cumprod()


@pytest.mark.quick
@pytest.mark.parametrize("given", [MIX, pd.Series(MIX)[::-1], [0, 0.6, 0.3]])
def test_the_weights_are_the_mix_and_the_rest_is_cash(returns, given):
    model = pickle.loads(pickle.dumps(clone(FixedWeightPortfolio(given)).fit(returns)))
    assert model.weights_.tolist() == [0, 0.6, 0.3]
    by_hand = 0.6 * returns["KO"] + 0.3 * returns["XOM"]
    np.testing.assert_allclose(model.predict(returns), by_hand, atol=1e-16)


@pytest.mark.parametrize("mix", [MIX, {"KO": 1.3, "XOM": -0.3}])
def test_its_regret_is_against_portfolios_of_the_same_total(returns, mix):
    model = FixedWeightPortfolio(mix).fit(returns)
    at_90 = model.regret_profile().sort_index().iloc[-1]
    rival = CVaRPortfolio(
        budget=sum(mix.values()),
        min_weights=min(0, *mix.values()),
        max_weights=max(1, *mix.values()),
    ).fit(returns)
    assert at_90["risk"] == pytest.approx(cvar(model.predict(returns)))
    assert at_90["best_risk"] == pytest.approx(cvar(rival.predict(returns)))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"KO": 60, "XOM": 40}, "divide percentages by 100"),
        ({"KOO": 1}, "Did you mean 'KO'"),
        ([0.5, 0.5], "3 assets"),
        (0.5, "EqualWeightPortfolio"),
    ],
)
def test_a_bad_mix_is_refused(returns, weights, message):
    with pytest.raises(InputError, match=message):
        FixedWeightPortfolio(weights).fit(returns)


def test_the_share_of_an_absent_asset_stays_in_cash(returns):
    model = FixedWeightPortfolio(MIX, universe=list(returns))
    with pytest.warns(Notice, match="XOM cannot be held.* 30% of the mix"):
        model.fit(returns[["AAPL", "KO"]])
    assert model.weights_.tolist() == [0, 0.6]


@pytest.mark.parametrize(("held", "others"), [(0.4, 0.5), (0.2, 0.6), (0.95, 0)])
def test_a_frozen_holding_never_raises_the_total(returns, held, others):
    model = FixedWeightPortfolio(MIX, previous_weights={"XOM": held}, frozen=["XOM"])
    assert model.fit(returns).weights_ == pytest.approx([0, others, held])


@pytest.mark.parametrize("engine", ["vectorized", "zipline"])
def test_a_backtest_earns_the_mix(prices, returns, engine):
    rules = {"fill": "same_close", "hold": "weights", "engine": engine}
    result = backtest(FixedWeightPortfolio(MIX), prices, window=20, **rules)
    by_hand = (returns[list(MIX)] @ pd.Series(MIX)).loc[result.returns.index]
    np.testing.assert_allclose(result.returns, by_hand, atol=1e-6)


def test_a_backtest_holds_cash_until_a_member_is_listed(prices):
    prices.iloc[:10, 2] = np.nan
    rules = {"window": 20, "rebalance_every": 20, "engine": "vectorized"}
    result = backtest(FixedWeightPortfolio(MIX), prices, **rules)
    assert result.weights.to_numpy().tolist() == [[0, 0.6, 0], [0, 0.6, 0.3]]
    assert result.events.query("kind == 'mix'")["asset"].tolist() == ["XOM"]


def test_a_mix_by_date_sells_what_its_latest_row_leaves_blank(returns):
    first, last = returns.index[[0, -1]]
    kept, sold, new = returns.columns[:3]
    mixes = {first: {kept: 0.5, sold: 0.5}, last: {kept: 0.2, new: 0.8}}
    weights = FixedWeightPortfolio(mixes).fit(returns).allocation_
    assert weights[weights != 0].to_dict() == {kept: 0.2, new: 0.8}
