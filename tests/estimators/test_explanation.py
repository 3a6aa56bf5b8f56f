"""The explanation of a fit, and the efficient frontier."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    GroupLimit,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    efficient_frontier,
)
from tests.estimators import literal_lp as literal


@pytest.mark.quick
def test_contributions_by_hand():
    returns = pd.DataFrame({"A": [-0.04, 0.01, 0.02], "B": [-0.01, 0.0, 0.01]})
    explanation = CVaRPortfolio(1, max_weights=0.75).fit(returns).explain()
    assert explanation.contributions.to_numpy() == pytest.approx(
        np.array([[0.25, 0.01, 4 / 7], [0.75, 0.0075, 3 / 7]])
    )
    assert explanation.limits.to_dict("index") == {
        "max_weights[B]": {"value": 0.75, "bound": 0.75, "price": pytest.approx(0.03)}
    }
    assert "max_weights[B]" in str(explanation)


@pytest.mark.quick
def test_tied_periods_share_their_weight():
    hedged = CVaRPortfolio(1).fit([[-0.03, 0.01], [0.01, -0.03]])
    assert hedged.explain().contributions["share"].tolist() == pytest.approx([0.5, 0.5])


def test_the_binding_measures_and_limits(returns):
    model = ROWAPortfolio(
        n_regimes=2,
        previous_weights=np.full(20, 0.05),
        transaction_costs=1e-4,
        constraints=[TurnoverLimit(0.3), GroupLimit(["KO"], max_weight=0.9)],
    ).fit(returns)
    explanation, profile = model.explain(), model.regret_profile()
    binding = profile[profile["regret"] > model.regret_ - 1e-10]
    pd.testing.assert_frame_equal(explanation.measures, binding)
    assert len(binding) > 1
    assert explanation.limits.index.tolist() == ["TurnoverLimit(0.3)"]
    total = explanation.contributions["contribution"].sum()
    assert total == pytest.approx(binding["risk"].mean(), abs=1e-10)


def test_the_frontier_runs_from_the_free_fit_to_the_highest_return(returns):
    model = CVaRPortfolio(max_weights=0.5)
    frontier = efficient_frontier(model, returns, n_points=4)
    summary, weights = frontier["summary"], frontier["weights"]
    assert not hasattr(model, "weights_")
    assert weights.iloc[0].tolist() == pytest.approx(
        model.fit(returns).weights_, abs=1e-8
    )
    assert summary["mean_return"].iloc[-1] == pytest.approx(
        returns.mean().nlargest(2).mean()
    )
    assert summary["mean_return"].tolist() == pytest.approx(
        (weights @ returns.mean()).tolist()
    )
    for row in summary.itertuples():
        limits = literal.Limits(upper=0.5, min_return=row.min_return)
        best = literal.best_risks(
            returns.to_numpy(), [(range(120), {12: 1 / 12})], limits
        )
        assert [row.risk] == pytest.approx(best, abs=1e-10)


def test_the_frontier_needs_an_optimiser(returns):
    with pytest.raises(InputError, match="needs an optimiser"):
        efficient_frontier(EqualWeightPortfolio(), returns)
