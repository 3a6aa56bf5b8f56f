"""When RebalanceStrategy decides: by schedule_function, by its own dates, by minute."""

import numpy as np
import pandas as pd
import pytest
import zipline
from numpy.testing import assert_allclose
from zipline.api import date_rules, time_rules
from zipline.finance import cancel_policy

from rowa_strategy import (
    EqualWeightPortfolio,
    Notice,
    RebalanceStrategy,
    ZiplineAlgorithm,
    backtest,
    load_prices,
)
from tests.rowa_strategy.backtest.helpers import Momentum, changing_prices, spy
from tests.rowa_strategy.zipline.helpers import (
    RULES,
    bars,
    exchange_prices,
    ingest_foreign,
    run,
    shares,
    split,
    weights,
)


def days(strategy):
    return list(strategy.weights.index.strftime("%m-%d"))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (date_rules.month_end(), ["03-31", "04-30"]),
        (date_rules.month_start(days_offset=2), ["04-06"]),  # after Good Friday
        (date_rules.week_start(), "03-15 03-22 03-29 04-05 04-12 04-19 04-26 05-03"),
    ],
)
def test_rebalance_decides_on_the_dates_of_schedule_function(
    us, prices, rule, expected
):
    strategy = RebalanceStrategy(Momentum(), window=10)
    perf = run(
        us[0],
        prices.index,
        strategy,
        set_up=lambda context: context.schedule_function(strategy.rebalance, rule),
        called=False,
    )
    assert days(strategy) == (expected.split() if "03-15" in expected else expected)
    decided = strategy.weights[: prices.index[-2]]
    assert_allclose(
        weights(perf, prices).shift(-1).loc[decided.index], decided, atol=0.02
    )


@pytest.mark.quick
def test_rebalance_needs_no_handle_data_to_hold_weights(us):
    scheduled, called = (
        RebalanceStrategy(
            Momentum(), window=10, rebalance_every="week_end", hold="weights"
        )
        for _ in range(2)
    )

    def weekly(context):
        context.schedule_function(scheduled.rebalance, date_rules.week_end())

    name, dates = us[0], us[1][:12]
    found = run(name, dates, scheduled, set_up=weekly, called=False)
    assert shares(found).equals(shares(run(name, dates, called)))
    assert (shares(found).diff()[6:].abs().sum(axis=1) > 0).all()


def test_a_scheduled_handle_data_decides_on_each_date_and_points_to_rebalance(us):
    strategy = RebalanceStrategy(Momentum(), window=10)

    def weekly(context):
        context.schedule_function(
            lambda *arguments: strategy.handle_data(*arguments), date_rules.week_end()
        )

    with pytest.warns(Notice, match="strategy.rebalance"):
        run(us[0], us[1][:16], strategy, set_up=weekly, called=False)
    assert days(strategy) == ["03-19", "03-26", "04-01"]


@pytest.mark.parametrize(
    ("skipped", "expected", "message"),
    [
        (["03-22", "03-23"], ["03-15", "03-24", "03-29"], "03-22 was put off until"),
        (["03-29", "03-30", "03-31"], ["03-15", "03-22"], "decision of 2021-03-29 or"),
        (["03-16", "03-25"], ["03-15", "03-22", "03-29"], None),
    ],
)
def test_skipped_calls_lose_no_decision_in_silence(
    us, recwarn, skipped, expected, message
):
    strategy = RebalanceStrategy(Momentum(), **RULES)

    def sometimes(context, data):
        if f"{context.get_datetime():%m-%d}" not in skipped:
            strategy.handle_data(context, data)

    run(us[0], us[1][:13], strategy, on_bar=sometimes, called=False)
    assert days(strategy) == expected
    told = [str(each.message) for each in recwarn if each.category is Notice]
    assert [message in each for each in told] == [True] * bool(message)


def test_a_schedule_without_a_date_in_the_run_is_told(us):
    strategy = RebalanceStrategy(Momentum(), window=10, rebalance_every="year_end")
    with pytest.warns(Notice, match="held cash throughout"):
        run(us[0], us[1][:3], strategy)


@pytest.mark.parametrize(
    "rules",
    [
        {"rebalance_every": "week_end", "exclude": ["A"]},
        {"rebalance_every": "month_start", "hold": "weights"},
        {"rebalance_every": "month_end", "expanding": True},
    ],
)
def test_the_strategy_and_both_engines_agree(rules):
    prices, rules = changing_prices(), {"window": 10, **rules}
    expected = backtest(Momentum(), prices, engine="vectorized", **rules)
    strategy = RebalanceStrategy(Momentum(), **rules)
    inside = ZiplineAlgorithm(strategy.initialize, strategy.handle_data)
    for found in (
        backtest(Momentum(), prices, **rules),
        backtest(inside, prices, window=10, start=expected.returns.index[0]),
    ):
        assert_allclose(found.returns, expected.returns, rtol=0, atol=1e-6)
    assert_allclose(strategy.weights, expected.weights, atol=1e-6)


@pytest.fixture(scope="module", params=["with days", "minutes only"])
def by_minute(request):
    """Return a bundle in which A splits on row 5 and B never trades at the close."""
    closes = exchange_prices(7, "ABC")
    calendar, dates = zipline.get_calendar("XNYS"), closes.index
    minutes = calendar.sessions_minutes(dates[0], dates[-1])
    quoted = closes.assign(A=closes["A"] * np.where(np.arange(7) < 5, 2, 1))
    # Each day opens a dollar below its close.
    path = quoted.to_numpy().repeat(390, axis=0)
    path -= np.tile(np.arange(390) < 200, 7)[:, None]
    traded = [bars(pd.Series(column, minutes), 1e5) for column in path.T]
    traded[1] = traded[1][~minutes.isin(calendar.closes)]
    daily = [bars(quoted[name]) for name in quoted] * (request.param == "with days")
    name = f"test-{request.param.replace(' ', '-')}"
    ingest_foreign(name, dates, "ABC", daily, traded, split(0, dates[5], 0.5))
    return name, closes


def test_a_minute_run_decides_on_daily_closes_and_trades_by_the_minute(by_minute):
    (name, closes), (estimator, seen) = by_minute, spy()
    strategy = RebalanceStrategy(estimator, window=3, rebalance_every=2)

    def day_orders(context):
        context.set_cancel_policy(cancel_policy.EODCancel())

    perf = run(
        name, closes.index[3:], strategy, set_up=day_orders, data_frequency="minute"
    )
    assert list(strategy.weights.index) == list(closes.index[[3, 5]])
    for (returns, _), last in zip(seen, (3, 5), strict=True):
        assert_allclose(returns, closes.pct_change()[last - 2 : last + 1], atol=1e-9)
    fills = perf["transactions"].iloc[1]
    assert {f"{fill['dt']:%m-%d %H:%M}" for fill in fills} == {"03-05 14:32"}
    assert_allclose(
        [fill["amount"] * fill["price"] for fill in fills], 1e6 / 3, rtol=1e-3
    )
    assert_allclose(weights(perf, closes).iloc[-1], 1 / 3, atol=0.01)
    assert strategy.events.empty
    assert_allclose(load_prices(name), closes)


@pytest.mark.parametrize(
    "time", [time_rules.market_open(hours=1), time_rules.market_close()]
)
def test_rebalance_within_a_session_sees_no_unfinished_day(by_minute, time):
    (name, closes), (estimator, seen) = by_minute, spy()
    strategy = RebalanceStrategy(estimator, window=3)

    def on_monday(context):
        context.schedule_function(strategy.rebalance, date_rules.week_start(), time)

    options = {"set_up": on_monday, "called": False, "data_frequency": "minute"}
    perf = run(name, closes.index[4:6], strategy, **options)
    assert days(strategy) == ["03-08"]
    assert_allclose(seen[0][0], closes.pct_change()[2:5], atol=1e-9)
    assert perf["gross_leverage"].iloc[-1] > 0.6


def test_an_expanding_window_grows_from_the_first_price(us):
    estimator, seen = spy()
    run(us[0], us[1][2:14], RebalanceStrategy(estimator, expanding=True, **RULES))
    assert [len(returns) for returns, _ in seen] == [12, 17, 22]


def test_calling_before_initialize_is_explained(us):
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    with pytest.raises(ValueError, match=r"Call the strategy's initialize"):
        run(*us, on_bar=strategy.rebalance)
