"""Both engines against hand calculations, and against each other."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    load_prices,
)
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    changing_prices,
    random_prices,
    replay,
    spy,
    table,
)

HALVES = Fixed([0.5, 0.5])
# The decision is on row 2. Then A gains 10% twice and loses 50%; B stands still.
MOVES = table(A=[100, 100, 100, 110, 121, 60.5], B=[20] * 6)
every_fill = pytest.mark.parametrize("fill", ["same_close", "next_close"])
every_hold = pytest.mark.parametrize("hold", ["shares", "weights"])


def assert_engines_agree(run):
    ours, ziplines = run(engine="vectorized"), run(engine="zipline")
    for name in ["returns", "holdings", "turnover", "costs", "weights"]:
        expected = getattr(ziplines, name)
        assert getattr(ours, name).index.equals(expected.index)
        assert_allclose(getattr(ours, name), expected, rtol=0, atol=1e-6, err_msg=name)
    pd.testing.assert_frame_equal(ours.events, ziplines.events)


@pytest.mark.quick
@both_engines
@pytest.mark.parametrize(
    ("fill", "hold", "wealth"),
    [
        ("same_close", "shares", [1.05, 1.105, 0.8025]),
        ("same_close", "weights", [1.05, 1.05**2, 1.05**2 * 0.75]),
        # 0.005 shares of A, sized at 100 and bought at 110.
        ("next_close", "shares", [1, 1.055, 1.055 - 0.005 * 60.5]),
        # Cut to 0.5 / 110 shares, from the close at 121 on.
        ("next_close", "weights", [1, 1.055, 1.055 - 0.5 / 110 * 60.5]),
    ],
)
def test_wealth_by_hand(engine, fill, hold, wealth):
    result = backtest(HALVES, MOVES, window=2, engine=engine, fill=fill, hold=hold)
    assert_allclose(result.wealth, wealth, atol=1e-7)
    assert_allclose((1 + result.returns).cumprod(), wealth, atol=1e-7)
    assert list(result.returns.index) == list(MOVES.index[3:])
    assert list(result.weights.index) == [MOVES.index[2]]


@pytest.mark.quick
@every_fill
@every_hold
@pytest.mark.parametrize("cost_bps", [0, 25])
@pytest.mark.parametrize("prices", [random_prices(), changing_prices()], ids="ab")
def test_the_engines_agree(prices, fill, hold, cost_bps):
    rules = {"fill": fill, "hold": hold, "cost_bps": cost_bps}
    assert_engines_agree(
        lambda engine: backtest(
            Momentum(), prices, window=10, rebalance_every=5, engine=engine, **rules
        )
    )


@every_fill
@every_hold
@pytest.mark.parametrize("seed", range(2))
def test_the_engines_agree_on_short_sales_cash_and_scattered_gaps(fill, hold, seed):
    random = np.random.default_rng(seed)
    prices = random_prices(40, "ABCDE", seed)
    prices = prices.mask(random.random(prices.shape) < 0.12)
    prices.iloc[random.integers(8, 35) :, 0] = np.nan
    prices.iloc[: random.integers(3, 20), 1] = np.nan
    dates = prices.index[np.sort(random.choice(38, 12, replace=False))]
    targets = pd.DataFrame(random.normal(0.2, 0.3, (12, 5)), dates, prices.columns)
    targets = targets.mask(random.random(targets.shape) < 0.3)
    assert_engines_agree(
        lambda engine: replay(
            targets, prices, engine=engine, fill=fill, hold=hold, cost_bps=30
        )
    )


def test_the_engines_agree_on_rowa_with_a_turnover_limit_on_real_prices():
    model = ROWAPortfolio(constraints=[TurnoverLimit(0.1)], transaction_costs=1e-4)
    prices = load_prices("sample").loc["2008-01-01":"2008-12-31"]
    assert_engines_agree(
        lambda engine: backtest(model, prices, engine=engine, cost_bps=10)
    )


def test_the_papers_protocol_is_a_matrix_product():
    prices = random_prices()
    result = backtest(
        Momentum(short=True),
        prices,
        window=10,
        rebalance_every=7,
        engine="vectorized",
        fill="same_close",
        hold="weights",
    )
    in_force = result.weights.reindex(prices.index).ffill().shift()
    expected = (in_force * prices.pct_change()).sum(axis=1).iloc[11:]
    assert_allclose(result.returns, expected, rtol=0, atol=1e-14)


@both_engines
@every_fill
def test_the_next_fit_starts_from_the_drifted_holdings_and_pays_once(engine, fill):
    prices = table(A=[10] * 4 + [20] * 4, B=[10] * 8)
    estimator, seen = spy()
    result = backtest(
        estimator,
        prices,
        window=2,
        rebalance_every=3,
        engine=engine,
        fill=fill,
        cost_bps=100,
    )
    assert seen[0][1] == {"A": 0, "B": 0}
    assert seen[1][1] == pytest.approx({"A": 2 / 3, "B": 1 / 3}, abs=1e-7)
    # A sixth is sold and a sixth bought, at 1% each.
    first = 0.01 / 1.01
    assert_allclose(result.costs, [first, 0, 0, 0.01 / 3, 0], atol=1e-8)
    assert_allclose(result.returns, [-first, 0.5, 0, -0.01 / 3, 0], atol=1e-7)
    assert result.turnover.iloc[3] == pytest.approx(1 / 6, abs=1e-7)


@both_engines
def test_a_turnover_limit_counts_from_the_drifted_holdings(engine):
    model = ROWAPortfolio(constraints=[TurnoverLimit(0.05)])
    result = backtest(
        model, random_prices(), window=10, rebalance_every=5, engine=engine
    )
    targets = result.weights.iloc[1:]
    sold = (result.holdings.loc[targets.index] - targets).clip(lower=0).sum(axis=1)
    assert sold.max() == pytest.approx(0.05, abs=2e-3)
    assert_allclose(result.weights.sum(axis=1), 1)


@both_engines
@pytest.mark.parametrize(
    ("fill", "leverage"),
    [
        ("same_close", 1),
        # 1 / 1.001 is ordered, and costs 5% more by the time that it is bought.
        ("next_close", 1.05 / 1.001 / (1 - 0.001 * 1.05 / 1.001)),
    ],
)
def test_leverage_after_an_overnight_jump(engine, fill, leverage):
    prices = table(A=[100] * 3 + [105] * 5, B=[20] * 3 + [21] * 5)
    result = backtest(
        HALVES,
        prices,
        window=2,
        rebalance_every=3,
        engine=engine,
        fill=fill,
        cost_bps=10,
    )
    assert result.summary()["max_leverage"] == pytest.approx(leverage, abs=1e-7)
    assert result.leverage.iloc[-1] == pytest.approx(1, abs=1e-6)


@every_hold
def test_the_loan_is_at_most_the_value_traded_times_the_overnight_move(hold):
    prices = random_prices(200)
    result = backtest(
        Momentum(),
        prices,
        window=3,
        rebalance_every=1,
        engine="vectorized",
        hold=hold,
        cost_bps=50,
    )
    _, positions, trades = (t.tz_localize(None) for t in result.to_pyfolio(capital=1))
    ordered_at = prices.shift().stack()[
        list(zip(trades.index, trades["symbol"], strict=True))
    ]
    traded = (trades["amount"].abs() * ordered_at.to_numpy()).groupby(level=0).sum()
    limit = 1.005 * traded * prices.pct_change().abs().max(axis=1)[traded.index]
    loan = -positions["cash"][traded.index]
    assert 0.5 < (loan / (limit + 1e-12)).max() <= 1


@both_engines
@pytest.mark.parametrize("limits", [[], [TurnoverLimit(0.2)]], ids=["free", "tied"])
def test_later_prices_change_no_target(engine, limits):
    prices, altered = changing_prices(), changing_prices()
    altered.iloc[36:] *= np.random.default_rng(1).uniform(0.9, 1.1, (24, 4))
    first, second = (
        backtest(
            ROWAPortfolio(constraints=limits),
            each,
            window=10,
            rebalance_every=5,
            engine=engine,
        ).weights
        for each in (prices, altered)
    )
    day = prices.index[35]
    assert day in first.index
    # The bundle's scale follows each asset's peak, and with it the size of a share.
    assert_allclose(first[:day], second[:day], rtol=0, atol=1e-6 if limits else 0)
    assert (first - second).abs().max(axis=None) > 0.01


def test_a_fit_sees_the_window_that_ends_at_its_own_close():
    prices, (estimator, seen) = random_prices(30), spy()
    rules = {"window": 10, "rebalance_every": 8}
    result = backtest(estimator, prices, engine="vectorized", **rules)
    assert list(result.weights.index) == list(prices.index[[10, 18, 26]])
    for (returns, _), date in zip(seen, result.weights.index, strict=True):
        expected = prices.pct_change()[:date].tail(10)
        assert list(returns.index) == list(expected.index)
        assert_allclose(returns, expected, rtol=0, atol=1e-15)


@both_engines
@every_hold
def test_losing_everything_stops_the_backtest(engine, hold):
    prices = table(A=[10] * 8, B=[10] * 5 + [25] * 3)
    with pytest.raises(InputError, match="lost all its wealth by 2021-01-11"):
        backtest(
            Fixed([2, -1]),
            prices,
            window=2,
            engine=engine,
            fill="same_close",
            hold=hold,
        )


def test_zipline_can_buy_an_asset_that_later_rises_ten_thousandfold():
    prices = table(A=[1, 1, 1, *np.geomspace(1.1, 1e4, 30)])
    result = backtest(EqualWeightPortfolio(), prices, window=2, fill="same_close")
    assert result.wealth.iloc[-1] == pytest.approx(1e4, rel=1e-5)


def test_the_vectorized_engine_imports_no_zipline():
    code = """if True:
        import sys
        import pandas as pd
        from rowa_strategy import EqualWeightPortfolio, compare
        prices = pd.DataFrame({"A": range(10, 30)}, pd.bdate_range("2021", periods=20))
        compare({"1/N": EqualWeightPortfolio()}, prices, window=5, engine="vectorized")
        assert not {"zipline", "pyfolio", "matplotlib"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)
