"""The choices that a limit on positions leaves, as bounds and rows of an LP.

A choice keeps one asset's weight at zero, or holds it. Until an asset is chosen, it
counts as the share z of a holding by which its variables have left their values at a
weight of zero. That is the convex hull of both choices, and the z add up to at most
the limit.
"""

from collections.abc import Callable
from math import floor, inf
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices, Mask, sum_by
from .._highs import PricedLP, Solution
from .._problem import Polytope
from .._program import PositionLimit

# A smaller weight is the rounding of zero.
_ZERO = 1e-13
# A variable with less room than this says nothing of whether its asset is held.
_LEAST_ROOM = 1e-6


class Choice(NamedTuple):
    """The range of one asset's weight. It is held, unless both ends are 0."""

    asset: int
    low: float
    high: float


class Branch(NamedTuple):
    """Bounds on the variables, and the assets that are held or still open."""

    lower: Floats
    upper: Floats
    held: Mask
    open: Mask


class Choices:
    """Turns choices into bounds, and finds the next choice to make."""

    def __init__(self, limit: PositionLimit, polytope: Polytope) -> None:
        self._limit, self._widths = limit, polytope.widths
        self._counted = ~limit.exempt
        rises = limit.directions > 0
        widths = polytope.widths[: len(rises)]
        self._lowest = self.weights(np.where(rises, 0, widths))
        self._highest = self.weights(np.where(rises, widths, 0))
        self._forced = self._counted & (
            (self._lowest > _ZERO) | (self._highest < -_ZERO)
        )
        self.most = len(self._counted)
        if limit.max_assets is not None:
            self.most = limit.max_assets
        if limit.min_position and (self._lowest[self._counted] > -_ZERO).all():
            budget = polytope.floors[0] + limit.anchor.sum()
            budget -= self._lowest[limit.exempt].sum()
            self.most = min(self.most, floor(budget / limit.min_position + 1e-9))

        # z[asset] >= (y − at_zero) / room, with the room above and then that below.
        self.unheld = at_zero = self._variables_at(np.zeros(len(self._counted)))
        rooms = np.concatenate([widths - at_zero, -at_zero])
        counts = np.tile(self._counted[limit.assets], 2) & (np.abs(rooms) > _LEAST_ROOM)
        self.variables = counts.nonzero()[0] % len(rises)
        self.assets = limit.assets[self.variables]
        self.at_zero, self.rooms = at_zero[self.variables], rooms[counts]

    def weights(self, y: Floats) -> Floats:
        limit = self._limit
        moves = limit.directions * y[: len(limit.assets)]
        return limit.anchor + sum_by(limit.assets, moves, len(limit.anchor))

    def branch(
        self,
        choices: tuple[Choice, ...],
        refuted: Callable[[Mask], Mask] = np.zeros_like,
    ) -> Branch | None:
        """Return what these choices allow, or None if they hold too many assets.

        Given those held, ``refuted`` marks the assets not worth a last free place.
        """
        low, high = self._lowest.copy(), self._highest.copy()
        held, is_open = self._forced.copy(), self._counted & ~self._forced
        for asset, least, most in choices:
            low[asset], high[asset] = least, most
            held[asset], is_open[asset] = bool(least or most), False
        n_held = np.count_nonzero(held)
        if n_held > self.most:
            return None
        if n_held >= self.most - 1:
            shut = is_open if n_held == self.most else is_open & refuted(held)
            low[shut] = high[shut] = 0
            is_open = is_open & ~shut
        ends = self._variables_at(low), self._variables_at(high)
        lower, upper = np.zeros(len(self._widths)), self._widths.copy()
        lower[: len(ends[0])] = np.minimum(*ends)
        upper[: len(ends[0])] = np.maximum(*ends)
        return Branch(lower, upper, held, is_open)

    def split(self, y: Floats, branch: Branch) -> list[Choice] | None:
        """Return choices that rule ``y`` out, likeliest first; None if it is fine."""
        weights, least = self.weights(y), self._limit.min_position
        sizes = np.where(self._counted, np.abs(weights), 0)
        used = sizes > _ZERO
        small = used & (sizes < least - _ZERO)
        if np.count_nonzero(used) > self.most:
            asset = int(np.where(branch.open, sizes, -1).argmax())
        elif small.any():
            asset = int(np.where(small, sizes, -1).argmax())
        else:
            return None
        ranges = [(least, inf), (-inf, -least)] if least else [(-inf, inf)]
        if weights[asset] < 0:
            ranges.reverse()
        ranges.insert(0 if sizes[asset] < least / 2 else 1, (0.0, 0.0))
        return [
            Choice(asset, low, high)
            for low, high in ranges
            if low <= self._highest[asset] + _ZERO
            and high >= self._lowest[asset] - _ZERO
        ]

    def _variables_at(self, weights: Floats) -> Floats:
        limit = self._limit
        moves = (weights[limit.assets] - limit.starts) * limit.directions
        return np.minimum(np.maximum(moves, 0), self._widths[: len(moves)])


class Count:
    """The z of an LP. Their rows join it only once the sum of the z is too large."""

    def __init__(self, choices: Choices, lp: PricedLP, n_assets: int) -> None:
        self._choices, self._lp, self._n_assets = choices, lp, n_assets
        self._z: Indices | None = None
        self._missing = np.ones(len(choices.variables), dtype=bool)

    def follow(self, branch: Branch) -> None:
        """Set the LP's bounds to those of a node."""
        self._lp.restrict(branch.lower, branch.upper)
        if self._z is not None:
            self._lp.bound_helpers(
                self._z, branch.held.astype(float), np.ones(len(self._z))
            )

    def bound_without_choices(self, last: Solution, branch: Branch) -> float:
        """Return the bound, less what it owes to the z that are held at 1."""
        if self._z is None:
            return last.bound
        return last.bound - float(last.helper_costs[self._z[branch.held]].clip(0).sum())

    def tighten(self, last: Solution, branch: Branch) -> bool:
        """Add the rows of the z if the solution holds too much. Say if it did."""
        choices = self._choices
        shares = (last.y[choices.variables] - choices.at_zero) / choices.rooms
        z = branch.held * 1.0
        np.maximum.at(z, choices.assets, shares)
        rows = (self._missing & (shares > 0) & branch.open[choices.assets]).nonzero()[0]
        if z.sum() <= choices.most + 1e-6 or not len(rows):
            return False
        slopes = np.zeros((len(rows), len(last.y)))
        if self._z is None:
            self._z = self._lp.add_helpers(self._n_assets, 0, 1)
            ones = np.ones((1, self._n_assets))
            self._lp.add_rows(
                slopes[:1], self._z[None], -ones, -ones[0, :1] * choices.most
            )
            self.follow(branch)
        signs = np.sign(choices.rooms[rows])
        slopes[np.arange(len(rows)), choices.variables[rows]] = -signs
        self._lp.add_rows(
            slopes,
            self._z[choices.assets[rows], None],
            np.abs(choices.rooms[rows, None]),
            -signs * choices.at_zero[rows],
        )
        self._missing[rows] = False
        return True
