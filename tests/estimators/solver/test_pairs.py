"""An orness interval that is never listed, against the list of all its vertices."""

import numpy as np
import pytest

from rowa_strategy import InputError, Orness, ROWAPortfolio
from tests.estimators.awkward import make_returns

pytestmark = pytest.mark.filterwarnings("ignore::rowa_strategy.notices.Notice")


def check_against_the_full_profile(seed):
    rng = np.random.default_rng(seed)
    returns = make_returns(rng, int(rng.integers(10, 36)))
    ends = np.sort(rng.choice([0, 0.1, 0.25, 0.4, 0.5, 0.77, 1], 2))
    model = ROWAPortfolio(
        risk_set=Orness(*ends), n_regimes=1 + seed % 2, solver="highs"
    ).fit(returns)
    regrets = model.regret_profile()["regret"]
    tolerance = 1e-8 * max(1, len(returns) * np.abs(returns).mean(axis=0).max())
    assert model.regret_ == pytest.approx(regrets.max(), abs=tolerance)
    binding = regrets.index[regrets >= model.regret_ - 1e-13]
    assert set(binding) <= set(model.explain().measures.index)


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(16))
def test_no_vertex_that_was_skipped_regrets_more(seed):
    check_against_the_full_profile(seed)


@pytest.mark.quick
def test_a_thousand_rows_solve_though_they_cannot_be_listed(sample_returns):
    returns = sample_returns.iloc[-1000:, :5]
    model = ROWAPortfolio(risk_set=Orness(0.1, 0.4)).fit(returns)
    assert model.gap_ <= 1e-8
    assert model.explain().measures["regret"].min() == pytest.approx(model.regret_)
    with pytest.raises(InputError, match="330,300 vertices"):
        model.regret_profile()
