"""Bands, chords and fixed variables make a problem smaller, and change no answer."""

import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone

from rowa_strategy import CVaRPortfolio, LeverageLimit, ROWAPortfolio, cvar
from rowa_strategy.estimators._solver._kernel import _best_risks, _table
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import (
    LIMITS,
    all_reductions,
    make_case,
    make_mandate,
    make_tall,
    make_weighted,
)


@pytest.fixture(autouse=True)
def kernel(missing):
    if _table.kernel is None:
        missing("needs the compiled kernel: install again with a C compiler")


def heavy_tailed(n_periods, n_assets):
    rng = np.random.default_rng(0)
    own = rng.standard_t(4, (n_periods, n_assets)) * rng.uniform(0.5, 2, n_assets)
    return 0.006 * (own + rng.standard_t(4, (n_periods, 1)))


def on_both(model, *arguments, **keywords):
    return [
        clone(model).set_params(solver=solver).fit(*arguments, **keywords)
        for solver in ("kernel", "highs")
    ]


@pytest.mark.quick
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("kind", ["equal", "weighted", "mandate"])
def test_with_every_reduction_the_kernel_matches_the_literal_lp(kind, limits):
    seed = LIMITS.index(limits)
    case = {
        "equal": lambda: make_case(seed, "range", limits),
        "weighted": lambda: make_weighted(seed, limits, most_count=3),
        "mandate": lambda: make_mandate(seed, ["budget", "benchmark"], "range", limits),
    }[kind]()
    case.model.solver = "kernel"
    with all_reductions():
        case.check(against_lp=True)


@pytest.mark.parametrize("seed", range(8))
def test_with_every_reduction_a_tie_goes_to_an_efficient_portfolio(seed):
    rng = np.random.default_rng(seed)
    table = rng.permuted(np.tile(rng.integers(-2, 3, (8, 1)), 12), axis=0) / 100
    table[0], table[:, 0] = -0.05, 0
    counts = rng.integers(1, 3, 8)
    with all_reductions():
        model = ROWAPortfolio((0, 1), min_weights=-0.2, solver="kernel")
        model.fit(table, sample_weight=counts)
    rows, limits = table.repeat(counts, axis=0), literal.Limits(lower=-0.2)
    n = len(rows)
    measures = literal.over_regimes(n, 1, lambda n: literal.range_tails((0, 1), n))
    best = np.array(literal.best_risks(rows, measures, limits))
    total = range(n), {k: 1 / k for k in range(1, n + 1)}
    caps = zip(measures, best + model.regret_, strict=True)
    least = literal.least_excess(rows, [total], [0], limits, caps)
    assert literal.risk(-model.predict(rows), total) == pytest.approx(least, abs=1e-9)


# The last two have a tail that ends exactly where a merged group does.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 42, 82])
def test_both_solvers_agree_on_awkward_tall_tables(seed):
    case, regrets = make_tall(seed), []
    for solver in "kernel", "highs":
        case.model.solver = solver
        regrets.append(case.check(against_lp=False).regret_)
    assert regrets[0] == pytest.approx(regrets[1], abs=1e-9)


def test_both_solvers_agree_on_130_30_where_most_variables_are_fixed():
    model = ROWAPortfolio(
        min_weights=-0.05, max_weights=0.1, constraints=[LeverageLimit(1.6)]
    )
    ours, theirs = on_both(model, heavy_tailed(150, 120))
    assert ours.regret_ == pytest.approx(theirs.regret_, abs=1e-10)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-5)


@pytest.mark.parametrize("half_life", [2, 60])
def test_both_solvers_agree_under_probabilities_of_any_size(returns, half_life):
    weights = 0.5 ** (np.arange(len(returns))[::-1] / half_life)
    ours, theirs = on_both(ROWAPortfolio(), returns, sample_weight=weights)
    assert ours.regret_ == pytest.approx(theirs.regret_, abs=1e-10)


def test_a_tall_range_solves_few_levels_on_few_periods(monkeypatch):
    calls, solve = [], _best_risks._by_simplex

    def counted(table, start, vertices):
        calls.append((table.n_periods, len(vertices)))
        return solve(table, start, vertices)

    monkeypatch.setattr(_best_risks, "_by_simplex", counted)
    assert ROWAPortfolio().fit(heavy_tailed(30_000, 6)).solver_ == "kernel"
    periods, levels = np.transpose(calls)
    assert periods.max() < 30_000 / 3
    assert levels.sum() < 12_001 / 20


def test_the_profile_of_a_tall_fit_bears_out_its_regret():
    table = heavy_tailed(3100, 5)
    model = ROWAPortfolio().fit(table)
    profile = model.regret_profile()
    assert profile["regret"].max() == pytest.approx(model.regret_, abs=1e-11)
    for beta in profile.index[[1, 500, -2]]:
        best = CVaRPortfolio(beta, solver="highs").fit(table).predict(table)
        assert profile["best_risk"][beta] == pytest.approx(cvar(best, beta), abs=1e-10)
    binding = profile.index[profile["regret"] > model.regret_ - 1e-11]
    assert set(binding) <= set(model.explain().measures.index)


def test_a_tall_fit_needs_less_than_three_times_its_table():
    table = heavy_tailed(50_000, 20)
    tracemalloc.start()
    try:
        ROWAPortfolio((0.85, 0.9)).fit(table)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 3 * table.nbytes
