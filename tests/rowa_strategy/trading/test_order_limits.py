"""Orders for real accounts keep to a fit's limits, or say by how much they do not."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.pipeline import make_pipeline

import rowa_strategy as rs
from rowa_strategy import InputError
from rowa_strategy._trading._orders import _integer_program

PRICES = {"A": 10.0, "B": 7.0, "C": 25.0}


def planned(*arguments, **options):
    with rs.collect_notices() as told, warnings.catch_warnings(action="ignore"):
        return rs.plan_orders(*arguments, **options), told


def orders(*arguments, **options):
    return planned(*arguments, **options)[0]["order"].to_dict()


def returns_of(names, seed=0, periods=30):
    """Made-up returns, in which earlier assets are safer."""
    noise = np.random.default_rng(seed).normal(0.05, 1, (periods, len(names)))
    return pd.DataFrame(
        noise * np.linspace(0.005, 0.03, len(names)), columns=list(names)
    )


def fitted(names="ABC", seed=0, **parameters):
    with warnings.catch_warnings(action="ignore"):
        return rs.CVaRPortfolio(0.8, **parameters).fit(returns_of(names, seed))


@pytest.mark.quick
def test_fractional_orders_reach_the_targets_and_close_a_holding_exactly():
    plan = rs.plan_orders(
        {"A": 0.6, "B": 0.4},
        PRICES,
        holdings={"C": 0.12345678},
        cash=97,
        fractional=True,
    )
    assert plan.loc["C", "order"] == -0.12345678
    assert plan["weight"].tolist() == pytest.approx([0, 0.6, 0.4], abs=2e-7)


@pytest.mark.quick
def test_fractional_holdings_on_target_are_left_alone():
    holdings = pd.Series({"A": 3300.123, "B": 7100.5})
    values = (holdings * pd.Series(PRICES)).dropna()
    plan = orders(
        values / values.sum(), PRICES, holdings=holdings, cash=0, fractional=True
    )
    assert plan == {"A": 0, "B": 0}


def test_lots():
    # 500 shares of A and 714.29 of B are wanted.
    half = {"A": 0.5, "B": 0.5}
    assert orders(half, PRICES, cash=10_000, lot=100) == {"A": 500, "B": 700}
    assert orders(half, PRICES, cash=10_000, lot={"B": 50}) == {"A": 500, "B": 700}
    assert orders(half, PRICES, cash=10_000, lot=0.1) == {"A": 500, "B": 714.2}


def test_an_odd_lot_stays_and_is_named():
    plan, told = planned({"A": 1}, PRICES, holdings={"C": 150}, cash=0, lot=100)
    assert plan["order"].to_dict() == {"C": -100, "A": 200}
    assert "50 shares stay, worth 1,250.00" in str(told[0])


def test_a_sale_that_is_too_small_is_dropped_and_all_purchases_shrink_alike():
    # C should go from 1,100 to 1,000, so A and B share 8,900 and not 9,000.
    weights = {"A": 0.45, "B": 0.45, "C": 0.1}
    plan = orders(weights, PRICES, holdings={"C": 44}, cash=8900, min_trade=200)
    assert plan == {"A": 445, "B": 635, "C": 0}


def test_a_cap_makes_a_small_sale_large_enough():
    model = fitted(max_weights=0.4)
    assert model.allocation_["A"] == pytest.approx(0.4)
    plan = orders(model, PRICES, holdings={"A": 405}, cash=5950, min_trade=200)
    assert plan["A"] == -20


def test_a_cash_buffer_stays_in_cash():
    assert orders({"A": 1}, PRICES, cash=1000, cash_buffer=0.025) == {"A": 97}
    assert orders({"A": 0.9}, PRICES, cash=1000, cash_buffer=0.025) == {"A": 90}


def test_a_withdrawal_that_cannot_be_raised_is_refused():
    with pytest.raises(InputError, match=r"do not raise the 500\.00.*only 100\.00"):
        planned({"A": 1}, PRICES, holdings={"A": 10, "C": 40}, cash=-500, frozen=["C"])


def test_the_budget_is_followed():
    levered = fitted(budget=1.5)
    assert 14_950 < planned(levered, PRICES, cash=10_000)[0]["amount"].sum() <= 15_000
    with pytest.raises(InputError, match=r"sum to 1\.5.*budget="):
        rs.plan_orders(levered.allocation_, PRICES, cash=10_000)
    assert orders({"A": 1.5}, PRICES, cash=1000, budget=1.5) == {"A": 150}
    assert (
        8950 < planned(fitted(budget=0.9), PRICES, cash=1e4)[0]["amount"].sum() <= 9000
    )
    neutral = fitted(budget=0, min_weights={"A": 0.5, "B": -0.5, "C": -0.5})
    amounts = planned(neutral, PRICES, cash=10_000)[0]["amount"]
    assert amounts.abs().sum() > 9000
    assert -50 <= amounts.sum() <= 0


@pytest.mark.parametrize(
    ("budget", "miss"), [((1, 1.5), None), ((1, 1.2), "50.00"), (1.1, "160.00")]
)
def test_a_loan_that_odd_lots_cannot_repay_is_held_against_the_budget(budget, miss):
    # Once the one whole lot is sold, 1,370 are held on a wealth of 1,100.
    model = fitted(budget=budget, max_weights={"A": 2, "B": 0, "C": 0})
    account = {"holdings": {"A": 20, "B": 110, "C": 44}, "cash": -970, "lot": 100}
    plan, told = planned(model, PRICES, **account)
    assert plan["order"].to_dict() == {"B": -100, "A": 0, "C": 0}
    over = [it.message for it in told if it.message.count("budget is 124.55%")]
    assert [f"or {miss}." in it for it in over] == ([True] if miss else [])


def test_the_floor_of_a_budget_is_met_with_the_loan_that_it_allows():
    model = fitted(budget=(1, 1.5), max_weights={"A": 2, "B": 0, "C": 0})
    plan, told = planned(model, PRICES, cash=1004)
    assert (plan["order"].to_dict(), told) == ({"A": 101}, [])


def test_a_floor_that_the_buffer_leaves_no_room_for_says_so():
    told = planned(fitted(min_weights=0.33), PRICES, cash=1e6, cash_buffer=0.1)[1]
    assert "leave the cash buffer" in told[0].message


def test_a_floor_that_whole_shares_cannot_meet_is_named_with_the_amount():
    model = fitted(min_weights={"C": 0.3}, max_weights={"C": 0.35})
    plan, told = planned(model, PRICES, cash=100)
    assert plan.loc["C", "order"] == 1
    (missed,) = [it for it in told if it.kind == "missed limit"]
    assert missed.asset == "C"
    assert "is 25.00%, against at least 30.00%: a miss of 5% of" in missed.message
    assert "or 5.00." in missed.message


def test_a_leftover_that_breaks_a_holdings_limit_is_named():
    model = fitted(constraints=[rs.HoldingsLimit(1, min_position=0.2)])
    told = planned(model, PRICES, holdings={"C": 10.5}, cash=1000)[1]
    missed = " ".join(it.message for it in told if it.kind == "missed limit")
    assert "2 assets are held, against at most 1" in missed
    assert "min_position[C]" in missed


def test_a_pipeline_brings_its_limits():
    model = make_pipeline(rs.CVaRPortfolio(max_weights=0.34)).fit(returns_of("ABC"))
    assert planned(model, PRICES, cash=130)[0]["weight"].max() <= 0.34


@pytest.mark.parametrize("seed", range(25))
def test_limits_are_missed_only_if_no_whole_shares_meet_them(seed):
    rng = np.random.default_rng(seed)
    prices = pd.Series(rng.uniform(8, 30, 3).round(2), list("ABC"))
    group = rs.GroupLimit(["A", "B"], max_weight=0.72)
    model = fitted(seed=seed, min_weights=0.22, max_weights=0.42, constraints=[group])
    every = (
        np.array(list(itertools.product(range(9), repeat=3))) * prices.to_numpy() / 150
    )
    meets = (every.sum(1) <= 1) & (every[:, :2].sum(1) <= 0.72)
    meets &= (every.min(1) >= 0.22) & (every.max(1) <= 0.42)
    told = planned(model, prices, cash=150)[1]
    assert meets.any() != any(it.kind == "missed limit" for it in told)


def test_tables_of_other_libraries():
    weights = pl.DataFrame({"asset": ["A", "B"], "weight": [0.5, 0.5]})
    prices = pl.DataFrame({"date": ["2024-01-02"], "A": [10.0], "B": [7.0]})
    holdings = pd.DataFrame({"shares": [10]}, ["A"])
    assert orders(weights, prices, holdings=holdings, cash=900) == {"A": 40, "B": 71}
    with pytest.raises(InputError, match="by asset name"):
        rs.plan_orders(weights["weight"], prices, cash=900)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lot": 0}, "lot must be a number of at least"),
        (
            {"lot": {"a": 10}},
            "lot names 'a', which is not among the assets. Did you mean 'A'",
        ),
        ({"lot": {"A": np.nan}}, "The lot of 'A'"),
        ({"cash_buffer": 2}, "0.02 for 2%"),
        ({"min_trade": -1}, "min_trade"),
        ({"fractional": "no"}, "True or False"),
        ({"frozen": ["D"]}, "frozen names 'D'"),
        ({"cash": "1000"}, "cash must be a finite number"),
    ],
)
def test_bad_rules_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        rs.plan_orders({"A": 1.0}, PRICES, **{"cash": 1000} | change)


def random_case(seed):
    """Return an account with halts, rules for its orders, and a model with limits."""
    rng = np.random.default_rng(seed)
    names = [f"S{number}" for number in range(rng.integers(4, 10))]

    def sometimes(value, otherwise, chance=0.35):
        return value if rng.random() < chance else otherwise

    prices = pd.Series(np.exp(rng.uniform(0, 7, len(names))).round(2), names)
    size = 10 ** rng.uniform(3, 7)
    held = rng.dirichlet(np.ones(len(names))) * size / prices
    held = held.round(sometimes(3, 0)) * (rng.random(len(names)) < 0.7)
    cash = round(size * rng.choice([0, 0.01, 0.3]), 2) + (0 if held.any() else size)
    previous = held * prices / (cash + held @ prices)
    frozen = [name for name in names[:2] if 0 < previous[name] < sometimes(0.3, 0)]
    floor = rng.choice([0, 0, 0.03, -0.2])
    limits = [
        sometimes(rs.GroupLimit(names[:3], max_weight=0.55), None),
        sometimes(rs.GroupLimit(names[-2:], min_weight=0.3), None),
        sometimes(rs.LinearLimit(rng.normal(0, 1, len(names)), upper=0.1), None),
        sometimes(rs.TurnoverLimit(0.3), None),
        rs.LeverageLimit(1.3) if floor < 0 else None,
    ]
    parameters = {
        "min_weights": floor,
        "max_weights": sometimes(0.3, 1.0, 0.6),
        "constraints": [limit for limit in limits if limit],
        "budget": sometimes(0.9, 1.0, 0.2),
        "previous_weights": previous,
        "frozen": frozen,
    }
    rules = {
        "cost_bps": sometimes(25, 0),
        "fractional": sometimes(True, False, 0.25),
        "lot": sometimes(sometimes(10, {names[-1]: 100}, 0.5), None),
        "min_trade": sometimes(round(size / 40), 0),
        "cash_buffer": sometimes(0.02, 0),
    }
    return fitted(names, seed, **parameters), prices, held, cash, rules


def check_case(model, prices, held, cash, rules):
    plan, told = planned(model, prices, holdings=held, cash=cash, **rules)
    order = plan["order"].reindex(prices.index, fill_value=0)
    rate = Fraction(rules["cost_bps"] / 1e4)
    bills = [
        Fraction(prices[asset]) * (Fraction(shares) + rate * abs(Fraction(shares)))
        for asset, shares in order.items()
    ]
    assert sum(bills) <= Fraction(cash)
    assert not order[model.frozen].any()
    assert model.min_weights < 0 or (held + order >= 0).all()
    assert (
        (order * prices).abs()[order != 0] >= rules["min_trade"] * (1 - 1e-12)
    ).all()
    lots = pd.Series(np.nan if rules["fractional"] else 1.0, prices.index)
    lots.update(pd.Series(rules["lot"], prices.index, dtype=float))
    assert not (order % lots).dropna().any()

    before = cash + held @ prices
    wealth = before - float(rate) * (order.abs() @ prices)
    weights = (held + order) * prices / wealth
    misses = {"cash_buffer": weights.sum() - (1 - rules["cash_buffer"])}
    misses["budget"] = weights.sum() - model.budget
    for name, weight in weights.drop(model.frozen).items():
        misses[f"max_weights[{name}]"] = weight - model.max_weights
        misses[f"min_weights[{name}]"] = model.min_weights - weight
    for limit in model.constraints:
        if isinstance(limit, rs.GroupLimit):
            total = weights[limit.assets].sum()
            miss = total - 0.55 if limit.max_weight else 0.3 - total
            misses[f"GroupLimit({', '.join(limit.assets)})"] = miss
        elif isinstance(limit, rs.LinearLimit):
            misses["LinearLimit"] = weights @ limit.coefficients - limit.upper
        elif isinstance(limit, rs.TurnoverLimit):
            misses["TurnoverLimit"] = -order.clip(upper=0) @ prices / before - 0.3
        else:
            misses["LeverageLimit"] = weights.abs().sum() - limit.max_gross
    reported = " ".join(it.message for it in told if it.kind == "missed limit")
    # A millionth of each share, where orders are that fine.
    grain = 1e-6 * prices.sum() / wealth * 3 if rules["fractional"] else 0
    for label, miss in misses.items():
        assert miss <= 1e-7 + grain or label in reported, label
        if "max_w" in label and not rules["min_trade"] and model.min_weights >= 0:
            is_stuck = abs((held + order)[label[12:-1]]) < lots[label[12:-1]]
            assert miss <= 1e-10 or is_stuck, label
    # Ordering nothing would meet most of the above.
    steps = (lots.fillna(1e-6) * prices + 2 * rules["min_trade"]).sum() / wealth
    straying = (plan["weight"] - plan["target"]).abs().sum()
    assert straying <= 3 * (steps + rules["cash_buffer"] + rate) + 1e-6
    return bool(reported)


def test_random_accounts_halts_lots_and_limits():
    reported = []
    for seed in range(150):
        try:
            case = random_case(seed)
        except rs.InfeasibleError:
            continue
        reported.append(check_case(*case))
    assert len(reported) > 100
    assert 0 < sum(reported) < len(reported) / 3


@pytest.mark.parametrize(
    "sticky",
    [
        {"constraints": [rs.TurnoverLimit(0)]},
        {"transaction_costs": 0.2, "holding_period": 1},
    ],
)
def test_an_account_that_the_fit_leaves_alone_is_not_churned_for_its_buffer(sticky):
    model = fitted(previous_weights={"A": 0.3, "B": 0.35, "C": 0.3}, **sticky)
    held = {"A": 3000, "B": 5000, "C": 1200}
    rules = {"cash": 5000, "cash_buffer": 0.05, "cost_bps": 10}
    assert orders(model, PRICES, holdings=held, **rules) == {"A": 0, "B": 0, "C": 0}


def test_no_stub_of_a_closed_position_stays_to_meet_a_limit():
    limits = [rs.GroupLimit(["A", "C"], min_weight=0.5), rs.HoldingsLimit(2)]
    model = fitted(max_weights={"A": 0.5, "B": 0.5}, constraints=limits)
    assert model.weights_.tolist() == pytest.approx([0.5, 0.5, 0])
    plan, told = planned(model, PRICES, holdings={"C": 401}, cash=0)
    assert plan["order"].to_dict() == {"C": -401, "A": 501, "B": 716}
    assert ["GroupLimit" in it.message for it in told] == [True]


def test_a_long_and_a_short_do_not_vanish_to_pay_for_a_dropped_sale():
    """A and B stay 0.8% of 100,000 above their targets, and C gives up as much."""
    target = {"A": 0.49, "B": 0.5, "C": 0.3, "D": -0.29}
    held = {"A": 494, "B": 504, "C": 200, "D": -218}
    prices = dict.fromkeys(held, 100)
    found = orders(target, prices, cash=2000, holdings=held, min_trade=1000)
    assert found == {"A": 0, "B": 0, "C": 92, "D": -72}


@pytest.mark.parametrize("floor", [-0.02, 0.003])
def test_a_large_account_is_rounded_without_a_search(monkeypatch, floor):
    monkeypatch.setitem(_integer_program._HIGHS_OPTIONS, "mip_max_nodes", 0)
    names = [f"S{number}" for number in range(100)]
    prices = pd.Series(np.geomspace(1, 1000, 100), names)
    model = fitted(names, max_weights=0.04, min_weights=floor)
    plan, told = planned(model, prices, cash=1e8, cost_bps=5)
    assert not told
    # One share of each asset is 0.015% of the account.
    assert (plan["weight"] - plan["target"]).abs().sum() < 3e-4


def test_the_last_millionth_of_a_share_breaks_no_cap():
    model = fitted(max_weights={"A": 0.4})
    prices = PRICES | {"A": 400 / 0.9999999995}
    plan, told = planned(model, prices, cash=1000, fractional=True)
    assert (plan.loc["A", "order"], told) == (0.999999, [])


@pytest.mark.parametrize(
    ("cap", "risk_of"),
    [
        (rs.CVaRLimit(0.0105, 0.8), lambda earned: rs.cvar(earned, 0.8)),
        (rs.DrawdownLimit(0.05), lambda earned: rs.cdar(earned, 1)),
    ],
)
def test_a_cap_on_risk_is_named_exactly_when_whole_shares_miss_it(cap, risk_of):
    returns, outcomes = returns_of("ABC"), set()
    model = rs.MaxReturnPortfolio(
        expected_returns={"A": 1e-4, "B": 5e-4, "C": 1e-3}, constraints=[cap]
    ).fit(returns)
    bound = risk_of(returns @ model.weights_)
    for cash in range(3000, 3120, 10):
        plan, told = planned(model, PRICES, cash=cash)
        risk = risk_of(returns[plan.index] @ plan["weight"])
        messages = [it.message for it in told if it.kind == "missed limit"]
        assert [f"is {risk:.4%}" in it for it in messages] == [True] * int(risk > bound)
        outcomes.add(risk > bound)
    assert outcomes == {True, False}
    assert planned(model, PRICES, cash=3000, fractional=True)[1] == []
    assert planned(model, PRICES, cash=3000, cash_buffer=0.03)[1] == []
