"""How far a limit must move, and the fit that moves towards it instead."""

import re

import numpy as np
import pandas as pd
import pytest

import rowa_strategy as rs
from rowa_strategy import GroupLimit, InfeasibleError, ROWAPortfolio, TurnoverLimit
from rowa_strategy.estimators import fit_allocation
from tests.estimators.limits.test_limits import clash

HELD = {"KO": 0.5, "PG": 0.3, "GE": 0.2}


def advised(message):
    return float(re.search(r"(?:works is|give way by) (-?[\d.e-]+\d)", message)[1])


@pytest.mark.quick
def test_a_clash_gives_the_least_turnover_that_works(returns):
    limits = {"max_weights": 0.25, "previous_weights": HELD}
    message = clash(returns, constraints=[TurnoverLimit(0.1)], **limits)
    assert "The least turnover that works is 0.3." in message
    ROWAPortfolio(constraints=[TurnoverLimit(0.3)], **limits).fit(returns)
    message = clash(returns, constraints=[TurnoverLimit(per_asset=0.1)], **limits)
    assert "TurnoverLimit(per_asset) would have to give way by 0.15." in message


@pytest.mark.parametrize("seed", range(8))
def test_the_advice_works_and_a_little_less_does_not(returns, seed):
    rng = np.random.default_rng(seed)
    exposures = rng.normal(size=20) * 10.0 ** rng.integers(-3, 4)
    side, sign = [("lower", 1), ("upper", -1)][seed % 2]

    def limits(bound):
        limit = rs.LinearLimit(exposures, **{side: bound})
        return {"max_weights": 0.15, "min_weights": -0.05, "constraints": [limit]}

    bound = advised(clash(returns, **limits(sign * 9 * np.abs(exposures).max())))
    ROWAPortfolio(**limits(bound)).fit(returns)
    clash(returns, **limits(bound + sign * 2e-3 * abs(bound)))


def test_a_clash_names_the_assets_that_were_left_out(returns):
    energy = GroupLimit(["XOM", "RRC"], min_weight=0.2, name="energy")
    others = returns.drop(columns=["XOM", "KO"])
    given = {"universe": returns.columns, "exclude": ["RRC"], "constraints": [energy]}
    assert "leave out RRC, XOM, which" in clash(others, **given)
    message = clash(others, universe=returns.columns, max_weights=0.05)
    assert "leave out KO, XOM, which" in message
    assert "leave out" not in clash(others, universe=returns.columns, max_weights=0.04)


def approach(returns, held, *constraints, frozen=(), **parameters):
    model = ROWAPortfolio(constraints=constraints, **parameters)
    account = {"universe": [*returns, *held.keys()], "frozen": frozen}
    return fit_allocation(
        model, returns, previous_weights=held, approach=True, **account
    )


def sold(held, weights):
    return pd.Series(held).sub(weights, fill_value=0).clip(lower=0).sum()


@pytest.mark.quick
def test_the_misses_shrink_by_the_turnover_until_the_limits_hold(returns):
    held, totals = pd.Series(HELD), []
    for _ in range(4):
        found = approach(returns, held, TurnoverLimit(0.1), max_weights=0.25)
        assert sold(held, found.weights) <= 0.1 + 1e-9
        over = (found.weights - 0.25)[found.weights > 0.25 + 1e-9]
        expected = {f"max_weights[{name}]": miss for name, miss in over.items()}
        assert found.misses == pytest.approx(expected)
        held = found.weights
        totals.append(over.sum())
    assert totals == pytest.approx([0.2, 0.1, 0, 0])


def test_what_is_left_free_is_chosen_as_usual(returns):
    found = approach(returns, HELD, TurnoverLimit(0.1), max_weights=0.35)
    by_hand = ROWAPortfolio(
        max_weights=dict.fromkeys(returns, 0.35) | {"KO": 0.4},
        previous_weights=HELD,
        constraints=[TurnoverLimit(0.1)],
    )
    assert found.weights.to_numpy() == pytest.approx(by_hand.fit(returns).weights_)


def test_no_limit_that_holds_is_broken_for_another(returns):
    small = GroupLimit(["AMD", "RRC"], min_weight=0.4, name="small")
    found = approach(
        returns, HELD, TurnoverLimit(0.15), small, max_weights={"AMD": 0.05}
    )
    assert found.misses == pytest.approx({"GroupLimit(small)": 0.25})
    assert found.weights["AMD"] <= 0.05 + 1e-9


def test_a_forced_sale_goes_first_and_a_frozen_holding_stays(returns):
    held = {"GONE": 0.3, "KO": 0.5, "PG": 0.2}
    found = approach(returns, held, TurnoverLimit(0.1), max_weights=0.4, frozen=["PG"])
    assert found.misses == pytest.approx(
        {"the sale of GONE": 0.2, "max_weights[KO]": 0.1}
    )
    assert found.weights[["GONE", "PG"]].tolist() == pytest.approx([0.2, 0.2])
    assert found.weights.sum() == pytest.approx(1)


def test_leverage_and_the_budget_are_approached_too(returns):
    held = {"KO": 0.9, "PG": 0.7, "GE": -0.6}
    limits = TurnoverLimit(0.1), rs.LeverageLimit(1.6)
    found = approach(returns, held, *limits, min_weights=-1)
    assert found.misses == pytest.approx({"LeverageLimit(1.6)": 0.4})
    found = approach(returns, {"KO": 0.7, "PG": 0.6}, TurnoverLimit(0.1))
    assert found.misses == pytest.approx({"budget": 0.2})


def test_a_limit_on_holdings_is_approached_by_whole_holdings(returns):
    held = dict.fromkeys(returns.columns[:5], 0.2)
    limits = TurnoverLimit(0.25), rs.HoldingsLimit(2)
    found = approach(returns.iloc[:40, :6], held, *limits)
    assert found.misses == {"HoldingsLimit(2)": 2}
    assert np.count_nonzero(found.weights) == 4


def test_a_cap_on_risk_is_approached_to_the_least_risk_in_reach(returns):
    held = {"AMD": 0.5, "RRC": 0.5}
    found = approach(returns, held, TurnoverLimit(0.1), rs.CVaRLimit(0.05))
    safest = rs.CVaRPortfolio(previous_weights=held, constraints=[TurnoverLimit(0.1)])
    least = rs.cvar(safest.fit(returns).predict(returns), 0.9)
    assert list(found.misses.values()) == pytest.approx([least - 0.05], abs=1e-7)
    assert rs.cvar(returns @ found.weights, 0.9) == pytest.approx(least, abs=1e-7)


def test_dominance_is_approached_too(returns):
    held, reference = {"AMD": 0.5, "RRC": 0.5}, {"KO": 0.5, "JNJ": 0.5}
    limit = rs.DominanceLimit(reference, beta_range=(0.9, 0.9))
    found = approach(returns, held, TurnoverLimit(0.1), limit)
    allowed = rs.cvar(returns[["KO", "JNJ"]].mean(axis=1), 0.9)
    miss = rs.cvar(returns @ found.weights, 0.9) - allowed
    assert list(found.misses.values()) == pytest.approx([miss], abs=1e-7)


@pytest.mark.parametrize(
    "limit", [GroupLimit(["KO"], min_weight=0.6), rs.CVaRLimit(0.01)]
)
def test_a_clash_that_no_turnover_would_end_is_an_error(returns, limit):
    with pytest.raises(InfeasibleError):
        approach(returns, HELD, TurnoverLimit(0.1), limit, max_weights=0.5)
