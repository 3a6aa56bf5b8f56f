"""Bundles as vendors write them give the targets of the same prices in a table."""

import numpy as np
import pandas as pd
import pytest
import zipline
from numpy.testing import assert_allclose
from zipline.pipeline import Pipeline

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    Notice,
    RebalanceStrategy,
    load_prices,
)
from tests.rowa_strategy.backtest.helpers import Fixed, spy
from tests.rowa_strategy.zipline.helpers import (
    RULES,
    bars,
    exchange_prices,
    ingest_foreign,
    run,
    shares,
    split,
)

PRICES = exchange_prices(30, "ABC")
DATES, RETURNS = PRICES.index, PRICES.pct_change()[1:]
WIDER = zipline.get_calendar("XNYS").sessions_in_range("2021-01-04", "2021-06-30")
EX_DATE = DATES[14]


def vendor(name, prices, dates=DATES, symbols=None, **options):
    days = [bars(prices[it].dropna()) for it in prices]
    return ingest_foreign(f"vendor-{name}", dates, symbols or prices, days, **options)


def stock_dividend(payment_sid, ratio, **others):
    days = dict.fromkeys(["ex_date", "record_date", "declared_date"], EX_DATE)
    row = {"sid": 0, "payment_sid": payment_sid, "ratio": ratio, "pay_date": DATES[18]}
    return {"actions": {"stock_dividends": pd.DataFrame([row | days]), **others}}


def windows_seen(name, dates=DATES[10:], **options):
    estimator, seen = spy()
    run(name, dates, RebalanceStrategy(estimator, **RULES | options))
    return [returns for returns, _ in seen]


def fallen(prices, factor):
    return prices.assign(A=prices["A"].where(DATES < EX_DATE, prices["A"] * factor))


@pytest.mark.quick
@pytest.mark.parametrize("case", ["own shares", "spin-off", "adjusted by the vendor"])
def test_a_stock_dividend_is_no_loss(case):
    quoted, actions = fallen(PRICES, 0.8), stock_dividend(0, 0.25)
    if case != "own shares":  # Two shares of N are worth the fifth that A loses.
        quoted["N"] = PRICES["A"][EX_DATE:] * 0.1
        actions = stock_dividend(3, 2.0)
    if case == "adjusted by the vendor":
        merger = pd.DataFrame({"sid": [0], "effective_date": EX_DATE, "ratio": 0.8})
        actions = stock_dividend(3, 2.0, mergers=merger)
    name = vendor(case.replace(" ", "-"), quoted, **actions)
    seen = windows_seen(name, assets=list("ABC"))
    assert len(seen) == 4
    for returns in seen:
        assert_allclose(returns, RETURNS.loc[returns.index], atol=5e-5)
    assert_allclose(load_prices(name)[list("ABC")].pct_change()[1:], RETURNS, atol=5e-5)


def test_a_spin_off_without_prices_is_told():
    name = vendor("unpriced", fallen(PRICES, 0.8), **stock_dividend(9, 2.0))
    message = "2021-03-19, A handed out shares that have no daily price"
    with pytest.warns(Notice, match=message):
        load_prices(name)
    with pytest.warns(Notice, match=message) as told:
        windows_seen(name, DATES[15:])
    assert len(told) == 1


@pytest.fixture(scope="module")
def paying():
    still = pd.DataFrame(100.0, DATES, list("AB"))
    still.iloc[1] = 101
    return vendor("paying", fallen(still, 0.8), **stock_dividend(0, 0.25))


def test_shares_that_are_due_are_not_bought_again(paying):
    strategy = RebalanceStrategy(Fixed([0.5, 0.5]), hold="weights", **RULES)
    perf = run(paying, DATES[10:22], strategy)
    assert not any(perf["transactions"][2:].map(len))
    assert shares(perf).iloc[-1].to_dict() == {"A": 6250, "B": 5000}


def test_shares_that_are_due_are_sold_only_when_they_have_come(paying):
    def choose(context, data):
        return ["A"] if context.get_datetime().date() < EX_DATE.date() else ["B"]

    strategy = RebalanceStrategy(EqualWeightPortfolio(), assets=choose, **RULES)
    perf = run(paying, DATES[10:23], strategy, set_up=lambda it: it.set_long_only())
    assert shares(perf)["A"][5:].tolist() == [10000, 0, 0, 2500, 2500, 2500, 0, 0]
    assert shares(perf)["B"].iloc[-1] == 10000


@pytest.mark.quick
@pytest.mark.parametrize(
    "metadata",
    [
        {"start_date": pd.Timestamp("1995-01-03"), "end_date": DATES[-1]},
        {"start_date": None, "end_date": None},
        {"start_date": DATES[0], "end_date": pd.Timestamp("2099-12-31")},
        {
            "start_date": [pd.NaT, DATES[0], pd.NaT],
            "end_date": [DATES[-1], pd.NaT, pd.NaT],
        },
    ],
    ids=["listed early", "no dates", "far end", "blanks"],
)
def test_an_asset_begins_with_its_bars(metadata):
    late = PRICES.assign(C=PRICES["C"][2:])
    name = vendor("dates", late, WIDER, **metadata)
    seen = windows_seen(name, DATES[10:17], expanding=True, assets=Pipeline())
    assert [(len(it), "".join(it)) for it in seen] == [(10, "AB"), (15, "ABC")]
    assert_allclose(load_prices(name), late)
    with pytest.raises(InputError, match="the prices end on 2021-04-12"):
        windows_seen(name, WIDER[DATES[-2] <= WIDER][:3])


@pytest.mark.parametrize("padded", [False, True], ids=["no rows", "rows of zeros"])
def test_an_asset_without_prices_is_left_out_and_named(padded):
    prices = PRICES.assign(G=0.0) if padded else PRICES
    name = vendor("ghost", prices, symbols="ABCG")
    strategy = RebalanceStrategy(EqualWeightPortfolio(), hold="weights", **RULES)
    run(name, DATES[10:13], strategy)
    assert_allclose(strategy.weights, [[1 / 3, 1 / 3, 1 / 3, 0]])
    assert strategy.events[["asset", "kind"]].to_numpy().tolist() == [["G", "left out"]]
    with pytest.warns(Notice, match="no prices of 'G'"):
        assert list(load_prices(name)) == list("ABC")
    with pytest.raises(InputError, match="no daily bars of G"):
        windows_seen(name, assets=["G"])


def test_an_asset_without_minutes_is_left_out():
    dates = DATES[:6]
    minutes = zipline.get_calendar("XNYS").sessions_minutes(dates[0], dates[-1])
    traded = [bars(pd.Series(np.repeat(PRICES["A"][:6].to_numpy(), 390), minutes))]
    name = ingest_foreign("vendor-minutes", dates, "AG", minutes=traded)
    strategy = RebalanceStrategy(EqualWeightPortfolio(), window=3)
    run(name, dates[3:], strategy, data_frequency="minute")
    assert strategy.weights.iloc[0].tolist() == [1, 0]
    with pytest.warns(Notice, match="no prices of 'G'"):
        assert list(load_prices(name)) == ["A"]


@pytest.mark.parametrize("ends", ["end_date", "auto_close_date"])
def test_an_asset_that_zipline_ends_before_its_bars_do_gets_no_money(ends):
    name = vendor("ended", PRICES, **{ends: [DATES[5], DATES[-1], DATES[-1]]})
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    run(name, DATES[12:15], strategy)
    assert strategy.weights.iloc[0].tolist() == [0, 0.5, 0.5]


def test_shares_that_zipline_will_never_book_are_told():
    saturday = pd.Timestamp("2021-03-20")
    actions = stock_dividend(0, 0.25)
    actions["actions"]["stock_dividends"]["pay_date"] = saturday
    name = vendor("weekend", PRICES, splits=split(1, saturday, 0.5), **actions)
    with pytest.warns(Notice, match="2021-03-20, which is no session") as told:
        windows_seen(name, DATES[10:17])
    assert [each.message.asset for each in told] == ["B", "A"]
    windows_seen(name, DATES[10:17], assets=["C"])


def test_a_holding_whose_bars_stop_without_an_end_is_frozen():
    name = vendor("stopped", PRICES.assign(A=PRICES["A"][:13]), end_date=None)
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    perf = run(name, DATES[10:], strategy)
    assert shares(perf)["A"][1:].nunique() == 1
    assert "A" in set(strategy.events.query("kind == 'frozen'")["asset"])
    assert perf["gross_leverage"][1:].between(0.97, 1.03).all()
