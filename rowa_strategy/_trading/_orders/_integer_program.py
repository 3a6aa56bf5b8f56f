"""The whole orders nearest to the wanted ones that keep to the limits, by HiGHS.

Each asset trades in one given direction, which makes costs and turnover linear in the
orders' sizes. The program minimises the distance from the wanted weights, plus a
penalty on each limit that may be missed. It is solved first without whole numbers,
then within a few lots of that answer, and only if that fails over all sizes.

Weights are in basis points here, as HiGHS's tolerances are absolute. An order's size
is in *units*: lots, or basis points for an asset that is as good as divisible.
"""

from collections.abc import Mapping
from enum import IntEnum
from itertools import compress
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from rowa_strategy._trading._orders._limits import OrderLimits, Priority
from rowa_strategy.estimators import Floats, Mask

Penalties = Mapping[Priority, float]

_BASIS_POINTS = 1e4
_NEARBY_LOTS = 2  # on either side of the relaxed optimum, where the search begins
_WHOLE_TOLERANCE = 1e-6  # of a unit: a relaxed size this near a whole one is whole
# A size that HiGHS gives just short of a lot counts as that lot.
_SIZE_NOISE = 1e-12  # of wealth: more than HiGHS is off by, too little to break a cap
_MOST_SIZE_NOISE = 1e-3  # of a lot
_FEASIBILITY_TOLERANCE = 1e-9
# The limits must hold exactly, but the very closest orders are not worth a long search.
_HIGHS_OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "mip_feasibility_tolerance": _FEASIBILITY_TOLERANCE,
    "primal_feasibility_tolerance": _FEASIBILITY_TOLERANCE,
    "mip_rel_gap": 0.03,
    "mip_abs_gap": 5.0,
    "mip_max_nodes": 100,
    "time_limit": 30.0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _Variable(IntEnum):
    """The blocks of columns, in their order. All variables are at least 0."""

    SIZE = 0  # by asset: the order, in units
    PLACED = 1  # by asset: 1 if there is an order
    DISTANCE = 2  # by asset: from the wanted weight
    ABSOLUTE = 3  # by asset: the position's weight, without its sign
    COST = 4  # one: that of all orders
    MISS = 5  # by side of a limit: how far it is broken


class _Rows(NamedTuple):
    """The inequalities ``sum of matrix @ variable <= upper``."""

    matrices: dict[_Variable, Any]
    upper: Any


class IntegerProgram:
    """The search for orders in given directions: 1 to buy an asset, -1 to sell it.

    ``cash_margin`` is a share of wealth to leave unspent.
    """

    def __init__(
        self, limits: OrderLimits, directions: Floats, cash_margin: float
    ) -> None:
        sizing = limits.sizing
        self.limits, self.sizing = limits, sizing
        self.directions, self.cash_margin = directions, cash_margin
        self.n_assets = len(directions)

        weight_of_share = _BASIS_POINTS * sizing.price / sizing.wealth
        self.unit = np.where(sizing.divisible, 1 / weight_of_share, sizing.lot)
        self.unit_weight = self.unit * weight_of_share
        self.weight_change = directions * self.unit_weight
        self.held_weight = sizing.held * weight_of_share

        # The rest are sizes, in units.
        self.wanted = np.maximum(directions * sizing.wanted / self.unit, 0)
        self.least_if_placed = sizing.least_order / self.unit
        self.has_least_size = self.least_if_placed > np.where(sizing.divisible, 0, 1)
        self.largest = self._largest_sizes()
        # No stub of a position whose target is 0 is left over to help a limit along.
        closing = np.where(sizing.target == 0, self.wanted, 0)
        self.smallest = closing.clip(max=self.largest)

    def _largest_sizes(self) -> Floats:
        """Bound each size by its range, or by all wealth beyond what is wanted."""
        low, high = self.sizing.order_range
        in_range = np.where(self.directions > 0, high, -low) / self.unit
        whole_wealth = _BASIS_POINTS / self.unit_weight
        ample = np.ceil(self.wanted + self.least_if_placed + whole_wealth)
        largest = np.minimum(in_range, ample)
        return np.where(largest < self.least_if_placed, 0.0, largest)

    # The search

    def solve(self, penalties: Penalties) -> Floats | None:
        """Return the best orders found, if any meet the limits that have no penalty."""
        relaxed = self._run(penalties, self.smallest, self.largest, whole=False)
        if relaxed is None:
            return None
        sizes = relaxed[: self.n_assets]
        low, high = self._sizes_near(sizes)
        solution = self._run(penalties, low, high, start=self._first_guess(sizes))
        if solution is None:
            solution = self._run(penalties, self.smallest, self.largest)
        if solution is None:
            return None
        return self._orders_of(solution)

    def _sizes_near(self, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the range of sizes within a few lots of these."""
        reach = np.where(self.sizing.divisible, np.inf, _NEARBY_LOTS)
        low, high = np.floor(sizes) - reach, np.ceil(sizes) + reach
        low = np.where(low < self.least_if_placed, 0, low)
        high = np.maximum(high, self.least_if_placed)
        return np.maximum(low, self.smallest), np.minimum(high, self.largest)

    def _first_guess(self, sizes: Floats) -> Floats:
        """Round each position toward 0, or away if that breaks a bound of its own.

        In a large account that is near enough, and HiGHS is slow to find as much.
        """
        limits = self.limits
        down = self.directions * self.held_weight + self.unit_weight * sizes > 0
        orders = self.directions * self._whole_sizes(sizes, down) * self.unit
        is_broken = limits.linear @ self.sizing.weights(orders) > limits.bounds
        broken = compress(limits.sides, is_broken)
        bounded = [side.linear for side in broken if isinstance(side.linear, int)]
        down[bounded] = ~down[bounded]
        return self._whole_sizes(sizes, down)

    def _whole_sizes(self, sizes: Floats, down: Mask) -> Floats:
        """Round some sizes down and the others up, to sizes that may be ordered."""
        below = np.floor(sizes + _WHOLE_TOLERANCE)
        above = np.ceil(sizes - _WHOLE_TOLERANCE)
        whole = np.where(self.sizing.divisible, sizes, np.where(down, below, above))
        whole = np.where(whole < self.least_if_placed, 0, whole)
        return whole.clip(self.smallest, self.largest)

    def _orders_of(self, solution: Floats) -> Floats:
        """Turn HiGHS's values into shares, without its noise."""
        sizing, n = self.sizing, self.n_assets
        sizes, placed = solution[:n], solution[n : 2 * n]
        sizes = np.where(sizing.divisible, sizes, sizes.round())
        sizes[self.has_least_size & (placed < 0.5)] = 0
        noise = _SIZE_NOISE * sizing.wealth / (sizing.price * sizing.lot)
        shares = self.directions * sizes * self.unit
        orders = sizing.round_down(shares, np.minimum(noise, _MOST_SIZE_NOISE))
        low, high = sizing.order_range
        covers_a_short = (self.directions > 0) & (sizes >= high / self.unit)
        return np.where(covers_a_short, high, np.maximum(orders, low))

    # HiGHS

    def _run(
        self,
        penalties: Penalties,
        low: Floats,
        high: Floats,
        whole: bool = True,
        start: Floats | None = None,
    ) -> Floats | None:
        """Solve with each order's size between ``low`` and ``high``."""
        model = self._relaxed_model(penalties, low, high)
        is_integer = np.zeros(model.num_col_, bool)
        if whole:
            sizes_and_placed = np.r_[~self.sizing.divisible, self.has_least_size]
            is_integer[: 2 * self.n_assets] = sizes_and_placed
        model.integrality_ = [highspy.HighsVarType(int(it)) for it in is_integer]
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        if start is not None:
            given = np.flatnonzero(is_integer).astype(np.int32)
            highs.setSolution(len(given), given, np.r_[start, start > 0][given])
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.array(highs.getSolution().col_value)

    def _relaxed_model(
        self, penalties: Penalties, low: Floats, high: Floats
    ) -> highspy.HighsLp:
        priorities = self.limits.priorities
        penalty = np.array([penalties.get(each, 0) for each in priorities], float)
        may_miss = (penalty > 0) | (priorities == Priority.REPORTED)
        zeros, ones = np.zeros(self.n_assets), np.ones(self.n_assets)
        # For each block of variables: its price in the objective, and its bounds.
        columns: dict[_Variable, tuple[Any, Any, Any]] = {
            _Variable.SIZE: (zeros, low, high),
            _Variable.PLACED: (zeros, zeros, ones),
            _Variable.DISTANCE: (ones, zeros, np.inf * ones),
            _Variable.ABSOLUTE: (zeros, zeros, np.inf * ones),
            _Variable.COST: ([0.0], [0.0], [np.inf]),
            _Variable.MISS: (penalty, 0 * penalty, np.where(may_miss, np.inf, 0)),
        }
        rows = [
            *self._distance_rows(),
            *self._least_size_rows(high),
            *self._absolute_weight_rows(),
            *self._cost_rows(),
            self._cash_row(),
            self._limit_rows(),
        ]
        blocks = [[each.matrices.get(name) for name in _Variable] for each in rows]
        matrix = sparse.block_array(blocks, format="csc")

        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = (
            np.concatenate(part) for part in zip(*columns.values(), strict=True)
        )
        model.row_lower_ = np.full(model.num_row_, -np.inf)
        model.row_upper_ = np.concatenate([each.upper for each in rows])
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        return model

    # The rows

    def _at_least(self, variable: _Variable, slope: Floats, constant: Floats) -> _Rows:
        """State, asset by asset, ``variable >= slope * size + constant``."""
        matrices = {
            _Variable.SIZE: sparse.diags_array(slope),
            variable: -sparse.eye_array(self.n_assets),
        }
        return _Rows(matrices, -constant)

    def _distance_rows(self) -> list[_Rows]:
        """Make the distance at least that of the size from the wanted one."""
        weight, wanted = self.unit_weight, self.wanted
        # No whole size is nearer than the chord between the two around the wanted one.
        # That cuts off no solution, and tightens the relaxation.
        below = np.where(self.sizing.divisible, wanted, np.floor(wanted))
        chord = (1 - 2 * (wanted - below)) * weight
        chord_at_0 = weight * (wanted - below) - chord * below
        return [
            self._at_least(_Variable.DISTANCE, weight, -weight * wanted),
            self._at_least(_Variable.DISTANCE, -weight, weight * wanted),
            self._at_least(_Variable.DISTANCE, chord, chord_at_0),
        ]

    def _least_size_rows(self, largest: Floats) -> list[_Rows]:
        """Make a size 0 if no order is placed, and else at least ``min_trade``."""
        size, placed = _Variable.SIZE, _Variable.PLACED
        identity, zeros = sparse.eye_array(self.n_assets), np.zeros(self.n_assets)
        least = self.least_if_placed
        return [
            _Rows({size: identity, placed: sparse.diags_array(-largest)}, zeros),
            _Rows({size: -identity, placed: sparse.diags_array(least)}, zeros),
        ]

    def _absolute_weight_rows(self) -> list[_Rows]:
        """Make the absolute weight at least the weight, and at least its negative."""
        return [
            self._at_least(_Variable.ABSOLUTE, self.weight_change, self.held_weight),
            self._at_least(_Variable.ABSOLUTE, -self.weight_change, -self.held_weight),
        ]

    def _cost_rows(self) -> list[_Rows]:
        """Make the cost equal to the rates on all that is traded."""
        costs = self.sizing.cost_rate * self.unit_weight[None]
        return [
            _Rows({_Variable.SIZE: costs, _Variable.COST: -np.eye(1)}, [0]),
            _Rows({_Variable.SIZE: -costs, _Variable.COST: np.eye(1)}, [0]),
        ]

    def _cash_row(self) -> _Rows:
        """Spend no more than the cash and the allowed loan, which costs shrink too."""
        sizing = self.sizing
        available = sizing.cash / sizing.wealth + sizing.allowed_loan - self.cash_margin
        matrices = {
            _Variable.SIZE: self.weight_change[None],
            _Variable.COST: (1 + sizing.allowed_loan) * np.eye(1),
        }
        return _Rows(matrices, [_BASIS_POINTS * available])

    def _limit_rows(self) -> _Rows:
        """Keep each side of the fit's limits, but for its miss."""
        limits = self.limits
        per_unit = limits.linear * self.weight_change + limits.traded * self.unit_weight
        every_asset = np.ones((1, self.n_assets))
        matrices = {
            _Variable.SIZE: per_unit,
            _Variable.ABSOLUTE: sparse.coo_array(limits.gross[:, None] * every_asset),
            # A bound on a share of the wealth after costs shrinks with them.
            _Variable.COST: np.where(limits.on_trades, 0, limits.bounds)[:, None],
            _Variable.MISS: -sparse.eye_array(len(limits.bounds)),
        }
        return _Rows(matrices, self._room(per_unit))

    def _room(self, per_unit: Any) -> Floats:
        """Return how far the orders may raise each limit's value.

        A cap that an odd lot or a frozen holding breaks anyway is moved to the least
        that can be reached, so that all the others still hold exactly.
        """
        limits = self.limits
        room: Floats = _BASIS_POINTS * limits.bounds - limits.linear @ self.held_weight
        lowest: Floats = per_unit.tocsr().minimum(0) @ self.largest
        is_out_of_reach: Mask = (limits.priorities == Priority.CAP) & (lowest > room)
        most_traded = self.unit_weight @ self.wanted + _BASIS_POINTS
        for_costs = self.sizing.cost_rate.max() * most_traded * np.abs(limits.bounds)
        moved = lowest + _FEASIBILITY_TOLERANCE + for_costs
        return np.where(is_out_of_reach, moved, room)
