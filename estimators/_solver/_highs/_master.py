"""A relaxation of a program, which tightens where it is wrong.

It is an LP in the portfolio and some *helpers*. Its rows say ``risk − offset <= level``
for the objective's measures, and ``risk − offset <= cap_level`` for the caps', where
``level`` is minimised and ``cap_level`` is 0. Each risk is bounded from below in one of
three ways:

- Most measures get a *cut*, the plane that touches them at some portfolio.
- The first measures with few tails, and those that keep needing cuts, get a *model* of
  each tail sum, which is exact after a few rounds.
- A measure with many tails is split into *parts*, each with cuts of its own.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..._arrays import Floats, Indices, Mask
from ..._errors import InfeasibleError
from .._certificate import Proof
from .._measures import FEW_TAILS, Drawdowns, Measure, Outcomes, Ranking
from .._problem import Problem
from .._program import Program
from ._drawdown_model import DrawdownModel
from ._priced import NONZERO, VIOLATION, PricedLP, Solution
from ._tail_model import TailModel

# Most measures need only a cut or two. A model is for the first and the troublesome.
_FIRST_MODELS = 2
_CUTS_BEFORE_MODEL = 6
# A model is quick for as long as about this many periods join it.
_CROSSINGS = 100
# More parts need fewer rounds, but each round adds a row for each part.
_PARTS = 12
# Caps that leave a single portfolio can look infeasible by rounding, and get this room.
_CAP_ROOM = 2e-10


class Target(NamedTuple):
    """A measure whose offset is known."""

    measure: Measure
    offset: float


class Model(Protocol):
    """Rows that bound the helper ``value`` by the mean of one tail of some outcomes."""

    value: int

    def widen(self, last: Solution) -> bool:
        """Add the rows that this solution misses. Say if there were any."""

    def by_period(self, duals: Floats) -> Floats:
        """Return the weights that the duals of its rows give to its periods."""

    def freedom(self, solution: Solution, binding: Mask) -> float:
        """Count its free helpers, plus its binding rows that do not pin ``y`` down."""


class _Parts(NamedTuple):
    """The helpers that bound a measure's parts, and the row that adds them up."""

    helpers: Indices
    measures: list[Measure]  # each scaled to a mass of 1
    row: int


class _Cuts(NamedTuple):
    """Rows that are planes below some measures, where the outcomes were so ranked."""

    rows: Indices
    measures: list[Measure]
    rankings: Mapping[Outcomes, Ranking]


class Master:
    """The relaxation. It starts with no measure, and the variables of ``start``."""

    def __init__(
        self,
        problem: Problem,
        program: Program,
        start: Floats | Mask,
        most_models: float = np.inf,
    ) -> None:
        self.problem, self._most_models = problem, most_models
        self.lp = PricedLP(problem, _reach(problem, program))
        self.lp.include(start)
        # A model needs about as many periods as the portfolio has assets. Under caps
        # the start is only a guess, so more of them join at once.
        n_held = int(np.count_nonzero(start))
        self._batch = 3 + (n_held if program.caps else n_held // 3)
        self._models: dict[tuple[Outcomes, float], Model] = {}
        self._cuts: list[_Cuts] = []
        self._offset_rows: dict[int, Measure] = {}
        self._parts: dict[Measure, _Parts] = {}
        self._modelled: set[Measure] = set()
        self._calls: Counter[Measure] = Counter()
        self.level = self.new_objective()
        self._has_caps, self._has_cap_room = bool(program.caps), False
        if self._has_caps:
            self.cap_level = int(self.lp.add_helpers(1, 0, 0)[0])

    def new_objective(self) -> int:
        """Add a helper, and minimise it from now on."""
        helper = int(self.lp.add_helpers(1, -self.lp.reach, self.lp.reach)[0])
        self.lp.minimise(helper)
        return helper

    def solve(self) -> Solution:
        """Solve the relaxation. Caps can leave it no portfolio, and then it raises."""
        if not self._has_caps:
            return self.lp.solve()
        while (solution := self.lp.solve_below(np.inf)) is None:
            if self.lp.include(np.ones(len(self.problem.start))):
                continue
            if self._has_cap_room:
                raise InfeasibleError("No portfolio meets the caps on risk.")
            self.lp.cap(self.cap_level, _CAP_ROOM)
            self._has_cap_room = True
        return solution

    def tighten(
        self,
        helper: int,
        targets: Sequence[Target],
        losses: Floats,
        last: Solution | None,
    ) -> bool:
        """Make ``helper`` respect the targets' excesses near these losses."""
        tightened, to_cut = False, []
        for target in targets:
            self._calls[target.measure] += 1
            if (
                target.measure.is_linear
                and target.measure in self._offset_rows.values()
            ):
                continue  # Its one cut is exact.
            if len(target.measure.sizes) > FEW_TAILS:
                tightened |= self._cut_parts(helper, target, losses, last)
            elif self._deserves_model(helper, target, losses, last):
                tightened |= self._model(helper, target, losses, last)
            else:
                to_cut.append(target)
        if to_cut:
            measures, offsets = zip(*to_cut, strict=True)
            helpers = np.full(len(to_cut), helper)
            cuts = self._cut(helpers, measures, np.array(offsets), losses, last)
            self._offset_rows.update(
                zip(cuts.rows.tolist(), cuts.measures, strict=True)
            )
            tightened |= len(cuts.rows) > 0
        return tightened

    def add_planes(
        self,
        helpers: Indices,
        by_period: Floats,
        offsets: Floats,
        last: Solution | None,
    ) -> Indices:
        """Add ``by_period @ losses − offsets <= helpers``. Say which rows cut."""
        cutting = np.arange(len(helpers))
        if last and helpers[0] < len(last.values):
            excesses = by_period @ last.losses - offsets
            cutting = cutting[excesses > last.values[helpers] + VIOLATION]
        if len(cutting):
            if len(cutting) < len(helpers):
                by_period = by_period[cutting]
            self.lp.add_rows(
                -(by_period @ self.problem.slopes),
                helpers[cutting, None],
                np.ones((len(cutting), 1)),
                by_period @ self.problem.offsets - offsets[cutting],
            )
        return cutting

    def proof(
        self, y: Floats, solution: Solution
    ) -> tuple[Proof, dict[Measure, float]]:
        """Restate the duals of a least level by period, by limit and by measure."""
        duals = np.zeros(self.lp.n_rows)
        duals[: len(solution.duals)] = solution.duals
        by_period: dict[Outcomes, Floats] = _Zeros()
        for rows, measures, rankings in self._cuts:
            for place in duals[rows].nonzero()[0].tolist():
                measure = measures[place]
                plane = measure.subgradient(rankings[measure.outcomes])
                by_period[measure.outcomes] += duals[rows[place]] * plane
        for (outcomes, _), model in self._models.items():
            by_period[outcomes] += model.by_period(duals)
        by_measure: dict[Measure, float] = defaultdict(float)
        for row, measure in self._offset_rows.items():
            by_measure[measure] += duals[row]
        by_limit = duals[: len(self.problem.polytope.floors)]
        return Proof(y, by_period, by_limit), by_measure

    def has_one_optimum(self, solution: Solution) -> bool:
        """Tell whether complementary slackness pins y down. False may be wrong.

        The rows with a nonzero dual are independent and hold with equality at every
        optimum, so it is enough to count them against the variables that are free.
        """
        binding = np.abs(solution.duals) > NONZERO
        free_in_y = np.count_nonzero(np.abs(solution.reduced_costs) <= NONZERO)
        unknowns = 1 + float(free_in_y)  # with the level
        for model in self._models.values():
            unknowns += model.freedom(solution, binding)
        for parts in self._parts.values():
            if parts.row < len(binding) and binding[parts.row]:
                unknowns += len(parts.helpers)
        return bool(unknowns == np.count_nonzero(binding))

    def _deserves_model(
        self, helper: int, target: Target, losses: Floats, last: Solution | None
    ) -> bool:
        measure = target.measure
        if measure in self._modelled:
            return True
        is_troublesome = self._calls[measure] > _CUTS_BEFORE_MODEL
        room = self._most_models if is_troublesome else _FIRST_MODELS
        if len(self._modelled) >= room:
            return False
        if isinstance(measure.outcomes, Drawdowns):
            return True
        if measure.is_linear:
            return False
        longest = float(measure.sizes[-1])
        if not self._has_caps or longest <= _CROSSINGS:
            return True
        # Under caps the search starts far from the optimum, and a model needs a row for
        # each period that crosses its threshold on the way. Those are about the tail's
        # size times the root of the master's error, so cuts must narrow that first.
        if last is None:
            return False
        error = measure.value(losses) - target.offset - last.values[helper]
        return bool(error <= (_CROSSINGS / longest) ** 2)

    def _cut(
        self,
        helpers: Indices,
        measures: Sequence[Measure],
        offsets: Floats,
        losses: Floats,
        last: Solution | None,
    ) -> _Cuts:
        """Add the measures' planes at these losses, and remember them for the proof."""
        rankings = rankings_for(measures, losses)
        by_period = planes(measures, rankings, len(losses))
        added = self.add_planes(helpers, by_period, offsets, last)
        # On a tall table, the rankings of all rounds would outweigh the table itself.
        compact = np.min_scalar_type(len(losses))
        cuts = _Cuts(
            np.arange(self.lp.n_rows - len(added), self.lp.n_rows),
            [measures[each] for each in added.tolist()],
            {
                outcomes: Ranking(order.astype(compact), starts)
                for outcomes, (order, starts) in rankings.items()
            },
        )
        if len(added):
            self._cuts.append(cuts)
        return cuts

    def _cut_parts(
        self, helper: int, target: Target, losses: Floats, last: Solution | None
    ) -> bool:
        measure = target.measure
        if measure not in self._parts:
            split = measure.split(_PARTS)
            masses = np.array([part.mass for part in split])
            for part, mass in zip(split, masses, strict=True):
                part.weights /= mass
            helpers = self.lp.add_helpers(len(masses), -self.lp.reach, self.lp.reach)
            row = self._add_up(helper, target, helpers.tolist(), masses, shift=0)
            self._parts[measure] = _Parts(helpers, split, row)
        helpers, split, _ = self._parts[measure]
        cuts = self._cut(helpers, split, np.zeros(len(split)), losses, last)
        return len(cuts.rows) > 0

    def _model(
        self, helper: int, target: Target, losses: Floats, last: Solution | None
    ) -> bool:
        measure = target.measure
        models = [self._tail(measure, size, losses) for size in measure.sizes]
        if measure in self._modelled:
            return last is not None and sum(model.widen(last) for model in models) > 0
        self._modelled.add(measure)
        # The models leave out the shift, which the planes of cuts include.
        shift = measure.outcomes.shift * measure.mass
        values = [model.value for model in models]
        self._add_up(helper, target, values, measure.weights * measure.sizes, shift)
        return True

    def _tail(self, measure: Measure, size: float, losses: Floats) -> Model:
        """Return the model of one of a measure's tails, which other measures share."""
        outcomes, key = measure.outcomes, (measure.outcomes, size)
        if key in self._models:
            return self._models[key]
        if isinstance(outcomes, Drawdowns):
            model: Model = DrawdownModel(self.lp, outcomes, size, losses)
        else:
            model = TailModel(self.lp, measure, size, losses, self._batch)
        self._models[key] = model
        return model

    def _add_up(
        self,
        helper: int,
        target: Target,
        terms: Sequence[int],
        masses: Floats,
        shift: float,
    ) -> int:
        """Add the row ``masses @ terms + shift · expected loss − offset <= helper``."""
        (row,) = self.lp.add_rows(
            -shift * self.problem.slopes[-1:],
            np.array([[helper, *terms]]),
            np.array([[1, *-masses]]),
            shift * self.problem.offsets[-1:] - target.offset,
        )
        self._offset_rows[int(row)] = target.measure
        return int(row)


class _Zeros(dict[Outcomes, Floats]):
    """Weights by period, which are 0 for the outcomes that no row has touched."""

    def __missing__(self, outcomes: Outcomes) -> Floats:
        return np.zeros(len(outcomes))


def rankings_for(
    measures: Sequence[Measure], losses: Floats
) -> dict[Outcomes, Ranking]:
    """Rank each kind of outcome that the measures have, once."""
    distinct = {measure.outcomes for measure in measures}
    return {outcomes: outcomes.ranking(losses) for outcomes in distinct}


def planes(
    measures: Sequence[Measure], rankings: Mapping[Outcomes, Ranking], n_rows: int
) -> Floats:
    """Return each measure's subgradient, with its shift, over all rows of the table."""
    by_period = np.zeros((len(measures), n_rows))
    for row, measure in enumerate(measures):
        outcomes = measure.outcomes
        by_period[row, outcomes.periods] = measure.subgradient(rankings[outcomes])
        if outcomes.shift:
            by_period[row, -1] += outcomes.shift * measure.mass
    return by_period


def _reach(problem: Problem, program: Program) -> float:
    """Bound the size of any helper: a difference of two risks, or of two outcomes."""
    risk = problem.largest_loss * max(block.outcomes.reach for block in program.blocks)
    offset = 0.0
    for block in program.objective:
        if block.offsets is not None:
            sizes, sums = block.offsets
            offset = max(offset, float(np.abs(sums[1:] / sizes[1:]).max()))
    return 2 * risk + offset + 1
