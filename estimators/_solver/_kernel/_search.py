"""The least regret, found in rounds on a problem that is smaller than the real one.

A round gives the cutting planes only the levels that are solved, only the variables in
which their best portfolios differ, and of a tall table only a band around the levels
that bind. Its portfolio is then checked against all that was left out, and whatever
would have changed the answer joins the next round. A small problem needs one round.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from .._certificate import Shares
from .._measures import Measure, PeriodLosses, Vertices
from ._bands import Band, band_width
from ._cutting_planes import LeastRegret, Listed, least_regret, least_total
from ._regrets import Profile, Regrets
from ._table import Table

# With no more variables than this, fixing some saves less than a second round costs.
_FEW_VARIABLES = 100
# The same for merging periods.
_FEW_PERIODS = 3000
# A band that proved too narrow grows by this factor.
_WIDER = 1.5
# After so many batches of levels, a new portfolio tells better which are worth solving.
_BATCHES_PER_ROUND = 2
# A reduced cost, or a slope along a tie, that is below this may be 0.
_TIE = 1e-9
# By rounding, the first stage's own portfolio could miss a cap with no room.
_ROOM = 1e-11


class Answer(NamedTuple):
    """A portfolio in netted variables, and by block the duals of the least regret."""

    y: Floats
    shares: list[Shares]
    by_period: list[Floats]
    by_limit: Floats


class _Part:
    """One block's part in the next round: its solved levels, on its band if any."""

    def __init__(self, regrets: Regrets, y: Floats) -> None:
        self.regrets, self.whole = regrets, regrets.best.table
        self._band: Band | None = None
        sizes, n_periods = regrets.solved.sizes, self.whole.n_periods
        if regrets.best.is_tall and sizes.shape[1] == 1 and n_periods > _FEW_PERIODS:
            self._width = band_width(self.whole, y, n_periods)
            # As a rule the two ends bind, or levels near them or near the middle.
            self._draw_band(y, sizes[[0, len(sizes) // 2, -1], 0], regrets.profile(y))

    @property
    def table(self) -> Table:
        return self.whole if self._band is None else self._band.merged

    @property
    def is_whole(self) -> bool:
        """Tell whether a round sees every period and every measure."""
        return self._band is None and self.regrets.is_complete

    def by_period(self, by_row: Floats) -> Floats:
        """Share the weight of each row of ``table`` among its periods."""
        if self._band is None:
            return by_row
        return self._band.spread(by_row / self.table.counts) * self.whole.counts

    def learn(self, profile: Profile, allowed: float) -> bool:
        """Make up for what let a portfolio regret more than its round ``allowed``.

        Tells whether another round is needed.
        """
        regrets = self.regrets
        if self._band is not None and regrets.of_solved(profile).max() > allowed:
            self._width = int(_WIDER * self._width) + 1
            regrets.solve_above(profile, allowed)
            return True
        n_batches, is_exceeded = 0, False
        while not (is_exceeded and n_batches >= _BATCHES_PER_ROUND):
            if not regrets.solve_above(profile, allowed):
                break
            n_batches += 1
            is_exceeded = bool(regrets.of_solved(profile).max() > allowed)
        return is_exceeded

    def follow(self, y: Floats, last: Shares, profile: Profile) -> None:
        """Move the band to the best portfolio ``y``, and the levels that bound last."""
        if self._band is not None:
            self._draw_band(y, last.vertices.sizes[last.values > 0, 0], profile)

    def _draw_band(self, y: Floats, sizes: Floats, profile: Profile) -> None:
        """Keep the periods single near these sizes, and near the profile's worst."""
        self._band = None
        if self._width < self.whole.n_periods / 2:
            worst = self.regrets.solved.sizes[self.regrets.of_solved(profile).argmax()]
            spans = np.union1d(sizes, worst)[:, None].repeat(2, axis=1)
            self._band = Band(self.whole, y, spans, self._width)


class Search:
    """The two stages: the least regret, then an efficient portfolio that has it.

    ``portfolios`` are the solved vertices' best ones, in netted variables.
    """

    def __init__(
        self, blocks: Sequence[Regrets], portfolios: Floats, tolerance: float
    ) -> None:
        self._blocks, self._tolerance = blocks, tolerance
        table = blocks[0].best.table
        self._clock = table.clock
        # The best portfolio so far, and a bound on its regret.
        self._centre, self._least = portfolios.sum(axis=0) / len(portfolios), np.inf
        self._is_free = np.ones(table.n_variables, dtype=bool)
        if table.n_variables > _FEW_VARIABLES:
            for bound in table.lower, table.upper:
                stays = (portfolios == bound).all(axis=0)
                self._is_free[stays], self._centre[stays] = False, bound[stays]
            self._is_free[0] = True  # The kernel needs one.
        self._parts = [_Part(block, self._centre) for block in blocks]

    def minimise(self, *, pareto: bool) -> Answer:
        """Run the first stage and, with ``pareto`` and a tie, the second."""
        found, answer = self._first_stage()
        if pareto and not self._is_efficient(found):
            return answer._replace(y=self._second_stage(found.y))
        return answer

    def regret_bound(self, profiles: Sequence[Profile]) -> float:
        """Bound a portfolio's regret from above, over all vertices, solved or not."""
        pairs = zip(self._blocks, profiles, strict=True)
        return float(np.max([each.upper_bounds(own).max() for each, own in pairs]))

    def profiles(self, y: Floats) -> list[Profile]:
        """Evaluate a portfolio in each block."""
        return [block.profile(y) for block in self._blocks]

    def _first_stage(self) -> tuple[LeastRegret, Answer]:
        starts = self._centre[None]
        while True:
            self._clock.check()
            table = Table.stacked([part.table for part in self._parts])
            is_whole = self._is_free.all() and all(p.is_whole for p in self._parts)
            if self._clock.is_limited and not is_whole:  # No regret is below 0.
                self._clock.record(self.regret_bound(self.profiles(self._centre)))
            found = self._round(table, starts, reports=bool(is_whole))
            answer = self._answer(found)
            if is_whole or not self._learn(table, found, answer):
                return found, answer
            starts = np.vstack([self._centre, found.trials])

    def _round(self, table: Table, starts: Floats, *, reports: bool) -> LeastRegret:
        """Run the cutting planes on the free variables, and answer in all of them."""
        listed = _listed(self._blocks, [part.table for part in self._parts])
        is_free, tolerance = self._is_free, self._tolerance
        if is_free.all():
            return least_regret(table, listed, starts, tolerance, reports=reports)
        table, starts = table.fixed(self._centre, is_free), starts[:, is_free]
        found = least_regret(table, listed, starts, tolerance, reports=reports)

        def in_all(values: Floats, others: Floats | float) -> Floats:
            filled = np.full((*values.shape[:-1], len(is_free)), others)
            filled[..., is_free] = values
            return filled

        return found._replace(
            y=in_all(found.y, self._centre),
            trials=in_all(found.trials, self._centre),
            ties=in_all(found.ties, 0.0),
        )

    def _answer(self, found: LeastRegret) -> Answer:
        """Cut a round's dual values up by block, and restate them by real period."""
        shares, by_period, measure, row = [], [], 0, 0
        for part in self._parts:
            solved, (_, upper, lower) = part.regrets.solved, part.regrets.bounds
            values = found.by_measure[measure : measure + len(solved)]
            by_row = found.by_period[row : row + part.table.n_periods]
            shares.append(Shares(solved, values, (upper, lower)))
            by_period.append(part.by_period(by_row))
            measure, row = measure + len(values), row + len(by_row)
        return Answer(found.y, shares, by_period, found.by_limit)

    def _learn(self, table: Table, found: LeastRegret, answer: Answer) -> bool:
        """Check a round against what it left out, and tell whether to run another."""
        profiles, allowed = self.profiles(found.y), found.regret + self._tolerance / 2
        has_freed = self._free_the_promising(table, found)
        pairs = zip(self._parts, profiles, strict=True)
        has_learned = [part.learn(profile, allowed) for part, profile in pairs]
        if not has_freed and not any(has_learned):
            return False
        regret = self.regret_bound(profiles)
        if regret < self._least:
            self._centre, self._least = found.y, regret
        if not has_freed:  # Fixed variables could have overstated the least regret.
            self._clock.record(self._least - found.regret)
        for part, last, profile in zip(
            self._parts, answer.shares, profiles, strict=True
        ):
            part.follow(self._centre, last, profile)
        return True

    def _free_the_promising(self, table: Table, found: LeastRegret) -> bool:
        """Free each fixed variable that could lower the regret, or tie for it."""
        if self._is_free.all():
            return False
        y = found.y
        costs = table.slopes @ found.by_period - found.by_limit @ table.rows
        rises = (costs < _TIE) & (y < table.upper)
        falls = (costs > -_TIE) & (y > table.lower)
        promising = (rises | falls) & ~self._is_free
        self._is_free = self._is_free | promising
        return bool(promising.any())

    def _is_efficient(self, found: LeastRegret) -> bool:
        """Tell whether a second stage is needless, as it is unless optima tie.

        The mean of all measures lies above its tangent at the portfolio. If that is
        flat among the round's optima, which include all true ones, none has less.
        """
        if not len(found.ties):
            return True
        tangent = np.zeros(len(found.y))
        for block, total in zip(self._blocks, self._totals(), strict=True):
            table, periods = (
                block.best.table,
                PeriodLosses(0, block.best.table.n_periods),
            )
            measure = Measure(periods, total.sizes[0], total.weights[0], total.counts)
            ranking = periods.ranking(table.losses(found.y))
            tangent += table.slopes @ measure.subgradient(ranking)
        return bool(np.abs(found.ties @ tangent).max() <= _TIE)

    def _second_stage(self, start: Floats) -> Floats:
        """Minimise the mean of all measures among portfolios with start's regret."""
        cap = self.regret_bound(self.profiles(start)) + _ROOM
        allowed = cap + self._tolerance / 2
        tables = [block.best.table for block in self._blocks]
        totals = [
            Listed(table.n_periods, total, np.zeros(1))
            for table, total in zip(tables, self._totals(), strict=True)
        ]
        whole, has_learned = Table.stacked(tables), [True]
        while any(has_learned):
            listed = _listed(self._blocks, tables)
            y = least_total(whole, listed, totals, start, self._tolerance, cap)
            pairs = zip(self._blocks, self.profiles(y), strict=True)
            has_learned = [block.solve_above(own, allowed) for block, own in pairs]
        return y

    def _totals(self) -> list[Vertices]:
        """Return each block's part of the mean of all measures, as one vertex."""
        totals = [block.vertices.total() for block in self._blocks]
        n_vertices = sum(count for *_, count in totals)
        return [
            Vertices(sizes[None], weights[None] / n_vertices, block.vertices.counts)
            for block, (sizes, weights, _) in zip(self._blocks, totals, strict=True)
        ]


def _listed(blocks: Sequence[Regrets], tables: Sequence[Table]) -> list[Listed]:
    """List each block's solved measures, for the table that stands for its periods."""
    return [
        Listed(table.n_periods, block.solved, block.bounds.lower)
        for block, table in zip(blocks, tables, strict=True)
    ]
