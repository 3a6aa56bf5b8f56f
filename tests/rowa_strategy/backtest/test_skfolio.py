import pickle

import numpy as np
import pandas as pd
import pytest
from skfolio import Population, RiskMeasure
from skfolio.metrics import make_scorer
from skfolio.model_selection import (
    CombinatorialPurgedCV,
    WalkForward,
    cross_val_predict,
)
from skfolio.optimization import EqualWeighted
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    InfeasibleError,
    InputError,
    ROWAPortfolio,
    SkfolioAdapter,
    TurnoverLimit,
)

WALK = WalkForward(test_size=20, train_size=60)


@pytest.fixture
def returns(sample_returns):
    return sample_returns.iloc[-120:]


@pytest.mark.quick
@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray])
@pytest.mark.parametrize(
    "options", [{}, {"transaction_costs": 1e-4}, {"constraints": [TurnoverLimit(0.05)]}]
)
def test_a_walk_forward_equals_a_loop_that_carries_weights(returns, options, form):
    adapter = SkfolioAdapter(ROWAPortfolio(**options))
    walked = cross_val_predict(adapter, form(returns), cv=WALK)
    held = np.zeros(returns.shape[1])
    for portfolio, (train, test) in zip(walked, WALK.split(returns), strict=True):
        model = ROWAPortfolio(previous_weights=held, **options).fit(returns.iloc[train])
        cost = model.transaction_costs * np.abs(model.weights_ - held).sum()
        held = model.weights_
        np.testing.assert_allclose(portfolio.weights, held, atol=1e-9)
        np.testing.assert_allclose(
            portfolio.returns, returns.iloc[test] @ held - cost, atol=1e-10
        )


@pytest.mark.quick
def test_folds_can_start_from_drifted_holdings_and_spread_their_costs(returns):
    model = ROWAPortfolio(
        constraints=[TurnoverLimit(0.05)], transaction_costs=0.002, holding_period=20
    )
    adapter = SkfolioAdapter(model, portfolio_params={"weight_drift": True})
    walked = cross_val_predict(adapter, returns, cv=WALK)
    held = np.zeros(returns.shape[1])
    for portfolio, (train, test) in zip(walked, WALK.split(returns), strict=True):
        model.set_params(previous_weights=held).fit(returns.iloc[train])
        np.testing.assert_allclose(portfolio.weights, model.weights_, atol=1e-9)
        first = model.predict(returns.iloc[test])[0]
        assert portfolio.returns[0] == pytest.approx(first, abs=1e-10)
        grown = model.weights_ * (1 + returns.iloc[test]).prod().to_numpy()
        held = grown / grown.sum()


def test_purged_cross_validation_gives_a_population(returns):
    cv = CombinatorialPurgedCV(n_folds=4, n_test_folds=2, purged_size=2)
    paths = cross_val_predict(SkfolioAdapter(ROWAPortfolio()), returns, cv=cv)
    train, _ = next(iter(cv.split(returns)))
    assert isinstance(paths, Population)
    assert [len(path.returns) for path in paths] == [120] * 3
    np.testing.assert_allclose(
        paths[0][0].weights, ROWAPortfolio().fit(returns.iloc[train]).weights_
    )


def test_a_selector_may_stand_inside_or_outside(returns):
    model = ROWAPortfolio(transaction_costs=1e-4)
    inside = SkfolioAdapter(make_pipeline(SelectKExtremes(k=5), model))
    outside = make_pipeline(SelectKExtremes(k=5), SkfolioAdapter(model))
    outside.set_output(transform="pandas")
    np.testing.assert_allclose(
        cross_val_predict(inside, returns, cv=WALK).returns,
        cross_val_predict(outside, returns, cv=WALK).returns,
        atol=1e-10,
    )


def test_series_are_read_by_name(returns):
    model = ROWAPortfolio(transaction_costs=pd.Series({"XOM": 1e-3, "AMD": 2e-4}))
    held = pd.Series({"AMD": 0.75, "XOM": 0.25})
    portfolio = SkfolioAdapter(model, previous_weights=held).fit_predict(returns)
    weights = model.set_params(previous_weights=held).fit(returns).allocation_
    cost = 1e-3 * abs(weights["XOM"] - 0.25) + 2e-4 * abs(weights["AMD"] - 0.75)
    np.testing.assert_allclose(portfolio.returns, returns @ weights - cost, atol=1e-12)


def test_skfolios_scorers_search_the_inner_estimator(returns):
    search = GridSearchCV(
        SkfolioAdapter(ROWAPortfolio()),
        {"estimator__beta_range": [(0.7, 0.95)]},
        scoring=make_scorer(RiskMeasure.STANDARD_DEVIATION),
        cv=[(np.arange(60), np.arange(60, 120))],
    ).fit(returns)
    earned = ROWAPortfolio((0.7, 0.95)).fit(returns[:60]).predict(returns[60:])
    assert search.best_score_ == pytest.approx(-earned.std(ddof=1))


def test_a_population_of_ours_and_theirs(returns):
    ours = SkfolioAdapter(ROWAPortfolio(), portfolio_params={"name": "ROWA"})
    ours = pickle.loads(pickle.dumps(clone(ours).fit(returns)))
    both = Population([ours.predict(returns), EqualWeighted().fit_predict(returns)])
    assert both.min_measure(RiskMeasure.CVAR).name == "ROWA"


def test_a_failure_raises_unless_there_is_a_fallback(returns):
    impossible = ROWAPortfolio(max_weights=0.01)
    with pytest.raises(InfeasibleError):
        SkfolioAdapter(impossible).fit(returns)
    portfolio = SkfolioAdapter(impossible, fallback=EqualWeighted()).fit_predict(
        returns
    )
    np.testing.assert_allclose(portfolio.weights, 0.05)


def test_holdings_belong_on_the_adapter(returns):
    with pytest.raises(InputError, match="Give previous_weights to SkfolioAdapter"):
        SkfolioAdapter(ROWAPortfolio(previous_weights={"KO": 1})).fit(returns)
