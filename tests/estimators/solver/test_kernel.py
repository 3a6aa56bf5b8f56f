"""The kernel agrees with the literal LP, and no fault of its own reaches a result."""

import signal
import threading
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.base import clone

from rowa_strategy import (
    CVaRLevels,
    CVaRMixture,
    CVaRPortfolio,
    Gini,
    GroupLimit,
    HoldingsLimit,
    InputError,
    LeverageLimit,
    Orness,
    OWAPortfolio,
    OWAWeights,
    PowerSpectrum,
    ROWAPortfolio,
    SolverError,
    TailGini,
    TimeLimitError,
    TurnoverLimit,
    fit_together,
)
from rowa_strategy._cli import main
from rowa_strategy.estimators._solver import _clock
from rowa_strategy.estimators._solver._kernel import (
    _best_risks,
    _cutting_planes,
    _driver,
    _table,
)
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import LIMITS, RISK_SETS, all_reductions, make_case

HELD = np.full(20, 0.05)
MODELS = {
    "range": ROWAPortfolio(),
    "every level": ROWAPortfolio((0, 1)),
    "regimes": ROWAPortfolio((0.63, 0.95), n_regimes=3),
    "cvar": CVaRPortfolio(0.93),
    "owa": OWAPortfolio(),
    "owas": ROWAPortfolio(risk_set=OWAWeights([Gini(), TailGini(), PowerSpectrum(8)])),
    "orness": ROWAPortfolio(risk_set=Orness(0.02, 0.05)),
    "caps": ROWAPortfolio(max_weights=0.1),
    "floor": ROWAPortfolio(min_return="equal_weight"),
    "group": ROWAPortfolio(constraints=[GroupLimit(["JNJ", "WMT"], max_weight=0.1)]),
    "shorts": ROWAPortfolio(min_weights=-0.1),
    "leverage": ROWAPortfolio(min_weights=None, constraints=[LeverageLimit(1.6)]),
    "turnover": ROWAPortfolio(previous_weights=HELD, constraints=[TurnoverLimit(0.2)]),
    "costs": ROWAPortfolio(previous_weights=HELD, transaction_costs=1e-4),
}


@pytest.fixture(autouse=True)
def kernel(missing):
    if _driver.kernel is None:
        missing("needs the compiled kernel: install again with a C compiler")
    return _driver.kernel


def on(solver, model):
    return clone(model).set_params(solver=solver)


@pytest.mark.quick
@pytest.mark.parametrize("name", MODELS)
def test_both_solvers_find_the_same_portfolio_on_a_real_window(returns, name):
    ours, theirs = (on(s, MODELS[name]).fit(returns) for s in ("kernel", "highs"))
    assert (ours.solver_, theirs.solver_) == ("kernel", "highs")
    assert ours.regret_ == pytest.approx(theirs.regret_, abs=1e-10)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-5)


@pytest.mark.quick
@pytest.mark.parametrize("solver", ["kernel", "highs"])
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("risk_set", RISK_SETS)
def test_awkward_problems_match_the_literal_lp(risk_set, limits, solver):
    seed = 10 * RISK_SETS.index(risk_set) + LIMITS.index(limits)
    case = make_case(seed, risk_set, limits)
    case.model.solver = solver
    case.check(against_lp=True)


@pytest.mark.parametrize("make", [ROWAPortfolio, CVaRPortfolio, OWAPortfolio])
def test_holidays_twins_and_cash_leave_no_dust(returns, make):
    table = returns.to_numpy()
    plain = make(solver="highs").fit(np.insert(table, [10, 10, 50, 90], 0, axis=0))
    twins = np.insert(np.tile(table, 2), [10, 10, 50, 90], 0, axis=0)
    weights = make(solver="kernel").fit(twins).weights_
    assert weights.reshape(2, -1).sum(axis=0) == pytest.approx(plain.weights_, abs=1e-5)
    # All the losses tie at the optimum.
    with_cash = np.column_stack([table - table.mean(axis=0), np.zeros(len(table))])
    assert make(solver="kernel").fit(with_cash).weights_.nonzero()[0].tolist() == [20]


@pytest.mark.parametrize("solver", ["kernel", "highs"])
@pytest.mark.parametrize("seed", range(12))
def test_the_second_stage_with_short_sales(seed, solver):
    rng = np.random.default_rng(seed)
    table = rng.permuted(np.tile(rng.integers(-2, 3, (8, 1)), 12), axis=0) / 100
    table[0], table[:, 0] = -0.05, 0
    model = ROWAPortfolio((0, 1), min_weights=-0.2, solver=solver).fit(table)
    limits = literal.Limits(lower=-0.2)
    measures = literal.over_regimes(8, 1, lambda n: literal.range_tails((0, 1), n))
    best = np.array(literal.best_risks(table, measures, limits))
    total = range(8), {k: 1 / k for k in range(1, 9)}
    caps = zip(measures, best + model.regret_, strict=True)
    least = literal.least_excess(table, [total], [0], limits, caps)
    assert literal.risk(-model.predict(table), total) == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("seed", [1298, 1646, 2100, 2182, 2424])
def test_a_level_edge_without_end_is_not_taken_for_a_falling_one(seed):
    case = make_case(seed)
    case.model.solver = "kernel"
    case.check(against_lp=True)


def test_levels_solved_for_one_range_serve_the_next(returns):
    models = [ROWAPortfolio((0.8, 0.9)), CVaRPortfolio(0.85), ROWAPortfolio((0.51, 1))]
    models += [ROWAPortfolio(risk_set=CVaRLevels([0, 0.6, 0.99]))]
    for together, model in zip(fit_together(models, returns), models, strict=True):
        alone = on("highs", model).fit(returns)
        assert together.solver_ == "kernel"
        assert together.weights_ == pytest.approx(alone.weights_, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ROWAPortfolio(risk_set=Orness(0.1, 0.2)), (250, 12)),
        (OWAPortfolio(CVaRMixture({0.5: 1, 0.8: 1, 0.9: 1})), (30, 700)),
    ],
)
def test_where_highs_is_faster_it_is_chosen_unless_the_kernel_is_named(model, shape):
    table = np.random.default_rng(0).normal(0, 0.01, shape)
    assert clone(model).fit(table).solver_ == "highs"
    assert on("kernel", model).fit(table).solver_ == "kernel"


@pytest.mark.parametrize(("shape", "floor"), [((30_000, 8), 0), ((500, 50), -0.1)])
def test_the_kernel_proves_a_smooth_owa_that_is_tall_or_long_and_short(shape, floor):
    table = np.random.default_rng(1).standard_t(3, shape) / 100
    model = OWAPortfolio(Gini(), min_weights=floor)
    assert model.fit(table).solver_ == "kernel"
    risks = [
        np.sort(-each.predict(table)) @ Gini().weights(len(table))
        for each in (model, on("highs", model).fit(table))
    ]
    assert risks[0] == pytest.approx(risks[1], abs=1e-9)


def test_what_the_kernel_declines_goes_to_highs(returns):
    model = CVaRPortfolio(constraints=[HoldingsLimit(3)])
    assert model.fit(returns).solver_ == "highs"
    with pytest.raises(InputError, match=r"integer.*solver='auto'"):
        on("kernel", model).fit(returns)


def test_without_the_kernel_highs_takes_everything(returns, monkeypatch):
    monkeypatch.setattr(_driver, "kernel", None)
    model = ROWAPortfolio().fit(returns)
    assert model.solver_ == "highs"
    assert model.regret_profile()["regret"].max() == pytest.approx(model.regret_)
    with pytest.raises(InputError, match="without a C compiler"):
        ROWAPortfolio(solver="kernel").fit(returns)


@pytest.mark.parametrize("name", ["Kernel", None, ["auto"]])
def test_an_unknown_solver_is_refused(returns, name):
    with pytest.raises(InputError, match="'auto', 'kernel' or 'highs'"):
        ROWAPortfolio(solver=name).fit(returns)


def test_the_version_names_the_kernel():
    assert "kernel (compiled)" in CliRunner().invoke(main, ["--version"]).output


FAULTS = {
    "zero": lambda values: values * 0,
    "nan": lambda values: values * np.nan,
    "larger": lambda values: values * 1.001,
    "smaller": lambda values: values * 0.999,
    "huge": lambda values: values * 1e30,
    "negated": lambda values: -values,
    "shifted": lambda values: np.roll(values, 1),
}


def break_kernel(monkeypatch, kernel, function, parts, fault):
    def faulty(*arguments):
        found = getattr(kernel, function)(*arguments)
        return [fault(each) if i in parts else each for i, each in enumerate(found)]

    stand_in = SimpleNamespace(**vars(kernel) | {function: faulty})
    for module in _best_risks, _cutting_planes, _table:
        monkeypatch.setattr(module, "kernel", stand_in)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("function", ["least_risks", "least_regret"])
@pytest.mark.parametrize("name", ["floor", "cvar", "owa"])
def test_a_faulty_kernel_never_changes_a_result(
    returns, monkeypatch, kernel, name, function, fault
):
    right = on("highs", MODELS[name]).fit(returns)
    best_risks = right.regret_profile()["best_risk"].to_numpy()
    for parts in [0], [1], [2], [3], [1, 2, 3], [0, 1, 2, 3]:
        break_kernel(monkeypatch, kernel, function, parts, FAULTS[fault])
        model = clone(MODELS[name]).fit(returns)
        assert model.regret_ == pytest.approx(right.regret_, abs=1e-9)
        assert model.weights_ == pytest.approx(right.weights_, abs=1e-5)
        profile = model.regret_profile()["best_risk"].to_numpy()
        assert profile == pytest.approx(best_risks, abs=1e-9)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("function", ["least_risks", "least_regret", "sum_groups"])
def test_nor_does_it_on_bands_and_chords(returns, monkeypatch, kernel, function, fault):
    table, weights = returns.iloc[:60, :6], np.linspace(1, 3, 60)
    right = ROWAPortfolio(solver="highs").fit(table, sample_weight=weights)
    for parts in [0], [1], [2], [3], [4], [6], [1, 2, 3]:
        break_kernel(monkeypatch, kernel, function, parts, FAULTS[fault])
        with all_reductions(), np.errstate(all="ignore"):
            model = ROWAPortfolio().fit(table, sample_weight=weights)
        assert model.regret_ == pytest.approx(right.regret_, abs=1e-9)


def test_a_wrong_portfolio_is_handed_over_or_refused(returns, monkeypatch, kernel):
    break_kernel(monkeypatch, kernel, "least_regret", [0], FAULTS["shifted"])
    assert ROWAPortfolio().fit(returns).solver_ == "highs"
    with pytest.raises(SolverError, match="could not be certified"):
        ROWAPortfolio(solver="kernel").fit(returns)


def test_the_time_limit_stops_the_kernel_and_reports_its_gap(monkeypatch):
    model = ROWAPortfolio(min_weights=-0.1)
    table = np.random.default_rng(0).normal(0, 0.01, (300, 80))
    # Each look at this clock takes a second.
    monkeypatch.setattr(_clock, "monotonic", count().__next__)
    gaps = []
    for seconds, solver in (0, "kernel"), (12, "kernel"), (16, "auto"):
        with pytest.raises(TimeLimitError, match=f"limit of {seconds} s") as caught:
            model.set_params(time_limit=seconds, solver=solver).fit(table)
        gaps.append(caught.value.gap)
    assert np.inf == gaps[0] > gaps[1] > gaps[2] > 0


def test_ctrl_c_from_another_thread_stops_the_kernel(monkeypatch):
    model = ROWAPortfolio(min_weights=-0.1, solver="kernel")
    table = np.random.default_rng(0).normal(0, 0.01, (1000, 300))
    started = threading.Event()

    def interrupt():
        started.wait()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(_clock.Clock, "record", lambda self, gap: started.set())
    threading.Thread(target=interrupt, daemon=True).start()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            model.fit(table)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert any(str(entry.path).endswith(".pxi") for entry in caught.traceback)
