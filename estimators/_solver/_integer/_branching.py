"""A program under a limit on positions, by branch and bound.

HiGHS's own integer solver cannot take rows during its search, and a range of levels
written out in full is too large for it. So one search tree is kept here, and HiGHS
solves the master at each of its nodes. Cuts hold in the whole tree.

The lower bound is the least of the closed nodes' bounds. Each comes by weak duality
from the rows of the node's LP, not from the original table as the certificate's does,
and a node that HiGHS finds infeasible is taken to be so.
"""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InfeasibleError, TimeLimitError
from .._certificate import Optimum
from .._highs import LEAST_ROOM, OnHighs, Solution
from .._program import Program
from .._warm_lp import Basis
from ._choices import Choice, Choices, Count
from ._last_place import LastPlace

# Most rows matter to only a few nodes, so a master that has grown by this many since
# its first node is replaced.
_STALE_ROWS = 200
# Once no cut could close a node, its master need only be this near to guide the choice.
_NEAR = 0.2
# Neighbouring nodes share their rows, but only the node with the least bound narrows
# the gap. It gets its turn after this many dives.
_DIVES = 200

# Takes a node's solution, and whether that meets the limit on positions. Returns its
# value, and whether the master was tightened.
_Probe = Callable[[Solution, bool], tuple[float, bool]]


class ByBranching:
    """The solver for a limit on positions, which does not bind the best risks."""

    name = "highs"

    def __init__(self, highs: OnHighs) -> None:
        self._highs = highs

    def refusal(self, program: Program) -> str | None:
        if program.positions is None:
            return "there is nothing to branch on"
        return None

    def minimise(self, program: Program) -> Optimum:
        tree = _Tree(self._highs, program)
        try:
            return tree.minimise()
        except TimeLimitError as error:
            raise TimeLimitError(str(error), tree.gap(), tree.best) from None


class _Node(NamedTuple):
    """A proven bound on all the portfolios that some choices allow."""

    bound: float
    choices: tuple[Choice, ...]
    basis: Basis | None = None  # its parent's


class _Tree:
    """Takes a waiting node, and follows its likeliest choices down until one closes."""

    def __init__(self, highs: OnHighs, program: Program) -> None:
        assert program.positions is not None
        self._problem, self._tolerance = highs.problem, highs.tolerance
        self._search, self._limit = highs.search(program), program.positions
        self._choices = Choices(self._limit, self._problem.polytope)
        self.best: Floats | None = None
        self._value = np.inf  # of the best portfolio, in the present stage
        self._lower = program.least_possible  # on the optimum of the first stage
        self._most_rows = np.inf

    def minimise(self) -> Optimum:
        """Solve the program without the limit, and branch if its optimum breaks it."""
        free = self._search.minimise()
        root = self._choices.branch(())
        if root is not None and self._choices.split(free.y, root) is None:
            return free
        self._renew(free.y)
        tied = self._explore([_Node(free.lower, ())], self._excess_at, is_first=True)
        if self.best is None:
            raise InfeasibleError("No portfolio meets the limit on holdings.")
        if self._search.breaks_ties:
            self._break_ties(self.best, tied)
        return Optimum(self.best, self._upper(), self._lower)

    def gap(self) -> float:
        return max(self._upper() - self._lower, 0)

    def _upper(self) -> float:
        if self.best is None:
            return np.inf
        return self._search.excess_bound(self._problem.losses(self.best))

    def _excess_at(self, last: Solution, meets: bool) -> tuple[float, bool]:
        """Probe a node in the first stage."""
        search, losses = self._search, last.losses
        if not search.meets_caps(losses):
            return np.inf, search.tighten(losses, last)
        worst = search.worst_known(losses)
        if worst < self._value:
            if meets:
                # It may be the best so far, so all the vertices must be checked.
                while not search.holds_at(losses, worst) and worst < self._value:
                    worst = search.worst_known(losses)
                worst = max(worst, search.excess_bound(losses) - self._tolerance)
            elif worst - last.bound <= _NEAR * abs(worst):
                return worst, False
        return worst, search.tighten(losses, last)

    def _break_ties(self, start: Floats, tied: list[_Node]) -> None:
        """Search the nodes that may hold an optimum for an efficient one."""
        search, optimum = self._search, self._upper()
        allowed = optimum + self._tolerance
        search.master.lp.cap(search.master.level, optimum + LEAST_ROOM)
        total = search.aim_at_total()

        def total_at(last: Solution, meets: bool) -> tuple[float, bool]:
            losses = last.losses
            value, tightened = total(losses, last)
            if meets and not search.holds_at(losses, allowed):
                return np.inf, search.tighten(losses, last) or tightened
            if search.worst_known(losses) <= allowed and search.meets_caps(losses):
                return value, tightened
            return np.inf, tightened

        self._value = total(self._problem.losses(start), None)[0]
        roots = [_Node(-np.inf, node.choices) for node in tied]
        self._explore(roots, total_at, is_first=False)

    def _explore(
        self, waiting: list[_Node], probe: _Probe, *, is_first: bool
    ) -> list[_Node]:
        """Close every node. Return those whose bound is not above the best value."""
        closed: list[_Node] = []
        least_closed, dives = np.inf, 0
        widths = self._problem.polytope.widths
        self._last_place = LastPlace(self._limit, widths, self._choices.unheld)
        while waiting:
            if dives % _DIVES == 0:
                waiting.sort(key=attrgetter("bound"), reverse=True)
                if is_first:
                    self._lower = min(least_closed, waiting[-1].bound)
            dives += 1
            if is_first and self._search.master.lp.n_rows > self._most_rows:
                self._renew(self._last_y)
            leaf = self._dive(waiting, probe)
            least_closed = min(least_closed, leaf.bound)
            if leaf.bound < self._value + self._tolerance:
                closed.append(leaf)
            n_rows = self._search.master.lp.n_rows
            self._most_rows = min(self._most_rows, n_rows + _STALE_ROWS)
        if is_first:
            self._lower = least_closed
        return [node for node in closed if node.bound < self._value + self._tolerance]

    def _dive(self, waiting: list[_Node], probe: _Probe) -> _Node:
        """Follow the last waiting node down to one that closes. Its siblings wait."""
        node, lp = waiting.pop(), self._search.master.lp
        if node.basis is not None:
            lp.return_to(node.basis)
        while True:
            bound, split = self._relax(node, probe)
            if not split:
                return _Node(bound, node.choices)
            likeliest, *others = [(*node.choices, choice) for choice in split]
            waiting += [_Node(bound, each, lp.basis()) for each in reversed(others)]
            node = _Node(bound, likeliest)

    def _relax(self, node: _Node, probe: _Probe) -> tuple[float, list[Choice] | None]:
        """Return the node's bound, and the choices to make unless that closes it."""
        bound, lp = node.bound, self._search.master.lp
        if bound >= self._value - self._tolerance:
            return bound, None
        # Ties are not refuted, as the second stage needs them.
        refuted = partial(self._last_place.refuted, value=self._value + self._tolerance)
        branch = self._choices.branch(node.choices, refuted)
        if branch is None:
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
            value, tightened = probe(last, meets)
            if meets and value < self._value:
                self.best, self._value = last.y, value
            # A cut that HiGHS takes for met would be added again and again.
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
        """Start a new master, with no rows."""
        lp = self._search.restart_lean(start).lp
        # With some variables left out, a node could look infeasible.
        lp.include(np.ones(len(start)))
        self._count = Count(self._choices, lp, len(self._limit.anchor))
        self._last_y, self._most_rows = start, np.inf
