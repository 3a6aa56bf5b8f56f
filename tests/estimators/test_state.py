"""A fitted estimator pickles a plain state with a version."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    GroupLimit,
    HoldingsLimit,
    InputError,
    LeverageLimit,
    ROWAPortfolio,
    TurnoverLimit,
)


@pytest.fixture(scope="module")
def returns():
    values = np.random.default_rng(0).normal(0, 0.01, (30, 4))
    return pd.DataFrame(values, columns=list("ABCD"))


@pytest.fixture(scope="module")
def model(returns):
    return ROWAPortfolio(
        min_weights=-0.2,
        budget=(0.8, 1),
        benchmark={"A": 0.5, "D": 0.5},
        previous_weights={"A": 0.3, "B": 0.4, "C": -0.1, "GONE": 0.2},
        frozen=["GONE"],
        transaction_costs=1e-4,
        constraints=[
            GroupLimit(["A", "B"], max_weight=0.6),
            LeverageLimit(1.2),
            TurnoverLimit(0.4),
            HoldingsLimit(4),
        ],
    ).fit(returns)


@pytest.mark.quick
def test_a_loaded_fit_answers_to_the_last_digit(model, returns):
    loaded = pickle.loads(pickle.dumps(model))
    assert str(loaded.explain()) == str(model.explain())
    assert loaded.regret_profile().equals(model.regret_profile())
    assert loaded.regret_profile()["regret"].max() == pytest.approx(model.regret_)
    np.testing.assert_array_equal(loaded.predict(returns), model.predict(returns))


def test_the_state_names_no_class_of_ours_but_the_risk_set(model):
    pickled = pickle.dumps(model.__getstate__()["_fit"], protocol=2)
    named = {arg for op, arg, _ in pickletools.genops(pickled) if op.name == "GLOBAL"}
    assert {it.split()[1] for it in named if "rowa_strategy" in it} == {"CVaRRange"}


def test_a_later_format_is_refused(model):
    state = model.__getstate__()
    state["_fit"]["format_version"] += 1
    with pytest.raises(InputError, match="Upgrade rowa-strategy"):
        ROWAPortfolio().__setstate__(state)
