"""Programs stated for the solver itself, against the literal LP."""

import numpy as np
import pytest

from rowa_strategy import InfeasibleError, InputError
from rowa_strategy.estimators._solver import (
    Block,
    Clock,
    Drawdowns,
    PeriodLosses,
    Polytope,
    Problem,
    Program,
    Vertices,
    Workspace,
)
from tests.estimators import literal_lp as literal

N_PERIODS, N_ASSETS, UNIT = 80, 9, 0.01
ROWS = np.arange(N_PERIODS)
EXPECTED_LOSS = Block.of_row(N_PERIODS).offset_by(0)
MEAN_LOSS = ROWS, {N_PERIODS: 1 / N_PERIODS}


def make_returns(seed):
    rng = np.random.default_rng(seed)
    noise = rng.standard_t(4, (N_PERIODS, N_ASSETS)) + rng.normal(size=(N_PERIODS, 1))
    return (noise - noise.mean(axis=0) + 0.1) * np.linspace(0.004, 0.02, N_ASSETS)


def long_only(returns):
    ones = np.ones(N_ASSETS)
    polytope = Polytope(ones, ones[None], np.ones(1))
    table = np.vstack([returns, returns.mean(axis=0)]) / -UNIT
    problem = Problem(table, np.zeros(len(table)), polytope, ones / N_ASSETS, Clock())
    return Workspace(problem, UNIT)


def mean_of_worst(size, kind=PeriodLosses):
    sizes = np.array([[size]], dtype=float)
    return Block(kind(0, N_PERIODS), Vertices(sizes, 1 / sizes))


def two_caps(returns):
    """Cap two CVaRs at those of equal weights."""
    measures = [(ROWS, {size: 1 / size}) for size in (4, 20.5)]
    return [(each, literal.risk(-returns.mean(axis=1), each)) for each in measures]


def most_return(caps):
    blocks = [mean_of_worst(*tails).offset_by(cap) for (_, tails), cap in caps]
    return Program([EXPECTED_LOSS], blocks)


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(6))
def test_the_most_return_under_two_cvar_caps(seed):
    returns = make_returns(seed)
    caps = two_caps(returns)
    found = long_only(returns).minimise(most_return(caps))
    least = literal.least_excess(returns, [MEAN_LOSS], [0], literal.Limits(), caps)
    assert found.value == pytest.approx(least, abs=1e-11)
    assert found.value == pytest.approx(-(returns @ found.y).mean(), abs=1e-15)
    assert 0 <= found.gap <= 1e-10
    excesses = [literal.risk(-returns @ found.y, each) - cap for each, cap in caps]
    assert max(excesses) == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("seed", range(3))
def test_the_price_of_a_cap_is_what_loosening_it_gains(seed):
    returns, step = make_returns(seed), 1e-7
    caps, limits = two_caps(returns), literal.Limits()
    prices = long_only(returns).prices(most_return(caps)).by_cap
    least = literal.least_excess(returns, [MEAN_LOSS], [0], limits, caps)
    for place, (measure, cap) in enumerate(caps):
        looser = [*caps[:place], (measure, cap + step), *caps[place + 1 :]]
        gain = least - literal.least_excess(returns, [MEAN_LOSS], [0], limits, looser)
        assert prices[place] == pytest.approx(gain / step, abs=1e-5)
    assert prices.max() > 0.01


def test_caps_that_leave_no_portfolio_raise():
    returns = make_returns(0)
    with pytest.raises(InfeasibleError):
        long_only(returns).minimise(most_return([((ROWS, {4: 1 / 4}), 1e-4)]))


def test_the_kernel_says_that_it_takes_no_caps():
    returns = make_returns(0)
    with pytest.raises(InputError, match="The kernel cannot take this fit"):
        long_only(returns).minimise(most_return(two_caps(returns)), solver="kernel")


@pytest.mark.parametrize("kind", [PeriodLosses, Drawdowns])
def test_duals_overstate_a_risk_by_no_more_than_their_check_says(kind):
    rng, measure = np.random.default_rng(0), mean_of_worst(7.5, kind).measure(0)
    for _ in range(50):
        losses = rng.uniform(-1, 1, N_PERIODS)
        plane = measure.subgradient(measure.outcomes.ranking(losses))
        assert plane @ losses == pytest.approx(measure.value(losses))
        assert measure.overreach(plane) < 1e-12
        wrong = plane * 1.02 + rng.normal(0, 1e-3, N_PERIODS) * rng.integers(2)
        for other in losses, np.sign(wrong):
            assert wrong @ other <= measure.value(other) + measure.overreach(wrong)
