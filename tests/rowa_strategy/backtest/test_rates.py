"""Interest, fees and costs by asset, against ledgers kept by hand."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    BuyAndHold,
    InputError,
    MarketIndex,
    Notice,
    ROWAPortfolio,
    backtest,
    backtest_all,
    bootstrap_differences,
    compare,
    tune,
)
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    changing_prices,
    random_prices,
    replay,
    table,
)

RULES = {"window": 10, "rebalance_every": 10, "engine": "vectorized"}
DATES = random_prices().index
# The second rate is dated a Saturday, so it first serves at Monday's close.
RISING = pd.Series(
    [0.02, 0.07, 0.05], pd.to_datetime(["2021-01-01", "2021-02-06", "2021-03-01"])
)
RATES = {
    "cash_rate": RISING,
    "loan_rate": 0.11,
    "fee_rate": {"A": 0.01, "C": 0.04},
    "short_rate": pd.DataFrame({"B": RISING * 4, "C": 0.3}),
}


@pytest.mark.quick
@both_engines
def test_a_week_by_hand(engine):
    # Decided on Thursday: 150 long and 20 short, with a loan of 30.
    prices = table(A=[9, 10, 11, 10, 10, 12, 12], B=[6, 5, 4, 5, 5, 5, 5])
    rates = {"cash_rate": 0.01, "loan_rate": 0.073, "fee_rate": {"A": 0.0365}}
    rules = {"window": 3, "fill": "same_close", "short_rate": 0.365, "engine": engine}
    result = backtest(Fixed([1.5, -0.2]), prices, **rates, **rules)
    friday = -30 - 30 * 0.0002 - 150 * 0.0001 - 20 * 0.001
    monday = friday + 3 * (friday * 0.0002 - 150 * 0.0001 - 20 * 0.001)
    tuesday = monday + monday * 0.0002 - 180 * 0.0001 - 20 * 0.001
    wealth = [130 + friday, 160 + monday, 160 + tuesday]
    assert_allclose(100 * result.wealth, wealth, rtol=0, atol=1e-6)
    assert result.interest.iloc[0] == pytest.approx(-0.3 * 0.0002, abs=1e-10)
    assert result.fees.iloc[0] == pytest.approx(0.00035, abs=1e-10)


def wealth_by_hand(result, prices, fill, cost_bps):
    """Keep the cash of a result's trades, with one asset and one day at a time."""
    _, _, trades = result.to_pyfolio(capital=1)
    trades, marks = trades.tz_localize(None), prices.ffill()
    dates = prices.loc[result.weights.index[0] :].index
    shares, cash, wealth = dict.fromkeys(prices, 0.0), 1.0, []

    # The last trade of an asset whose prices end is its payout, which has no cost.
    is_payout = ~trades.duplicated("symbol", keep="last").to_numpy()
    is_payout &= trades["symbol"].map(prices.iloc[-1].isna()).to_numpy()

    def book(day, payouts):
        nonlocal cash
        booked = trades[(trades.index == day) & (is_payout == payouts)]
        for asset, amount, price in booked.itertuples(index=False):
            bps = 0 if payouts else cost_bps.get(asset, 0)
            shares[asset] += amount
            cash -= amount * price + abs(amount) * price * bps / 10_000

    for before, day in pairwise(dates):
        if fill == "same_close":
            book(day, payouts=False)
        years, rate = (day - before).days / 365, RISING.asof(before)
        cash += cash * (rate if cash > 0 else 0.11) * years
        for asset, count in shares.items():
            value = count * marks.at[before, asset] if count else 0
            cash -= abs(value) * {"A": 0.01, "C": 0.04}.get(asset, 0) * years
            cash -= max(-value, 0) * {"B": 4 * rate, "C": 0.3}.get(asset, 0) * years
        if fill == "next_close":
            book(day, payouts=False)
        book(day, payouts=True)
        wealth.append(cash + sum(n * marks.at[day, a] for a, n in shares.items() if n))
    return np.array(wealth)


@both_engines
@pytest.mark.parametrize("hold", ["shares", "weights"])
@pytest.mark.parametrize("fill", ["same_close", "next_close"])
def test_the_books_equal_a_hand_ledger_over_loans_shorts_and_halts(engine, fill, hold):
    prices, cost_bps = changing_prices(), {"A": 5, "B": 80, "C": 20}
    targets = pd.DataFrame(
        [
            [0.3, 0, 0.2, 0.1],
            [1.2, -0.3, 0.4, 0.3],
            [0.5, 0.6, -0.4, -0.2],
            [0, -0.5, 0.2, 0],
        ],
        prices.index[[10, 20, 30, 50]],
        prices.columns,
    )
    options = {"fill": fill, "hold": hold, "cost_bps": cost_bps, **RATES}
    result = replay(targets, prices, engine, **options)
    assert_allclose(
        result.wealth, wealth_by_hand(result, prices, fill, cost_bps), 0, 1e-7
    )
    assert result.interest.min() < 0 < result.interest.max()
    if engine == "zipline":
        other = replay(targets, prices, **options)
        for name in ("returns", "interest", "fees", "costs"):
            assert_allclose(getattr(result, name), getattr(other, name), 0, 1e-6)


@pytest.mark.parametrize("hold", ["shares", "weights"])
def test_orders_leave_the_cash_for_each_assets_own_cost(hold):
    costs = pd.DataFrame({"A": RISING * 5000, "D": 10})
    rules = {"fill": "same_close", "hold": hold, **RULES}
    result = backtest(Momentum(), random_prices(), cost_bps=costs, **rules)
    assert_allclose(result.holdings.sum(axis=1), 1, rtol=0, atol=1e-12)
    trades = result.to_pyfolio(capital=1)[2].tz_localize(None)
    ordered = DATES[DATES.get_indexer(trades.index) - 1]
    rates = [
        costs.asof(day).get(it, 0)
        for day, it in zip(ordered, trades["symbol"], strict=True)
    ]
    paid = (trades["amount"].abs() * trades["price"]) @ np.array(rates) / 1e4
    assert result.costs @ result.wealth.shift(fill_value=1) == pytest.approx(paid)


@pytest.mark.parametrize(
    "name",
    ["cost_bps", "cash_rate", "loan_rate", "fee_rate", "short_rate", "risk_free"],
)
def test_a_table_that_never_changes_equals_the_constant(name):
    def run(value):
        return backtest(Momentum(short=True), random_prices(), **{name: value}, **RULES)

    forms = [pd.Series(0.04, DATES), pd.Series({DATES[0]: 0.04}), {"2020-12-01": 0.04}]
    if name in ("cost_bps", "fee_rate", "short_rate"):
        by_asset = dict.fromkeys("ABCD", 0.04)
        forms += [
            by_asset,
            pd.Series(by_asset),
            [0.04] * 4,
            pd.DataFrame(by_asset, DATES),
        ]
    constant = run(0.04).summary()
    assert not constant.equals(run(0.0).summary())
    for form in forms:
        assert_allclose(run(form).summary(), constant, rtol=1e-12)


def spied_optimiser():
    """Return an optimiser that may hold cash, and the fitted copies of it."""
    fits = []

    class Spied(ROWAPortfolio):
        def fit(self, X, y=None, sample_weight=None):
            fits.append(self)
            return super().fit(X)

    return Spied(budget=(0.5, 1)), fits


def test_an_optimiser_is_handed_the_rates_that_it_does_not_set():
    model, fits = spied_optimiser()
    backtest(model.set_params(short_costs=1e-5), random_prices(), **RATES, **RULES)
    handed = [252 * fit.cash_return for fit in fits]
    assert handed == pytest.approx([0.02, 0.02, 0.07, 0.05, 0.05])
    assert fits[0].holding_costs["C"] == pytest.approx(0.04 / 252)
    assert {fit.short_costs for fit in fits} == {1e-5}


def test_a_fee_turns_the_fit_from_its_asset_in_a_search_too():
    prices, fee = random_prices(120), {"fee_rate": {"A": 0.2}}
    free, charged = (
        backtest(ROWAPortfolio(), prices, **RULES, **it) for it in ({}, fee)
    )
    assert charged.weights["A"].mean() < free.weights["A"].mean() - 0.005
    found = tune(ROWAPortfolio(), prices, ranges=[(0.2, 0.6)], **RULES, **fee)
    end = found.settings["search"][1]
    alone = backtest(ROWAPortfolio(), prices, end=end, **RULES, **fee).summary()
    searched = found.ranking.set_index("beta_low").loc[0.5]
    assert searched["cvar"] == pytest.approx(alone["cvar"], rel=1e-7)


def test_later_rates_change_nothing_earlier():
    model = ROWAPortfolio(budget=(0.5, 1))
    later = {"cash_rate": RISING.where(RISING.index < "2021-03", 0.2)}
    one, other = (
        backtest(model, random_prices(), **RATES | it, **RULES) for it in ({}, later)
    )
    assert one.weights[:"2021-02-28"].equals(other.weights[:"2021-02-28"])
    assert one.returns[:"2021-03-01"].equals(other.returns[:"2021-03-01"])
    assert one.returns["2021-03-02"] != other.returns["2021-03-02"]


def test_the_safe_rate_is_that_of_cash_unless_another_is_given():
    prices, half = random_prices(), Fixed([0.2, 0.1, 0.1, 0.1])
    results = backtest_all(
        {"half": half, "all": Momentum()}, prices, cash_rate=RISING, **RULES
    )
    returns = results["half"].returns
    safe = (1 + RISING.asof(DATES[10:-1]).to_numpy()) ** (1 / 252) - 1
    expected = (returns - safe).mean() / (returns - safe).std() * 252**0.5
    sharpe = {name: it.summary()["sharpe"] for name, it in results.items()}
    assert sharpe["half"] == pytest.approx(expected)
    difference = bootstrap_differences(results, "all").loc[
        ("half", "sharpe"), "difference"
    ]
    assert difference == pytest.approx(sharpe["half"] - sharpe["all"])
    plain = pytest.approx(returns.mean() / returns.std() * 252**0.5)
    assert results["half"].summary(risk_free=0.0)["sharpe"] == plain
    rules = {"cash_rate": RISING, **RULES}
    assert compare({"": half}, prices, risk_free=0, **rules)["sharpe"].item() == plain
    assert compare({"": half}, prices, **rules)["sharpe"].item() == sharpe["half"]


def test_cash_alone_earns_its_rate_and_has_no_sharpe_ratio():
    result = backtest(Fixed([0, 0, 0, 0]), random_prices(), cash_rate=0.0365, **RULES)
    assert_allclose(result.returns, 1e-4 * DATES.diff().days[11:], rtol=1e-9)
    assert result.summary()[["sharpe", "sortino", "calmar"]].isna().all()


def test_the_summary_and_pyfolio_account_for_the_rates():
    prices = random_prices()
    result = backtest(
        Fixed([0.6, -0.2, 0.1, 0]), prices, fill="same_close", **RATES, **RULES
    )
    returns, positions, _ = result.to_pyfolio(capital=100)
    assert_allclose(positions.sum(axis=1), 100 * (1 + returns).cumprod())
    summary = result.summary()
    assert summary["annual_interest"] == pytest.approx(252 * result.interest.mean())
    assert summary["annual_fees"] == pytest.approx(252 * result.fees.mean())
    stored = pickle.loads(pickle.dumps(result))
    again = backtest(Fixed([0.6, -0.2, 0.1, 0]), prices, **stored.settings)
    assert again.summary().equals(summary)
    free = backtest(Momentum(), prices, **RULES)
    assert "annual_interest" not in free.summary()
    assert not (free.interest + free.fees).any()
    assert "cash_rate" not in free.settings


def test_an_index_pays_only_the_rates_that_all_assets_pay():
    prices = random_prices()
    strategies = {"index": MarketIndex(prices["A"]), "held": BuyAndHold()}
    rates = {"cost_bps": {"A": 50}, "fee_rate": 0.0365}
    index, held = backtest_all(strategies, prices, **rates, **RULES).values()
    assert not index.costs.any()
    assert index.fees.iloc[0] == pytest.approx(1e-4)
    assert held.costs.sum() == pytest.approx(50e-4 / 4, rel=0.05)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"cash_rate": 3}, "cash_rate must be .* 0.03 for 3%; got 3"),
        ({"cash_rate": "3%"}, "0.03 for 3%; got '3%'"),
        ({"loan_rate": RISING * 20}, "loan_rate on 2021-02-06 must be .* 0.03 for 3%"),
        ({"fee_rate": {"A": 1.5}}, "fee_rate of 'A' must be .* 0.03 for 3%"),
        ({"short_rate": -0.01}, "short_rate must be a number of at least 0"),
        ({"cost_bps": {"A": -1}}, "cost_bps of 'A' must be .* basis points"),
        ({"cash_rate": {"A": 0.03}}, "one yearly rate, or a Series of them with dates"),
        ({"cash_rate": RISING[1:]}, "cash_rate has no row up to 2021-01-18"),
        ({"risk_free": RISING[1:]}, "risk_free has no row up to 2021-01-18"),
        ({"cost_bps": {"AA": 5}}, "cost_bps names 'AA', which is not among the assets"),
        ({"fee_rate": pd.DataFrame({"A": RISING, "E": RISING})}, "fee_rate names 'E'"),
        ({"fee_rate": [0.01, 0.02]}, "there are 4 assets"),
        ({"fee_rate": RISING * np.nan}, "no numbers"),
    ],
)
def test_a_wrong_rate_is_refused(option, message):
    with pytest.raises(InputError, match=message):
        backtest(Momentum(), random_prices(), **option, **RULES)


def test_rates_that_stop_early_are_told_once():
    with pytest.warns(Notice, match="cash_rate is still that of 2021-01-29") as caught:
        result = backtest(
            Momentum(), random_prices(), cash_rate=pd.Series(0.03, DATES[:20]), **RULES
        )
    assert [notice.message for notice in caught] == list(result.notices)
    assert len(result.notices) == 1
    assert np.isfinite(result.summary()["sharpe"])


def test_a_rate_that_may_be_in_percent_is_doubted():
    with pytest.warns(Notice, match="fee_rate reaches 0.75, which is read as 75% a"):
        backtest(Momentum(), random_prices(), fee_rate={"A": 0.75}, **RULES)
