"""Fits under probabilities, against repeated rows and against a literal LP."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from sklearn.base import clone

from rowa_strategy import (
    CVaRLevels,
    CVaRMixture,
    CVaRPortfolio,
    InfeasibleError,
    InputError,
    Orness,
    OWAPortfolio,
    ROWAPortfolio,
    cvar,
)
from tests.estimators.awkward import make_case
from tests.estimators.literal_lp import risk

pytestmark = pytest.mark.filterwarnings("ignore::rowa_strategy.notices.Notice")


def least_excess(returns, measures, offsets):
    """Minimise the largest CVaR less its offset. A measure is (probabilities, tail)."""
    (n, m), count = returns.shape, len(measures)
    rows, limits = [], []
    for i, ((probabilities, tail), offset) in enumerate(
        zip(measures, offsets, strict=True)
    ):
        # The variables: weights, the excess, then a threshold and n overshoots each.
        block, t = np.zeros((n + 1, m + 1 + count * (n + 1))), m + 1 + i * (n + 1)
        block[:n, :m], block[:n, t] = -100 * returns, -1
        block[:n, t + 1 : t + n + 1] = -np.eye(n)
        block[n, m], block[n, t : t + n + 1] = -1, [1, *probabilities / tail]
        rows.append(block)
        limits += [0] * n + [100 * offset]
    bounds = [(0, 1)] * m + [(None, None)] + ([(None, None)] + [(0, None)] * n) * count
    place = np.arange(len(bounds))
    result = linprog(place == m, np.vstack(rows), limits, [place < m], [1], bounds)
    return result.fun / 100


@pytest.mark.quick
@pytest.mark.parametrize("n_regimes", [1, 2])
@pytest.mark.parametrize("ends", [(0, 1), (0.5, 0.9), (0.23, 0.71)])
@pytest.mark.parametrize("seed", range(3))
def test_a_range_matches_the_lp_over_every_level_that_could_bind(seed, ends, n_regimes):
    rng = np.random.default_rng(seed)
    returns, weights = rng.normal(0, 0.01, (6, 4)), rng.uniform(0.05, 1, 6)
    measures = []
    for rows in np.split(np.arange(6), n_regimes):
        p = np.where(np.isin(range(6), rows), weights, 0) / weights[rows].sum()
        sums = np.array(list(product([0, 1], repeat=len(rows))))[1:] @ p[rows]
        tails = np.unique(np.clip(sums, 1 - ends[1], 1 - ends[0]))
        measures += [(p, tail) for tail in tails]
    best = [least_excess(returns, [measure], [0]) for measure in measures]
    model = ROWAPortfolio(ends, n_regimes=n_regimes)
    model.fit(returns, sample_weight=weights)
    expected = least_excess(returns, measures, best)
    assert model.regret_ == pytest.approx(expected, abs=1e-10)
    assert model.regret_profile()["regret"].max() == pytest.approx(expected, abs=1e-10)


@pytest.mark.quick
@pytest.mark.parametrize("scale", [1, 1e-9, 37.3])
@pytest.mark.parametrize(
    "model",
    [
        ROWAPortfolio(),
        ROWAPortfolio((0, 1), max_weights=0.2, min_return="equal_weight"),
        ROWAPortfolio(risk_set=CVaRLevels([0.63, 0.9, 1]), min_weights=-0.1),
        CVaRPortfolio(0.987),
        OWAPortfolio(CVaRMixture(dict.fromkeys(np.linspace(0.2, 1, 9), 1 / 9))),
    ],
    ids=["range", "limits", "levels", "cvar", "mixture"],
)
def test_whole_weights_are_repeated_rows_and_zero_drops_one(returns, model, scale):
    counts = np.random.default_rng(0).integers(0, 5, len(returns))
    weighted = clone(model).fit(returns, sample_weight=scale * counts)
    repeated = clone(model).fit(returns.to_numpy().repeat(counts, axis=0))
    assert weighted.regret_ == pytest.approx(repeated.regret_, abs=1e-10)
    assert weighted.weights_ == pytest.approx(repeated.weights_, abs=1e-8)
    parts = [
        fit.explain().contributions["contribution"] for fit in (weighted, repeated)
    ]
    if not isinstance(model, ROWAPortfolio) or model.risk_set:
        assert parts[0].to_numpy() == pytest.approx(parts[1].to_numpy(), abs=1e-8)


def check_against_repeated_rows(seed):
    kind = ["range", "range", "levels", "cent-dian", "preferences"][seed % 5]
    case = make_case(seed, kind, n_regimes=1)
    counts = np.random.default_rng(seed).integers(1, 6, len(case.returns))
    counts[0] = 1
    rows = case.returns.repeat(counts, axis=0)
    try:
        repeated = clone(case.model).fit(rows)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            case.model.fit(case.returns, sample_weight=counts)
        return
    model = case.model.fit(case.returns, sample_weight=counts)
    tolerance = 1e-8 * max(1, np.abs(case.returns).mean(axis=0).max())
    assert model.regret_ == pytest.approx(repeated.regret_, abs=tolerance)
    # Ties are broken alike too: by the mean risk over the repeated rows' measures.
    measures = replace(case, returns=rows).measures
    ours, theirs = (
        np.mean([risk(-fit.predict(rows), measure) for measure in measures])
        for fit in (model, repeated)
    )
    assert ours == pytest.approx(theirs, abs=100 * tolerance)


@pytest.mark.parametrize("seed", range(40))
def test_repeated_rows_on_awkward_tables(seed):
    check_against_repeated_rows(seed)


@pytest.mark.parametrize("half_life", [0.05, 1, 30])
def test_no_level_regrets_more_even_with_vanishing_probabilities(returns, half_life):
    weights = 0.5 ** (np.arange(len(returns))[::-1] / half_life)
    model = ROWAPortfolio((0.5, 1)).fit(returns, sample_weight=weights)
    regrets = []
    for beta in [*np.linspace(0.5, 1, 12), 1 - 1e-5, 1 - 1e-12]:
        best = CVaRPortfolio(beta).fit(returns, sample_weight=weights)
        ours, least = (cvar(m.predict(returns), beta, weights) for m in (model, best))
        regrets.append(ours - least)
    assert -1e-9 <= min(regrets) <= max(regrets) <= model.regret_ + 1e-9
    assert model.explain().measures["regret"].max() == pytest.approx(model.regret_)


@pytest.mark.parametrize(
    "model",
    [ROWAPortfolio(risk_set=Orness(0.1, 0.4)), OWAPortfolio(), OWAPortfolio([0, 1, 2])],
)
def test_measures_by_rank_refuse_unequal_probabilities(returns, model):
    three = returns.iloc[:3]
    with pytest.raises(InputError, match="by rank"):
        model.fit(three, sample_weight=[1, 2, 1])
    equal = clone(model).fit(returns.iloc[:4], sample_weight=[0.3, 0.3, 0.3, 0])
    assert equal.weights_ == pytest.approx(model.fit(three).weights_)


@pytest.mark.parametrize("beta", [0, 0.37, 0.9, 0.999, 1])
def test_cvar_with_weights_is_cvar_of_repeated_returns(returns, beta):
    counts = np.random.default_rng(1).integers(0, 4, len(returns))
    table = returns.to_numpy().T
    expected = cvar(table.repeat(counts, axis=1), beta)
    assert cvar(table, beta, counts / 7) == pytest.approx(expected, abs=1e-15)
    shuffled = pd.Series(counts, returns.index).iloc[::-1]
    assert cvar(returns.iloc[:, 0], beta, shuffled) == pytest.approx(expected[0])


@pytest.mark.parametrize("weights", [[1, -1], [0, 0], [1, np.nan], [1, 1, 1]])
def test_cvar_refuses_bad_weights(weights):
    with pytest.raises(InputError, match="sample_weight"):
        cvar([0.01, -0.02], sample_weight=weights)
