"""Risk budgets as a user meets them: figures, errors, hints, frontiers and pickles."""

import pickle
import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from rowa_strategy import (
    CVaRLevels,
    CVaRLimit,
    CVaRPortfolio,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    EqualWeightPortfolio,
    HoldingsLimit,
    InfeasibleError,
    InputError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    MinimumVariancePortfolio,
    Notice,
    Orness,
    OWAPortfolio,
    ROWAPortfolio,
    TimeDecay,
    TimeLimitError,
    TurnoverLimit,
    VolatilityFilter,
    cdar,
    cvar,
    efficient_frontier,
    fit_together,
)
from rowa_strategy.estimators import cap_uses_of
from rowa_strategy.plots import plot_frontier

MIX = {"JNJ": 0.3, "KO": 0.3, "MRK": 0.2, "PG": 0.2}
CAPS = [CVaRLimit(0.02, 0.95), DrawdownLimit(0.1), DominanceLimit(MIX, (0.5, 0.95))]
MODELS = [
    MaxReturnPortfolio(constraints=CAPS),
    MaxRatioPortfolio(constraints=CAPS[:1], scenarios=VolatilityFilter()),
    ROWAPortfolio(risk_aversion=(0.05, np.inf), n_regimes=2),
    ROWAPortfolio(risk_set=DrawdownRange(0.9, 1), constraints=[HoldingsLimit(3)]),
    ROWAPortfolio(risk_set=Orness(0.01, 0.02), risk_aversion=0.02),
    OWAPortfolio(risk_aversion=0.5, constraints=CAPS[1:2]),
]


@pytest.fixture(scope="module")
def days(sample_returns):
    """Take the 120 days to the end of 2022, of 20 stocks."""
    return sample_returns.iloc[-120:]


def most_return(*limits, **parameters):
    return MaxReturnPortfolio(constraints=limits, **parameters)


@pytest.mark.quick
def test_a_cap_buys_what_a_hand_calculation_says():
    returns = pd.DataFrame({"stock": [0.05, -0.04, 0.02], "bond": [0.001] * 3})
    model = most_return(CVaRLimit(0.01, beta=1)).fit(returns)
    stock = 0.011 / 0.041  # The worst day loses 0.04·w − 0.001·(1 − w).
    assert model.allocation_["stock"] == pytest.approx(stock)
    assert model.expected_return_ == pytest.approx(0.001 + 0.009 * stock)
    assert model.regret_ == pytest.approx(0.01 - model.expected_return_)


@pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))
def test_a_fit_explains_itself_also_after_pickling(days, model):
    fitted = clone(model).fit(days)
    profile, explanation = fitted.regret_profile(), fitted.explain()
    assert profile["regret"].max() == pytest.approx(fitted.regret_, abs=1e-9)
    assert profile.index.is_unique
    assert explanation.measures["regret"].min() == pytest.approx(
        fitted.regret_, abs=1e-8
    )
    stored = pickle.loads(pickle.dumps(fitted))
    assert stored.expected_return_ == fitted.expected_return_
    pd.testing.assert_frame_equal(stored.regret_profile(), profile)
    pd.testing.assert_frame_equal(stored.explain().limits, explanation.limits)


def test_fits_that_share_their_work_equal_separate_ones(days):
    models = [*MODELS[::2], CVaRPortfolio(), MaxRatioPortfolio(), MaxReturnPortfolio()]
    for together, alone in zip(fit_together(models, days), models, strict=True):
        assert together.weights_ == pytest.approx(
            clone(alone).fit(days).weights_, abs=1e-6
        )


def test_a_binding_cap_is_explained_and_rounded_weights_are_measured(days):
    model = most_return(CVaRLimit(0.02, 0.95), DrawdownLimit(0.5)).fit(days)
    limits = model.explain().limits
    assert limits.index.tolist() == ["CVaRLimit(0.02, beta=0.95)"]
    assert limits.iloc[0][["value", "bound"]].tolist() == pytest.approx([0.02, 0.02])
    rounded = model.allocation_.round(1)
    on_cvar, on_drawdown = cap_uses_of(model, rounded)
    assert on_cvar[1:] == pytest.approx((cvar(days @ rounded, 0.95), 0.02, 0.95))
    assert on_drawdown[1:] == pytest.approx((cdar(days @ rounded, 1), 0.5, 1))


@pytest.mark.parametrize(
    "model",
    [
        ROWAPortfolio(transaction_costs=1e-4, benchmark=MIX),
        CVaRPortfolio(scenarios=VolatilityFilter(), budget=0.8, cash_return=1e-4),
        MinimumVariancePortfolio(scenarios=TimeDecay(30)),
        EqualWeightPortfolio(),
    ],
)
def test_the_expected_return_is_the_real_mean_net_of_costs(days, model):
    model.fit(days)
    assert model.expected_return_ == pytest.approx(model.predict(days).mean())


def test_the_best_ratio_is_explained_by_its_cvar(days):
    model = MaxRatioPortfolio(0.95).fit(days)
    contributions, risk = model.explain().contributions, cvar(model.predict(days), 0.95)
    assert contributions["contribution"].sum() == pytest.approx(risk)
    assert model.ratio_ == pytest.approx(model.expected_return_ / risk)


def test_a_reference_is_weights_by_date_but_no_series_of_returns(days):
    by_date = pd.DataFrame([{"XOM": 1.0}, MIX], days.index[[0, -2]])
    dated, plain = (most_return(DominanceLimit(it)).fit(days) for it in (by_date, MIX))
    assert dated.weights_ == pytest.approx(plain.weights_)
    with pytest.raises(InputError, match=r"got a Series\. Put an index's returns in a"):
        most_return(DominanceLimit(days.mean(axis=1))).fit(days)


def test_sample_means_get_one_note_and_the_users_own_get_none(days):
    def notes(model):
        return [n for n in model.fit(days).explain().notes if "poor forecasts" in n]

    assert len(notes(MaxRatioPortfolio())) == len(notes(most_return())) == 1
    assert len(notes(CVaRPortfolio(risk_aversion=1))) == 1
    assert not notes(most_return(expected_returns=days.std() / 30))
    assert not notes(CVaRPortfolio())


def test_a_range_of_risk_aversions_covers_those_between_its_ends(days):
    levels = CVaRLevels([0.8, 0.95])
    model = ROWAPortfolio(risk_set=levels, risk_aversion=(0.05, 2)).fit(days)
    assert model.regret_profile().index.names == ["risk_aversion", "beta"]

    def utility_lost(fitted, beta, aversion):
        earned = fitted.predict(days)
        return cvar(earned, beta) - earned.mean() / aversion

    regrets = [
        utility_lost(model, beta, aversion)
        - utility_lost(
            CVaRPortfolio(beta, risk_aversion=aversion).fit(days), beta, aversion
        )
        for beta in levels.betas
        for aversion in (0.05, 0.1, 0.5, 2)
    ]
    assert max(regrets) == pytest.approx(model.regret_, abs=1e-9)


def test_caps_and_risk_aversion_may_be_given_by_date(days):
    dates = [days.index[0], days.index[-2], days.index[-1] + pd.DateOffset(days=9)]
    caps, aversions = pd.Series([0.5, 0.019, 0], dates), pd.Series([9, 0.05, 9], dates)
    dated = CVaRPortfolio(risk_aversion=aversions, constraints=[CVaRLimit(caps)])
    plain = CVaRPortfolio(risk_aversion=0.05, constraints=[CVaRLimit(0.019)])
    assert dated.fit(days).weights_ == pytest.approx(plain.fit(days).weights_)


@pytest.mark.parametrize(
    ("kind", "beta", "others"),
    [
        (CVaRLimit, 0.95, []),
        (CVaRLimit, 0.9, [HoldingsLimit(2)]),
        (CVaRLimit, 0.9, [TurnoverLimit(0.1)]),
        (DrawdownLimit, 1, []),
        (DrawdownLimit, 0.8, [CVaRLimit(0.0137)]),
    ],
)
def test_an_unreachable_cap_gives_the_least_that_works(days, kind, beta, others):
    def fit(cap):
        held = np.full(20, 0.05)
        return most_return(*others, kind(cap, beta), previous_weights=held).fit(days)

    with pytest.raises(InfeasibleError, match=f"meets {kind.__name__}") as caught:
        fit(0.001)
    assert all(type(other).__name__ in str(caught.value) for other in others)
    least = float(re.search(r"least reachable .* is (\S+)\. ", str(caught.value))[1])
    assert fit(least).gap_ <= 1e-8
    with pytest.raises(InfeasibleError):
        fit(least * 0.9998)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (most_return(CVaRLimit(-0.02)), "A cap is a loss, so a positive number"),
        (
            most_return(CVaRLimit(0.001), DrawdownLimit(0.001)),
            r"without DrawdownLimit\(0.001\), which must be relaxed too",
        ),
        (
            most_return(DominanceLimit("KO"), max_weights=0.053),
            r"DominanceLimit\(KO\).* has a CVaR of .* against the reference",
        ),
        (
            most_return(CVaRLimit(0.5), HoldingsLimit(2), max_weights=0.3),
            "meets max_weights and HoldingsLimit",
        ),
        (
            MaxRatioPortfolio(expected_returns=np.full(20, 1e-4), cash_return=2e-4),
            "is expected to beat cash",
        ),
        (MaxRatioPortfolio(0.01), "no largest value"),
    ],
)
def test_a_budget_with_no_answer_says_why(days, model, message):
    with pytest.raises(InfeasibleError, match=message):
        model.fit(days)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (most_return(CVaRLimit("2%")), "max_cvar must be a finite number"),
        (most_return(CVaRLimit(0.02, 95)), "beta must be a number from 0 to 1"),
        (most_return(DrawdownLimit(-0.15)), "at least 0, a fall from the peak"),
        (most_return(DominanceLimit("K0")), "reference"),
        (
            most_return(DominanceLimit({"KO": 60, "PG": 40})),
            "reference's weights add up",
        ),
        (most_return(DominanceLimit("KO", 0.9)), "beta_range must be a pair"),
        (most_return(DrawdownLimit(0.1), scenarios=TimeDecay(30)), "probabilities"),
        (most_return(CVaRLimit(0.02), solver="kernel"), "it has a limit on risk"),
        (MinimumVariancePortfolio(constraints=CAPS), "need a linear objective"),
        (ROWAPortfolio(risk_set=DrawdownRange(0.9, 0.5)), "DrawdownRange's high"),
        (ROWAPortfolio(risk_aversion=0), "risk_aversion must be a number above 0"),
        (ROWAPortfolio(risk_aversion=(1, 0.1)), "high end of risk_aversion"),
        (ROWAPortfolio(risk_aversion=(1, 2, 3)), "a number or a pair"),
        (CVaRPortfolio(risk_aversion=(0.1, 1)), "use ROWAPortfolio"),
    ],
)
def test_what_has_no_meaning_is_refused(days, model, message):
    with pytest.raises(InputError, match=message):
        model.fit(days)


def test_drawdowns_refuse_rows_that_are_out_of_order(days):
    newest_first, model = days[::-1], ROWAPortfolio(risk_set=DrawdownRange(1, 1))
    for call in (
        lambda: model.fit(newest_first),
        lambda: model.fit(days).regret_profile(newest_first),
        lambda: most_return(DrawdownLimit(0.1)).fit(newest_first),
        lambda: cdar(newest_first["KO"]),
    ):
        with pytest.raises(InputError, match="sort_index"):
            call()


@pytest.mark.parametrize(
    ("limit", "hint"),
    [
        (CVaRLimit(2), "for 2%, write 0.02"),
        (DrawdownLimit(15), "for 15%, write 0.15"),
        (CVaRLimit(0.15), "not for a year"),
        (CVaRLimit(0.95, 0.02), "The cap comes first"),
        (CVaRLimit(0.05), None),
        (DrawdownLimit(0.6), None),
    ],
)
def test_a_cap_in_other_units_gets_a_hint_and_a_loose_one_none(days, limit, hint):
    # Any other notice fails the test.
    with pytest.warns(Notice, match=hint) if hint else nullcontext():
        ROWAPortfolio(constraints=[limit]).fit(days)


def test_the_ratio_keeps_to_its_time_limit(days):
    with pytest.raises(TimeLimitError, match="time_limit of 0 s"):
        MaxRatioPortfolio(time_limit=0).fit(days)


def test_with_free_cash_the_ratio_invests_all(days):
    free = MaxRatioPortfolio(budget=(0, 1)).fit(days)
    assert free.weights_ == pytest.approx(MaxRatioPortfolio().fit(days).weights_)


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (CVaRPortfolio(0.95, constraints=CAPS), lambda r: cvar(r, 0.95)),
        (most_return(*CAPS[1:]), lambda r: cdar(r, 1)),
        (MaxRatioPortfolio(constraints=[CAPS[0], HoldingsLimit(3)]), cvar),
        (ROWAPortfolio(risk_set=DrawdownRange(0.9, 0.95), constraints=CAPS[:1]), cdar),
        (CVaRPortfolio(risk_aversion=0.2, constraints=CAPS[:1]), cvar),
    ],
)
def test_a_frontier_ends_at_the_most_return_within_the_caps(days, model, measure):
    frontier = efficient_frontier(model, days, n_points=4)
    summary, earned = frontier["summary"], frontier["weights"] @ days.T
    top = most_return(*model.constraints).fit(days).expected_return_
    assert summary["mean_return"].iloc[-1] == pytest.approx(top, abs=1e-10)
    assert summary["mean_return"].diff().min() > 0
    assert summary["mean_return"].tolist() == pytest.approx(
        earned.mean(axis=1).tolist()
    )
    if not isinstance(model, ROWAPortfolio):
        assert summary["risk"].tolist() == pytest.approx(
            list(map(measure, earned.to_numpy()))
        )
    is_drawdown = measure(-np.ones(2)) > 1
    assert ("drawdown" in plot_frontier(frontier).get_xlabel()) == is_drawdown


def test_a_frontier_goes_through_a_subclass_with_a_fit_of_its_own(days):
    class Cautious(CVaRPortfolio):
        def fit(self, X, y=None, sample_weight=None):
            return super().fit(X.iloc[:60], y, sample_weight)

    own = efficient_frontier(Cautious(), days, n_points=2)
    assert own["weights"].iloc[0].tolist() == pytest.approx(
        Cautious().fit(days).weights_
    )
