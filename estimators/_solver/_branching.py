"""The least regret under a limit on holdings, by branch and bound.

HiGHS's own integer solver cannot take rows during its search, and a range of levels
written out in full is too large for it. So one search tree is kept here, and HiGHS
solves the master at each of its nodes. Cuts hold in the whole tree, and each node's
bound is proven from its multipliers like any other.
"""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InfeasibleError, TimeLimitError
from ._best_risks import BestRisks
from ._certificate import Optimum
from ._highs import Basis
from ._holdings import Choice, Choices, Count, Holdings
from ._last_place import LastPlace
from ._priced import Solution
from ._problem import Problem
from ._regret import Search, minimise_regret

# Most rows matter to only a few nodes, so a master that has grown by this many since
# its first node is replaced.
_STALE_ROWS = 200
# Once no cut could close a node, its master need only be this near to guide the choice.
_NEAR = 0.2
# Neighbouring nodes share their rows, but only the node with the least bound narrows
# the gap. It gets its turn after this many dives.
_DIVES = 200

# Takes a node's losses and solution, and whether that meets the limit. Returns its
# value, and whether the master was tightened.
_Probe = Callable[[Floats, Solution, bool], tuple[float, bool]]


class _Node(NamedTuple):
    """A proven bound on all the portfolios that some choices allow."""

    bound: float
    choices: tuple[Choice, ...]
    basis: Basis | None = None  # its parent's


def minimise_holding_few(
    problem: Problem,
    regimes: Sequence[BestRisks],
    tolerance: float,
    holdings: Holdings,
    *,
    pareto: bool,
) -> Optimum:
    """Do as `minimise_regret` within the limit, which does not bind the best risks."""
    tree = _Tree(problem, regimes, tolerance, holdings)
    try:
        free = minimise_regret(problem, regimes, tolerance, pareto=pareto)
        if tree.allows(free.y):
            return free
        return tree.minimise(free, pareto=pareto)
    except TimeLimitError as error:
        raise TimeLimitError(str(error), tree.gap(), tree.best) from None


class _Tree:
    """Takes a waiting node, and follows its likeliest choices down until one closes."""

    def __init__(
        self,
        problem: Problem,
        regimes: Sequence[BestRisks],
        tolerance: float,
        holdings: Holdings,
    ) -> None:
        self._problem, self._regimes, self._tolerance = problem, regimes, tolerance
        self._choices = Choices(holdings, problem.polytope)
        self._holdings = holdings
        self.best: Floats | None = None
        self._value = np.inf  # of the best portfolio, in the present stage
        self._lower = 0.0  # on the least regret
        self._most_rows = np.inf

    def allows(self, y: Floats) -> bool:
        root = self._choices.branch(())
        return root is not None and self._choices.split(y, root) is None

    def regret(self) -> float:
        if self.best is None:
            return np.inf
        return self._search.regret_bound(self._problem.losses(self.best))

    def gap(self) -> float:
        return max(self.regret() - self._lower, 0)

    def minimise(self, free: Optimum, *, pareto: bool) -> Optimum:
        self._search = Search(self._problem, self._regimes, self._tolerance)
        self._renew(free.y)
        tied = self._explore([_Node(free.lower, ())], self._regret_at, is_first=True)
        if self.best is None:
            raise InfeasibleError("No portfolio meets the limit on holdings.")
        if pareto and sum(len(regime.vertices) for regime in self._regimes) > 1:
            self._break_ties(self.best, tied)
        return Optimum(self.best, self.regret(), self._lower)

    def _break_ties(self, start: Floats, tied: list[_Node]) -> None:
        """Search the nodes that may have the least regret for an efficient one."""
        search, losses = self._search, self._problem.losses(start)
        allowed = self.regret() + self._tolerance
        search.master.lp.cap(search.master.level, self.regret() + 1e-11)
        total = search.aim_at_total()

        def value_at(losses: Floats, last: Solution, meets: bool) -> tuple[float, bool]:
            value, tightened = total(losses, last)
            if meets and not search.holds_at(losses, allowed):
                return np.inf, search.tighten(losses, last) or tightened
            return value if search.worst_solved(
                losses
            ) <= allowed else np.inf, tightened

        self._value = total(losses, None)[0]
        roots = [_Node(-np.inf, node.choices) for node in tied]
        self._explore(roots, value_at, is_first=False)

    def _regret_at(
        self, losses: Floats, last: Solution, meets: bool
    ) -> tuple[float, bool]:
        search = self._search
        worst = search.worst_solved(losses)
        if meets and worst < self._value:
            while not search.holds_at(losses, worst) and worst < self._value:
                worst = search.worst_solved(losses)
            worst = max(worst, search.regret_bound(losses) - self._tolerance)
        elif not meets and (1 - _NEAR) * worst <= last.bound and worst < self._value:
            return worst, False
        return worst, search.tighten(losses, last)

    def _explore(
        self,
        waiting: list[_Node],
        value_at: _Probe,
        *,
        is_first: bool,
    ) -> list[_Node]:
        """Close every node. Return those whose bound is not above the best value."""
        closed: list[_Node] = []
        least_closed, dives = np.inf, 0
        widths = self._problem.polytope.widths
        self._last_place = LastPlace(self._holdings, widths, self._choices.unheld)
        while waiting:
            if dives % _DIVES == 0:
                waiting.sort(key=attrgetter("bound"), reverse=True)
                if is_first:
                    self._lower = min(least_closed, waiting[-1].bound)
            node, dives = waiting.pop(), dives + 1
            if is_first and self._search.master.lp.n_rows > self._most_rows:
                self._renew(self._last_y)
            lp = self._search.master.lp
            if node.basis is not None:
                lp.return_to(node.basis)
            while True:
                bound, split = self._relax(node, value_at)
                if not split:
                    break
                children = [(*node.choices, choice) for choice in split]
                waiting += [_Node(bound, c, lp.basis()) for c in children[:0:-1]]
                node = _Node(bound, children[0])
            least_closed = min(least_closed, bound)
            if bound < self._value + self._tolerance:
                closed.append(_Node(bound, node.choices))
            self._most_rows = min(self._most_rows, lp.n_rows + _STALE_ROWS)
        if is_first:
            self._lower = least_closed
        return [node for node in closed if node.bound < self._value + self._tolerance]

    def _relax(
        self,
        node: _Node,
        value_at: _Probe,
    ) -> tuple[float, list[Choice] | None]:
        """Return the node's bound, and the choices to make unless that closes it."""
        bound, lp = node.bound, self._search.master.lp
        if bound >= self._value - self._tolerance:
            return bound, None
        # Ties are not refuted, as the second stage needs them.
        refuted = partial(self._last_place.refuted, value=self._value + self._tolerance)
        if (branch := self._choices.branch(node.choices, refuted)) is None:
            return np.inf, None
        self._count.follow(branch)
        previous, repeats = np.empty(0), 0
        while (last := lp.solve_below(self._value)) is not None:
            bound, self._last_y = max(bound, last.bound), last.y
            if bound >= self._value - self._tolerance:
                proven = self._count.bound_without_choices(last, branch)
                self._last_place.learn(proven, last.reduced_costs, branch)
                return bound, None
            if self._count.tighten(last, branch):
                continue
            split = self._choices.split(last.y, branch)
            meets = split is None and self._problem.polytope.contains(last.y)
            value, tightened = value_at(last.losses, last, meets)
            if meets and value < self._value:
                self.best, self._value = last.y, value
            repeats = repeats + 1 if np.array_equal(last.values, previous) else 0
            previous = last.values
            if tightened and repeats <= 1:
                continue
            if split is not None:
                return bound if split else np.inf, split
            if bound >= self._value - 2 * self._tolerance or not lp.try_harder():
                return bound, None
        return np.inf, None

    def _renew(self, start: Floats) -> None:
        lp = self._search.restart_lean(start).lp
        # With some variables left out, a node could look infeasible.
        lp.include(np.ones(len(start)))
        self._count = Count(self._choices, lp, len(self._holdings.anchor))
        self._last_y, self._most_rows = start, np.inf
