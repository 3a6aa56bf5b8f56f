"""Tall tables: only the periods near the edge of a tail need a row of their own.

Rank the periods by the losses of a portfolio near the optimum. Those far inside the
tail will stay inside, and those far outside will stay outside, so each lot can merge
into one row. If no merged period has changed sides at the small table's optimum, that
is the optimum of the whole table. Otherwise the band takes those in, and the small
table is solved again. Portnoy and Koenker (1997) did this for quantile regression.
"""

from math import sqrt

import numpy as np

from ..._arrays import Floats, Indices
from ._table import Table

# With so many standard deviations of a period's rank, most bands are right at once.
_DEVIATIONS = 5


def band_width(table: Table, y: Floats, distance: float) -> int:
    """Guess how many periods change sides from ``y`` to the best of another tail.

    As a tail grows by ``distance`` periods, its best portfolio moves like a random walk
    in the weights that are free. So does each period's rank.
    """
    n_free = 1 + np.count_nonzero((table.lower < y) & (y < table.upper))
    return 1 + int(_DEVIATIONS * (sqrt(n_free * distance) + n_free))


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
        self._lots = (-edges).searchsorted(-losses)
        self._is_single = (self._lots & 1).astype(bool)
        self._take_in(self._margins(losses, edges))

    @property
    def can_widen(self) -> bool:
        return self._width < 2 * self._table.n_periods

    def widen(self, y: Floats) -> None:
        """Take in more periods: first those that are on the wrong side at ``y``."""
        losses = self._table.losses(y)
        self._take_in(self._margins(losses, self._edges(losses)))
        self._width *= 2

    def spread(self, by_row: Floats) -> Floats:
        """Give each period the value of its row in ``merged``, along the last axis."""
        return by_row.take(self._rows, axis=-1)

    def _edges(self, losses: Floats) -> Floats:
        """Return the loss at which each tail ends."""
        last = len(losses) - 1
        if self._table.has_equal_counts:
            places = last - np.minimum(self._sizes.astype(np.intp), last)
            return np.take(np.sort(losses), places)
        order = (-losses).argsort()
        ranks = self._table.counts[order].cumsum().searchsorted(self._sizes)
        return np.take(losses, order[np.minimum(ranks, last)])

    def _margins(self, losses: Floats, edges: Floats) -> Floats:
        """Tell how far the portfolio must move before each period leaves its lot."""
        bounds = np.concatenate([[np.inf], edges, [-np.inf]])
        margins: Floats = bounds.take(self._lots) - losses
        np.minimum(margins, losses - bounds[1:].take(self._lots), out=margins)
        margins /= self._table.spreads
        margins[self._is_single] = np.inf
        return margins

    def _take_in(self, margins: Floats) -> None:
        """Make the periods of least margin single, and merge the table anew."""
        self._table.clock.check()
        count = min(self._width, len(margins) - 1)
        self._is_single |= margins <= np.partition(margins, count)[count]
        self._rows, n_rows = self._number_rows()
        self.merged = self._table.merged(self._rows, n_rows)

    def _number_rows(self) -> tuple[Indices, int]:
        """Give a row to each single period, and then to what is left of each lot."""
        singles = self._is_single.nonzero()[0]
        n_lots = len(self._sizes) + 1
        left = np.bincount(self._lots, minlength=n_lots)
        left -= np.bincount(self._lots[singles], minlength=n_lots)
        ends = len(singles) + np.cumsum(left > 0)
        rows = (ends - 1).take(self._lots)
        rows[singles] = np.arange(len(singles))
        return rows, int(ends[-1])
