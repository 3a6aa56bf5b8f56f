"""Orders that keep to the limits: plain rounding, or else an integer program."""

from itertools import compress
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from rowa_strategy._trading._order_limits import OrderLimits, Rank
from rowa_strategy.estimators import Floats, InputError, Mask

_BASIS_POINTS = 1e4  # the program's unit of weight
_NOISE = 1e-12  # of wealth: more than HiGHS is off by, and too little to break a cap
_NEAR = 2  # lots on either side of the relaxed optimum, where the search begins
# What a miss costs, beside 1 for straying from a target. A rank without a cost must
# hold. Each stage is tried if the one before finds nothing.
_STAGES: tuple[dict[Rank, float], ...] = (
    {Rank.EQUATION: 3},
    {Rank.EQUATION: 3, Rank.OTHER: 30},
    {Rank.EQUATION: 3, Rank.OTHER: 30, Rank.CAP: 3000},
)
# The limits must hold exactly, but the very closest orders are not worth a long search.
_HIGHS_OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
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


def round_orders(limits: OrderLimits) -> Floats:
    """Return affordable orders near the wanted ones, within the limits if possible."""
    sizing = limits.sizing
    plain = sizing.rounded()
    broken = limits.excess(plain)[limits.ranks != Rank.REPORTED]
    if sizing.affords(plain) and not broken.any():
        return plain
    # Each asset trades toward its target only, which makes costs and turnover linear.
    toward = np.where(sizing.wanted == 0, sizing.ideal, sizing.wanted)
    attempts = [(np.where(toward > 0, 1.0, -1.0), stage) for stage in _STAGES]
    for directions, penalties in [*attempts, (-np.ones(len(plain)), _STAGES[-1])]:
        # HiGHS counts money to a tolerance, and we count it exactly.
        for margin in (0, 1e-10):
            orders = _Program(limits, directions, margin).solve(penalties)
            if orders is None:
                break
            if sizing.affords(orders):
                return orders
    if sizing.affords(plain):
        return plain
    sales: Floats = np.maximum(sizing.order_range[0], -sizing.held.clip(min=0))
    sales[-sales < sizing.least_order] = 0
    if sizing.credit:  # a loan that cannot be brought within the budget is named
        return sales
    raise InputError(
        f"The holdings that can be sold do not raise the {-sizing.cash:,.2f} that the "
        f"cash is short, but only {abs(sales @ sizing.price):,.2f}. Take out less, or "
        "allow smaller orders."
    )


class _Program:
    """Minimises the distance from the wanted orders, in weights.

    Its variables, by asset: the order's size in units, whether there is an order, its
    distance from the wanted one, and the position's absolute weight. Then the cost of
    all orders, and each limit's miss. A unit is a lot, or a basis point if divisible.
    """

    def __init__(self, limits: OrderLimits, directions: Floats, margin: float) -> None:
        self.limits, self.directions, self.margin = limits, directions, margin
        self.sizing = sizing = limits.sizing
        per_share = _BASIS_POINTS * sizing.price / sizing.wealth
        self.unit = np.where(sizing.divisible, 1 / per_share, sizing.lot)
        self.step, self.held = self.unit * per_share, sizing.held * per_share
        self.wanted = np.maximum(directions * sizing.wanted / self.unit, 0)
        self.least = sizing.least_order / self.unit
        self.is_switched = self.least > np.where(sizing.divisible, 0, 1)
        low, high = sizing.order_range
        reach = np.ceil(self.wanted + self.least + _BASIS_POINTS / self.step)
        self.most = np.minimum(np.where(directions > 0, high, -low) / self.unit, reach)
        self.most[self.most < self.least] = 0
        # No stub of a position is left over to help a limit along.
        self.fewest = np.where(sizing.target == 0, self.wanted, 0).clip(max=self.most)

    def solve(self, penalties: dict[Rank, float]) -> Floats | None:
        """Return the best orders found, if any meet the ranks that have no penalty."""
        sizing, n = self.sizing, len(self.step)
        everything = self.fewest, self.most
        if (relaxed := self._run(penalties, *everything, whole=False)) is None:
            return None
        room = np.where(sizing.divisible, np.inf, _NEAR)
        low, high = np.floor(relaxed[:n]) - room, np.ceil(relaxed[:n]) + room
        low = np.maximum(np.where(low < self.least, 0, low), self.fewest)
        high = np.minimum(np.maximum(high, self.least), self.most)
        solution = self._run(penalties, low, high, start=self._first_guess(relaxed[:n]))
        if solution is None and (solution := self._run(penalties, *everything)) is None:
            return None
        units = np.where(sizing.divisible, solution[:n], solution[:n].round())
        units[self.is_switched & (solution[n : 2 * n] < 0.5)] = 0
        noise = np.minimum(_NOISE * sizing.wealth / (sizing.price * sizing.lot), 1e-3)
        orders = sizing.round_down(self.directions * units * self.unit, noise)
        low, high = sizing.order_range
        covers = (self.directions > 0) & (units >= high / self.unit)
        return np.where(covers, high, np.maximum(orders, low))

    def _first_guess(self, sizes: Floats) -> Floats:
        """Round each position toward 0, or away if that breaks a bound of its own.

        In a large account that is near enough, and HiGHS is slow to find as much.
        """

        def rounded(down: Mask) -> Floats:
            whole = np.where(down, np.floor(sizes + 1e-6), np.ceil(sizes - 1e-6))
            whole = np.where(self.sizing.divisible, sizes, whole)
            return np.where(whole < self.least, 0, whole).clip(self.fewest, self.most)

        down = self.directions * self.held + self.step * sizes > 0
        limits, orders = self.limits, self.directions * rounded(down) * self.unit
        is_broken = limits.linear @ self.sizing.weights(orders) > limits.bounds
        broken = (side.linear for side in compress(limits.sides, is_broken))
        down[[at for at in broken if isinstance(at, int)]] ^= True
        return rounded(down)

    def _run(
        self,
        penalties: dict[Rank, float],
        low: Floats,
        high: Floats,
        whole: bool = True,
        start: Floats | None = None,
    ) -> Floats | None:
        """Solve with each order's size between ``low`` and ``high``."""
        ranks, n = self.limits.ranks, len(low)
        matrix, upper = self._rows(high)
        misses = np.array([penalties.get(rank, 0) for rank in ranks], float)
        may_miss = np.where((misses > 0) | (ranks == Rank.REPORTED), np.inf, 0)
        model, rest = highspy.HighsLp(), matrix.shape[1] - 2 * n
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.r_[np.zeros(2 * n), np.ones(n), np.zeros(n + 1), misses]
        model.col_lower_ = np.r_[low, np.zeros(n + rest)]
        model.col_upper_ = np.r_[high, np.ones(n), np.full(2 * n + 1, np.inf), may_miss]
        model.row_lower_, model.row_upper_ = np.full(len(upper), -np.inf), upper
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        is_integer: Mask = np.r_[
            ~self.sizing.divisible, self.is_switched, [False] * rest
        ]
        model.integrality_ = [
            highspy.HighsVarType(int(it)) for it in is_integer & whole
        ]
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

    def _rows(self, most: Floats) -> tuple[sparse.csc_array, Floats]:
        """Return the matrix and the upper bounds of all rows."""
        sizing, limits, step, wanted = self.sizing, self.limits, self.step, self.wanted
        size, switch, distance, absolute, cost, miss = range(6)
        diagonal, one = sparse.diags_array, sparse.eye_array(len(step))
        change, rate, unit = self.directions * step, sizing.cost_rate, np.eye(1)
        # No whole order is nearer than the chord between the two around the wanted one.
        below = np.where(sizing.divisible, wanted, np.floor(wanted))
        chord = (1 - 2 * (wanted - below)) * step
        cash = sizing.cash / sizing.wealth + sizing.credit - self.margin
        along = limits.linear * change + limits.traded * step
        gross = sparse.coo_array(np.outer(limits.gross, np.ones(len(step))))
        # A bound on a share of the wealth after costs moves with them.
        paid = np.where(limits.on_trades, 0, limits.bounds)[:, None]
        rows: list[tuple[dict[int, Any], Any]] = [
            ({size: diagonal(step), distance: -one}, step * wanted),
            ({size: diagonal(-step), distance: -one}, -step * wanted),
            (
                {size: diagonal(chord), distance: -one},
                chord * below - step * (wanted - below),
            ),
            ({size: one, switch: diagonal(-most)}, 0 * step),
            ({size: -one, switch: diagonal(self.least)}, 0 * step),
            ({size: diagonal(change), absolute: -one}, -self.held),
            ({size: diagonal(-change), absolute: -one}, self.held),
            ({size: rate * step[None], cost: -unit}, [0]),
            ({size: -rate * step[None], cost: unit}, [0]),
            (
                {size: change[None], cost: (1 + sizing.credit) * unit},
                [_BASIS_POINTS * cash],
            ),
            (
                {
                    size: along,
                    absolute: gross,
                    cost: paid,
                    miss: -sparse.eye_array(len(paid)),
                },
                self._room(along),
            ),
        ]
        blocks = [[row.get(column) for column in range(6)] for row, _ in rows]
        bounds = np.concatenate([bound for _, bound in rows])
        return sparse.block_array(blocks, format="csc"), bounds

    def _room(self, along: Any) -> Floats:
        """Return how far the orders may raise each limit's value.

        A cap that an odd lot or a frozen holding breaks anyway is moved to the least
        that can be reached, so that all the others still hold exactly.
        """
        limits = self.limits
        room: Floats = _BASIS_POINTS * limits.bounds - limits.linear @ self.held
        lowest: Floats = along.tocsr().minimum(0) @ self.most
        costs = self.sizing.cost_rate * (self.step @ self.wanted + _BASIS_POINTS)
        is_lost: Mask = (limits.ranks == Rank.CAP) & (lowest > room)
        return np.where(is_lost, lowest + 1e-9 + costs * np.abs(limits.bounds), room)
