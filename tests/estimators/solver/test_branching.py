"""The limit on holdings, against trying every subset with the literal LP."""

from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest
from sklearn.base import clone

from rowa_strategy import (
    CVaRLevels,
    CVaRPortfolio,
    HoldingsLimit,
    InfeasibleError,
    ROWAPortfolio,
    TimeLimitError,
    TurnoverLimit,
)
from rowa_strategy.estimators._solver import _clock as clock
from rowa_strategy.estimators._solver._integer._last_place import LastPlace
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import RISK_SETS, make_limits, make_risk_set

pytestmark = pytest.mark.filterwarnings("ignore::rowa_strategy.notices.Notice")


def best_subset(returns, measures, limits, most, least):
    """Return the least regret over each choice of assets and signs, or None."""
    best = literal.best_risks(returns, measures, limits)
    if None in best:
        return None
    m, regrets = returns.shape[1], []
    sides = [(least, np.inf), (-np.inf, -least)] if least else [(-np.inf, np.inf)]
    for ranges in product([(0, 0), *sides], repeat=m):
        low, high = np.transpose(ranges)
        lower, upper = np.maximum(limits.lower, low), np.minimum(limits.upper, high)
        if m - ranges.count((0, 0)) <= most and (lower <= upper).all():
            chosen = replace(limits, lower=lower, upper=upper)
            regrets.append(literal.least_excess(returns, measures, best, chosen))
    return min((regret for regret in regrets if regret is not None), default=None)


def check_against_every_subset(seed):
    rng = np.random.default_rng(seed)
    kind = RISK_SETS[seed % len(RISK_SETS)]
    returns = 0.01 * rng.standard_t(4, (6 if kind == "orness" else 12, 5))
    risk_set, tails_for = make_risk_set(rng, kind)
    kinds = ["none", "shorts", "floor", "groups", "turnover", "costs", "all"]
    parameters, limits = make_limits(rng, kinds[seed % len(kinds)], returns)
    most, least = int(rng.integers(2, 5)), float(rng.choice([0, 0, 0.1, 0.25]))
    parameters["constraints"].append(HoldingsLimit(most, min_position=least or None))
    model = ROWAPortfolio(n_regimes=1 + seed % 5 // 4, **risk_set, **parameters)
    measures = literal.over_regimes(len(returns), model.n_regimes, tails_for)
    expected = best_subset(returns, measures, limits, most, least)
    if expected is None:
        with pytest.raises(InfeasibleError):
            model.fit(returns)
        return
    weights = model.fit(returns).weights_
    assert model.regret_ == pytest.approx(expected, abs=1e-9)
    assert 0 <= model.gap_ <= 1e-8
    assert limits.worst_breach(weights, returns) <= 1e-9
    assert np.count_nonzero(weights) <= most
    assert np.abs(weights[weights != 0]).min() >= least


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(18))
def test_no_subset_regrets_less(seed):
    check_against_every_subset(seed)


@pytest.mark.quick
def test_a_frozen_asset_takes_one_of_the_places(returns):
    table = returns.iloc[:30, :6]
    model = ROWAPortfolio(
        previous_weights=[0.05, 0.95, 0, 0, 0, 0],
        frozen=[table.columns[0]],
        constraints=[HoldingsLimit(3)],
    ).fit(table)
    limits = literal.Limits(np.eye(6)[0] * 0.05, np.array([0.05, 1, 1, 1, 1, 1]))
    measures = literal.over_regimes(30, 1, lambda n: literal.range_tails((0.5, 0.9), n))
    expected = best_subset(table.to_numpy(), measures, limits, 3, 0)
    assert model.regret_ == pytest.approx(expected, abs=1e-10)
    assert (model.weights_[0], np.count_nonzero(model.weights_)) == (0.05, 3)


def test_whole_weights_are_repeated_rows(returns):
    counts = np.random.default_rng(0).integers(0, 4, len(returns))
    model = ROWAPortfolio(constraints=[HoldingsLimit(3, min_position=0.2)])
    repeated = clone(model).fit(returns.to_numpy().repeat(counts, axis=0))
    model.fit(returns, sample_weight=counts)
    assert model.regret_ == pytest.approx(repeated.regret_, abs=1e-10)
    assert model.weights_ == pytest.approx(repeated.weights_, abs=1e-8)


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 1, 0]])
def test_ties_between_subsets_go_to_the_efficient_one(order):
    # Alone, the first two lose as much in the worst period, and that is what binds.
    returns = np.array([[-4, -4, 4], [4, 4, -6], [1, 0.8, 0], [1, 1, 0]]) / 100
    model = ROWAPortfolio(risk_set=CVaRLevels([0, 1]), constraints=[HoldingsLimit(1)])
    assert model.fit(returns[:, order]).weights_[order.index(0)] == 1


@pytest.mark.parametrize(
    "limits",
    [
        {"max_weights": 0.09, "constraints": [HoldingsLimit(10)]},
        {"max_weights": 0.09, "constraints": [HoldingsLimit(min_position=0.085)]},
        {
            "previous_weights": np.full(60, 1 / 60),
            "constraints": [HoldingsLimit(10), TurnoverLimit(0.8)],
        },
    ],
)
def test_a_clash_is_proven_without_trying_every_subset(limits):
    returns = np.random.default_rng(0).normal(0, 0.01, (40, 60))
    with pytest.raises(InfeasibleError, match="HoldingsLimit"):
        CVaRPortfolio(time_limit=60, **limits).fit(returns)


def test_out_of_time_the_error_has_a_portfolio_and_a_true_gap(returns, monkeypatch):
    model = ROWAPortfolio(constraints=[HoldingsLimit(3)])
    optimum = model.fit(returns).regret_
    profile = model.regret_profile()
    # Each look at this clock takes a second.
    monkeypatch.setattr(clock, "monotonic", count().__next__)
    errors = []
    for seconds in count(0, 3):
        try:
            model.set_params(time_limit=seconds).fit(returns)
            break
        except TimeLimitError as error:
            errors.append(error)
    assert (errors[0].weights, errors[0].gap) == (None, np.inf)
    found = [error for error in errors if error.weights is not None]
    assert len(found) > 1
    for error in found:
        assert np.count_nonzero(error.weights) <= 3
        losses = np.sort(-returns @ error.weights)[::-1]
        risks = (np.cumsum(losses) / np.arange(1, 121))[11:60]
        regret = (risks - profile["best_risk"]).max()
        assert regret - error.gap - 1e-10 <= optimum <= regret + 1e-10


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11])
def test_refuting_assets_for_the_last_place_changes_no_optimum(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    table, held = rng.standard_t(4, (30, 14)) / 100, rng.dirichlet(np.ones(14))
    limit = HoldingsLimit(3 + seed % 2, min_position=0.2 if seed % 3 == 0 else None)
    more = [
        {},
        {"min_weights": -0.5},
        {"max_weights": 0.4, "budget": (0.9, 1)},
        {"previous_weights": held, "transaction_costs": 1e-4, "frozen": [0]},
    ][seed // 3]
    model = ROWAPortfolio((0.7, 0.9), constraints=[limit], **more)
    counts, refuted = [], LastPlace.refuted

    def counted(*args, **keywords):
        counts.append((found := refuted(*args, **keywords)).sum())
        return found

    monkeypatch.setattr(LastPlace, "refuted", counted)
    quick = model.fit(table).regret_
    monkeypatch.setattr(LastPlace, "learn", lambda *_: None)
    assert sum(counts) > 0
    assert quick == pytest.approx(model.fit(table).regret_, abs=1e-9)
