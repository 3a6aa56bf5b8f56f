"""Rates, members and dated limits, in the zipline engine and in RebalanceStrategy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    CVaRLimit,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    EqualWeightPortfolio,
    FixedWeightPortfolio,
    GroupLimit,
    InputError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    Notice,
    RebalanceStrategy,
    ROWAPortfolio,
    TurnoverLimit,
    ZiplineAlgorithm,
    backtest,
    ingest_prices,
)
from tests.rowa_strategy.backtest.helpers import Momentum, changing_prices
from tests.rowa_strategy.zipline.helpers import RULES, run

# B lists on row 14, C halts on rows 29 to 31, and D's last price is on row 43.
PRICES = changing_prices().round(2)
DATES = PRICES.index
RATES = {
    "cash_rate": pd.Series(np.linspace(0.02, 0.08, 60), DATES),
    "loan_rate": 0.11,
    "fee_rate": {"A": 0.01, "C": 0.03},
    "short_rate": pd.DataFrame({"C": np.linspace(0.05, 0.2, 60), "D": 0.07}, DATES),
    "cost_bps": pd.DataFrame({"A": np.arange(60.0), "C": 40, "D": 5}, DATES),
}
# By row. Cash is first lent and then borrowed, with shorts over the halt and the end.
ORDERS = {
    10: {"A": 5000, "C": -3000},
    14: {"D": -2000},
    19: {"A": 30000},
    28: {"C": -1000},
    39: {"A": -25000},
}
fills = pytest.mark.parametrize("fill", ["next_close", "same_close"])


def hand_ledger(fill):
    """Return the wealth, interest and fees of the orders at each close, in money."""
    marks = PRICES.ffill().fillna(0)
    cash, shares, rows = 1e6, pd.Series(0.0, PRICES.columns), []
    waiting = []

    def trade(row):
        nonlocal cash
        for placed, name, amount in list(waiting):
            price = PRICES[name].iloc[row]
            if not np.isnan(price):
                cost = RATES["cost_bps"][name].iloc[placed] / 1e4
                cash -= amount * price + abs(amount) * price * cost
                shares[name] += amount
                waiting.remove((placed, name, amount))

    interest = fees = 0.0
    for row in range(10, 60):
        cash += interest - fees
        trade(row)
        if row == 44:
            cash, shares["D"] = cash + shares["D"] * marks["D"].iloc[row], 0
        rows.append((cash + shares @ marks.iloc[row], interest, fees))
        waiting += [(row, *order) for order in ORDERS.get(row, {}).items()]
        if fill == "same_close":
            trade(row)
        years = (DATES[min(row + 1, 59)] - DATES[row]).days / 365
        values = shares * marks.iloc[row]
        interest = cash * (RATES["cash_rate"].iloc[row] if cash > 0 else 0.11) * years
        held = abs(values["A"]) * 0.01 + abs(values["C"]) * 0.03
        short = -(values.clip(upper=0) * RATES["short_rate"].iloc[row]).sum()
        fees = (held + short) * years
    return pd.DataFrame(rows, DATES[10:], ["wealth", "interest", "fees"])


@pytest.mark.quick
@fills
def test_ziplines_ledger_equals_a_hand_ledger(fill):
    seen = []

    def trade(context, data):
        for name, amount in ORDERS.get(10 + len(seen), {}).items():
            context.order(context.sid("ABCD".index(name)), amount)
        seen.append(context.portfolio.portfolio_value)

    algorithm = ZiplineAlgorithm(lambda context: None, trade, capital=1e6)
    result = backtest(algorithm, PRICES, window=10, fill=fill, **RATES)
    expected = hand_ledger(fill)
    assert expected["interest"].min() < -100 < 100 < expected["interest"].max()
    assert_allclose(seen, expected["wealth"], rtol=1e-12)
    assert_allclose(result.returns, expected["wealth"].pct_change()[1:], atol=1e-12)
    before = expected["wealth"].shift()
    assert_allclose(result.interest, (expected["interest"] / before)[1:], atol=1e-12)
    assert_allclose(result.fees, (expected["fees"] / before)[1:], atol=1e-12)


@fills
@pytest.mark.parametrize("hold", ["shares", "weights"])
def test_both_engines_book_the_same(fill, hold):
    options = RULES | RATES | {"fill": fill, "hold": hold}
    found, expected = (
        backtest(Momentum(short=True), PRICES, engine=engine, **options)
        for engine in ("zipline", "vectorized")
    )
    assert expected.fees.max() > 1e-4
    assert_allclose(found.returns, expected.returns, rtol=0, atol=1e-6)
    assert_allclose(found.interest, expected.interest, rtol=0, atol=1e-9)
    assert_allclose(found.fees, expected.fees, rtol=0, atol=1e-9)


def test_an_algorithm_without_handle_data_earns_interest():
    idle = ZiplineAlgorithm(lambda context: None, capital=1e6)
    result = backtest(idle, PRICES[:17], window=10, cash_rate=0.0365)
    assert_allclose(result.returns, [1e-4] * 4 + [3e-4, 1e-4])


@pytest.fixture(scope="module")
def bundle():
    return ingest_prices(PRICES, "test-books")


def run_strategy(bundle, model, dates=DATES[10:], **options):
    strategy = RebalanceStrategy(model, **RULES | options)
    calendar = {"trading_calendar": bundle.calendar}
    return strategy, run(bundle.name, dates, strategy, capital_base=1e10, **calendar)


def by_date(**columns):
    return pd.DataFrame(columns, DATES[[0, 22, 38]])


MEMBERS = by_date(A=[1, 1, 0], B=[0, 1, 1], C=[1, 0, 1], D=[1, 1, 1]) == 1
CAPS = by_date(A=[0.6, 0.4, 1], B=1, C=[0.4, 1, 0.9], D=0.5)
FLOOR = GroupLimit(["D"], min_weight=pd.Series([0.3, 0.1, 0], CAPS.index))
BUDGET = CVaRLimit(pd.Series([0.01, 0.005, 0.02], CAPS.index))
SLOW = TurnoverLimit(0.08)
CASES = {
    "members": (ROWAPortfolio(), {"assets": MEMBERS}),
    "no members": (ROWAPortfolio(), {"assets": MEMBERS.mul([1, 0, 1], axis=0)}),
    "dated limits": (
        ROWAPortfolio(max_weights=CAPS, constraints=[FLOOR]),
        {"assets": MEMBERS},
    ),
    "dated benchmark": (
        ROWAPortfolio(benchmark=by_date(A=[0.5, 0.2, 1], C=[0.5, 0.8, 0])),
        {"assets": MEMBERS},
    ),
    "listed dates": (
        ROWAPortfolio(),
        {"rebalance_every": ["2021-01-20", "2021-02-06", "2021-03-01"]},
    ),
    "rates": (
        ROWAPortfolio((0.1, 0.3), budget=(0.2, 1.3), min_weights=-0.3),
        {name: it for name, it in RATES.items() if name != "cost_bps"},
    ),
    "approach": (
        ROWAPortfolio(max_weights=by_date(A=[1, 0, 0], C=1), constraints=[SLOW]),
        {"on_infeasible": "approach", "assets": ["A", "C"]},
    ),
    "most return": (
        MaxReturnPortfolio(budget=(0, 1), constraints=[BUDGET, DrawdownLimit(0.02)]),
        {"cash_rate": 0.03},
    ),
    "best ratio": (MaxRatioPortfolio(expected_returns=CAPS / 100), {}),
    "risk aversion": (ROWAPortfolio(risk_aversion=(0.2, 2)), {"assets": MEMBERS}),
    "drawdowns": (ROWAPortfolio(risk_set=DrawdownRange(0.5, 0.9)), {}),
    "dominance over a column": (
        MaxReturnPortfolio(constraints=[DominanceLimit("A", (0.5, 0.9))]),
        {"assets": list("BCD"), "on_infeasible": "hold"},
    ),
    "dominance over a mix": (
        MaxReturnPortfolio(constraints=[DominanceLimit({"A": 0.5, "C": 0.5})]),
        {"assets": MEMBERS, "on_infeasible": "hold"},
    ),
    "fixed mix": (FixedWeightPortfolio({"A": 0.5, "C": 0.3}), {"cash_rate": 0.03}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_strategy_has_the_targets_of_a_backtest(bundle, case):
    model, options = CASES[case]
    strategy, _ = run_strategy(bundle, model, **options)
    for engine in ("zipline", "vectorized"):
        expected = backtest(model, PRICES, engine=engine, **RULES | options)
        found = strategy.weights.reindex(columns=PRICES.columns, fill_value=0)
        assert found.index.equals(expected.weights.index)
        assert_allclose(found, expected.weights, atol=1e-5)
        assert_allclose(strategy.regret, expected.regret, atol=1e-7)
        assert_allclose(strategy.misses, expected.misses, atol=1e-5)
    assert len(strategy.misses) > 0 or case != "approach"


def test_the_fit_weighs_the_rates_and_the_users_run_pays_none(bundle):
    model = ROWAPortfolio(budget=(0.2, 1), min_weights=-1)
    rates = {"cash_rate": 0.0504, "short_rate": 0.126}
    strategy, perf = run_strategy(bundle, model, DATES[10:14], **rates)
    returns = PRICES[list("ACD")][:11].pct_change()[1:]
    plain = model.fit(returns).regret_
    model.set_params(cash_return=2e-4, short_costs=5e-4).fit(returns)
    assert strategy.regret.iloc[0] == pytest.approx(model.regret_, abs=1e-9)
    assert abs(model.regret_ - plain) > 1e-6
    assert perf["ending_cash"][1:].nunique() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cash_rate": 4}, "cash_rate"),
        (
            {"cash_rate": RATES["cash_rate"][12:]},
            "cash_rate has no row up to 2021-01-18",
        ),
        ({"short_rate": {"E": 0.01}}, "short_rate names 'E'"),
        ({"assets": MEMBERS[1:]}, "assets has no row up to 2021-01-18"),
        ({"assets": MEMBERS.assign(E=False)}, "no asset 'E'"),
    ],
)
def test_rates_and_members_that_cannot_be_used_are_refused(bundle, options, message):
    with pytest.raises(InputError, match=message):
        run_strategy(bundle, EqualWeightPortfolio(), DATES[10:13], **options)


def test_listed_dates_that_a_scheduled_rebalance_ignores_are_told(us):
    name, dates = us
    strategy = RebalanceStrategy(Momentum(), window=10, rebalance_every=dates[1:2])
    with pytest.warns(Notice, match="not on the dates of rebalance_every"):
        run(name, dates[:3], strategy, on_bar=strategy.rebalance, called=False)
