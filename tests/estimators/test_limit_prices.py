"""The prices of limits, and the explanation of a given book or at a given level."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from rowa_strategy import (
    CVaRLevels,
    CVaRLimit,
    CVaRPortfolio,
    DominanceLimit,
    DrawdownLimit,
    GroupLimit,
    HoldingsLimit,
    InputError,
    LeverageLimit,
    LinearLimit,
    MaxReturnPortfolio,
    Orness,
    ROWAPortfolio,
    TimeDecay,
    TurnoverLimit,
    VolatilityFilter,
    cvar,
)

STEP = 1e-6
EQUAL = np.full(20, 0.05)


def least_excess(returns, offsets, caps, group, group_cap):
    """Minimise the largest of CVaR less its offset, as Rockafellar and Uryasev do."""
    n, m = returns.shape
    n_variables = m + 1 + len(offsets) * (n + 1)
    rows, sides = [np.r_[group, np.zeros(n_variables - m)]], [group_cap]
    bounds = [(0, cap) for cap in caps] + [(None, None)]
    for at, (beta, offset) in enumerate(offsets.items()):
        var = m + 1 + at * (n + 1)
        block = np.zeros((n + 1, n_variables))
        block[:n, :m], block[:n, var] = -returns, -1
        block[:n, var + 1 : var + 1 + n] = -np.eye(n)
        block[n, [m, var]] = -1, 1
        block[n, var + 1 : var + 1 + n] = 1 / ((1 - beta) * n)
        rows, sides = [*rows, *block], [*sides, *np.zeros(n), offset]
        bounds += [(None, None)] + [(0, None)] * n
    budget = [np.arange(n_variables) < m]
    return linprog(np.eye(n_variables)[m], rows, sides, budget, [1], bounds).fun


@pytest.mark.quick
def test_prices_match_the_literal_lp_with_its_best_risks_fixed(returns):
    levels, names = [0.5, 0.75, 0.9], ["JNJ", "MRK", "PFE", "LLY"]
    model = ROWAPortfolio(
        risk_set=CVaRLevels(levels),
        max_weights=0.25,
        constraints=[GroupLimit(names, max_weight=0.3)],
    ).fit(returns)
    values, group, caps = returns.to_numpy(), returns.columns.isin(names), EQUAL * 5
    best = {b: least_excess(values, {b: 0}, caps, group, 0.3) for b in levels}
    prices = model.explain().limits["price"]
    assert (prices > 0).sum() >= 2
    for label, price in prices.items():
        moved = np.array([label == f"max_weights[{name}]" for name in returns])
        group_cap = 0.3 + 1e-4 * (not moved.any())
        looser = least_excess(values, best, caps + 1e-4 * moved, group, group_cap)
        assert price == pytest.approx((model.regret_ - looser) / 1e-4, rel=1e-4)


def risk(model):
    return model.regret_profile()["risk"].item()


def loss(model):
    return -model.expected_return_


def most_return(limit):
    return MaxReturnPortfolio(constraints=[limit])


@pytest.mark.parametrize(
    ("make", "objective"),
    [
        (lambda h: CVaRPortfolio(min_return=0.002 - h / 100), risk),
        (lambda h: CVaRPortfolio(min_weights={"GE": 0.1 - h / 100}), risk),
        (lambda h: CVaRPortfolio(budget=(0.5 - h / 100, 1)), risk),
        (
            lambda h: CVaRPortfolio(
                previous_weights=EQUAL,
                constraints=[TurnoverLimit(0.2 + h / 100)],
                scenarios=TimeDecay(60),
            ),
            risk,
        ),
        (
            lambda h: CVaRPortfolio(
                min_weights=-1, constraints=[LeverageLimit(1.3 + h / 100)]
            ),
            risk,
        ),
        (
            lambda h: CVaRPortfolio(
                constraints=[LinearLimit({"GE": 50}, lower=5 - h / 100, upper=5)]
            ),
            risk,
        ),
        (lambda h: most_return(CVaRLimit(0.05 + h / 100)), loss),
        (lambda h: most_return(DrawdownLimit(0.2 + h / 100)), loss),
    ],
    ids=["floor", "bound", "budget", "turnover", "gross", "equal", "cvar", "drawdown"],
)
def test_with_one_measure_a_price_is_what_a_refit_gains(returns, make, objective):
    model, looser = make(0).fit(returns), make(100 * STEP).fit(returns)
    gain = (objective(model) - objective(looser)) / STEP
    assert gain > 0
    assert model.explain().limits["price"].item() == pytest.approx(gain, rel=1e-3)


def test_dominance_at_one_level_is_priced_as_the_same_cap(returns):
    reference = {"WMT": 0.5, "MRK": 0.5}
    cap = cvar(returns[list(reference)].mean(axis=1))
    prices = [
        most_return(limit).fit(returns).explain().limits["price"].item()
        for limit in (DominanceLimit(reference, (0.9, 0.9)), CVaRLimit(cap))
    ]
    assert prices[0] == pytest.approx(prices[1], rel=1e-4)


def test_the_quick_prices_of_a_large_table_are_the_same(returns, monkeypatch):
    model = ROWAPortfolio(
        min_weights=0.01,
        max_weights=0.15,
        previous_weights=dict.fromkeys(["WMT", "MRK", "GE"], 0.15) | {"KO": 0.55},
        transaction_costs=1e-4,
    ).fit(returns)
    one_by_one = model.explain().limits["price"]
    monkeypatch.setattr("rowa_strategy.estimators._binding_limits._MOST_WORK", 0)
    together = model.explain().limits["price"]
    assert (one_by_one > 0).sum() > 10
    pd.testing.assert_series_equal(together, one_by_one, rtol=1e-4, atol=1e-8)


def test_two_limits_on_one_weight_gain_nothing_alone(returns):
    twice = [GroupLimit(["WMT"], max_weight=0.1)]
    model = CVaRPortfolio(max_weights={"WMT": 0.1}, constraints=twice).fit(returns)
    assert model.explain().limits["price"].tolist() == [0, 0]


def test_under_a_limit_on_holdings_the_same_assets_are_held(returns):
    def fit(cap):
        limits = [HoldingsLimit(2)]
        caps = {"WMT": cap}
        return CVaRPortfolio(max_weights=caps, constraints=limits).fit(few)

    few = returns[["WMT", "GE", "BAC", "AMD"]]
    prices = fit(0.6).explain().limits["price"]
    gain = (risk(fit(0.6)) - risk(fit(0.6001))) / 1e-4
    assert prices.tolist() == pytest.approx([gain, np.nan], rel=1e-4, nan_ok=True)


def test_a_limit_that_binds_only_the_best_risks_is_named(returns):
    free = ROWAPortfolio().fit(returns).allocation_
    singles = [CVaRPortfolio(beta).fit(returns).allocation_ for beta in (0.5, 0.9)]
    lead = pd.concat(singles, axis=1).max(axis=1) - free
    asset = lead.idxmax()
    limits = [
        GroupLimit([asset], max_weight=free[asset] + lead[asset] / 2),
        GroupLimit(["GE"], max_weight=0.9),
    ]
    model = ROWAPortfolio(constraints=limits).fit(returns)
    explanation = model.explain()
    assert explanation.limits.empty
    assert (model.allocation_ - free).abs().max() > 1e-4
    (note,) = [it for it in explanation.notes if "would differ without it" in it]
    assert asset in note


@pytest.mark.parametrize("beta", [0, 0.937, 1])
def test_with_a_level_the_contributions_add_up_to_its_cvar(returns, beta):
    scenarios, probabilities = TimeDecay(40).generate(returns)
    model = ROWAPortfolio(budget=0.8, cash_return=1e-4, scenarios=TimeDecay(40))
    model.fit(returns)
    for given in None, EQUAL / 2:
        weights = model.weights_ if given is None else given
        earned = scenarios @ weights + 1e-4 * (1 - weights.sum())
        explanation = model.explain(given, beta)
        parts = explanation.contributions["contribution"]
        assert parts.sum() == pytest.approx(
            cvar(earned, beta, probabilities), abs=1e-12
        )
        assert parts["(cash)"] == pytest.approx(-1e-4 * (1 - weights.sum()))
        assert f"in-sample CVaR at {beta}." in str(explanation)


def test_a_held_book_is_split_and_set_against_the_limits(returns):
    model = ROWAPortfolio(max_weights=0.4).fit(returns)
    explanation = model.explain({"KO": 0.6, "XOM": 0.4}, beta=0.9)
    earned = returns[["KO", "XOM"]] * [0.6, 0.4]
    worst = earned.loc[earned.sum(axis=1).nsmallest(12).index]
    parts = explanation.contributions["contribution"]
    assert parts[parts != 0].to_dict() == pytest.approx((-worst.mean()).to_dict())
    assert explanation.limits.index.tolist() == ["max_weights[KO]", "max_weights[XOM]"]
    assert explanation.limits["price"].isna().all()
    assert "These weights break max_weights[KO]." in str(explanation)
    best = model.regret_profile()["best_risk"]
    regrets = [cvar(earned.sum(axis=1), beta) - best[beta] for beta in best.index]
    assert explanation.measures["regret"].item() == pytest.approx(max(regrets))


@pytest.mark.parametrize(
    "parameters",
    [
        {"n_regimes": 2, "benchmark": "KO"},
        {"risk_set": Orness(0.1, 0.2)},
        {"risk_aversion": (0.5, 5), "scenarios": VolatilityFilter()},
    ],
    ids=["regimes", "orness", "risk aversion"],
)
def test_the_fits_own_weights_as_a_book_are_explained_alike(returns, parameters):
    model = ROWAPortfolio(max_weights=0.2, **parameters).fit(returns)
    own, given = model.explain(), model.explain(model.allocation_)
    assert own.limits["price"].min() >= 0
    assert own.limits["price"].notna().all()
    assert given.measures["regret"].max() == pytest.approx(model.regret_)
    pd.testing.assert_frame_equal(own.contributions, given.contributions, rtol=1e-3)


def test_mistakes(returns):
    model = ROWAPortfolio().fit(returns)
    for keywords, message in [
        ({"weights": {"KOO": 1}}, "Did you mean 'KO'"),
        ({"weights": {"KO": 60, "PEP": 40}}, "divide them by 100"),
        ({"weights": 0.95}, "beta=0.95"),
        ({"beta": 95}, "beta must be"),
    ]:
        with pytest.raises(InputError, match=message):
            model.explain(**keywords)
