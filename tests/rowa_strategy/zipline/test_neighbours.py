"""RebalanceStrategy beside other strategies, positions, orders and controls."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from zipline.finance import commission, slippage
from zipline.finance.asset_restrictions import (
    RESTRICTION_STATES,
    HistoricalRestrictions,
    Restriction,
)

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    RebalanceStrategy,
    ROWAPortfolio,
    backtest,
    ingest_prices,
)
from tests.rowa_strategy.backtest.helpers import Fixed, spy
from tests.rowa_strategy.zipline.helpers import (
    RULES,
    bars,
    exchange_prices,
    freezing,
    ingest_foreign,
    run,
    shares,
    split,
    weights,
)

STILL = pd.DataFrame(100.0, exchange_prices(30).index, list("ABCD"))
STILL.iloc[1] = 101  # so that they are stocks, not cash


@pytest.fixture(scope="module")
def still():
    """At a price of 100, a hundred shares are 1% of the capital."""
    return ingest_prices(STILL, "test-still").name, STILL.index[10:]


def equal(assets, **options):
    return RebalanceStrategy(EqualWeightPortfolio(), assets=assets, **RULES | options)


def on(date, action):
    def on_bar(context, data):
        if context.get_datetime().date() == date.date():
            action(context)

    return on_bar


def switching(date, before, after):
    return lambda context, data: list(
        before if context.get_datetime().date() < date.date() else after
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    ("strategies", "expected"),
    [
        ([equal(["A", "B"], share=0.6), equal(["B", "C"], share=0.4)], [30, 50, 20]),
        ([equal(["A", "B"]), equal(["B", "C"], rebalance_every=3)], [25, 50, 25]),
        ([equal(["A"]), equal(["A", "B"], share=0.2), equal(["C"])], [50, 10, 40]),
        ([equal(list("ABC"), share=0.5, cash_buffer=0.1)], [15, 15, 15]),
    ],
)
def test_each_strategy_trades_its_own_share_once(still, strategies, expected):
    perf = run(still[0], still[1][:12], *strategies)
    assert_allclose(shares(perf)[list("ABC")][1:] / 100, [expected] * 11)
    assert not any(perf["transactions"][2:].map(len))
    recorded = perf.filter(like="target_weights").iloc[-1]
    for strategy, targets in zip(strategies, recorded, strict=True):
        assert targets == strategy.weights.iloc[-1].to_dict()


@pytest.mark.quick
@pytest.mark.parametrize("second", [[0.5, 0.5], [-0.5, 1.5]], ids=["long", "short"])
def test_two_strategies_in_one_asset_keep_their_own_shares_over_a_split(second):
    quoted = STILL[["A", "B"]].copy()
    quoted.iloc[:13, 0] *= 4
    days, splits = [bars(quoted[it]) for it in "AB"], split(0, STILL.index[13], 0.25)
    name = ingest_foreign("test-split", STILL.index, "AB", days, splits=splits)
    estimator, seen = spy()
    strategies = [RebalanceStrategy(it, **RULES) for it in (estimator, Fixed(second))]
    perf = run(name, STILL.index[10:18], *strategies, capital_base=1.6e6)
    assert seen[-1][1] == {"A": 0.5, "B": 0.5}
    assert not any(perf["transactions"][2:].map(len))


@pytest.mark.parametrize(
    ("other", "options", "expected"),
    [
        (-5000, {}, 100),  # the proceeds of a short sale are not spent
        (3000, {}, 70),
        (3000, {"share": 0.5}, 50),
        (-5000, {"assets": lambda context, data: ["A", "B"]}, 100),
    ],
)
def test_a_position_outside_the_strategy(still, other, options, expected):
    name, dates = still
    order = on(dates[0], lambda context: context.order(context.symbol("D"), other))
    strategy = equal(**{"assets": ["A", "B"]} | options)
    held = shares(run(name, dates[:8], strategy, on_bar=order)).iloc[-1]
    assert held.to_dict() == {"A": expected * 50, "B": expected * 50, "D": other}


def test_the_users_orders_stay_open_and_their_fills_count(still):
    (name, dates), (estimator, seen), placed = still, spy(), []

    def orders(context):
        placed.append(context.order(context.symbol("A"), 10, limit_price=1))
        context.order(context.symbol("B"), -5000, stop_price=200)

    def check(context, data):
        on(dates[2], orders)(context, data)
        assert all(context.blotter.orders[key].open for key in placed)

    strategy = RebalanceStrategy(estimator, assets=["A", "B"], **RULES)
    held = shares(run(name, dates[:8], strategy, on_bar=check))
    assert seen[-1][1] == {"A": 0.5, "B": 0}
    assert held["B"].tolist() == [0, 5000, 5000, 0, 0, 0, 5000, 5000]


def test_keep_and_exclude(still):
    def buy(context):
        for name in "CD":
            context.order(context.symbol(name), 2000)

    strategy = equal(None, keep=["C"], exclude="D")
    perf = run(still[0], STILL.index[5:13], strategy, on_bar=on(STILL.index[5], buy))
    assert shares(perf).iloc[-1].to_dict() == {"A": 4000, "B": 4000, "C": 2000, "D": 0}


class SlowSales(slippage.SlippageModel):
    def __init__(self, most=3000):
        super().__init__()
        self.most = most

    def process_order(self, data, order):
        return data.current(order.asset, "close"), max(order.open_amount, -self.most)


@pytest.mark.parametrize("pair", ["AB", "BA"])
def test_purchases_fill_as_fast_as_sales_pay_for_them(still, pair):
    name, dates = still
    strategy = equal(switching(dates[5], *pair))
    perf = run(name, dates[:11], strategy, set_up=lambda c: c.set_slippage(SlowSales()))
    assert shares(perf)[pair[1]][5:].tolist() == [0, 3000, 6000, 9000, 10000, 10000]
    assert perf["ending_cash"].min() == 0


@pytest.mark.parametrize("stop", ["no volume", "no price"])
def test_purchases_wait_for_a_sale_that_cannot_fill(stop):
    days = [bars(STILL[name]) for name in "AB"]
    days[0].loc[
        STILL.index[16:18], "volume" if stop == "no volume" else slice(None)
    ] = 0
    name = ingest_foreign("test-stopped", STILL.index, "AB", days)
    perf = run(name, STILL.index[10:21], equal(switching(STILL.index[15], "A", "B")))
    assert perf["ending_cash"].min() == 0
    assert shares(perf).iloc[-1].to_dict() == {"A": 0, "B": 10000}


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(("buffer", "cap"), [(0.001, 1), (0.001, 2), (0, 1)])
def test_a_buffer_or_set_max_leverage_stops_all_borrowing(count, buffer, cap):
    rising = STILL[:23].mul(1.05 ** np.arange(23), axis=0).assign(B=STILL["B"]).round(2)
    bundle = ingest_prices(rising, "test-rising")

    def controls(context):
        context.set_max_leverage(cap)
        context.set_commission(commission.PerShare(0.05, min_trade_cost=20))
        context.set_slippage(slippage.FixedBasisPointsSlippage(30))

    strategies = [equal([name], cash_buffer=buffer) for name in "AB"]
    perf = run(bundle.name, rising.index[10:], *strategies[:count], set_up=controls)
    assert perf["ending_cash"].min() >= 0
    assert perf["gross_leverage"][1:].min() > 0.98


def test_set_max_leverage_is_met_with_ziplines_default_costs(us):
    def controls(context):
        context.set_max_leverage(1)
        context.set_commission(commission.PerShare())
        context.set_slippage(slippage.FixedBasisPointsSlippage())

    perf = run(*us, RebalanceStrategy(ROWAPortfolio(), **RULES), set_up=controls)
    assert perf["gross_leverage"][1:].between(0.97, 1).all()


@pytest.mark.parametrize("budget", [0.7, 1.5, 0])
def test_it_follows_the_budget_and_borrows_what_that_asks_for(us, prices, budget):
    model = ROWAPortfolio(budget=budget, min_weights=-0.3 * (budget == 0))
    model.set_params(min_return=1e-4 if budget == 0 else None)
    strategy = RebalanceStrategy(model, cash_buffer=1e-9 * (budget > 0), **RULES)
    perf = run(us[0], us[1][:8], strategy)
    expected = backtest(model, prices[:18], engine="vectorized", **RULES)
    assert_allclose(strategy.weights, expected.weights, atol=1e-6)
    assert_allclose(weights(perf, prices)[1:], expected.holdings[-7:], atol=0.02)
    assert_allclose(perf["net_leverage"].iloc[-1], budget, atol=0.03)


@pytest.mark.parametrize("assets", [None, list("ABC"), lambda *_: list("ABC")])
def test_the_benchmark_is_measured_and_never_traded(us, prices, assets):
    (name, dates), model = us, ROWAPortfolio(benchmark="D")
    strategy = RebalanceStrategy(model, assets=assets, share=1, **RULES)
    hedge = on(dates[0], lambda context: context.order(context.symbol("D"), -100))
    perf = run(name, dates[:8], strategy, on_bar=hedge)
    expected = backtest(model, prices[:18], engine="vectorized", **RULES)
    assert_allclose(strategy.weights, expected.weights, atol=1e-6)
    assert shares(perf)["D"].iloc[-1] == -100


@pytest.mark.parametrize("hold", ["shares", "weights"])
def test_a_restricted_holding_is_frozen_until_it_is_free(us, prices, hold):
    name, dates = us

    def restrict(context):
        spans = [(3, RESTRICTION_STATES.FROZEN), (12, RESTRICTION_STATES.ALLOWED)]
        asset, utc = context.symbol("A"), dates.tz_localize("UTC")
        changes = [Restriction(asset, utc[day], state) for day, state in spans]
        context.set_asset_restrictions(HistoricalRestrictions(changes))

    strategy = equal(switching(dates[8], "AB", "BC"), hold=hold)
    perf = run(name, dates[:18], strategy, set_up=restrict)
    held = shares(perf)["A"]
    assert held[3:16].nunique() == 1
    assert (held.iloc[15] > 0, held.iloc[16]) == (True, 0)
    assert perf["gross_leverage"][1:].between(0.97, 1.03).all()
    assert "frozen" in set(strategy.events["kind"])


@pytest.mark.parametrize("parts", [(0.7, 0.4), (1, None)])
def test_shares_beyond_the_account_are_refused(still, parts):
    with pytest.raises(InputError, match="more than the whole account"):
        run(*still, *(equal(None, share=part) for part in parts))


@pytest.mark.parametrize(
    "settings",
    [
        {"share": 60},
        {"share": 0},
        {"cash_buffer": "2%"},
        {"cash_buffer": 1},
        {"assets": 3},
    ],
)
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RebalanceStrategy(EqualWeightPortfolio(), **settings)


@pytest.mark.parametrize(("limit", "expected"), [(None, 6000), (1, 10000)])
def test_the_users_open_purchase_ties_money_up_if_it_can_fill(still, limit, expected):
    name, dates = still
    buy = on(dates[0], lambda c: c.order(c.symbol("D"), 4000, limit_price=limit))
    perf = run(name, dates[:3], equal(["A"]), on_bar=buy)
    assert shares(perf)["A"].iloc[-1] == expected
    assert perf["ending_cash"].min() == 0


def test_an_account_that_leaves_it_nothing_is_not_called_a_loss(still):
    buy = on(still[1][0], lambda context: context.order(context.symbol("D"), 10000))
    with pytest.raises(InputError, match="leave the strategy no part"):
        run(*still, equal(["A"]), on_bar=buy)


def test_a_cancelled_sale_pays_for_nothing_and_is_not_blamed_on_volume(still):
    name, dates = still

    def cancel(context):
        context.cancel_order(context.get_open_orders(context.symbol("A"))[0])

    def schedule(context):
        context.schedule_function(on(dates[5], cancel))

    strategy = equal(switching(dates[5], "A", "B"))
    with pytest.warns(UserWarning, match="order for A .* It was cancelled"):
        perf = run(name, dates[:12], strategy, set_up=schedule)
    assert shares(perf)["B"][9:].tolist() == [0, 0, 10000]
    assert perf["ending_cash"].min() == 0


def test_a_benchmarks_member_is_measured_outside_the_universe(us, prices):
    model = ROWAPortfolio(benchmark={"A": 0.5, "D": 0.5})
    strategy = RebalanceStrategy(model, assets=lambda *_: list("ABC"), **RULES)
    run(us[0], us[1][:3], strategy)
    model.set_params(max_weights={"D": 0}).fit(prices.pct_change()[1:11])
    assert_allclose(strategy.weights.iloc[0], model.weights_, atol=1e-6)


def test_two_strategies_that_swap_their_assets_stay_invested(still):
    name, dates = still
    strategies = [equal(switching(dates[5], *pair)) for pair in ("AB", "BA")]
    perf = run(name, dates[:8], *strategies)
    assert (shares(perf)[1:] == 5000).all(axis=None)
    assert len(perf["transactions"].iloc[6]) == 4


def test_a_purchase_that_has_no_volume_when_its_cash_arrives_still_fills():
    days, dates = [bars(STILL[name]) for name in "AB"], STILL.index[10:20]
    days[0].loc[dates[6], "volume"] = days[1].loc[dates[7], "volume"] = 0
    name = ingest_foreign("test-quiet", STILL.index, "AB", days)
    perf = run(name, dates, equal(switching(dates[5], "A", "B")))
    assert shares(perf)["B"][7:].tolist() == [0, 10000, 10000]


def test_a_short_beside_a_long_outside_the_strategy_frees_no_money(still):
    def pair(context, data):
        context.order_target(context.symbol("C"), 4000)
        context.order_target(context.symbol("D"), -4000)

    name, dates = still
    perf = run(name, dates[:13], equal(["A", "B"]), on_bar=pair)
    assert shares(perf).iloc[-1].to_dict() == {
        "A": 3000,
        "B": 3000,
        "C": 4000,
        "D": -4000,
    }


@pytest.fixture(scope="module")
def doubling():
    """Double A on the third day, so that half of an account becomes two thirds."""
    prices = STILL.copy()
    prices.iloc[12:, 0] = 200
    return ingest_prices(prices, "test-doubling").name, STILL.index[10:24]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("share", [0.5, None])
@pytest.mark.parametrize("options", [{}, {"hold": "weights"}, {"cash_buffer": 1e-12}])
def test_a_strategy_gets_no_money_that_another_still_holds(
    doubling, order, share, options
):
    name, dates = doubling
    slow = equal(["A"], share=share, rebalance_every=10)
    quick = equal(switching(dates[5], "B", "CD"), share=share, **options)
    perf = run(name, dates, *[slow, quick][::order])
    held = shares(perf)[list("ABCD")]
    # It has 500,000 until the other sells, and then half of 1,500,000.
    assert held.iloc[6].tolist() == [5000, 0, 2500, 2500]
    assert held.iloc[11].tolist() == [3750, 0, 3750, 3750]
    assert perf["ending_cash"].min() == 0
    assert dates[5] in set(quick.events.query("kind == 'reduced'")["date"])
    assert slow.events.empty


def test_a_strategy_may_fill_its_share_from_idle_cash(doubling):
    name, dates = doubling
    quick = equal(["B"], share=0.3)
    perf = run(name, dates[:8], equal(["A"], share=0.3, rebalance_every=10), quick)
    assert shares(perf).iloc[-1].to_dict() == {"A": 3000, "B": 3900}
    assert quick.events.empty


def test_a_reduced_strategy_keeps_its_frozen_holding_and_borrows_nothing(doubling):
    name, dates = doubling

    restrict = freezing("B", dates[3])
    quick = equal(switching(dates[5], "BC", "BD"))
    perf = run(
        name, dates[:8], equal(["A"], rebalance_every=10), quick, set_up=restrict
    )
    assert shares(perf).iloc[-1].to_dict() == {"A": 5000, "B": 2500, "C": 0, "D": 2500}
    assert perf["ending_cash"].min() == 0


@pytest.mark.parametrize("order", [1, -1])
def test_purchases_wait_for_the_sales_of_another_strategy(doubling, order):
    name, dates = doubling
    strategies = [equal(["A"]), equal(["B"])][::order]
    slow = SlowSales(500)
    perf = run(name, dates[:10], *strategies, set_up=lambda c: c.set_slippage(slow))
    assert shares(perf)["B"][5:].tolist() == [5000, 6000, 7000, 7500, 7500]
    assert perf["ending_cash"].min() == 0


def test_small_daily_loans_between_strategies_do_not_add_up():
    rising = STILL.assign(A=(STILL["A"] * 1.02 ** np.arange(len(STILL))).round(2))
    name = ingest_prices(rising, "test-creeping").name
    strategies = equal(["A"], rebalance_every=30), equal(["B"], hold="weights")
    perf = run(name, rising.index[10:], *strategies)
    # The first purchase borrows 1% for a day's rise, and 1% more is tolerated.
    assert perf["gross_leverage"].max() < 1.02


@pytest.mark.parametrize("cause", ["halt", "restriction"])
def test_money_in_a_holding_that_cannot_be_sold_is_not_given_up(cause):
    prices, dates = STILL.copy(), STILL.index[10:19]
    prices.iloc[12:, 0] = 600
    if cause == "halt":
        prices.loc[dates[5:], "A"] = np.nan

    restrict = freezing("A", dates[5])
    name = ingest_prices(prices, f"test-stuck-{cause}").name
    set_up = restrict if cause == "restriction" else None
    perf = run(name, dates, equal(["A", "C"]), equal(["B"]), set_up=set_up)
    # A alone is 1,500,000 of 2,250,000, so the sale of C is all that B can get.
    assert shares(perf).iloc[-1].to_dict() == {"A": 2500, "B": 7500, "C": 0}
    assert perf["ending_cash"].min() == 0
