"""A relaxation of ``risk(y) − best risk <= helper`` that tightens where it is wrong.

A measure with many tails is split into parts, and each part is bounded from below by
cutting planes of its own. A measure with few gets a model of each tail sum.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices
from ._certificate import Proof
from ._priced import PricedLP, Solution
from ._problem import Problem
from ._tail_model import TailModel
from ._vertices import FEW_TAILS, Measure, subgradients

# Above HiGHS's tolerance, so that a row that is present never looks violated.
_VIOLATION = 1.5e-10
# A dual or reduced cost above this is not rounding.
_NONZERO = 1e-7
# Most measures need only a cut or two. A model is for the first and the troublesome.
_FIRST_MODELS = 2
_CUTS_BEFORE_MODEL = 6
# More parts need fewer rounds, but each round adds a row for each part.
_PARTS = 12


class _Parts(NamedTuple):
    """The helpers that bound a measure's parts, and the row that adds them up."""

    helpers: Indices
    measures: list[Measure]  # each scaled to a mass of 1
    row: int


class _Cuts(NamedTuple):
    """Rows that are planes below some measures, where the periods had this order."""

    rows: Indices
    measures: list[Measure]
    order: Indices


class Master:
    """The relaxation, with ``level`` as its first helper and objective."""

    def __init__(
        self, problem: Problem, start: Floats, most_models: float = np.inf
    ) -> None:
        self.problem, self._most_models = problem, most_models
        self.lp = PricedLP(problem)
        self.lp.include(start)
        self._batch = 3 + int(np.count_nonzero(start)) // 3
        self._tails: dict[tuple[int, int, float], TailModel] = {}
        self._cuts: list[_Cuts] = []
        self._level_rows: dict[int, Measure] = {}
        self._parts: dict[Measure, _Parts] = {}
        self._modelled: set[Measure] = set()
        self._calls: Counter[Measure] = Counter()
        self.level = self.new_objective()

    def new_objective(self) -> int:
        helper = int(self.lp.add_helpers(1, -self.lp.reach, self.lp.reach)[0])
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
            cuts = self._cut(levels, measures, np.array(best_risks), losses, last)
            self._level_rows.update(zip(cuts.rows.tolist(), cuts.measures, strict=True))
            tightened |= len(cuts.rows) > 0
        return tightened

    def add_planes(
        self,
        helpers: Indices,
        by_period: Floats,
        best_risks: Floats,
        last: Solution | None,
    ) -> Indices:
        """Add ``by_period @ losses − best_risks <= helpers``. Say which rows cut."""
        cutting = np.arange(len(helpers))
        if last and helpers[0] < len(last.values):
            regrets = by_period @ last.losses - best_risks
            cutting = cutting[regrets > last.values[helpers] + _VIOLATION]
        if count := len(cutting):
            by_period = by_period[cutting] if count < len(helpers) else by_period
            self.lp.add_rows(
                -(by_period @ self.problem.slopes),
                helpers[cutting, None],
                np.ones((count, 1)),
                by_period @ self.problem.offsets - best_risks[cutting],
            )
        return cutting

    def proof(
        self, y: Floats, solution: Solution
    ) -> tuple[Proof, dict[Measure, float]]:
        """Restate the duals of a least level by period, by limit and by measure."""
        duals = np.zeros(self.lp.n_rows)
        duals[: len(solution.duals)] = solution.duals
        by_period = np.zeros(len(self.problem.offsets))
        for rows, measures, order in self._cuts:
            if duals[rows].any():
                by_period += duals[rows] @ subgradients(measures, order)
        for tail in self._tails.values():
            by_period[tail.periods] += tail.by_period(duals)
        by_measure: dict[Measure, float] = defaultdict(float)
        for row, measure in self._level_rows.items():
            by_measure[measure] += duals[row]
        by_limit = duals[: len(self.problem.polytope.floors)]
        return Proof(y, by_period, by_limit), by_measure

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

    def _cut(
        self,
        helpers: Indices,
        measures: list[Measure],
        best_risks: Floats,
        losses: Floats,
        last: Solution | None,
    ) -> _Cuts:
        """Add the measures' planes at these losses, and remember them for the proof."""
        order = (-losses).argsort()
        added = self.add_planes(
            helpers, subgradients(measures, order), best_risks, last
        )
        cuts = _Cuts(
            np.arange(self.lp.n_rows - len(added), self.lp.n_rows),
            [measures[each] for each in added.tolist()],
            order.astype(np.min_scalar_type(len(order))),
        )
        if len(added):
            self._cuts.append(cuts)
        return cuts

    def _bound_level(
        self, measure: Measure, helpers: Sequence[int], masses: Floats, best_risk: float
    ) -> int:
        """Add the row ``masses @ helpers − best_risk <= level``."""
        (row,) = self.lp.add_rows(
            np.zeros((1, len(self.problem.start))),
            np.array([[self.level, *helpers]]),
            np.array([[1, *-masses]]),
            np.array([-best_risk]),
        )
        self._level_rows[int(row)] = measure
        return int(row)

    def _cut_parts(
        self, measure: Measure, best_risk: float, losses: Floats, last: Solution | None
    ) -> bool:
        if measure not in self._parts:
            split = measure.split(_PARTS)
            masses = np.array([part.sizes @ part.weights for part in split])
            for part, mass in zip(split, masses, strict=True):
                part.weights /= mass
            helpers = self.lp.add_helpers(len(masses), -self.lp.reach, self.lp.reach)
            row = self._bound_level(measure, helpers.tolist(), masses, best_risk)
            self._parts[measure] = _Parts(helpers, split, row)
        helpers, split, _ = self._parts[measure]
        return (
            len(self._cut(helpers, split, np.zeros(len(split)), losses, last).rows) > 0
        )

    def _model(
        self, measure: Measure, best_risk: float, losses: Floats, last: Solution | None
    ) -> bool:
        tails = [self._tail(measure, size, losses) for size in measure.sizes]
        if measure in self._modelled:
            return last is not None and sum(t.widen(last) for t in tails) > 0
        self._modelled.add(measure)
        values = [tail.value for tail in tails]
        self._bound_level(measure, values, measure.weights * measure.sizes, best_risk)
        return True

    def _tail(self, measure: Measure, size: float, losses: Floats) -> TailModel:
        key = measure.periods.start, measure.periods.stop, size
        if key not in self._tails:
            self._tails[key] = TailModel(self.lp, measure, size, losses, self._batch)
        return self._tails[key]
