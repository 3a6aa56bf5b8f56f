"""An orness interval that is never listed, against the literal LP of its vertices."""

import numpy as np
import pytest

from rowa_strategy import InputError, Orness, ROWAPortfolio
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import make_returns

pytestmark = pytest.mark.filterwarnings("ignore::rowa_strategy.notices.Notice")


def orness_tails(low, high, n):
    """Cut each side of the simplex of tail sums with the interval, as in the paper."""
    first, last = 1 + (n - 1) * low, 1 + (n - 1) * high
    sizes = range(1, n + 1)
    inside = [{k: 1} for k in sizes if first - 1e-9 <= k <= last + 1e-9]
    return inside + [
        {p: (q - edge) / (q - p), q: (edge - p) / (q - p)}
        for edge in {first, last}
        for p in sizes
        for q in sizes
        if p + 1e-9 < edge < q - 1e-9
    ]


@pytest.mark.parametrize(
    "seed", [pytest.param(0, marks=pytest.mark.quick), *range(1, 8)]
)
def test_no_vertex_that_was_skipped_regrets_more(seed):
    rng = np.random.default_rng(seed)
    n_periods, n_regimes = int(rng.integers(12, 22)), 1 + seed % 2
    returns = make_returns(rng, n_periods * n_regimes)[:, :6]
    ends = np.sort(rng.choice([0, 0.1, 0.25, 0.4, 0.5, 0.77, 1], 2))
    model = ROWAPortfolio(risk_set=Orness(*ends), n_regimes=n_regimes, solver="highs")
    model.fit(returns)

    limits = literal.Limits()
    measures = literal.over_regimes(
        len(returns), n_regimes, lambda n: orness_tails(*ends, n)
    )
    best = literal.best_risks(returns, measures, limits)
    losses = limits.losses(model.weights_, returns)
    regrets = np.subtract([literal.risk(losses, each) for each in measures], best)
    tolerance = 1e-8 * max(1, len(returns) * np.abs(returns).mean(axis=0).max())
    least = literal.least_regret(returns, measures, best, limits)
    assert model.regret_ == pytest.approx(least, abs=tolerance)
    assert regrets.max() == pytest.approx(least, abs=tolerance)
    n_binding = np.count_nonzero(regrets >= regrets.max() - 1e-13)
    assert len(model.explain().measures) >= n_binding


@pytest.mark.quick
def test_a_thousand_rows_solve_though_they_cannot_be_listed(sample_returns):
    returns = sample_returns.iloc[-1000:, :5]
    model = ROWAPortfolio(risk_set=Orness(0.1, 0.4)).fit(returns)
    assert model.gap_ <= 1e-8
    assert model.explain().measures["regret"].min() == pytest.approx(model.regret_)
    with pytest.raises(InputError, match="330,300 vertices"):
        model.regret_profile()
