"""Tall tables: only the periods near the edge of a tail need a row of their own.

Rank the periods by the losses of a portfolio near the optimum. Those far inside the
tail will stay inside, and those far outside will stay outside, so each lot can merge
into one row. If no merged period has changed sides at the small table's optimum, that
is the optimum of the whole table. Otherwise the band takes those in, and the small
table is solved again. Portnoy and Koenker (1997) did this for quantile regression.
"""

from math import sqrt

import numpy as np

from ..._arrays import Floats
from .._measures import worst_periods
from ._table import Table, kernel

# With so many standard deviations of a period's rank, most bands are right at once.
_DEVIATIONS = 4.5
# A second try costs passes over the whole table. This share of it costs far less.
_LEAST_SHARE = 0.005


def band_width(table: Table, y: Floats, distance: float) -> int:
    """Guess how many periods change sides from ``y`` to the best of another tail.

    As a tail grows by ``distance`` periods, its best portfolio moves like a random walk
    in the weights that are free. So does each period's rank.
    """
    n_free = 1 + np.count_nonzero((table.lower < y) & (y < table.upper))
    needed = _DEVIATIONS * (sqrt(n_free * distance) + n_free)
    return 1 + int(max(needed, _LEAST_SHARE * table.n_periods))


class Band:
    """The periods that stay single, and the groups into which the others merge.

    ``spans`` has rows of a shortest and a longest tail, in rising order. Single are the
    periods within a span at the portfolio ``y``, and the ``width`` nearest to one.
    """

    def __init__(self, table: Table, y: Floats, spans: Floats, width: int) -> None:
        self._table, self._sizes, self._width = table, spans.ravel(), width
        losses = table.losses(y)
        edges = self._edges(losses)
        # The edges cut the periods into lots, of which every second is a span.
        self._lots = kernel.find_lots(losses, edges)
        self._is_single = (self._lots & 1).astype(bool)
        self._take_in(losses, edges)

    @property
    def can_widen(self) -> bool:
        return self._width < 2 * self._table.n_periods

    def widen(self, y: Floats) -> None:
        """Take in more periods: first those that are on the wrong side at ``y``."""
        losses = self._table.losses(y)
        self._take_in(losses, self._edges(losses))
        self._width *= 2

    def spread(self, by_row: Floats) -> Floats:
        """Give each period the value of its row in ``merged``, along the last axis."""
        by_period: Floats = by_row.take(self._rows, axis=-1)
        return by_period

    def _edges(self, losses: Floats) -> Floats:
        """Return the loss at which each tail ends."""
        table, sizes = self._table, self._sizes
        if table.has_equal_counts:
            return np.sort(losses)[::-1].take(sizes.astype(np.intp), mode="clip")
        order = worst_periods(losses, table.counts, sizes[-1])
        ranks = table.counts[order].cumsum().searchsorted(sizes)
        return losses.take(order.take(ranks, mode="clip"))

    def _take_in(self, losses: Floats, edges: Floats) -> None:
        """Make the periods single that are nearest to leaving their lot, and merge."""
        table = self._table
        table.clock.check()
        # In units of a move of the portfolio, and negative for those that have left.
        margins = kernel.find_margins(losses, edges, self._lots) / table.spreads
        margins[self._is_single] = np.inf
        count = min(self._width, len(margins) - 1)
        self._is_single |= margins <= np.partition(margins, count)[count]
        is_single, n_lots = self._is_single.view(np.uint8), len(edges) + 1
        self._rows, n_rows = kernel.number_rows(self._lots, is_single, n_lots)
        self.merged = table.merged(self._rows, n_rows)
