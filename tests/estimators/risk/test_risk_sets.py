"""The vertices of each risk set, and the OWA weight families."""

import numpy as np
import pytest

from rowa_strategy import (
    CentDian,
    CVaRLevels,
    CVaRMixture,
    ExponentialSpectrum,
    Gini,
    InputError,
    LevelPreferences,
    Orness,
    OWAPortfolio,
    OWAWeights,
    PowerSpectrum,
    RiskSet,
    ROWAPortfolio,
    TailGini,
    cvar,
)
from tests.estimators import literal_lp as literal


def as_set(points):
    return sorted(map(tuple, np.round(points, 7) + 0.0))


@pytest.mark.quick
@pytest.mark.parametrize("n", [1, 2, 6, 9])
@pytest.mark.parametrize(
    "ends",
    [(0.1, 0.4), (0, 1), (0.25, 0.75), (0.3, 0.3), (0.5, 0.5), (0.41, 0.42), (1, 1)],
)
def test_orness_vertices_match_a_generic_enumeration(n, ends):
    steps = [np.diff(w, prepend=0)[::-1] for _, w in Orness(*ends).measures(n)]
    corners = literal.orness_corners(*ends, n)
    assert as_set(steps) == as_set(corners)
    sizes, weights, count = Orness(*ends)._vertices(n).total()
    assert count == len(corners)
    total = np.bincount(sizes.astype(int) - 1, weights, n)
    assert total == pytest.approx(np.sum(corners, axis=0))


@pytest.mark.quick
def test_the_size_of_an_orness_set():
    assert len(list(Orness(0.1, 0.4).measures(120))) == 4788
    with pytest.raises(InputError, match="at most 250,000 can be listed"):
        list(Orness(0.1, 0.4).measures(10_000))


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (Gini(), np.array([1, 3, 5, 7]) / 16),
        (TailGini(0.5), [0, 0, 1 / 4, 3 / 4]),
        (TailGini(0.625), [0, 0, 1 / 9, 8 / 9]),
        (TailGini(1), [0, 0, 0, 1]),
        (PowerSpectrum(3), np.array([1, 7, 19, 37]) / 64),
        (PowerSpectrum(1), [1 / 4] * 4),
        (ExponentialSpectrum(4 * np.log(2)), np.array([1, 2, 4, 8]) / 15),
        (ExponentialSpectrum(0), [1 / 4] * 4),
        (ExponentialSpectrum(1e6), [0, 0, 0, 1]),
        (CVaRMixture({0: 0.4, 0.625: 0.6}), [0.1, 0.1, 0.3, 0.5]),
    ],
)
def test_weight_families_by_hand(family, expected):
    assert family.weights(4) == pytest.approx(expected)


def test_gini_is_the_mean_loss_plus_half_the_mean_difference(returns):
    model = OWAPortfolio(Gini()).fit(returns)
    series = model.predict(returns)
    expected = -series.mean() + np.abs(series[:, None] - series).mean() / 2
    assert model.regret_profile().loc["Gini()", "risk"] == pytest.approx(expected)


def test_a_family_and_its_vector_give_one_portfolio(returns):
    family = CVaRMixture({0.5: 0.3, 0.93: 0.7})
    vector = OWAPortfolio(family.weights(120)).fit(returns)
    assert OWAPortfolio(family).fit(returns).weights_ == pytest.approx(
        vector.weights_, abs=1e-8
    )


@pytest.mark.parametrize(
    ("risk_set", "message"),
    [
        (OWAWeights([[3, 2, 1]]), "never fall; they do at position 1"),
        (OWAWeights([[-3, -2, -1]]), r"Riskfolio-Lib's weights w are -w\[::-1\]"),
        (OWAWeights([[1, 2]]), "there are 3 periods"),
        (OWAWeights([[0, 0, 0]]), "not all zero"),
        (OWAWeights([]), "there are 3 periods"),
        (OWAWeights([PowerSpectrum(0.5)]), "exponent must be a number of at least 1"),
        (OWAWeights([CVaRMixture({0.9: -1})]), "weight must be a number of at least 0"),
        (OWAWeights([CVaRMixture([0.9])]), "takes levels and their weights"),
        (CVaRLevels(0.9), "takes a list"),
        (CVaRLevels([95]), "from 0 to 1"),
        (Orness(0.4, 0.1), "high must be a number from 0.4 to 1"),
        (LevelPreferences([0.5, 0.5]), "each once"),
        (LevelPreferences(np.linspace(0, 1, 11)), "up to 10 levels"),
        (LevelPreferences([0.5, 0.9], ranking=[0.8]), "ranking must list levels"),
        (LevelPreferences([0.5, 0.9], inequalities=[[1, 2, 3]]), "rows of 2 finite"),
        (LevelPreferences([0.5, 0.9], inequalities=[[1, 2]]), "contradict each other"),
    ],
)
def test_bad_risk_sets_are_named(returns, risk_set, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(risk_set=risk_set).fit(returns.iloc[:3])


def test_cent_dian_is_the_worst_and_the_mean_loss(returns):
    model = ROWAPortfolio(risk_set=CentDian()).fit(returns)
    losses = -model.predict(returns)
    assert model.regret_profile()["risk"].to_dict() == pytest.approx(
        {"worst loss": losses.max(), "mean loss": losses.mean()}
    )


def test_a_full_ranking_weights_the_first_levels_equally():
    mixtures = LevelPreferences([0.5, 0.9, 0.99], ranking=[0.9, 0.99, 0.5]).mixtures()
    assert as_set(mixtures.to_numpy()) == as_set(
        [[0, 1, 0], [0, 0.5, 0.5], [1 / 3] * 3]
    )


@pytest.mark.parametrize("seed", range(60))
def test_preference_vertices_match_a_generic_enumeration(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 6))
    rows = rng.integers(-3, 3, (rng.integers(1, 4), size)).astype(float)
    if seed % 3 == 0:
        rows = np.vstack([rows, -rows[0]])  # an equation, so a flat polytope
    preferences = LevelPreferences(np.linspace(0, 0.9, size), inequalities=rows)
    if expected := literal.corners(rows):
        assert as_set(preferences.mixtures().to_numpy()) == as_set(expected)
    else:
        with pytest.raises(InputError, match="contradict"):
            preferences.mixtures()


def test_answers_narrow_the_set_and_may_not_contradict_each_other(returns):
    steady, growth = {"WMT": 1}, {"AAPL": 1}
    everything = LevelPreferences([0, 0.9])
    narrowed = everything.prefer(steady, growth, returns)
    mean, tail = (cvar(returns["WMT"], b) - cvar(returns["AAPL"], b) for b in (0, 0.9))
    indifferent = [tail / (tail - mean), mean / (mean - tail)]
    assert as_set(narrowed.mixtures().to_numpy()) == as_set([[0, 1], indifferent])
    assert narrowed.prefer(steady, growth, returns) == narrowed
    regrets = [
        ROWAPortfolio(risk_set=s).fit(returns).regret_ for s in (narrowed, everything)
    ]
    assert regrets[0] < regrets[1]
    with pytest.raises(InputError, match="contradicts the earlier ones"):
        narrowed.prefer(growth, steady, returns)


class Given(RiskSet):
    def __init__(self, named):
        self.named = named

    def measures(self, n_periods):
        return self.named


def test_a_set_of_the_users_own_fits_like_a_built_in_one(returns):
    own = Given({"deep": CVaRMixture({0.95: 1}), ("a", "pair"): CVaRMixture({0.5: 1})})
    weights = np.linspace(1, 2, len(returns))
    ours, theirs = (
        ROWAPortfolio(risk_set=risk_set).fit(returns, sample_weight=weights)
        for risk_set in (own, CVaRLevels([0.5, 0.95]))
    )
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-10)
    assert ours.explain().measures.index.tolist() == ["deep", ("a", "pair")]


@pytest.mark.parametrize("named", [None, {}, [Gini()], Gini(), [[0, 1]], "Gini"])
def test_a_hook_that_returns_something_else_is_shown_the_form(returns, named):
    with pytest.raises(InputError, match=r"Given\.measures must return"):
        ROWAPortfolio(risk_set=Given(named)).fit(returns)
