"""A relaxation of ``risk(y) − best risk <= helper`` that tightens where it is wrong.

A measure with many tails is split into parts, and each part is bounded from below by
cutting planes of its own. A measure with few gets a model of each tail sum, which is
exact after a few rounds. Let I be the periods in the tail of some good portfolio, and
σ be −1 on I and +1 elsewhere. Then

    f_k = min over t of  Σ_I loss + (k − |I|)·t + Σ_j max(σ_j·(loss_j − t), 0).

Only a period that crosses the threshold t adds to the last sum. Leaving the others
out gives a lower bound, and each joins when it is seen to cross. With probabilities,
each period's terms are multiplied by its count.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rowa_strategy.estimators._arrays import Floats, Indices
from rowa_strategy.estimators._solver._priced import PricedLP, Solution
from rowa_strategy.estimators._solver._problem import Problem
from rowa_strategy.estimators._solver._vertices import (
    FEW_TAILS,
    Measure,
    periods_within,
    subgradients,
)

# Above HiGHS's tolerance, so that a row that is present never looks violated.
_VIOLATION = 1.5e-10
# A dual or reduced cost above this is not rounding.
_NONZERO = 1e-7
# Most measures need only a cut or two. A model is for the first and the troublesome.
_FIRST_MODELS = 2
_CUTS_BEFORE_MODEL = 6
# More parts need fewer rounds, but each round adds a row for each part.
_PARTS = 12


@dataclass
class _Parts:
    """The helpers that bound a measure's parts, and the row that adds them up."""

    helpers: Indices
    measures: list[Measure]  # each scaled to a mass of 1
    row: int


@dataclass
class _Tail:
    """The model of one f_k / k. Its arrays cover the periods of its block."""

    periods: slice
    shares: Floats  # the weight that each period has when it is in the tail
    value: int
    threshold: int
    row: int
    signs: Floats
    margins: Floats  # each period's first distance from t; infinite once it has joined
    rows: list[int] = field(default_factory=list)
    excesses: list[int] = field(default_factory=list)


class Master:
    """The relaxation, with ``level`` as its first helper and objective."""

    def __init__(
        self, problem: Problem, start: Floats, most_models: float = np.inf
    ) -> None:
        self.problem, self._most_models = problem, most_models
        self.lp = PricedLP(problem)
        self.lp.include(start)
        self._reach = 2 * problem.largest_loss + 1
        self._batch = 3 + np.count_nonzero(start) // 3
        self._tails: dict[tuple[int, int, float], _Tail] = {}
        self._parts: dict[Measure, _Parts] = {}
        self._modelled: set[Measure] = set()
        self._calls: Counter[Measure] = Counter()
        self.level = self.new_objective()

    def new_objective(self) -> int:
        helper = int(self.lp.add_helpers(1, -self._reach, self._reach)[0])
        self.lp.minimise(helper)
        return helper

    def tighten(
        self,
        targets: Sequence[tuple[Measure, float]],
        losses: Floats,
        last: Solution | None,
    ) -> bool:
        """Make ``level`` respect (measure, best risk) pairs near these losses."""
        tightened, measures, best_risks = False, [], []
        for measure, best_risk in targets:
            self._calls[measure] += 1
            troublesome = self._calls[measure] > _CUTS_BEFORE_MODEL
            room = self._most_models if troublesome else _FIRST_MODELS
            if len(measure.sizes) > FEW_TAILS:
                tightened |= self._cut_parts(measure, best_risk, losses, last)
            elif measure in self._modelled or len(self._modelled) < room:
                tightened |= self._model(measure, best_risk, losses, last)
            else:
                measures.append(measure)
                best_risks.append(best_risk)
        if measures:
            levels = np.full(len(measures), self.level)
            by_period = subgradients(measures, losses)
            tightened |= self.cut(levels, by_period, np.array(best_risks), last)
        return tightened

    def cut(
        self,
        helpers: Indices,
        by_period: Floats,
        best_risks: Floats,
        last: Solution | None,
    ) -> bool:
        """Add the rows of ``by_period @ losses − best_risks <= helpers`` that cut."""
        if last and helpers[0] < len(last.values):
            regrets = by_period @ last.losses - best_risks
            fails = regrets > last.values[helpers] + _VIOLATION
            helpers, by_period, best_risks = (
                helpers[fails],
                by_period[fails],
                best_risks[fails],
            )
        if count := len(helpers):
            self.lp.add_rows(
                -(by_period @ self.problem.slopes),
                helpers[:, None],
                np.ones((count, 1)),
                by_period @ self.problem.offsets - best_risks,
            )
        return count > 0

    def has_one_optimum(self, solution: Solution) -> bool:
        """Tell whether complementary slackness pins y down. False may be wrong.

        The rows with a nonzero dual are independent and hold with equality at every
        optimum, so it is enough to count them against the variables that are free.
        """
        binding = np.abs(solution.duals) > _NONZERO
        unknowns = 1 + np.count_nonzero(np.abs(solution.reduced_costs) <= _NONZERO)
        equations = np.count_nonzero(binding)
        for tail in self._tails.values():
            # Rows that came after the solution had no part in it.
            known = bisect_left(tail.rows, len(binding))
            rows = binding[tail.rows[:known]]
            at_zero = solution.helper_costs[tail.excesses[:known]] > _NONZERO
            ties = np.count_nonzero(rows & at_zero)
            # The tail's other rows only define its value and its excesses.
            equations -= (known and binding[tail.row]) + np.count_nonzero(rows) - ties
            unknowns += ties > 0
        for parts in self._parts.values():
            if parts.row < len(binding) and binding[parts.row]:
                unknowns += len(parts.helpers)
        return bool(unknowns == equations)

    def _bound_level(
        self, helpers: Sequence[int], masses: Floats, best_risk: float
    ) -> int:
        """Add the row ``masses @ helpers − best_risk <= level``."""
        (row,) = self.lp.add_rows(
            np.zeros((1, len(self.problem.start))),
            np.array([[self.level, *helpers]]),
            np.array([[1, *-masses]]),
            np.array([-best_risk]),
        )
        return int(row)

    def _cut_parts(
        self, measure: Measure, best_risk: float, losses: Floats, last: Solution | None
    ) -> bool:
        if measure not in self._parts:
            split = measure.split(_PARTS)
            masses = np.array([part.sizes @ part.weights for part in split])
            for part, mass in zip(split, masses, strict=True):
                part.weights /= mass
            helpers = self.lp.add_helpers(len(masses), -self._reach, self._reach)
            row = self._bound_level(helpers.tolist(), masses, best_risk)
            self._parts[measure] = _Parts(helpers, split, row)
        parts = self._parts[measure]
        by_period = subgradients(parts.measures, losses)
        return self.cut(parts.helpers, by_period, np.zeros(len(by_period)), last)

    def _model(
        self, measure: Measure, best_risk: float, losses: Floats, last: Solution | None
    ) -> bool:
        tails = [self._tail(measure, size, losses) for size in measure.sizes]
        if measure in self._modelled:
            return last is not None and sum(self._widen(t, last) for t in tails) > 0
        self._modelled.add(measure)
        values = [tail.value for tail in tails]
        self._bound_level(values, measure.weights * measure.sizes, best_risk)
        return True

    def _tail(self, measure: Measure, size: float, losses: Floats) -> _Tail:
        key = measure.periods.start, measure.periods.stop, size
        if key not in self._tails:
            self._tails[key] = self._new_tail(measure, size, losses[measure.periods])
        return self._tails[key]

    def _new_tail(self, measure: Measure, size: float, losses: Floats) -> _Tail:
        periods, counts, order = measure.periods, measure.counts, np.argsort(-losses)
        whole = periods_within(size, order, counts)
        shares = np.ones(len(losses)) if counts is None else np.minimum(counts, size)
        shares /= size
        signs, inside = np.ones(len(losses)), np.zeros(len(losses))
        signs[order[:whole]], inside[order[:whole]] = -1, shares[order[:whole]]
        value, threshold = self.lp.add_helpers(2, -self._reach, self._reach)
        (row,) = self.lp.add_rows(
            -(inside @ self.problem.slopes[periods])[None],
            np.array([[value, threshold]]),
            np.array([[1, inside.sum() - 1]]),
            np.array([inside @ self.problem.offsets[periods]]),
        )
        margins = np.abs(losses - losses[order[max(whole - 1, 0)]])
        tail = _Tail(periods, shares, value, threshold, row, signs, margins)
        self._join(tail, order[max(whole - self._batch, 0) : whole + self._batch])
        return tail

    def _widen(self, tail: _Tail, last: Solution) -> bool:
        if tail.threshold >= len(last.values):
            return False
        losses = last.losses[tail.periods]
        excess = tail.signs * (losses - last.values[tail.threshold])
        crossed = ((excess > 0) & (tail.margins < np.inf)).nonzero()[0]
        # A relaxation overshoots, so take the periods that crossed first on the way.
        first = np.argsort(tail.margins[crossed] / excess[crossed])
        self._join(tail, crossed[first[: 4 * self._batch]])
        return len(crossed) > 0

    def _join(self, tail: _Tail, periods: Indices) -> None:
        if not (count := len(periods)):
            return
        signs = tail.signs[periods]
        helpers, entries = np.empty((count, 2), dtype=np.intp), np.ones((count, 2))
        helpers[:, 0] = self.lp.add_helpers(
            count, 0, self._reach, tail.row, -tail.shares[periods]
        )
        helpers[:, 1], entries[:, 1] = tail.threshold, signs
        rows = self.lp.add_rows(
            self.problem.slopes[tail.periods][periods] * -signs[:, None],
            helpers,
            entries,
            self.problem.offsets[tail.periods][periods] * signs,
        )
        tail.margins[periods] = np.inf
        tail.rows.extend(rows.tolist())
        tail.excesses.extend(helpers[:, 0].tolist())
