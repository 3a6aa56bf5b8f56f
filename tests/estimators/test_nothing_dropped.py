"""What a user asks for reaches the fit: through wrappers, subclasses and generators."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from skfolio.prior import (
    BlackLitterman,
    EntropyPooling,
    TimeSeriesFactorModel,
)
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline

import rowa_strategy as rs
from rowa_strategy import GroupLimit, InputError, Notice, ROWAPortfolio, TurnoverLimit
from rowa_strategy.estimators import depends_on_holdings, fit_allocation
from rowa_strategy.notices import suggestion

HELD = {"AMD": 0.5, "RRC": 0.5}


class Average(BaseEstimator):
    """A user's wrapper: the mean of the weights of its members."""

    def __init__(self, members, as_array=False):
        self.members, self.as_array = members, as_array

    def fit(self, X, y=None):
        members = dict(self.members).values()
        table = X.to_numpy() if self.as_array else X
        fitted = [rs.portfolio_weights(clone(it).fit(table)) for it in members]
        self.weights_ = np.mean(fitted, axis=0)
        return self


class Plain:
    """A wrapper that knows nothing of scikit-learn."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, X):
        self.weights_ = self.inner.fit(X).weights_


class Slow(ROWAPortfolio):
    """A subclass that lists none of its parameters."""

    def __init__(self):
        super().__init__(constraints=[TurnoverLimit(0.05)])


WRAPPERS = {
    "dict": lambda it: Average({"a": it}),
    "pairs": lambda it: Average([("a", it), ("b", clone(it))]),
    "twice": lambda it: Average({"a": Average({"b": it})}),
    "pipeline inside": lambda it: Average({"a": make_pipeline(it)}),
    "pipeline outside": lambda it: make_pipeline(Average({"a": it})),
    "search": lambda it: Average({"a": GridSearchCV(it, {"pareto": [True]}, cv=2)}),
    "adapter": lambda it: Average({"a": rs.SkfolioAdapter(it)}),
    "plain": Plain,
    "subclass": lambda it: Slow(),
}


@pytest.mark.quick
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_holdings_reach_an_optimiser_at_any_depth(returns, wrapper):
    model = ROWAPortfolio(constraints=[TurnoverLimit(0.05)])
    wrapped = WRAPPERS[wrapper](model)
    assert depends_on_holdings(wrapped)
    weights = fit_allocation(wrapped, returns, previous_weights=HELD).weights
    assert weights[list(HELD)].sum() == pytest.approx(0.95)
    assert model.previous_weights is None


def test_a_wrapper_that_drops_the_names_keeps_its_limits_or_is_refused(returns):
    account = {"previous_weights": HELD, "universe": returns.columns}
    capped = Average({"a": ROWAPortfolio(max_weights=[0.1] * 20)}, as_array=True)
    assert not depends_on_holdings(capped)
    assert fit_allocation(capped, returns, **account).weights.max() == pytest.approx(
        0.1
    )
    slow = ROWAPortfolio(constraints=[TurnoverLimit(0.05)])
    with pytest.raises(InputError, match="no column names"):
        fit_allocation(Average({"a": slow}, as_array=True), returns, **account)


def test_arrays_inside_a_wrapper_go_by_the_columns_that_it_passes(returns):
    class Reversed(Plain):
        def fit(self, X):
            self.weights_ = self.inner.fit(X[X.columns[::-1]]).weights_[::-1]

    wrapper = Reversed(ROWAPortfolio(min_weights=[0.5] + [0] * 19))
    weights = fit_allocation(wrapper, returns, universe=returns.columns).weights
    assert weights.iloc[-1] == pytest.approx(0.5)


def test_members_are_not_taken_for_a_universe(returns):
    members = pd.DataFrame(True, returns.index, returns.columns)
    for given in members, members.iloc[0]:
        with pytest.raises(InputError, match="assets= to backtest"):
            ROWAPortfolio(universe=given).fit(returns)


def test_an_iterator_that_is_used_up_is_told():
    limits = iter([TurnoverLimit(0.1)])
    ROWAPortfolio(constraints=limits)
    with pytest.warns(Notice, match="constraints is an iterator with nothing in it"):
        ROWAPortfolio().set_params(constraints=limits)


def test_a_fit_keeps_its_own_copy_of_what_it_was_given(returns):
    betas, frozen, held = [0.8, 0.9], ["KO"], {"KO": 0.2, "PG": 0.8}
    model = ROWAPortfolio(
        risk_set=rs.CVaRLevels(betas), frozen=frozen, previous_weights=held
    ).fit(returns)
    prices = pd.Series(10.0, returns.columns)

    def answers():
        orders = rs.plan_orders(model, prices, holdings={"KO": 200, "PG": 800}, cash=0)
        return str(model.explain()), orders.to_string()

    before = answers()
    betas[0], frozen[0], held["KO"], returns.iloc[:] = 0.1, "PG", 0.0, 0.0
    assert answers() == before


def test_a_subclass_keeps_its_own_fit(returns):
    class Recent(ROWAPortfolio):
        def fit(self, X, y=None, sample_weight=None):
            return super().fit(X.tail(40))

    expected = ROWAPortfolio().fit(returns.tail(40)).weights_
    assert rs.fit_together([Recent()], returns)[0].weights_ == pytest.approx(expected)


def test_a_subclass_of_a_limit_keeps_its_own_expand(returns):
    @dataclass(frozen=True)
    class Halved(GroupLimit):
        def expand(self, returns, previous_weights):
            return [replace(self, max_weight=self.max_weight / 2)]

    class AndNoMerck(GroupLimit):
        def expand(self, returns, previous_weights):
            own = super().expand(returns, previous_weights)
            return [*own, GroupLimit(["MRK"], max_weight=0)]

    def weights(kind):
        model = ROWAPortfolio(constraints=[kind(["WMT"], max_weight=0.1)])
        return model.fit(returns).allocation_[["WMT", "MRK"]].tolist()

    assert weights(Halved)[0] == pytest.approx(0.05)
    assert weights(AndNoMerck) == pytest.approx([0.1, 0])


def test_a_parameter_that_changes_nothing_is_told(returns):
    views = {"expected_returns": returns.mean()}
    for model in ROWAPortfolio(**views), rs.MinimumVariancePortfolio(**views):
        with pytest.warns(Notice, match="expected_returns changes nothing"):
            rs.fit_together([model], returns)
    with pytest.warns(Notice, match="beta_range changes nothing"):
        ROWAPortfolio((0.1, 0.2), risk_set=rs.CentDian()).fit(returns)
    rs.efficient_frontier(ROWAPortfolio(**views), returns, n_points=2)


def test_the_adapter_passes_weights_on(returns):
    weights, train = np.random.default_rng(0).random(120) ** 3, np.arange(80)
    expected = ROWAPortfolio().fit(returns[:80], sample_weight=weights[:80]).weights_
    adapter = rs.SkfolioAdapter(make_pipeline(ROWAPortfolio()))
    adapter.fit(returns[:80], sample_weight=weights[:80])
    assert adapter.weights_ == pytest.approx(expected)
    with sklearn.config_context(enable_metadata_routing=True):
        asks = ROWAPortfolio().set_fit_request(sample_weight="likelihood")
        found = cross_validate(
            rs.SkfolioAdapter(asks),
            returns,
            cv=[(train, train)],
            scoring=rs.cvar_scorer,
            params={"likelihood": weights},
            return_estimator=True,
            error_score="raise",
        )
    assert found["estimator"][0].weights_ == pytest.approx(expected)


def test_a_row_of_weight_zero_reaches_no_filter_and_no_limit(returns):
    class CapTheWildest(rs.Limit):
        def expand(self, returns, previous_weights):
            return [GroupLimit([returns.std().idxmax()], max_weight=0)]

    returns.loc["2020-06-26", "WMT"] = -0.9
    weights = returns["WMT"] > -0.9
    model = ROWAPortfolio(
        scenarios=rs.VolatilityFilter(), constraints=[CapTheWildest()]
    )
    expected = clone(model).fit(returns[weights]).weights_
    assert model.fit(returns, sample_weight=weights).weights_ == pytest.approx(expected)


def test_a_generator_may_ask_for_names_and_dates(returns):
    class Shock:
        wants_frame = True

        def generate(self, window):
            assert window.index.equals(returns.index)
            window.loc["2020-03", "WMT"] -= 0.05
            return window[window.columns[::-1]], None

    model = ROWAPortfolio(scenarios=Shock()).fit(returns[::-1])
    returns.loc["2020-03", "WMT"] -= 0.05
    assert model.weights_ == pytest.approx(ROWAPortfolio().fit(returns).weights_)


def test_a_random_generator_runs_once_for_a_fit(returns):
    runs = []

    class Bootstrap:
        def generate(self, window):
            runs.append(len(runs))
            return np.random.default_rng(len(runs)).choice(window, 100), None

    model = ROWAPortfolio(scenarios=Bootstrap()).fit(returns)
    model.explain()
    assert model.regret_profile()["regret"].max() == pytest.approx(model.regret_)
    portfolios = model.allocation_.to_frame()
    ((_, regret),) = rs.estimators.measure_weights(model, portfolios, returns, 0.9)
    assert regret == pytest.approx(model.regret_)
    assert len(runs) == 1


def test_a_prior_of_skfolio_gives_the_scenarios(returns):
    prior = EntropyPooling(mean_views=["WMT == -0.003"])
    probabilities = clone(prior).fit(returns).return_distribution_.sample_weight
    expected = ROWAPortfolio().fit(returns, sample_weight=probabilities).weights_
    model = ROWAPortfolio(scenarios=prior).fit(returns)
    assert model.weights_ == pytest.approx(expected, abs=1e-7)
    assert "scenarios from EntropyPooling" in str(model.explain())
    with pytest.warns(Notice, match="uses only the scenarios"):
        ROWAPortfolio(scenarios=BlackLitterman(["WMT == 0.01"])).fit(returns)


def test_a_factor_model_gets_the_factors_of_its_window(sample_returns, returns):
    factors, prior = (
        sample_returns[["JPM", "XOM"]].add_suffix("F"),
        TimeSeriesFactorModel(),
    )
    made = clone(prior).fit(returns, factors=factors.loc[returns.index])
    expected = ROWAPortfolio().fit(made.return_distribution_.returns).regret_
    model = ROWAPortfolio(scenarios=rs.PriorScenarios(prior, factors=factors))
    assert model.fit(returns).regret_ == pytest.approx(expected, abs=1e-10)
    with pytest.raises(InputError, match="PriorScenarios"):
        ROWAPortfolio(scenarios=prior).fit(returns)
    with pytest.raises(InputError, match="factors lacks a return for 2020-06-01"):
        model.set_params(scenarios__factors=factors[:"2020-05"]).fit(returns)


@pytest.mark.parametrize(
    ("typed", "near"),
    [
        ("APPL", "AAPL"),
        ("MFST", "MSFT"),
        ("KO US Equity", "KO"),
        ("vod", "VOD.LON"),
        ("TSLA", None),
        ("AMZN", None),
        ("GS", None),
        ("KOSPI200", None),
    ],
)
def test_a_name_is_suggested_only_if_it_is_near(typed, near):
    known = ["AAPL", "MSFT", "KO", "XOM", "AMD", "GE", "VOD.LON"]
    assert suggestion(typed, known) == (f" Did you mean {near!r}?" if near else "")
