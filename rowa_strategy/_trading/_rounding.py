"""Orders that keep to the limits: plain rounding, or else an integer program."""

import highspy
import numpy as np
from scipy import sparse

from rowa_strategy._trading._order_limits import OrderLimits, Rank
from rowa_strategy.estimators import Floats, InputError

_BASIS_POINTS = 1e4  # the program's unit of weight
_GAP = 0.05  # nearer than this to the closest orders is not worth the search
_MOST_NODES = 200
# What a miss costs, beside 1 for straying from a target. A rank without a cost must
# hold. Each stage is tried if the one before finds nothing.
_STAGES: tuple[dict[Rank, float], ...] = (
    {Rank.EQUATION: 3},
    {Rank.EQUATION: 3, Rank.OTHER: 30},
    {Rank.EQUATION: 3, Rank.OTHER: 30, Rank.CAP: 3000},
)


def round_orders(limits: OrderLimits) -> Floats:
    """Return affordable orders near the wanted ones, within the limits if possible."""
    sizing = limits.sizing
    plain = sizing.rounded()
    broken = limits.excess(plain)[limits.ranks != Rank.REPORTED]
    if sizing.affords(plain) and not broken.any():
        return plain
    # Each asset trades toward its target only, which makes costs and turnover linear.
    toward = np.where(sizing.wanted == 0, sizing.ideal, sizing.wanted)
    directions = np.where(toward > 0, 1.0, -1.0)
    attempts = [(directions, penalties) for penalties in _STAGES]
    for sides, penalties in [*attempts, (-np.ones(len(plain)), _STAGES[-1])]:
        program = _Program(limits, sides)
        # HiGHS counts money to a tolerance, and we count it exactly.
        for margin in (0, 1e-10):
            if (orders := program.solve(penalties, margin)) is None:
                break
            if sizing.affords(orders):
                return orders
    if sizing.affords(plain):
        return plain
    raise InputError(
        f"The holdings that can be sold do not raise the {-sizing.cash:,.2f} that the "
        "cash is short. Take out less, or allow smaller orders."
    )


class _Program:
    """Minimises the distance from the wanted orders, in weights.

    Its variables, by asset: the order's size in units, whether there is an order, its
    distance from the wanted one, and the position's absolute weight. Then the cost of
    all orders, and each limit's miss. A unit is a lot, or a basis point if divisible.
    """

    def __init__(self, limits: OrderLimits, directions: Floats) -> None:
        self.limits, self.directions = limits, directions
        self.sizing = sizing = limits.sizing
        per_share = _BASIS_POINTS * sizing.price / sizing.wealth
        self.unit = np.where(sizing.divisible, 1 / per_share, sizing.lot)
        self.step, self.held = self.unit * per_share, sizing.held * per_share
        self.wanted = np.maximum(directions * sizing.wanted / self.unit, 0)
        self.least = sizing.least_order / self.unit
        low, high = sizing.order_range
        reach = self.wanted + self.least + 1 + _BASIS_POINTS / self.step
        self.most = np.minimum(np.where(directions > 0, high, -low) / self.unit, reach)
        self.most[self.most < self.least] = 0

    def solve(self, penalties: dict[Rank, float], margin: float) -> Floats | None:
        """Return the best orders found, if any meet the ranks that have no penalty."""
        sizing, ranks, n = self.sizing, self.limits.ranks, len(self.step)
        matrix, upper = self._rows(margin)
        misses = np.array([penalties.get(rank, 0) for rank in ranks], float)
        may_miss = (misses > 0) | (ranks == Rank.REPORTED)
        is_switched = self.least > np.where(sizing.divisible, 0, 1)
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.r_[np.zeros(2 * n), np.ones(n), np.zeros(n + 1), misses]
        model.col_lower_ = np.zeros(matrix.shape[1])
        model.col_upper_ = np.r_[
            self.most,
            np.ones(n),
            np.full(2 * n + 1, np.inf),
            np.where(may_miss, np.inf, 0),
        ]
        model.row_lower_, model.row_upper_ = np.full(len(upper), -np.inf), upper
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        whole = np.r_[~sizing.divisible, is_switched, np.zeros(2 * n + 1 + len(ranks))]
        model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in whole]
        if (solution := _run(model)) is None:
            return None
        units = np.where(sizing.divisible, solution[:n], solution[:n].round())
        units[is_switched & (solution[n : 2 * n] < 0.5)] = 0
        orders = sizing.round_down(self.directions * units * self.unit, tolerance=1e-3)
        low, high = sizing.order_range
        return np.where(high - orders < sizing.lot, high, np.maximum(orders, low))

    def _rows(self, margin: float) -> tuple[sparse.csc_array, Floats]:
        """Return the matrix and the upper bounds of all rows."""
        sizing, limits, step, wanted = self.sizing, self.limits, self.step, self.wanted
        diagonal, one = sparse.diags_array, sparse.eye_array(len(step))
        change, size = self.directions * step, _BASIS_POINTS
        # No whole order is nearer than the chord between the two around the wanted one.
        below = np.where(sizing.divisible, wanted, np.floor(wanted))
        remainder = wanted - below
        chord = (1 - 2 * remainder) * step
        paid = np.where(limits.on_trades, 0, limits.bounds)[:, None]
        invested = 1 + sizing.loan
        rows = [
            ([diagonal(step), None, -one, None, None, None], step * wanted),
            ([diagonal(-step), None, -one, None, None, None], -step * wanted),
            (
                [diagonal(chord), None, -one, None, None, None],
                chord * below - step * remainder,
            ),
            ([one, diagonal(-self.most), None, None, None, None], 0 * step),
            ([-one, diagonal(self.least), None, None, None, None], 0 * step),
            ([diagonal(change), None, None, -one, None, None], -self.held),
            ([diagonal(-change), None, None, -one, None, None], self.held),
            ([sizing.cost_rate * step[None], None, None, None, -np.eye(1), None], [0]),
            ([-sizing.cost_rate * step[None], None, None, None, np.eye(1), None], [0]),
            (
                [change[None], None, None, None, invested * np.eye(1), None],
                [size * (sizing.cash / sizing.wealth + sizing.loan - margin)],
            ),
            (
                [
                    limits.linear * change + limits.traded * step,
                    None,
                    None,
                    sparse.csr_array(limits.gross[:, None])
                    @ sparse.csr_array(np.ones((1, len(step)))),
                    paid,
                    -sparse.eye_array(len(limits.bounds)),
                ],
                size * limits.bounds - limits.linear @ self.held,
            ),
        ]
        blocks, bounds = zip(*rows, strict=True)
        return sparse.block_array(blocks, format="csc"), np.concatenate(bounds)


def _run(model: highspy.HighsLp) -> Floats | None:
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": _GAP,
        "mip_max_nodes": _MOST_NODES,
        "mip_feasibility_tolerance": 1e-9,
        "primal_feasibility_tolerance": 1e-9,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)
