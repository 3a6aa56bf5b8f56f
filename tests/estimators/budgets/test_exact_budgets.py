"""Risk budgets reach the optimum: of the literal LP, of skfolio, and of a paper."""

import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.measures import cdar as their_cdar, get_drawdowns
from skfolio.optimization import MeanRisk, ObjectiveFunction

from rowa_strategy import (
    CVaRLimit,
    CVaRPortfolio,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    HoldingsLimit,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
    cdar,
    cvar,
)
from tests.estimators.awkward import MANDATES
from tests.estimators.awkward_budgets import CAPS, OBJECTIVES, make_budget
from tests.estimators.soak import on_both_solvers

pytestmark = pytest.mark.filterwarnings("ignore:These values look like prices")


def check_until_two_are_solved(first_seed, *kinds, **named):
    """Random limits often clash. The literal LP confirms that too, and we go on."""
    solved = 0
    for seed in range(first_seed, first_seed + 30):
        solved += "certified" in on_both_solvers(
            make_budget(seed, *kinds, **named), True
        )
        if solved == 2:
            return
    pytest.fail("too few of these problems have a portfolio")


@pytest.mark.quick
@pytest.mark.parametrize("caps", [[], *([cap] for cap in CAPS), CAPS], ids=str)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_objective_under_each_cap_equals_the_literal_lp(objective, caps):
    seed = 100 * OBJECTIVES.index(objective) + 7 * len(str(caps))
    check_until_two_are_solved(seed, objective, caps, mandates=[], limits="none")


@pytest.mark.parametrize("mandate", MANDATES)
def test_budgets_with_each_mandate_equal_the_literal_lp(mandate):
    seed = 1000 + 50 * list(MANDATES).index(mandate)
    check_until_two_are_solved(seed, "return", ["cvar", "dominance"], [mandate])
    check_until_two_are_solved(seed, mandates=[mandate])


@pytest.fixture(scope="module")
def days(sample_returns):
    return sample_returns.iloc[-250:]


MOST_RETURN = {"objective_function": ObjectiveFunction.MAXIMIZE_RETURN}
UTILITY = {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY}
SAME_MODELS = {
    "a cap on CVaR": (
        MaxReturnPortfolio(constraints=[CVaRLimit(0.025, 0.95)]),
        MeanRisk(**MOST_RETURN, max_cvar=0.025),
    ),
    "caps on the largest drawdown and on CDaR": (
        MaxReturnPortfolio(constraints=[DrawdownLimit(0.1), DrawdownLimit(0.08, 0.95)]),
        MeanRisk(**MOST_RETURN, max_max_drawdown=0.1, max_cdar=0.08),
    ),
    "the best ratio": (
        MaxRatioPortfolio(0.95, max_weights=0.3),
        MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, RiskMeasure.CVAR, max_weights=0.3),
    ),
    "the best ratio above cash": (
        MaxRatioPortfolio(0.95, cash_return=3e-4),
        # skfolio takes its risk-free rate off the mean alone, so the table has it off.
        MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, RiskMeasure.CVAR),
    ),
    "utility": (
        CVaRPortfolio(0.95, risk_aversion=0.1),
        MeanRisk(**UTILITY, risk_measure=RiskMeasure.CVAR, risk_aversion=0.1),
    ),
    "least CDaR": (
        ROWAPortfolio(risk_set=DrawdownRange(0.95, 0.95)),
        MeanRisk(risk_measure=RiskMeasure.CDAR),
    ),
    "utility with CDaR": (
        ROWAPortfolio(risk_set=DrawdownRange(0.95, 0.95), risk_aversion=0.02),
        MeanRisk(**UTILITY, risk_measure=RiskMeasure.CDAR, risk_aversion=0.02),
    ),
}


@pytest.mark.parametrize("name", SAME_MODELS)
def test_skfolio_finds_the_same_portfolio(days, name):
    ours, theirs = SAME_MODELS[name]
    expected = theirs.fit(days - ours.cash_return).weights_
    assert ours.fit(days).weights_ == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("beta", [0, 0.63, 0.95])
def test_cdar_is_skfolios(days, beta):
    returns = days["AMD"].to_numpy()
    assert cdar(returns, beta) == pytest.approx(
        their_cdar(get_drawdowns(returns), beta)
    )


@pytest.mark.filterwarnings("ignore:The returns of column 4 are 0")
@pytest.mark.parametrize(
    ("folder", "published"),
    [
        ("DAX_26_3046", 6.570061424e-4),
        ("DowJones_29_3020", 3.346891435e-4),
        ("SP100_90_3020", 8.652781850e-4),
    ],
)
def test_the_published_optima_under_dominance(shared, folder, published):
    """Keçeci, Kuzmenko and Uryasev, "Portfolios dominating indices", 2016."""
    path = shared / "data" / "dominance" / folder
    stocks = np.loadtxt(path / "matrix_sde.txt", comments="%")
    index = -np.loadtxt(path / "vector_benchmark_sd.txt", comments="%")
    returns = np.column_stack([stocks, index])
    limit = DominanceLimit(stocks.shape[1])
    model = MaxReturnPortfolio(max_weights=0.2, constraints=[limit]).fit(returns)
    assert model.expected_return_ == pytest.approx(published, abs=1e-12)
    worst_sums = np.sort(model.predict(returns)).cumsum()
    assert (worst_sums >= np.sort(index).cumsum() - 1e-8).all()


@pytest.mark.parametrize("holdings", [[], [HoldingsLimit(20)]])
@pytest.mark.parametrize("make", [MaxReturnPortfolio, ROWAPortfolio, MaxRatioPortfolio])
@pytest.mark.parametrize("beta_range", [(0, 1), (0.5, 0.95), (0.9, 0.9)])
def test_a_fit_is_certified_where_only_the_reference_qualifies(
    days, make, beta_range, holdings
):
    # No other portfolio has so low a CVaR at 0.9, which is in each range.
    safest = CVaRPortfolio(0.9).fit(days).allocation_
    model = make(constraints=[DominanceLimit(safest, beta_range), *holdings]).fit(days)
    assert model.weights_ == pytest.approx(safest.to_numpy(), abs=1e-6)
    assert 0 <= model.gap_ <= 1e-8


def test_dominance_under_uneven_probabilities_holds_at_every_real_level(days):
    chances = 0.99 ** np.arange(250)[::-1]
    mix = days.columns.isin(["JNJ", "KO", "MRK", "PG"]) / 4
    limit = DominanceLimit(mix, (0.3, 0.99))
    model = MaxReturnPortfolio(constraints=[limit]).fit(days, sample_weight=chances)
    ours, theirs = model.predict(days), days.to_numpy() @ mix
    bends = 1 - np.cumsum(chances[ours.argsort()]) / chances.sum()
    betas = [*np.linspace(0.3, 0.99, 70), *bends[(bends > 0.3) & (bends < 0.99)]]
    excesses = [cvar(ours, b, chances) - cvar(theirs, b, chances) for b in betas]
    assert max(excesses) == pytest.approx(0, abs=1e-10)


def test_caps_as_small_as_rounding_on_nearly_equal_assets_are_certified():
    """Their prices are huge, so a miss within the tolerance must not widen the gap."""
    assert make_budget(3023).check(against_lp=True)


def test_a_drawdown_helper_that_highs_leaves_below_zero_is_harmless():
    assert "certified" in on_both_solvers(make_budget(4412), True)
