"""A fit is certified or raises: with a faulty HiGHS, out of time, or interrupted."""

import signal
from itertools import count

import highspy
import numpy as np
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    OWAPortfolio,
    ROWAPortfolio,
    SolverError,
    TimeLimitError,
    cvar,
)
from rowa_strategy.estimators._solver import (
    _certificate as certificate,
    _clock as clock,
    _warm_lp as warm_lp,
    _workspace as workspace,
)
from rowa_strategy.estimators._solver._highs import _priced as priced
from tests.estimators import literal_lp as literal

MODELS = [ROWAPortfolio, CVaRPortfolio, OWAPortfolio]


@pytest.mark.quick
@pytest.mark.parametrize("make", MODELS)
def test_a_false_claim_of_optimality_is_not_believed(returns, monkeypatch, make):
    monkeypatch.setitem(warm_lp._OPTIONS, "primal_feasibility_tolerance", 0.3)
    monkeypatch.setitem(warm_lp._OPTIONS, "dual_feasibility_tolerance", 0.3)
    model = make(solver="highs")
    with pytest.raises(SolverError, match="could not be certified"):
        model.fit(returns)
    assert not hasattr(model, "weights_")


@pytest.mark.quick
def test_the_bound_comes_from_the_returns_and_not_from_the_lp(returns, monkeypatch):
    exact, add_rows = ROWAPortfolio().fit(returns), priced.PricedLP.add_rows

    def biased(self, slopes, *rest):
        slopes[:, exact.weights_.argmax()] -= 10
        return add_rows(self, slopes, *rest)

    monkeypatch.setattr(priced.PricedLP, "add_rows", biased)
    monkeypatch.setattr(certificate, "largest_gap", lambda unit: np.inf)
    misled = ROWAPortfolio(solver="highs").fit(returns)
    assert misled.regret_ - misled.gap_ <= exact.regret_ < misled.regret_ - 1e-5


@pytest.mark.parametrize("drift", [1e-8, 1e-3])
def test_duals_that_have_drifted_still_give_the_optimum(returns, monkeypatch, drift):
    """Rounding piles up over many pivots. Here it spoils the first few solves."""
    solve, calls = warm_lp.WarmLP.solve, count()

    def drifted(self):
        values, duals = solve(self)
        return values, duals * (1 + drift * (next(calls) < 4))

    monkeypatch.setattr(warm_lp.WarmLP, "solve", drifted)
    model = CVaRPortfolio(0.9, solver="highs").fit(returns)
    (measure,) = literal.over_regimes(
        len(returns), 1, lambda n: literal.range_tails((0.9, 0.9), n)
    )
    (least,) = literal.best_risks(np.asarray(returns), [measure], literal.Limits())
    assert next(calls) > 1
    assert model.weights_.sum() == pytest.approx(1, abs=1e-9)
    assert cvar(model.predict(returns), 0.9) == pytest.approx(least, abs=1e-10)


def test_a_failed_solve_raises(returns, monkeypatch):
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: failed)
    with pytest.raises(SolverError, match="Solve error"):
        ROWAPortfolio(solver="highs").fit(returns)


def test_the_bound_is_valid_when_the_search_stops_early(returns, monkeypatch):
    exact = ROWAPortfolio(solver="highs").fit(returns).regret_
    monkeypatch.setattr(certificate, "largest_gap", lambda unit: 1)
    monkeypatch.setattr(workspace, "_TOLERANCE", 0.01)
    rough = ROWAPortfolio(solver="highs").fit(returns)
    assert rough.regret_ - rough.gap_ <= exact < rough.regret_ - 1e-7


@pytest.mark.parametrize("make", [ROWAPortfolio, OWAPortfolio])
def test_the_time_limit_reports_the_gap_reached(returns, monkeypatch, make):
    # Each look at this clock takes a second.
    monkeypatch.setattr(clock, "monotonic", count().__next__)
    gaps = []
    for seconds in range(12):
        with pytest.raises(
            TimeLimitError, match=f"time_limit of {seconds} s"
        ) as caught:
            make(solver="highs", time_limit=seconds).fit(returns)
        gaps.append(caught.value.gap)
    assert gaps == sorted(gaps, reverse=True)
    assert np.inf == gaps[0] > max(gap for gap in gaps if gap < np.inf) > gaps[-1] > 0
    assert f"at a gap of {gaps[-1]:.3g}" in str(caught.value)
    assert make(solver="highs", time_limit=10**6).fit(returns).gap_ <= 1e-8


def test_ctrl_c_is_heard_in_the_middle_of_a_long_solve(monkeypatch):
    returns = np.random.default_rng(0).normal(0, 0.01, (1000, 300))
    run, pivots = highspy.Highs.run, []

    def interrupted(self):
        run(self)
        pivots.append(self.getInfo().simplex_iteration_count)
        if self.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ROWAPortfolio(solver="highs").fit(returns)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert max(pivots) <= 300
