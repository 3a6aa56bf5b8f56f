"""Among the portfolios with the least regret, an efficient one is chosen."""

from itertools import permutations, product

import numpy as np
import pytest

from rowa_strategy import CVaRLevels, ROWAPortfolio
from tests.estimators import literal_lp as literal

# By hand. A never moves. B and C lose 4% on the first day and make 12% in all, so with
# w in the two the regrets are 4%·w for the worst loss and 3%·(1 − w) for the mean.
# They meet at w = 3/7, however w is split. But only C loses on the second day too.
TIED = np.array([[0, -4, -4], [0, 0, -1], [0, 8, 9], [0, 8, 8]]) / 100
LEVELS = CVaRLevels([0, 0.5, 1])

pytestmark = pytest.mark.parametrize("solver", ["auto", "highs"])


@pytest.mark.quick
def test_the_second_stage_improves_a_tail_sum_and_keeps_the_regret(solver):
    second_worst = []
    for days, assets in product(permutations(range(4)), permutations(range(3))):
        table = TIED[np.ix_(days, assets)]
        model = ROWAPortfolio(risk_set=LEVELS, solver=solver).fit(table)
        plain = ROWAPortfolio(risk_set=LEVELS, pareto=False, solver=solver).fit(table)
        assert model.regret_ == pytest.approx(0.04 * 3 / 7, abs=1e-11)
        assert plain.regret_ == pytest.approx(0.04 * 3 / 7, abs=1e-11)
        efficient = np.take([4 / 7, 3 / 7, 0], assets)
        assert model.weights_ == pytest.approx(efficient, abs=1e-9)
        second_worst.append(np.sort(-plain.predict(table))[-2])
    # Without it, the order of the rows and columns decides, and some orders hold C.
    assert max(second_worst) == pytest.approx(0.01 * 3 / 7)


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(60))
def test_no_portfolio_with_the_least_regret_has_a_smaller_total(seed, solver):
    rng = np.random.default_rng(seed)
    # Assets that shuffle the same few values tie often.
    returns = rng.permuted(np.tile(rng.integers(-2, 3, (8, 1)), 6), axis=0) / 100
    returns[0] = -0.05 * rng.integers(0, 2)
    returns[:, 0] = 0
    model = ROWAPortfolio((0, 1), solver=solver).fit(returns)
    measures = literal.over_regimes(8, 1, lambda n: literal.range_tails((0, 1), n))
    best = np.array(literal.best_risks(returns, measures, literal.Limits()))
    total = range(8), {k: 1 / k for k in range(1, 9)}
    least = literal.least_excess(
        returns,
        [total],
        [0],
        literal.Limits(),
        zip(measures, best + model.regret_, strict=True),
    )
    assert literal.risk(-model.predict(returns), total) == pytest.approx(
        least, abs=1e-9
    )
