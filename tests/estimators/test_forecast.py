"""The forecast of the next period's risk, from held-out rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from skfolio.optimization import InverseVolatility
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    InputError,
    MinimumVariancePortfolio,
    Notice,
    ROWAPortfolio,
    TimeDecay,
    TurnoverLimit,
    VolatilityFilter,
    cvar,
    forecast_risk,
    portfolio_weights,
)


def held_out(rows, fit):
    """Each row's return under the weights that `fit` makes of the other folds."""
    folds = KFold(5).split(rows)
    return np.concatenate([np.asarray(rows)[out] @ fit(kept) for kept, out in folds])


def expected_cvar(earned, probabilities=None):
    """In these tests any mean gain is within chance, and so earns no credit."""
    gain = np.average(earned, weights=probabilities)
    assert gain < 2 * stats.sem(earned)
    return cvar(earned - max(gain, 0), 0.9, probabilities)


@pytest.mark.quick
@pytest.mark.parametrize(
    "make",
    [
        ROWAPortfolio,
        lambda: MinimumVariancePortfolio(ledoit_wolf=True),
        InverseVolatility,
        lambda: make_pipeline(SelectKExtremes(k=6), CVaRPortfolio()),
        lambda: GridSearchCV(CVaRPortfolio(), {"beta": [0.5, 0.9]}, cv=2),
    ],
    ids=["rowa", "variance", "skfolio", "pipeline", "search"],
)
def test_the_forecast_is_that_of_five_folds(returns, make):
    def fit(rows):
        return portfolio_weights(make().fit(returns.iloc[rows]), returns.columns)

    risk = forecast_risk(make(), returns)
    assert risk["cvar"] == pytest.approx(expected_cvar(held_out(returns, fit)))
    assert risk["in_sample_cvar"] == pytest.approx(cvar(returns @ fit(slice(None))))
    assert 0 < risk["var"] < risk["cvar"]


@pytest.mark.parametrize("generator", [VolatilityFilter(), TimeDecay(60)], ids=repr)
@pytest.mark.parametrize("selects", [False, True])
def test_scenarios_are_made_once_and_then_cut(returns, generator, selects):
    scenarios, probabilities = generator.generate(returns)
    weights = np.ones(120) if probabilities is None else probabilities

    def fit(rows):
        chosen = np.ones(20, dtype=bool)
        if selects:
            chosen = SelectKExtremes(k=6).fit(returns.iloc[rows]).get_support()
        model = CVaRPortfolio().fit(scenarios[rows][:, chosen], None, weights[rows])
        return np.eye(20)[:, chosen] @ model.weights_

    model = CVaRPortfolio(scenarios=generator)
    if selects:
        model = make_pipeline(SelectKExtremes(k=6), model)
    expected = expected_cvar(held_out(scenarios, fit), weights)
    assert forecast_risk(model, returns)["cvar"] == pytest.approx(expected)


def test_a_random_generator_runs_once(returns):
    calls = []

    class Drawn(BaseEstimator):
        def generate(self, returns):
            calls.append(len(returns))
            return np.random.default_rng(len(calls)).choice(returns, 300), None

    risk = forecast_risk(CVaRPortfolio(scenarios=Drawn()), returns)
    assert calls == [120]
    assert risk["cvar"] >= risk["in_sample_cvar"]


@pytest.mark.parametrize("scenarios", [None, TimeDecay(1e12)])
@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline])
def test_probabilities_weight_the_fits_and_the_tail(returns, wrap, scenarios):
    weights = np.r_[np.zeros(20), np.linspace(1, 3, 100)]
    rows, kept = returns.iloc[20:], weights[20:]
    earned = held_out(
        rows, lambda at: CVaRPortfolio().fit(rows.iloc[at], None, kept[at]).weights_
    )
    model = wrap(CVaRPortfolio(scenarios=scenarios))
    risk = forecast_risk(model, returns, sample_weight=weights)
    assert risk["cvar"] == pytest.approx(expected_cvar(earned, kept))


def test_holdings_limits_and_the_benchmark_stay_in_each_fold(returns):
    model = CVaRPortfolio(
        benchmark="KO",
        previous_weights={"PEP": 0.5, "PG": 0.5},
        constraints=[TurnoverLimit(0.0)],
    )
    active = returns[["PEP", "PG"]].mean(axis=1) - returns["KO"]
    risk = forecast_risk(model, returns)
    assert risk["in_sample_cvar"] == pytest.approx(cvar(active))
    assert risk["cvar"] == pytest.approx(expected_cvar(active))


def test_a_pipeline_on_scenarios_keeps_its_benchmark(returns):
    model = CVaRPortfolio(benchmark="KO", scenarios=TimeDecay(1e12))
    plain = make_pipeline(SelectKExtremes(k=4), CVaRPortfolio(benchmark="KO"))
    assert forecast_risk(
        make_pipeline(SelectKExtremes(k=4), model), returns
    ).tolist() == pytest.approx(forecast_risk(plain, returns).tolist())


def test_every_fold_sees_the_latest_dated_values(returns):
    views = pd.DataFrame(0.0, returns.index[[0, -1]], returns.columns)
    views.loc[views.index[0], "KO"] = views.loc[views.index[1], "AMD"] = 0.001
    dated, latest = (
        forecast_risk(CVaRPortfolio(min_return=5e-4, expected_returns=it), returns)
        for it in (views, views.iloc[-1])
    )
    pd.testing.assert_series_equal(dated, latest)


def test_a_fold_that_cannot_meet_the_limits_is_told(returns):
    model = CVaRPortfolio(min_return=0.999 * returns.mean().max())
    with pytest.warns(Notice, match=r"In \d of the forecast's 5 folds no portfolio"):
        assert forecast_risk(model, returns).notna().all()


def test_arrays_and_reversed_dates_give_the_same(returns):
    model = make_pipeline(SelectKExtremes(k=6), CVaRPortfolio(scenarios=TimeDecay(60)))
    expected = forecast_risk(model, returns)
    for table in returns.to_numpy(), returns[::-1]:
        pd.testing.assert_series_equal(forecast_risk(model, table), expected)


def test_given_weights_are_measured_like_unfitted_ones(returns):
    given = forecast_risk(ROWAPortfolio(), returns, weights=np.full(20, 0.05))
    pd.testing.assert_series_equal(
        given, forecast_risk(EqualWeightPortfolio(), returns)
    )
    dropped = make_pipeline(SelectKExtremes(k=1), ROWAPortfolio())
    risk = forecast_risk(dropped, returns, weights={"XOM": 0.5})
    assert risk["in_sample_cvar"] == pytest.approx(cvar(returns["XOM"]) / 2)
    with pytest.raises(InputError, match="Did you mean 'XOM'"):
        forecast_risk(ROWAPortfolio(), returns, weights={"XON": 1})


@pytest.mark.filterwarnings("ignore:These values look like prices")
def test_a_sure_gain_keeps_its_credit():
    deposit = np.random.default_rng(0).normal(2e-4, 1e-6, (100, 1))
    risk = forecast_risk(EqualWeightPortfolio(), deposit)
    assert risk["cvar"] == pytest.approx(cvar(deposit[:, 0]), rel=1e-4)


def test_the_var_is_read_at_the_rank_that_a_new_period_exceeds():
    # A new loss exceeds the second largest of 19 with probability 2 / 20.
    losses = np.arange(1, 20)[:, np.newaxis] / 1000
    assert forecast_risk(EqualWeightPortfolio(), -losses)["var"] == pytest.approx(0.018)


def test_on_a_known_law_the_forecast_is_near_and_the_fit_is_not():
    random, ratios = np.random.default_rng(0), []
    normal_cvar = stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    for _ in range(30):
        rows = random.normal(0, 0.01, (120, 20))
        true = 0.01 * np.linalg.norm(ROWAPortfolio().fit(rows).weights_) * normal_cvar
        ratios.append(forecast_risk(ROWAPortfolio(), rows) / true)
    means = pd.DataFrame(ratios).mean()
    assert 0.95 < means["cvar"] < 1.1
    assert means["in_sample_cvar"] < 0.75


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"beta": 0.995}, "needs at least 200 returns, but there are 120"),
        ({"beta": 1}, "beta must be .* below 1 for a forecast"),
        ({"estimator": ROWAPortfolio(scenarios=TimeDecay(2))}, "they count as 5.8"),
        ({"weights": {"KO": 60, "PEP": 40}}, "divide them by 100"),
        ({"beta": 95}, "such as 0.9"),
        ({"n_folds": 1}, "n_folds must be a whole number of at least 2"),
        ({"n_folds": 121}, "121 folds need at least 121 returns"),
        ({"estimator": {"KO": 1}}, "takes an estimator"),
    ],
)
def test_mistakes_get_a_clear_error(returns, keywords, message):
    with pytest.raises(InputError, match=message):
        forecast_risk(**{"estimator": ROWAPortfolio(), "returns": returns, **keywords})
