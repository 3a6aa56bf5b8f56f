from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from skfolio.model_selection import WalkForward
from skfolio.optimization import EqualWeighted
from skfolio.pre_selection import SelectComplete, SelectKExtremes
from sklearn import config_context
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    ROWAPortfolio,
    beta_range_grid,
    cvar_scorer,
    portfolio_weights,
    regret_scorer,
    sharpe_scorer,
    volatility_scorer,
)

SCORERS = {
    "sharpe": sharpe_scorer,
    "volatility": volatility_scorer,
    "cvar": cvar_scorer,
    "regret": regret_scorer,
}
# 1/N earns -1%, -2%, ... -10%. The first asset is always 1% better than that.
LOSSES = np.arange(1, 11) / 100
TOY = pd.DataFrame({"good": 0.01 - LOSSES, "bad": -0.01 - LOSSES})


class BareEqualWeights:
    def fit(self, returns):
        self.weights_ = np.full(2, 0.5)
        return self


@pytest.mark.quick
@pytest.mark.parametrize(
    "model", [EqualWeightPortfolio(), EqualWeighted(), BareEqualWeights()]
)
def test_scores_by_hand(model):
    model.fit(TOY)
    sd = np.sqrt(82.5 / 9) / 100
    assert sharpe_scorer(model, TOY) == pytest.approx(-0.055 / sd)
    assert volatility_scorer(model, TOY) == pytest.approx(-sd)
    assert cvar_scorer(model, TOY) == pytest.approx(-0.10)
    assert cvar_scorer(model, TOY, beta=0.75) == pytest.approx(-0.092)
    assert regret_scorer(model, TOY) == pytest.approx(-0.01)


def best_cvar(returns, tail):
    """Rockafellar and Uryasev's LP, over (weights, threshold, excess losses)."""
    n, m = returns.shape
    return linprog(
        np.r_[np.zeros(m), 1, np.full(n, 1 / tail)],
        A_ub=np.c_[-returns, -np.ones(n), -np.eye(n)],
        b_ub=np.zeros(n),
        A_eq=[np.r_[np.ones(m), np.zeros(n + 1)]],
        b_eq=[1],
        bounds=[(0, None)] * m + [(None, None)] + [(0, None)] * n,
    ).fun


def scores_by_definition(earned, test):
    """On 20 rows, the levels 0.9 to 0.5 are the tails of 2 to 10 rows."""
    losses = np.sort(-earned)[::-1]
    regrets = [losses[:k].mean() - best_cvar(test, k) for k in range(2, 11)]
    return {
        "sharpe": earned.mean() / earned.std(ddof=1),
        "volatility": -earned.std(ddof=1),
        "cvar": -losses[:2].mean(),
        "regret": -max(regrets),
    }


@pytest.mark.quick
@pytest.mark.parametrize(
    ("cv", "n_jobs"),
    [
        (TimeSeriesSplit(3, test_size=20), None),
        (WalkForward(test_size=20, train_size=60), 2),
    ],
)
def test_a_search_scores_as_a_plain_loop_does(sample_returns, cv, n_jobs):
    returns, grid = sample_returns.iloc[-120:], beta_range_grid([0.5, 0.95])
    search = GridSearchCV(
        ROWAPortfolio(),
        {"beta_range": grid},
        cv=cv,
        scoring=SCORERS | {"own": lambda model, rows: model.score(rows)},
        refit="regret",
        n_jobs=n_jobs,
    ).fit(returns)
    regrets = np.zeros(len(grid))
    for fold, (train, test) in enumerate(cv.split(returns)):
        unseen = returns.to_numpy()[test]
        for place, pair in enumerate(grid):
            weights = ROWAPortfolio(pair).fit(returns.iloc[train]).weights_
            expected = scores_by_definition(unseen @ weights, unseen)
            regrets[place] -= expected["regret"]
            for name, score in (expected | {"own": expected["sharpe"]}).items():
                found = search.cv_results_[f"split{fold}_test_{name}"][place]
                assert found == pytest.approx(score, abs=1e-9)
    assert search.best_params_ == {"beta_range": grid[regrets.argmin()]}


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_selectors_limits_and_ranges_leave_the_yardstick_alone(sample_returns, output):
    train, test = sample_returns.iloc[-80:-20], sample_returns.iloc[-20:]
    model = ROWAPortfolio((0.9, 0.9), max_weights=0.4)
    pipeline = make_pipeline(SelectKExtremes(k=3), model).set_output(transform=output)
    earned = (test @ portfolio_weights(pipeline.fit(train))).to_numpy()
    scores = {name: scorer(pipeline, test) for name, scorer in SCORERS.items()}
    assert scores == pytest.approx(scores_by_definition(earned, test.to_numpy()))


def test_options_go_through_partial():
    scoring = partial(cvar_scorer, beta=0.0)
    folds = [(np.arange(5), np.arange(5, 10))]
    search = GridSearchCV(ROWAPortfolio(), {}, scoring=scoring, cv=folds).fit(TOY)
    assert search.best_score_ == pytest.approx(-0.07)


def test_clipping_the_returns_does_not_flatter_the_score():
    clip = FunctionTransformer(lambda returns: returns.clip(-0.03, 0.03))
    pipeline = make_pipeline(clip, EqualWeightPortfolio()).fit(TOY)
    assert cvar_scorer(pipeline, TOY) == pytest.approx(-0.10)


def test_a_pipeline_may_drop_or_fill_gaps():
    late = TOY.assign(late=[np.nan, *np.zeros(9)])
    fill = SimpleImputer(strategy="constant")
    pipeline = make_pipeline(SelectComplete(), fill, EqualWeightPortfolio()).fit(late)
    halted = late.assign(bad=[*TOY["bad"][:9], np.nan])
    assert cvar_scorer(pipeline, halted) == pytest.approx(-0.09)
    assert regret_scorer(pipeline, late) == pytest.approx(-0.01)


@pytest.mark.parametrize("scorer", SCORERS.values())
def test_components_are_not_scored_as_assets(scorer):
    with pytest.raises(InputError, match="PCA does more"):
        scorer(make_pipeline(PCA(), EqualWeightPortfolio()).fit(TOY), TOY)


def test_scores_that_are_not_defined():
    model = EqualWeightPortfolio().fit(TOY)
    assert np.isnan(sharpe_scorer(model, TOY * 0 + 0.001))
    with pytest.raises(InputError, match="at least 2 rows"):
        volatility_scorer(model, TOY[:1])


def test_the_grid_has_each_valid_range_once():
    assert beta_range_grid([0.9, 0.5, 0.5]) == [(0.5, 0.5), (0.5, 0.9), (0.9, 0.9)]
    assert beta_range_grid(np.arange(0.5, 1.01, 0.1), [0.8]) == [
        (low, 0.8) for low in (0.5, 0.6, 0.7, 0.8)
    ]
    assert len(beta_range_grid()) == 28


@pytest.mark.parametrize(
    ("ends", "message"),
    [(([50, 90],), "from 0 to 1"), (([0.9], [0.5]), "lower ends first"), (([],), "No")],
)
def test_a_bad_grid(ends, message):
    with pytest.raises(InputError, match=message):
        beta_range_grid(*ends)


@pytest.mark.parametrize("scorer", [cvar_scorer, regret_scorer])
def test_whole_weights_score_as_repeated_rows(returns, scorer):
    model, test = ROWAPortfolio().fit(returns[:60]), returns[60:]
    counts = pd.Series(np.random.default_rng(0).integers(0, 4, 60), test.index)
    repeated = test.loc[test.index.repeat(counts)]
    weighted = scorer(model, test, sample_weight=0.3 * counts[::-1])
    assert weighted == pytest.approx(scorer(model, repeated), abs=1e-9)


def test_weighted_moments_by_hand():
    returns = pd.DataFrame({"A": [0.04, 0.0, 0.5]})
    model, weights = EqualWeightPortfolio().fit(returns), [1, 3, 0]
    deviation = np.sqrt((0.25 * 0.03**2 + 0.75 * 0.01**2) / (1 - 0.25**2 - 0.75**2))
    assert volatility_scorer(model, returns, None, weights) == pytest.approx(-deviation)
    assert sharpe_scorer(model, returns, None, weights) == pytest.approx(
        0.01 / deviation
    )


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_hands_the_weights_to_the_scorer(returns, routing):
    weights, folds = np.linspace(1, 9, 120), [(np.arange(60), np.arange(60, 120))]
    fitted = ROWAPortfolio().fit(returns[:60], sample_weight=weights[:60])
    with config_context(enable_metadata_routing=routing):
        model = ROWAPortfolio()
        if routing:
            model.set_fit_request(sample_weight=True)
        search = GridSearchCV(model, {}, scoring=cvar_scorer, cv=folds)
        search.fit(returns, sample_weight=weights)
    expected = cvar_scorer(fitted, returns[60:], sample_weight=weights[60:])
    assert search.best_score_ == pytest.approx(expected)


@pytest.mark.parametrize("in_pipeline", [False, True])
@pytest.mark.parametrize("scoring", [None, sharpe_scorer, cvar_scorer])
def test_an_asset_that_delists_in_a_test_fold_is_cash(returns, scoring, in_pipeline):
    model, folds = EqualWeightPortfolio(), [(np.arange(60), np.arange(60, 120))]
    model = make_pipeline(SelectComplete(), model) if in_pipeline else model
    delisted = returns.copy()
    delisted.iloc[100:, 2] = np.nan
    search = GridSearchCV(model, {}, scoring=scoring, cv=folds, refit=False)
    with pytest.warns(UserWarning, match="counts it as cash"):
        search.fit(delisted)
    earned = delisted[60:].sum(axis=1) / 20
    worst = earned.nsmallest(6).mean()
    expected = worst if scoring is cvar_scorer else earned.mean() / earned.std()
    assert search.best_score_ == pytest.approx(expected)
