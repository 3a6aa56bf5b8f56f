"""The estimators follow scikit-learn's protocol."""

import pickle

import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

from rowa_strategy import (
    CentDian,
    CVaRLevels,
    CVaRMixture,
    CVaRPortfolio,
    EqualWeightPortfolio,
    Gini,
    GroupLimit,
    LevelPreferences,
    LeverageLimit,
    LinearLimit,
    Orness,
    OWAPortfolio,
    OWAWeights,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
    TimeLimitError,
    TurnoverLimit,
)


def expected_failures(estimator):
    equivalence = "check_sample_weight_equivalence_on_dense_data"
    if isinstance(estimator, OWAPortfolio):
        checks = [equivalence, "check_sample_weights_not_overwritten"]
        return dict.fromkeys(checks, "weights by rank refuse unequal probabilities")
    if isinstance(estimator, RelativeRobustCVaRPortfolio):
        return {equivalence: "the check shuffles the rows, and regimes follow them"}
    return {}


# The checks' random tables are often all positive.
@pytest.mark.quick
@pytest.mark.filterwarnings("ignore:These values look like prices")
@parametrize_with_checks(
    [
        ROWAPortfolio(),
        CVaRPortfolio(),
        OWAPortfolio(),
        RelativeRobustCVaRPortfolio(),
        EqualWeightPortfolio(),
    ],
    expected_failed_checks=expected_failures,
    xfail_strict=True,
)
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or the array API check skips
    check(estimator)


@pytest.mark.quick
@pytest.mark.parametrize(
    "risk_set",
    [
        CVaRLevels([0.5, 0.9]),
        CentDian(),
        Orness(0.1, 0.2),
        OWAWeights([Gini(), CVaRMixture({0.9: 1})]),
        LevelPreferences([0.5, 0.9], ranking=[0.9, 0.5]),
    ],
)
def test_clone_pickle_and_set_params_keep_risk_sets_and_limits(returns, risk_set):
    returns = returns.iloc[:20]
    parameters = {
        "risk_set": risk_set,
        "min_weights": -0.1,
        "previous_weights": {"KO": 1},
        "constraints": [
            GroupLimit(["KO", "PEP"], max_weight=0.6),
            LinearLimit({"GE": 1, "AMD": -1}, lower=0.1),
            TurnoverLimit(0.7),
            LeverageLimit(1.2),
        ],
    }
    model = ROWAPortfolio(**parameters).fit(returns)
    for twin in clone(model), ROWAPortfolio().set_params(**parameters):
        assert twin.get_params() == model.get_params()
        assert twin.fit(returns).weights_.tolist() == model.weights_.tolist()
    restored = pickle.loads(pickle.dumps(model))
    assert restored.regret_profile().equals(model.regret_profile())


def test_a_refit_on_an_array_forgets_the_names(returns):
    model = ROWAPortfolio().fit(returns)
    assert model.feature_names_in_.tolist() == returns.columns.tolist()
    assert not hasattr(model.fit(returns.to_numpy()), "feature_names_in_")


def test_the_gap_of_a_time_limit_survives_the_trip_from_a_worker():
    assert pickle.loads(pickle.dumps(TimeLimitError("late", 0.5))).gap == 0.5


@pytest.mark.parametrize(
    "optimiser",
    [ROWAPortfolio, CVaRPortfolio, OWAPortfolio, RelativeRobustCVaRPortfolio],
)
def test_a_pickle_older_than_a_parameter_gets_its_default(optimiser):
    old = optimiser()
    vars(old).clear()
    assert pickle.loads(pickle.dumps(old)).get_params() == optimiser().get_params()
