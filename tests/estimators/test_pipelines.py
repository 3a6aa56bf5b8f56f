import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import InverseVolatility, MeanRisk
from skfolio.pre_selection import DropCorrelated, SelectKExtremes
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from rowa_strategy import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    GroupLimit,
    InfeasibleError,
    InputError,
    ROWAPortfolio,
    SkfolioAdapter,
    TurnoverLimit,
    portfolio_weights,
)
from rowa_strategy.estimators import depends_on_holdings, fit_allocation


@pytest.fixture
def returns(sample_returns):
    return sample_returns.iloc[-80:]


def weights_on(returns, assets, model=None):
    fitted = (model or ROWAPortfolio()).fit(returns[assets])
    return fitted.allocation_.reindex(returns.columns, fill_value=0.0)


def assert_same(weights, expected):
    assert list(weights.index) == list(expected.index)
    np.testing.assert_allclose(weights, expected, atol=1e-9)


def by_name(*assets, **options):
    return ColumnTransformer([("keep", "passthrough", list(assets))], **options)


def search_over(estimator, grid):
    return GridSearchCV(estimator, grid, cv=TimeSeriesSplit(2), error_score="raise")


@pytest.mark.quick
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_weights_return_to_their_tickers_through_two_selectors(returns, output):
    threshold = returns.var(ddof=0).median()
    steps = VarianceThreshold(threshold), "passthrough", SelectKExtremes(k=4)
    pipeline = make_pipeline(*steps, ROWAPortfolio()).set_output(transform=output)
    volatile = returns.loc[:, returns.var(ddof=0) > threshold]
    chosen = (volatile.mean() / volatile.std()).nlargest(4).index

    weights = portfolio_weights(pipeline.fit(returns))

    assert_same(weights, weights_on(returns, chosen))
    np.testing.assert_allclose(pipeline.predict(returns), returns @ weights)


@pytest.mark.quick
@pytest.mark.parametrize(
    "step",
    [
        by_name("XOM", "KO", "AAPL"),
        FunctionTransformer(lambda table: table[["XOM", "KO", "AAPL"]]),
        make_pipeline(by_name("XOM", "KO", "AAPL"), SimpleImputer()),
    ],
    ids=["columns", "function", "nested"],
)
def test_a_step_may_pick_columns_in_any_order(returns, step):
    weights = portfolio_weights(make_pipeline(step, ROWAPortfolio()).fit(returns))
    assert_same(weights, weights_on(returns, ["XOM", "KO", "AAPL"]))


def test_an_imputer_may_drop_an_empty_column(returns):
    pipeline = make_pipeline(SimpleImputer(), ROWAPortfolio())
    pipeline.set_output(transform="pandas")
    with pytest.warns(UserWarning, match="Skipping features"):  # noqa: PT031
        pipeline.fit(returns.assign(AMD=np.nan))
        weights = portfolio_weights(pipeline)
    assert_same(weights, weights_on(returns, returns.columns.drop("AMD")))


@pytest.mark.parametrize(
    "step",
    [
        PCA(),
        StandardScaler(),
        FunctionTransformer(np.negative),
        FunctionTransformer(lambda table: table[table.std().nsmallest(3).index]),
    ],
    ids=["components", "scaler", "negation", "chooses afresh"],
)
def test_a_step_that_does_more_than_select_is_refused(returns, step):
    pipeline = make_pipeline(step, ROWAPortfolio()).fit(returns)
    with pytest.raises(InputError, match=f"{type(step).__name__} does more than keep"):
        portfolio_weights(pipeline)


def test_a_search_in_a_pipeline_in_a_search(returns):
    inner = search_over(ROWAPortfolio(), {"beta_range": [(0.7, 0.9)]})
    pipeline = Pipeline([("pick", SelectKExtremes()), ("model", inner)])
    outer = search_over(pipeline, {"pick__k": [3]}).fit(returns)
    chosen = (returns.mean() / returns.std()).nlargest(3).index
    expected = weights_on(returns, chosen, ROWAPortfolio((0.7, 0.9)))
    assert_same(portfolio_weights(outer), expected)


def test_an_array_is_numbered_or_named_by_the_caller(returns):
    pipeline = make_pipeline(SelectKExtremes(k=3), ROWAPortfolio())
    expected = portfolio_weights(pipeline.fit(returns))
    with pytest.raises(InputError, match="in the same order"):
        portfolio_weights(pipeline, returns.columns[::-1])
    pipeline.fit(returns.to_numpy())
    assert_same(portfolio_weights(pipeline), expected.reset_index(drop=True))
    assert_same(portfolio_weights(pipeline, returns.columns), expected)


class Fixed:
    def __init__(self, weights):
        self.weights = weights

    def fit(self, returns):
        self.weights_ = self.weights


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_own_weights_by_name_are_aligned_by_name(returns, kind):
    strategy = Fixed(kind({"XOM": 0.75, "AAPL": 0.25}))
    allocation = fit_allocation(strategy, returns[["AAPL", "KO", "XOM"]])
    assert allocation.weights.to_dict() == {"AAPL": 0.25, "KO": 0, "XOM": 0.75}
    assert np.isnan(allocation.regret)
    assert not hasattr(strategy, "weights_")


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (None, "has no weights_"),
        ([0.5, np.nan], "holds NaN"),
        ([1.0], r"shape \(1,\)"),
        ([[0.5, 0.5]], r"shape \(1, 2\)"),
        ({"KO": 0.5, "APPL": 0.5}, "'APPL'.*Did you mean 'AAPL'"),
    ],
)
def test_unusable_weights_are_refused(returns, weights, message):
    with pytest.raises(InputError, match=message):
        fit_allocation(Fixed(weights), returns[["AAPL", "KO"]])


def test_a_search_that_did_not_refit_is_refused(returns):
    search = search_over(ROWAPortfolio(), {}).set_params(refit=False).fit(returns)
    with pytest.raises(InputError, match="refit=True"):
        portfolio_weights(search)


def test_a_search_that_cannot_fit_says_why(returns):
    search = GridSearchCV(ROWAPortfolio(max_weights=0.01), {}, cv=TimeSeriesSplit(2))
    with pytest.raises(InfeasibleError):
        fit_allocation(make_pipeline(DropCorrelated(), search), returns)


def test_limits_by_name_pass_a_selector_that_drops_some_names(returns):
    caps = dict.fromkeys(returns.columns, 0.3)
    pipeline = make_pipeline(SelectKExtremes(k=4), ROWAPortfolio(max_weights=caps))
    chosen = (returns.mean() / returns.std()).nlargest(4).index
    direct = ROWAPortfolio(max_weights=0.3)

    allocation = fit_allocation(pipeline, returns)

    assert_same(allocation.weights, weights_on(returns, chosen, direct))
    assert allocation.regret == pytest.approx(direct.regret_)


def test_a_step_that_renames_would_lose_the_limits(returns):
    model = ROWAPortfolio(max_weights={"KO": 0.1})
    with pytest.raises(InputError, match="verbose_feature_names_out=False"):
        fit_allocation(make_pipeline(by_name("KO", "AMD"), model), returns)
    keeps_names = by_name("KO", "AMD", verbose_feature_names_out=False)
    weights = fit_allocation(make_pipeline(keeps_names, model), returns).weights
    assert weights["KO"] == pytest.approx(0.1)


SLOW = ROWAPortfolio(constraints=[TurnoverLimit(0.1)])


@pytest.mark.parametrize(
    "strategy",
    [
        SLOW,
        make_pipeline(DropCorrelated(), SLOW),
        search_over(SLOW, {"beta_range": [(0.5, 0.9), (0.7, 0.9)]}),
        search_over(Pipeline([("model", CVaRPortfolio())]), {"model": [SLOW]}),
        search_over(ROWAPortfolio(), {"constraints": [[TurnoverLimit(0.1)]]}),
        SkfolioAdapter(SLOW),
        MeanRisk(max_turnover=0.1),
    ],
    ids=["plain", "pipeline", "search", "swapped", "in grid", "adapter", "skfolio"],
)
def test_holdings_reach_the_optimiser(returns, strategy):
    held = pd.Series({"RRC": 0.0, "AMD": 1.0})
    weights = fit_allocation(strategy, returns, previous_weights=held).weights
    assert weights["AMD"] == pytest.approx(0.9, abs=1e-4)
    assert depends_on_holdings(strategy)


class OwnStrategy(BaseEstimator):
    def __init__(self, previous_weights=None):
        self.previous_weights = previous_weights


@pytest.mark.parametrize(
    ("strategy", "tied"),
    [
        (ROWAPortfolio(), False),
        (ROWAPortfolio(constraints=[GroupLimit(["KO"], max_weight=0.1)]), False),
        (ROWAPortfolio(transaction_costs={"KO": 0.0}), False),
        (ROWAPortfolio(transaction_costs={"KO": 1e-4}), True),
        (CVaRPortfolio(transaction_costs=1e-4), True),
        (search_over(ROWAPortfolio(), {"transaction_costs": [0, 1e-4]}), True),
        (search_over(ROWAPortfolio(), {"beta_range": [(0.5, 0.9)]}), False),
        (EqualWeightPortfolio(), False),
        (InverseVolatility(), False),
        (OwnStrategy(), True),
        (Fixed([1.0]), False),
    ],
)
def test_which_fits_depend_on_holdings(strategy, tied):
    assert depends_on_holdings(strategy) is tied
