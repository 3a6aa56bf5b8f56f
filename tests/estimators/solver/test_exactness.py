"""The solver against the paper's single LP, the literal model, a peer, references."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

from rowa_strategy import (
    CVaRLevels,
    CVaRPortfolio,
    GroupLimit,
    Orness,
    OWAPortfolio,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
    TurnoverLimit,
    cvar,
    fit_together,
    load_prices,
)
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import LIMITS, RISK_SETS, make_case, make_returns
from tests.estimators.single_lp import single_lp_regret

levels = st.sampled_from([0, 0.1, 0.5, 0.63, 0.75, 0.9, 0.95, 0.999, 1])


@pytest.mark.quick
@pytest.mark.parametrize(
    ("end", "beta_range"),
    [
        ("2008-10-31", (0.5, 0.9)),
        ("1999-12-31", (0.9, 1)),
        ("2020-06-30", (0.83, 0.97)),
    ],
)
def test_real_windows_match_the_single_lp(sample_returns, end, beta_range):
    returns = sample_returns.loc[:end].iloc[-120:]
    model = ROWAPortfolio(beta_range).fit(returns)
    assert model.regret_ == pytest.approx(
        single_lp_regret(returns, beta_range), abs=1e-10
    )
    assert 0 <= model.gap_ <= 1e-10


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore:These values look like prices")
@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.integers(1, 24),
    st.tuples(levels, levels).map(sorted),
    st.booleans(),
    st.sampled_from([(0, np.inf), (0.5, np.inf), (0, 1.5), (0.8, 1.1)]),
)
def test_random_tables_match_the_single_lp(seed, n, beta_range, floored, bounds):
    returns = make_returns(np.random.default_rng(seed), n)
    lower, upper = np.minimum(np.divide(bounds, returns.shape[1]), 1)
    floor = "equal_weight" if floored else None
    model = ROWAPortfolio(
        beta_range, min_return=floor, min_weights=lower, max_weights=upper
    ).fit(returns)
    floor = returns.mean() if floored else None
    expected = single_lp_regret(returns, beta_range, floor, lower, upper)
    assert model.regret_ == pytest.approx(expected, abs=1e-8)
    assert model.gap_ <= 1e-8


@pytest.mark.filterwarnings("ignore:These values look like prices")
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("risk_set", RISK_SETS)
def test_each_risk_set_with_limits_and_regimes_matches_the_literal_lp(risk_set, limits):
    first = 100 * (len(LIMITS) * RISK_SETS.index(risk_set) + LIMITS.index(limits))
    cases = [make_case(first + i, risk_set, limits, 1 + i % 3, 24) for i in range(6)]
    feasible = [bool(case.check(against_lp=True)) for case in cases]
    assert any(feasible)
    for case in cases:
        case.model.set_params(solver="highs")
    assert [bool(case.check(against_lp=True)) for case in cases] == feasible


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(0, id="two levels with one tail size"),
        pytest.param(186, id="rows added after the last solution"),
        pytest.param(2935, id="one asset a million times the median"),
        pytest.param(4033, id="duals that miss the budget"),
        pytest.param(3164, id="twin assets with no verdict from HiGHS"),
        pytest.param(5279, id="a second stage with a single point"),
        pytest.param(1530, id="a warm solution that misses the budget"),
        pytest.param(13787, id="a warm solution that misses a limit"),
        pytest.param(6161, id="duals that are blurred by wild scales"),
        pytest.param(3866, id="short sales of one wild asset"),
        pytest.param(6473, id="a first stage that ends below the master"),
        pytest.param(19255, id="a first stage that ends below its bound"),
        pytest.param(23055, id="a first portfolio that misses the budget"),
        pytest.param(24258, id="a second stage between twin assets"),
    ],
)
def test_numerically_hard_problems(seed):
    case = make_case(seed)
    for solver in "auto", "highs":
        case.model.set_params(solver=solver)
        assert case.check(against_lp=True)


@pytest.mark.parametrize("cap", [0.2, 1])
@pytest.mark.parametrize("shape", [(700, 8), (60, 300)])
def test_periods_and_assets_left_out_at_first_are_brought_in(shape, cap):
    rng = np.random.default_rng(1)
    returns = 0.01 * (rng.standard_t(3, shape) + rng.standard_t(3, (shape[0], 1)))
    betas = [0.6, 0.8, 0.9, 0.98]
    model = ROWAPortfolio(risk_set=CVaRLevels(betas), max_weights=cap).fit(returns)
    limits = literal.Limits(upper=cap)
    measures = literal.over_regimes(
        len(returns), 1, lambda n: [literal.mixture_tails({b: 1}, n) for b in betas]
    )
    best = literal.best_risks(returns, measures, limits)
    expected = literal.least_excess(returns, measures, best, limits)
    assert model.regret_ == pytest.approx(expected, abs=1e-10)


def test_the_profile_is_a_plain_sort_and_the_literal_best_risks(returns):
    model = ROWAPortfolio((0.83, 0.9)).fit(returns)
    profile = model.regret_profile()
    measures = literal.over_regimes(
        120, 1, lambda n: literal.range_tails((0.83, 0.9), n)
    )
    losses = -returns.to_numpy() @ model.weights_
    best = literal.best_risks(returns.to_numpy(), measures, literal.Limits())
    assert profile.index.name == "beta"
    assert profile.index.tolist() == pytest.approx(
        [*(1 - np.arange(12, 21) / 120), 0.83]
    )
    assert profile["risk"].tolist() == pytest.approx(
        [literal.risk(losses, measure) for measure in measures], abs=1e-12
    )
    assert profile["best_risk"].tolist() == pytest.approx(best, abs=1e-11)
    assert profile["regret"].max() == pytest.approx(model.regret_, abs=1e-11)


def test_the_guarantee_covers_levels_between_the_vertices(returns):
    model = ROWAPortfolio().fit(returns)
    between = CVaRLevels(np.linspace(0.5, 0.9, 137))
    assert (
        model.regret_profile(risk_set=between)["regret"].max() <= model.regret_ + 1e-11
    )


def test_the_profile_out_of_sample_keeps_the_limits_of_the_fit(sample_returns):
    past, later = sample_returns.iloc[-150:-50], sample_returns.iloc[-50:]
    model = CVaRPortfolio(min_return="equal_weight", max_weights=0.3).fit(past)
    (row,) = model.regret_profile(later[later.columns[::-1]]).itertuples()
    floor = (past.mean().to_numpy(), past.to_numpy().mean(), np.inf)
    limits = literal.Limits(upper=0.3, rows=[floor])
    (best,) = literal.best_risks(later.to_numpy(), [(range(50), {5: 1 / 5})], limits)
    risk = -np.sort(later @ model.weights_)[:5].mean()
    assert row[1:] == pytest.approx((risk, best, risk - best), abs=1e-11)


def test_relative_robust_cvar_matches_the_literal_lp(returns):
    returns = returns.iloc[:118].to_numpy()
    model = RelativeRobustCVaRPortfolio(n_regimes=5, min_return="equal_weight")
    measures = literal.over_regimes(
        118, 5, lambda n: literal.range_tails((0.9, 0.9), n)
    )
    limits = literal.Limits(min_return=returns.mean())
    best = literal.best_risks(returns, measures, limits)
    expected = literal.least_excess(returns, measures, best, limits)
    assert model.fit(returns).regret_ == pytest.approx(expected, abs=1e-10)
    assert model.regret_profile().index.tolist() == [(i, 0.9) for i in range(5)]


def test_an_owa_matches_the_literal_lp(returns):
    returns, rising = returns.iloc[:50].to_numpy(), np.linspace(0.1, 1, 50) ** 3
    model = OWAPortfolio(rising).fit(returns)
    measure = range(50), literal.owa_tails(rising)
    (best,) = literal.best_risks(returns, [measure], literal.Limits())
    assert np.sort(-model.predict(returns)) @ rising == pytest.approx(best, abs=1e-8)
    assert model.gap_ <= 1e-8


def test_cvar_matches_skfolio_under_bounds_groups_and_a_floor(returns):
    common = {"min_weights": 0.005, "max_weights": 0.25, "min_return": 0.001}
    health = ["JNJ", "LLY", "MRK", "PFE", "UNH"]
    ours = CVaRPortfolio(
        0.93, constraints=[GroupLimit(health, max_weight=0.1)], **common
    )
    peer = MeanRisk(
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=0.93,
        groups={name: ["health" if name in health else "other"] for name in returns},
        linear_constraints=["health <= 0.1"],
        solver="HIGHS",
        **common,
    ).fit(returns)
    risk = cvar(ours.fit(returns).predict(returns), 0.93)
    assert risk == pytest.approx(peer.problem_values_["risk"], abs=1e-8)
    assert {"GroupLimit(JNJ, LLY, MRK, PFE, ...)", "min_return"} <= set(
        ours.explain().limits.index
    )


def test_costs_match_skfolio(returns):
    common = {"previous_weights": np.full(20, 0.05), "transaction_costs": 0.002}
    with pytest.warns(UserWarning, match="holding_period"):
        ours = CVaRPortfolio(0.9, **common).fit(returns)
    peer = MeanRisk(
        risk_measure=RiskMeasure.CVAR, cvar_beta=0.9, solver="HIGHS", **common
    )
    theirs = peer.fit(returns).predict(returns)
    assert ours.predict(returns) == pytest.approx(theirs.returns, abs=1e-8)
    assert ours.score(returns) == pytest.approx(peer.score(returns), abs=1e-7)


def test_the_reference_regrets(market_data, shared):
    table = pd.read_csv(shared / "reference" / "regret-values.csv").fillna("")
    markets = {name: load_prices(name) for name in table["market"].unique()}
    assert len(table) == 9
    for row in table.itertuples():
        prices = markets[row.market].loc[: row.last_date].iloc[-row.rows - 1 :]
        measures = {"beta_range": (row.low, row.high)}
        if row.risk_set == "orness":
            measures = {"risk_set": Orness(row.low, row.high)}
        model = ROWAPortfolio(
            **measures,
            min_return=row.min_return or None,
            max_weights=row.max_weight,
        ).fit(prices.pct_change().iloc[1:])
        assert model.regret_ == pytest.approx(row.regret, abs=1e-10)
        assert len(model.regret_profile()) == row.vertices
        assert model.weights_.max() == pytest.approx(row.largest_weight, abs=1e-5)
        assert row.largest_asset in ("", model.allocation_.idxmax())


def test_fitting_together_equals_fitting_apart(returns):
    held = {"previous_weights": {"AMD": 1}, "constraints": [TurnoverLimit(0.5)]}
    models = [
        *(ROWAPortfolio((low, high)) for high in (1, 0.9) for low in (0.8, 0.5, 0.7)),
        CVaRPortfolio(),
        ROWAPortfolio(max_weights=0.1),
        ROWAPortfolio(**held),
        RelativeRobustCVaRPortfolio(),
        OWAPortfolio(),
        MeanRisk(),
    ]
    together = fit_together(models, returns)
    assert not any(hasattr(model, "weights_") for model in models)
    for model, fitted in zip(models, together, strict=True):
        assert fitted.weights_ == pytest.approx(model.fit(returns).weights_, abs=1e-7)
