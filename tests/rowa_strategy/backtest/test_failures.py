"""A backtest that fails says where and why, and holds through what it was told to."""

import numpy as np
import pytest
from skfolio.optimization import HierarchicalRiskParity, MeanRisk
from sklearn.base import BaseEstimator

from rowa_strategy import (
    EqualWeightPortfolio,
    GroupLimit,
    InfeasibleError,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    compare,
    tune,
)
from tests.rowa_strategy.backtest.helpers import Fixed, changing_prices, random_prices

RULES = {"window": 10, "rebalance_every": 10, "engine": "vectorized"}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("function", "strategy"),
    [(compare, {"1/N": EqualWeightPortfolio()}), (tune, ROWAPortfolio())],
)
def test_an_unknown_keyword_names_the_function_that_was_called(function, strategy):
    message = rf"^{function.__name__}\(\) got .* 'cost_bp'. Did you mean 'cost_bps'"
    with pytest.raises(TypeError, match=message):
        function(strategy, random_prices(), cost_bp=10)


@pytest.mark.parametrize(
    "failing",
    [
        ROWAPortfolio(max_weights=0.1),
        ROWAPortfolio(max_weights=0.1, constraints=[TurnoverLimit(0.1)]),
        ROWAPortfolio,
    ],
    ids=["fitted ahead", "fitted in the run", "refused at once"],
)
def test_an_error_names_the_strategy_of_a_comparison(failing):
    strategies = {"fine": ROWAPortfolio(), "tight": failing}
    with pytest.raises(InputError, match=r"^The strategy 'tight' stopped\. "):
        compare(strategies, random_prices(), **RULES)


def test_a_ruin_names_the_strategy_too():
    strategies = {"fine": ROWAPortfolio(), "wild": Fixed([300, -299, 0, 0])}
    with pytest.raises(InputError, match=r"'wild' stopped.* lost all its wealth"):
        compare(strategies, random_prices(), **RULES)


def test_a_clash_says_why_its_asset_was_left_out():
    model = ROWAPortfolio(constraints=[GroupLimit(["B"], min_weight=0.2)])
    reasons = (
        r"Left out: B \(it has less than a full window of prices\), A \(it is excl"
    )
    with pytest.raises(InfeasibleError, match=reasons):
        backtest(model, changing_prices(), exclude=["A"], **RULES)


@pytest.mark.filterwarnings("ignore:MeanRisk.fit failed")
@pytest.mark.parametrize(
    "optimiser",
    [
        MeanRisk(max_weights=0.3),
        MeanRisk(max_weights=0.3, raise_on_failure=False),
        HierarchicalRiskParity(max_weights=0.3),
    ],
)
def test_holdings_are_kept_when_another_librarys_optimiser_finds_nothing(optimiser):
    prices = random_prices()
    prices.iloc[35:, 3] = np.nan  # Three assets cannot fill the budget.
    result = backtest(optimiser, prices, on_infeasible="hold", **RULES)
    kept = result.events.query("kind == 'infeasible'")["date"]
    assert kept.tolist() == prices.index[[40, 50]].tolist()
    assert not result.turnover.loc[prices.index[37] :].any()
    with pytest.raises(Exception, match='on_infeasible to "hold"'):
        backtest(optimiser, prices, **RULES)


def test_a_mistake_in_an_estimator_is_not_held_through():
    class Faulty(BaseEstimator):
        def fit(self, X, y=None):
            raise ValueError("shapes do not match")

    with pytest.raises(ValueError, match="shapes do not match"):
        backtest(Faulty(), random_prices(), on_infeasible="hold", **RULES)
