"""Probabilities of the rows, and scenarios in their place."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    InputError,
    MinimumVariancePortfolio,
    Notice,
    ROWAPortfolio,
    TimeDecay,
    VolatilityFilter,
    efficient_frontier,
    fit_together,
)

COUNTS = np.random.default_rng(0).integers(0, 4, 120)


@pytest.fixture
def repeated(returns):
    return pd.DataFrame(
        returns.to_numpy().repeat(COUNTS, axis=0), None, returns.columns
    )


@pytest.mark.quick
def test_whole_weights_equal_repeated_rows_at_any_scale(returns, repeated):
    floored = ROWAPortfolio(min_return="equal_weight")
    by_date = pd.Series(COUNTS * 1e-9, returns.index)[::-1]
    (model,) = fit_together([floored], returns, sample_weight=by_date)
    plain = floored.fit(repeated)
    assert model.regret_ == pytest.approx(plain.regret_, abs=1e-8)
    assert model.weights_ == pytest.approx(plain.weights_, abs=1e-8)
    assert model.regret_profile()["regret"].max() == pytest.approx(plain.regret_)
    assert plain.regret_profile(returns, sample_weight=COUNTS)[
        "regret"
    ].max() == pytest.approx(plain.regret_)
    explanation = model.explain()
    assert explanation.contributions["contribution"].sum() == pytest.approx(
        explanation.measures["risk"].mean()
    )


@pytest.mark.quick
def test_a_weighted_frontier_equals_that_of_repeated_rows(returns, repeated):
    model = ROWAPortfolio(max_weights=0.3)
    weighted = efficient_frontier(model, returns, n_points=3, sample_weight=COUNTS)
    plain = efficient_frontier(model, repeated, n_points=3)
    np.testing.assert_allclose(weighted, plain, atol=1e-7)


def test_a_score_leaves_out_rows_of_no_weight(returns):
    model = EqualWeightPortfolio().fit(returns)
    kept = returns[COUNTS > 0].mean(axis=1)
    score = model.score(returns, sample_weight=7.0 * (COUNTS > 0))
    assert score == pytest.approx(kept.mean() / kept.std())


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (COUNTS - 1, "is -1.0 in row"),
        ([np.nan, *COUNTS[1:]], "is nan in row 0"),
        (0 * COUNTS, "all zero"),
        (COUNTS[1:], "there are 120 rows"),
        (pd.Series(COUNTS), "no value for the row 2020-01-09"),
        (["often"] * 120, "a number for each row"),
    ],
)
def test_bad_weights_are_named(returns, weights, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio().fit(returns, sample_weight=weights)


def test_weights_are_routed_through_a_search_and_a_pipeline(returns):
    train, test = slice(80), slice(80, None)
    with config_context(enable_metadata_routing=True):
        model = CVaRPortfolio().set_fit_request(sample_weight=True)
        search = GridSearchCV(
            make_pipeline(model.set_score_request(sample_weight=True)),
            {"cvarportfolio__beta": [0.9]},
            cv=[(np.arange(120)[train], np.arange(120)[test])],
        ).fit(returns, sample_weight=COUNTS)
    model.fit(returns[train], sample_weight=COUNTS[train])
    score = model.score(returns[test], sample_weight=COUNTS[test])
    assert search.best_score_ == pytest.approx(score)


def test_risks_are_those_of_scenarios_and_all_else_is_real(returns):
    scenarios, _ = VolatilityFilter().generate(returns)
    common = {"min_return": 0.002}
    model = ROWAPortfolio(scenarios=VolatilityFilter(), **common).fit(returns)
    by_hand = ROWAPortfolio(expected_returns=returns.mean().to_numpy(), **common)
    assert model.weights_ == pytest.approx(by_hand.fit(scenarios).weights_, abs=1e-8)
    assert model.predict(returns).mean() == pytest.approx(0.002)
    assert "120 scenarios from VolatilityFilter()" in str(model.explain())


def test_weights_multiply_the_probabilities_of_scenarios(returns):
    model = ROWAPortfolio(scenarios=TimeDecay(30)).fit(returns, sample_weight=COUNTS)
    weights = COUNTS * 2 ** (np.arange(120) / 30)
    by_hand = ROWAPortfolio().fit(returns, sample_weight=weights)
    assert model.regret_ == pytest.approx(by_hand.regret_, abs=1e-10)


def test_searches_and_joint_fits_tell_scenarios_apart(returns):
    model = CVaRPortfolio(scenarios=TimeDecay(10))
    grid = {"scenarios__half_life": [5, 500]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2)).fit(returns)
    assert np.ptp(search.cv_results_["mean_test_score"]) > 1e-3
    plain, decayed = fit_together([CVaRPortfolio(), model], returns)
    assert decayed.weights_ == pytest.approx(model.fit(returns).weights_)
    assert decayed.weights_ != pytest.approx(plain.weights_, abs=0.01)


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        (lambda r: r, r"must return \(scenarios, probabilities"),
        (lambda r: (r.T, None), "each of the 20 assets"),
        (lambda r: (r * np.nan, None), "NaN"),
        (lambda r: (r, -np.ones(120)), "cannot be negative"),
    ],
)
def test_a_faulty_generator_is_named(returns, generate, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(scenarios=SimpleNamespace(generate=generate)).fit(returns)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "two levels"])
def test_other_tables_go_by_name_everywhere(returns, library):
    def convert(frame):
        if library == "two levels":
            return pd.concat({"Close": frame}, axis=1)
        columns = {name: it.to_numpy() for name, it in frame.reset_index().items()}
        module = pytest.importorskip(library)
        return (module.table if library == "pyarrow" else module.DataFrame)(columns)

    model = CVaRPortfolio(max_weights={"MRK": 0.1})
    (fitted,) = fit_together([model], convert(returns))
    reordered = convert(returns.iloc[:, ::-1])
    assert fitted.predict(reordered) == pytest.approx(
        model.fit(returns).predict(returns)
    )
    assert fitted.regret_profile(reordered)["regret"].max() < 1e-9
    frontier = efficient_frontier(model, reordered, n_points=2)
    assert frontier["weights"].iloc[0].to_dict() == pytest.approx(
        model.allocation_.to_dict()
    )


@pytest.mark.parametrize("problem", [0, 12])
def test_the_published_frontiers(shared, problem):
    from benchmarks.frontiers import Problem, our_frontier

    published = Problem.read(shared / "data/frontiers", problem)
    frontiers = [our_frontier(published, means) for means in published.means]
    np.testing.assert_allclose(np.mean(frontiers, axis=0), published.result, atol=2e-4)


@pytest.mark.parametrize("scenarios", [VolatilityFilter(), TimeDecay(20)])
@pytest.mark.parametrize(
    "dates",
    [
        lambda it: it,
        lambda it: it.to_period("D"),
        lambda it: it.date,
        lambda it: it.astype(str),
    ],
)
def test_scenarios_go_by_the_dates_not_the_order_of_rows(returns, scenarios, dates):
    model = ROWAPortfolio(scenarios=scenarios)
    expected = model.fit(returns, sample_weight=COUNTS).weights_
    newest_first = returns.set_axis(dates(returns.index))[::-1]
    found = model.fit(newest_first, sample_weight=COUNTS[::-1]).weights_
    assert found == pytest.approx(expected, abs=1e-9)


def test_weights_may_be_a_column(returns):
    expected = CVaRPortfolio().fit(returns, sample_weight=COUNTS).weights_
    for column in COUNTS[:, None], pd.DataFrame(COUNTS, returns.index)[::-1]:
        found = CVaRPortfolio().fit(returns, sample_weight=column).weights_
        assert found == pytest.approx(expected, abs=1e-9)


def test_minimum_variance_weights_rows_as_if_repeated(returns, repeated):
    model = MinimumVariancePortfolio(min_return="equal_weight")
    (weighted,) = fit_together([model], returns, sample_weight=COUNTS)
    assert weighted.weights_ == pytest.approx(model.fit(repeated).weights_, abs=1e-6)


@pytest.mark.parametrize("model", [ROWAPortfolio(), MinimumVariancePortfolio()])
def test_an_index_given_as_y_is_not_ignored_in_silence(returns, model):
    with pytest.warns(Notice, match="ignores its second argument.*benchmark="):
        model.fit(returns, returns.mean(axis=1))
