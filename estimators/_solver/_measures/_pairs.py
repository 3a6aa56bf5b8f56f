"""The vertices of an orness interval, which are too many to list.

They are the whole tail sums between two edges, and for each edge e and each pair of
sizes p < e < q the mixture w·f_p + (1 − w)·f_q whose mean size is e. In the coordinates

    u = w·(p − 1) / (e − 1),    v = (1 − w)·(n − q) / (n − e)

an edge's pairs fill a triangle, on which the best risk is concave. So it lies above the
hull of the pairs that were solved, which is the least of a few planes. The pair whose
risk is farthest above a plane takes a few binary searches to find.
"""

from dataclasses import dataclass, field, replace
from math import ceil, floor
from typing import ClassVar

import numpy as np
from scipy.spatial import ConvexHull

from ..._arrays import Floats, Indices
from ..._errors import InputError
from ._vertices import Vertices

# More vertices than this would take minutes to solve, and nobody would read them.
MAX_LISTED = 250_000


class Edge:
    """The pairs whose mean size is ``size``, and what is known of their best risks."""

    def __init__(self, size: float, n_periods: int, scale: float) -> None:
        self.size, self._n, self._scale = size, n_periods, scale
        self.shorter = np.arange(1, ceil(size))
        self.longer = np.arange(floor(size) + 1, n_periods + 1)
        self._points: list[tuple[float, float, float]] = []
        self._planes: Floats | None = None

    def __len__(self) -> int:
        return len(self.shorter) * len(self.longer)

    def pairs(self, p: Indices, q: Indices) -> Vertices:
        """Return the mixtures of f_p and f_q whose mean size is this edge's."""
        weights = np.column_stack([q - self.size, self.size - p]) / (q - p)[:, None]
        return Vertices(np.column_stack([p, q]).astype(float), weights * self._scale)

    def every_pair(self) -> Vertices:
        p, q = np.meshgrid(self.shorter, self.longer)
        return self.pairs(p.ravel(), q.ravel())

    def total(self) -> tuple[Floats, Floats]:
        """Return the sizes and weights of the sum of all pairs, by harmonic numbers."""
        p, q, e = self.shorter, self.longer, self.size
        harmonic = np.concatenate([[0], np.cumsum(1 / np.arange(1, self._n))])
        short = len(q) - (e - p) * (harmonic[q[-1] - p] - harmonic[q[0] - p - 1])
        long = len(p) - (q - e) * (harmonic[q - 1] - harmonic[q - p[-1] - 1])
        return np.concatenate([p, q]) * 1.0, np.concatenate([short, long]) * self._scale

    def start(self, best_tail_sum: float) -> None:
        """Take the best risk of f_e itself, which is at two corners of the triangle."""
        self._points += [(1, 0, best_tail_sum), (0, 1, best_tail_sum)]

    def learn(self, p: float, q: float, best_risk: float) -> None:
        """Add a solved pair to the hull."""
        e, n = self.size, self._n
        w = (q - e) / (q - p)
        u, v = w * (p - 1) / (e - 1), (1 - w) * (n - q) / (n - e)
        self._points.append((u, v, best_risk))
        self._planes = None

    def suspects(self, worst_first: Floats) -> tuple[Vertices, Floats]:
        """Return for each plane the pair that is farthest above it, and by how much."""
        e, n = self.size, self._n
        slope_p, slope_q, constant = self._hull()
        gains = worst_first * -self._scale
        sums = np.concatenate([[0], -np.cumsum(gains)])
        p, q = np.full(len(constant), 1), np.full(len(constant), n)
        reached = np.full(len(constant), -np.inf)
        # The excess is a chord's height at e, between two concave curves. Moving each
        # end to where its curve is parallel to the chord raises it, until it is a
        # tangent to both.
        while True:
            left, right = sums[p] - slope_p * (p - 1), sums[q] - slope_q * (n - q)
            slope = (right - left) / (q - p)
            height = left + slope * (e - p)
            if not (height > reached).any():
                return self.pairs(p, q), height - constant
            reached = np.maximum(reached, height)
            p = gains[1 : len(self.shorter)].searchsorted(-slope - slope_p) + 1
            q = gains[self.longer[0] :].searchsorted(slope_q - slope) + self.longer[0]

    def above(self, worst_first: Floats, regret: float) -> tuple[Indices, Indices]:
        """List every pair whose regret may reach ``regret``, and f_e if it is one."""
        e, n, q = self.size, self._n, self.longer
        reach = self.suspects(worst_first)[1] >= regret
        slope_p, slope_q, constant = self._hull()[:, reach, None]
        sums = np.concatenate([[0], np.cumsum(worst_first * self._scale)])
        right, found = sums[q] - slope_q * (n - q), []
        for p in self.shorter:
            left = sums[p] - slope_p * (p - 1)
            excess = left + (right - left) * (e - p) / (q - p) - constant
            kept = (excess >= regret).any(axis=0) | (q == p + 1)
            found += [(long, p) for long in q[kept]]
        longs, shorts = np.array(sorted(found), dtype=np.intp).reshape(-1, 2).T
        return shorts, longs

    def _hull(self) -> Floats:
        """Return the planes' slopes by w·(p − 1) and (1 − w)·(n − q), and constants."""
        if self._planes is None:
            # A point far below makes the hull solid, even if the best risks are flat.
            below = 0.25, 0.25, min(point[2] for point in self._points) - 1
            faces = ConvexHull([*self._points, below], qhull_options="Q12").equations
            # The faces that look up. Those along a side of the triangle are upright.
            u, v, up, offset = faces[faces[:, 2] > 1e-10].T
            slopes = u / (self.size - 1), v / (self._n - self.size)
            self._planes = np.array([*slopes, offset]) / -up
        return self._planes


@dataclass(frozen=True)
class TailPairs(Vertices):
    """Rows of single tail sums from edge to edge, and the pairs around both edges."""

    n_periods: int = field(kw_only=True)

    is_listed: ClassVar[bool] = False

    def edges(self) -> dict[int, Edge]:
        """Return the edges that have pairs, by their rows."""
        edges = {
            row: Edge(self.sizes[row, 0], self.n_periods, self.weights[row, 0])
            for row in (0, len(self) - 1)
        }
        return {row: edge for row, edge in edges.items() if len(edge)}

    @property
    def n_vertices(self) -> int:
        return sum(map(len, self.edges().values())) + len(self._whole())

    def at(self, outcomes: Floats) -> Vertices:
        if self.n_vertices > MAX_LISTED:
            raise InputError(
                f"The orness interval has {self.n_vertices:,} vertices on "
                f"{self.n_periods:,} periods, and at most {MAX_LISTED:,} can be "
                "listed. explain() shows those that bind, or pass another risk_set."
            )
        return self.around({row: e.every_pair() for row, e in self.edges().items()})

    def around(self, pairs: dict[int, Vertices]) -> Vertices:
        """List the first edge's pairs, the whole tails, and the last edge's pairs."""
        parts = [pairs[row] for row in pairs if row == 0] + [self._whole()]
        parts += [pairs[row] for row in pairs if row > 0]
        return Vertices(
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.weights for part in parts]),
        )

    def total(self) -> tuple[Floats, Floats, int]:
        parts = [self._whole().total()[:2], *(e.total() for e in self.edges().values())]
        sizes, weights = map(np.concatenate, zip(*parts, strict=True))
        return sizes, weights, self.n_vertices

    def _rows(self, rows: slice) -> Vertices:
        """Keep the pairs of an edge with its row: they have the same mass."""
        if rows.start > 0 and rows.stop < len(self):
            return super()._rows(rows)
        return replace(self, sizes=self.sizes[rows], weights=self.weights[rows])

    def _whole(self) -> Vertices:
        whole = self.sizes[:, 0] % 1 == 0
        return Vertices(self.sizes[whole], self.weights[whole])
