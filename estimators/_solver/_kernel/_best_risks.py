"""The best risks over one block of periods, each with its proven bounds.

A measure of one or two tails is one LP for the compiled simplex method, and one of more
tails goes to the cutting planes. Single tails are the common case: they are kept for
the next risk set, and on a tall table they are solved on a band of the periods.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices
from .._certificate import Bounds, Proof, TailProof, measure_bounds, tail_bounds
from .._measures import Measure, PeriodLosses, Vertices
from .._problem import Problem
from ._bands import Band, band_width
from ._cutting_planes import Listed, least_regret
from ._netting import Netting
from ._table import Table, kernel

# Each tail adds a row for each period, so more are left to cutting planes.
MOST_TAILS = 2
# On fewer periods, or fewer for each variable, a band saves less than it costs.
_TALL_PERIODS, _TALL_RATIO = 1500, 8
# The most sizes in one call of the kernel, whose answer has a row of periods for each.
_SIZES_PER_CALL = 512
# The certificate works on about this many cells at a time, which fit in the cache.
_CELLS_PER_CHECK = 100_000


class _Guess(NamedTuple):
    """A feasible portfolio, and how many periods its own tail is from the one asked."""

    y: Floats
    distance: float


class BestRisks:
    """One block of periods, as a ``table`` in netted variables, and its best risks."""

    def __init__(
        self,
        problem: Problem,
        counts: Floats | None,
        netting: Netting,
        tolerance: float,
    ) -> None:
        self._problem, self._counts = problem, counts
        self._netting, self._tolerance = netting, tolerance
        self.table = table = Table.of(problem, counts, netting)
        self.is_tall = is_tall(table.n_periods, table.n_variables)
        # This step makes a sample about as large as the band that it leads to.
        self._sample_step = round((table.n_periods / table.n_variables) ** (1 / 3))
        # The single tails that were solved, in rising order, and their best sums.
        self._sizes = np.empty(0)
        self._sums = Bounds(np.empty((0, len(problem.start))), np.empty(0), np.empty(0))

    def of(self, vertices: Vertices, *, reports: bool = False) -> Bounds:
        """Solve each vertex. With ``reports``, the one vertex is the whole fit."""
        sizes, weights = vertices.sizes, vertices.weights
        if sizes.shape[1] == 1:
            y, upper, lower = self._tail_sums(sizes[:, 0])
            return Bounds(y, upper * weights[:, 0], lower * weights[:, 0])
        if sizes.shape[1] <= MOST_TAILS:
            start = self._netting.net(self._problem.start)
            return self._checked(vertices, _by_simplex(self.table, start, vertices))
        measures = zip(sizes, weights, strict=True)
        return joined([self._by_cuts(*measure, reports) for measure in measures])

    def _tail_sums(self, sizes: Floats) -> Bounds:
        """Return the best tail sums, and solve those that are not known yet."""
        is_rising = len(sizes) == 1 or (sizes[1:] > sizes[:-1]).all()
        missing = sizes if is_rising else np.unique(sizes)
        if len(self._sizes):
            known = self._sizes.take(self._sizes.searchsorted(missing), mode="clip")
            missing = missing[known != missing]
        while len(missing):
            self.table.clock.check()
            batch = missing[:_SIZES_PER_CALL]
            if self.is_tall:
                # Sharing a band saves its set-up, but makes each pivot slower.
                reach = sqrt(self.table.n_periods * self.table.n_variables)
                batch = batch[batch <= batch[0] + reach]
                self._solve_on_band(batch)
            else:
                self._solve_on_whole(batch)
            missing = missing[len(batch) :]
        if is_rising and len(sizes) == len(self._sizes):
            return self._sums
        places = self._sizes.searchsorted(sizes)
        return Bounds(*(part[places] for part in self._sums))

    def _solve_on_whole(self, sizes: Floats) -> None:
        sums, start = self._as_vertices(sizes), self._nearest(sizes[0]).y
        self._keep(sizes, self._checked(sums, _by_simplex(self.table, start, sums)))

    def _solve_on_band(self, sizes: Floats) -> None:
        """Solve neighbouring sizes on one band, and widen it until all are exact."""
        middle = (sizes[0] + sizes[-1]) / 2
        y, distance = self._guess(middle)
        width = band_width(self.table, y, distance + sizes[-1] - middle)
        band = Band(self.table, y, np.array([[sizes[0], sizes[-1]]]), width)
        while True:
            sums = self._as_vertices(sizes)
            proof = _by_simplex(band.merged, y, sums)
            bounds = self._checked(sums, proof, band)
            gaps = (bounds.upper - bounds.lower) / sizes
            is_exact = gaps <= self._tolerance
            if is_exact.all() or not band.can_widen:
                self._keep(sizes, bounds)
                return
            self._keep(sizes[is_exact], Bounds(*(part[is_exact] for part in bounds)))
            sizes = sizes[~is_exact]
            band.widen(proof.y[gaps.argmax()])

    def _guess(self, size: float) -> _Guess:
        """Take the nearest solved size's portfolio, or else the best on a sample."""
        nearest, n_periods = self._nearest(size), self.table.n_periods
        # A sample errs as much as a size that is this far off.
        distance = self._sample_step * size * max(1 - size / n_periods, 0)
        if nearest.distance <= distance:
            return nearest
        return _Guess(self._roughly_best(size), distance)

    def _roughly_best(self, size: float) -> Floats:
        """Solve one tail without a proof, and of a tall table on a sample only."""
        table = self.table.sampled(self._sample_step) if self.is_tall else self.table
        start, sums = self._nearest(size).y, self._as_vertices(np.array([size]))
        y: Floats = _by_simplex(table, start, sums).y[0]
        return y

    def _nearest(self, size: float) -> _Guess:
        """Return the portfolio of the nearest solved size, or else any feasible one."""
        y, distance = self._problem.start, np.inf
        if len(self._sizes):
            nearest = np.abs(self._sizes - size).argmin()
            if self._sums.upper[nearest] < np.inf:  # which proves it feasible
                y, distance = self._sums.y[nearest], abs(self._sizes[nearest] - size)
        return _Guess(self._netting.net(y), distance)

    def _keep(self, sizes: Floats, sums: Bounds) -> None:
        """Add rising sizes, and their best sums, to those that are known."""
        if len(self._sizes):
            sizes = np.concatenate([self._sizes, sizes])
            order = sizes.argsort()
            sizes = sizes[order]
            sums = Bounds(*(part[order] for part in joined([self._sums, sums])))
        self._sizes, self._sums = sizes, sums

    def _as_vertices(self, sizes: Floats) -> Vertices:
        return Vertices(sizes[:, None], np.ones((len(sizes), 1)), self._counts)

    def _checked(
        self, vertices: Vertices, proof: TailProof, band: Band | None = None
    ) -> Bounds:
        """Have the certificate bound the best risks on the original table."""
        y, thresholds, shares, by_limit = proof
        # Many at once read the table only once, but need memory for each.
        most = max(
            _CELLS_PER_CHECK // self.table.n_periods, self.table.n_variables // 4, 1
        )
        if len(y) > most:
            parts = []
            for first in range(0, len(y), most):
                rows = slice(first, first + most)
                some = TailProof(*(part[rows] for part in proof))
                parts.append(self._checked(rows_of(vertices, rows), some, band))
            return joined(parts)
        self.table.clock.check()
        shares = shares if band is None else band.spread(shares)
        proof = TailProof(self._netting.split(y), thresholds, shares, by_limit)
        return tail_bounds(self._problem, vertices, proof)

    def _by_cuts(self, sizes: Floats, weights: Floats, reports: bool) -> Bounds:
        # CVaR at the measure's mean tail is a cheap portfolio to start from.
        middle, n_periods = sizes**2 @ weights / (sizes @ weights), self.table.n_periods
        starts = self._roughly_best(float(middle))[None]
        listed = Listed(n_periods, Vertices(sizes[None], weights[None]), np.zeros(1))
        found = least_regret(
            self.table, [listed], starts, self._tolerance, reports=reports
        )
        # The one measure's share drifts from 1, which short sales would magnify.
        share = np.fmax(found.by_measure, 0.5)
        measure = Measure(PeriodLosses(0, n_periods), sizes, weights, self._counts)
        proof = Proof(
            self._netting.split(found.y),
            {measure.outcomes: found.by_period / share},
            found.by_limit / share,
        )
        bounds = measure_bounds(self._problem, measure, proof)
        return Bounds(*(np.array([part]) for part in bounds))


def is_tall(n_periods: int, n_variables: int) -> bool:
    """Tell whether a table's single tails are solved on bands."""
    return n_periods >= max(_TALL_PERIODS, _TALL_RATIO * n_variables)


def joined(parts: Sequence[Bounds]) -> Bounds:
    """Put the vertices of several bounds one after the other."""
    if len(parts) == 1:
        return parts[0]
    return Bounds(*map(np.concatenate, zip(*parts, strict=True)))


def rows_of(vertices: Vertices, rows: Indices | slice) -> Vertices:
    """Pick some of the listed vertices."""
    return Vertices(vertices.sizes[rows], vertices.weights[rows], vertices.counts)


def _by_simplex(table: Table, start: Floats, vertices: Vertices) -> TailProof:
    """Minimise each vertex in turn. The proof is in the table's own terms."""
    arrays = map(np.ascontiguousarray, (start, vertices.sizes, vertices.weights))
    return TailProof(*kernel.least_risks(table.compiled, *arrays))
