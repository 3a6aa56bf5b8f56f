import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings, strategies as st

from rowa_strategy import InputError, Notice, plan_orders

PRICES = {"A": 10.0, "B": 7.0, "C": 25.0}


@pytest.mark.quick
def test_a_rebalance_worked_by_hand():
    # Wealth is 30 * 25 + 250 = 1,000, so A gets 60 shares and B 57.14.
    plan = plan_orders({"A": 0.6, "B": 0.4}, PRICES, holdings={"C": 30}, cash=250)
    assert list(plan["order"].items()) == [("C", -30), ("A", 60), ("B", 57)]
    assert plan["amount"].tolist() == [-750, 600, 399]
    assert plan["weight"].tolist() == pytest.approx([0, 0.6, 0.399])


@pytest.mark.quick
def test_costs_come_out_of_the_cash():
    # 100 shares at 10 would cost 1,010 with the fee.
    plan = plan_orders({"A": 1.0}, PRICES, cash=1000, cost_bps=100)
    assert plan.loc["A", ["order", "cost"]].tolist() == pytest.approx([99, 9.9])


def test_holdings_on_target_are_left_alone():
    holdings = pd.Series({"A": 33, "B": 71, "C": 9})
    values = holdings * pd.Series(PRICES)
    plan = plan_orders(
        values / values.sum(), PRICES, holdings=holdings, cash=0, cost_bps=10
    )
    assert plan["order"].tolist() == [0, 0, 0]


def test_a_short_sale_pays_for_the_long_side():
    plan = plan_orders({"A": 1.5, "C": -0.5}, PRICES, cash=1000)
    assert plan["order"].to_dict() == {"C": -20, "A": 150}


def test_a_fraction_of_a_share_is_kept_and_not_sold_short():
    with pytest.warns(Notice, match="0.5 shares stay, worth 12.50"):
        plan = plan_orders({"A": 1.0}, PRICES, holdings={"C": 100.5}, cash=0)
    assert plan["order"].to_dict() == {"C": -100, "A": 250}


def test_negative_cash_is_raised_by_selling():
    plan = plan_orders({"A": 1.0}, PRICES, holdings={"A": 100}, cash=-255)
    assert plan["order"].to_dict() == {"A": -26}


def test_a_small_capital_warns():
    with pytest.warns(UserWarning, match="too small for whole shares"):
        plan = plan_orders({"A": 0.5, "C": 0.5}, PRICES, cash=22)
    assert plan["order"].to_dict() == {"A": 1, "C": 0}


@pytest.mark.parametrize(
    ("rules", "price_with_cost"),
    [
        ({}, 1),
        ({"lot": 100}, 1),
        ({"fractional": True}, 1),
        ({"cost_bps": 25}, Fraction("1.0025")),
        ({"cash_buffer": 0.2}, Fraction("1.25")),
    ],
)
def test_cash_that_pays_to_the_cent_buys_the_last_share(rules, price_with_cost):
    rng = np.random.default_rng(0)
    for cents, lots in rng.integers(1, [100_000, 2000], (25, 2)).tolist():
        price, shares = Fraction(cents, 100), lots * rules.get("lot", 1)
        cash = price * shares * price_with_cost

        def bought(cash, price=price):
            with warnings.catch_warnings(action="ignore"):
                plan = plan_orders({"A": 1}, {"A": float(price)}, cash=cash, **rules)
            return plan["order"]["A"]

        assert bought(float(cash)) == shares
        assert bought(float(cash - Fraction(1, 100))) < shares


@pytest.mark.parametrize(("price", "shares"), [(157.37, 9), (246.83, 900), (0.07, 100)])
def test_other_sums_to_the_cent_need_no_share_more(price, shares):
    money, prices = round(price * shares, 2), {"A": price, "B": price}

    def orders(weights, **account):
        return plan_orders(weights, prices, **account)["order"].to_dict()

    assert orders({"A": 1}, cash=-money, holdings={"A": 5000}) == {"A": -shares}
    assert orders({"A": 1}, cash=money, min_trade=money) == {"A": shares}
    assert orders({"A": 0.5, "B": 0.5}, cash=2 * money) == {"A": shares, "B": shares}
    switched = orders({"A": 1}, cash=money, holdings={"B": 7})
    assert switched == {"B": -7, "A": shares + 7}


@pytest.mark.parametrize(
    "frozen",
    [
        "C",
        ("C",),
        {"C"},
        np.array(["C"]),
        pd.Index(["C"]),
        pd.Series(["C"]),
        iter(["C"]),
        np.array([False, False, True]),
        pd.Series({"C": True, "A": False}),
        {"A": False, "C": True},
    ],
    ids=lambda given: type(given).__name__,
)
def test_frozen_assets_in_any_form(frozen):
    prices, held = {"A": 10, "B": 7, "C": 25}, {"C": 80}
    plan = plan_orders({"A": 1}, prices, cash=1000, holdings=held, frozen=frozen)
    assert plan["order"].to_dict() == {"A": 100, "C": 0}


def test_each_asset_pays_its_own_cost():
    prices, costs = {"A": 10, "B": 10, "C": 10}, {"A": 100, "C": 500}
    plan = plan_orders(
        {"A": 0.5, "B": 0.5}, prices, cash=110, holdings={"C": 200}, cost_bps=costs
    )
    # 2,110 less 100 for the sale pays for 100 of each, and 10 on those of A.
    assert plan["order"].to_dict() == {"C": -200, "A": 100, "B": 100}
    assert plan["cost"].to_dict() == pytest.approx({"C": 100, "A": 10, "B": 0})


def test_a_ticker_of_digits_is_one_asset_as_text_or_number():
    weights, prices = {7203: 0.5, 6758: 0.5}, {"7203": 10, "6758": 20}
    plan = plan_orders(weights, prices, cash=0, holdings={"7203": 400}, lot={6758: 100})
    assert plan["order"].to_dict() == {7203: -200, 6758: 100}
    with pytest.raises(InputError, match="twice"):
        plan_orders(weights, prices, cash=0, holdings={"7203": 400, 7203: 1})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": {"a": 1.0}}, "'a' is not among the prices. Did you mean 'A'"),
        ({"weights": {"A": 60, "B": 40}}, "sum to 100"),
        ({"weights": {"A": np.nan}}, "no number for 'A'"),
        ({"weights": np.array([1.0])}, "by asset name"),
        ({"prices": {"A": np.nan}}, "'A' has no current price"),
        ({"holdings": pd.Series([1, 2], ["B", "B"])}, "'B' twice"),
        ({"cash": 0}, "nothing to invest"),
        ({"cash": np.inf}, "finite"),
        ({"cash": 1e30}, "too many shares"),
        ({"cost_bps": -1}, "cost_bps"),
    ],
)
def test_bad_input_is_refused(change, message):
    arguments = {"weights": {"A": 1.0}, "prices": PRICES, "cash": 1000} | change
    with pytest.raises(InputError, match=message):
        plan_orders(**arguments)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    assets=st.lists(
        st.tuples(
            st.one_of(st.integers(-2, 9), st.floats(0, 9)),
            st.one_of(st.sampled_from([0.1, 10.0, 33.33]), st.floats(1e-3, 1e5)),
            st.one_of(st.integers(-50, 10_000), st.floats(0, 100)),
        ),
        min_size=1,
        max_size=8,
    ),
    cash=st.one_of(st.integers(-1000, 100_000), st.floats(0, 1e9)),
    cost_bps=st.sampled_from([0, 0, 5, 250]),
)
def test_orders_never_spend_more_than_the_cash(assets, cash, cost_bps):
    table = pd.DataFrame(assets, columns=["score", "price", "held"]).rename(index=str)
    values = np.trunc(table["held"]) * table["price"]
    assume(table["score"].sum() >= 1)
    assume(cash + values.sum() > 0.03 * values.abs().sum() + 1)
    weights = table["score"] / table["score"].sum()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A capital of|.* shares stay")
        plan = plan_orders(
            weights,
            table["price"],
            holdings=table["held"],
            cash=cash,
            cost_bps=cost_bps,
        )

    rate = Fraction(cost_bps / 1e4)
    bills = [
        Fraction(table["price"][asset]) * (shares + rate * abs(shares))
        for asset, shares in plan["order"].items()
    ]
    # No float is exactly 0.1, so 10,000 such shares cost a last digit over 1,000.
    assert sum(bills) - Fraction(cash) <= 1e-15 * (
        abs(cash) + (table["held"] * table["price"]).abs().sum()
    )
    assert plan["order"].dtype == np.int64
    # Buying nothing would pass too, so the cash left must be under a share of each.
    assert cash - sum(bills) <= 1.03 * plan["price"].sum() + 1e-8 * (
        abs(cash) + values.abs().sum()
    )
    after = plan["held"] + plan["order"]
    assert (after[(plan["target"] >= 0) & (plan["held"] >= 0)] >= 0).all()
    if cost_bps == 0 and (table["held"] % 1 == 0).all():
        ideal = plan["target"] * (cash + values.sum()) / plan["price"]
        miss = (after - ideal).abs()
        assert (miss <= 1 + 1e-6 * ideal.abs()).all()
