"""The paper's single LP for a CVaR range, with long-only weights.

It shares no code with the solver: it is the tests' oracle and the benchmarks'
baseline. The variables are the weights x, the regret R, and for each level k

    t, s   which linearise the portfolio's CVaR:  t + sum(s)/k,  s >= loss - t
    u, u0, v, p, q   the dual of the best CVaR, whose objective is
                     -u0 + floor*v + lower@p - upper@q.

Each level adds the row  CVaR - dual objective <= R.
"""

from fractions import Fraction
from math import ceil, floor

import highspy
import numpy as np
from scipy import sparse

INF = highspy.kHighsInf


def tail_size(beta, n):
    """Exact arithmetic on the level as written, so no rounding guard is needed."""
    return max((1 - Fraction(str(beta))) * n, 1)


def tail_sizes(beta_range, n):
    largest, smallest = (tail_size(beta, n) for beta in beta_range)
    whole = range(ceil(smallest), floor(largest) + 1)
    return sorted(float(k) for k in {smallest, largest, *whole})


class LinearProgram:
    """A minimisation, written down block by block and solved once."""

    def __init__(self):
        self.lower, self.upper, self.row_lower, self.row_upper = [], [], [], []
        self.entries = []

    def variables(self, count, lower=0.0, upper=INF):
        first = len(self.lower)
        self.lower.extend(np.broadcast_to(lower, count))
        self.upper.extend(np.broadcast_to(upper, count))
        return np.arange(first, first + count)

    def require(self, terms, lower=-INF, upper=INF):
        """Add lower <= sum of matrix @ variables <= upper."""
        for matrix, variables in terms:
            block = sparse.coo_array(np.atleast_2d(matrix))
            rows = block.row + len(self.row_lower)
            self.entries.append((block.data, rows, variables[block.col]))
        self.row_lower.extend(np.broadcast_to(lower, block.shape[0]))
        self.row_upper.extend(np.broadcast_to(upper, block.shape[0]))

    def minimise(self, variable, tolerance=1e-9):
        """Return the least value of one variable, or None if infeasible."""
        data, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        shape = len(self.row_lower), len(self.lower)
        matrix = sparse.csc_array((data.astype(float), (rows, columns)), shape=shape)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = shape
        lp.col_cost_ = np.isin(np.arange(shape[1]), variable).astype(float)
        lp.col_lower_, lp.col_upper_ = self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = self.row_lower, self.row_upper
        lp.a_matrix_.start_ = matrix.indptr
        lp.a_matrix_.index_ = matrix.indices
        lp.a_matrix_.value_ = matrix.data
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        highs.passModel(lp)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # The simplex method can end with no verdict on nearly equal assets.
            highs.setOptionValue("solver", "ipm")
            highs.clearSolver()
            highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError(f"the literal LP ended as {status}")
        return highs.getObjectiveValue()


def single_lp_regret(returns, beta_range, min_return=None, lower=0.0, upper=1.0):
    """Return R*. The bounds are numbers, the same for every asset."""
    returns = np.asarray(returns, dtype=float)
    n, m = returns.shape
    unit = np.abs(returns).mean() or 1.0
    returns = returns / unit
    mean = returns.mean(axis=0)

    lp = LinearProgram()
    x, regret = lp.variables(m, lower, upper), lp.variables(1, -INF)
    lp.require([(np.ones(m), x)], 1, 1)
    if min_return is not None:
        lp.require([(mean, x)], lower=min_return / unit)
    for k in tail_sizes(beta_range, n):
        t, s = lp.variables(1, -INF), lp.variables(n)
        lp.require([(returns, x), (np.ones((n, 1)), t), (np.eye(n), s)], lower=0)
        u, u0 = lp.variables(n, 0, 1 / k), lp.variables(1, -INF)
        lp.require([(np.ones(n), u)], 1, 1)
        each_asset = [(returns.T, u), (-np.ones((m, 1)), u0)]
        level = [(1, t), (np.full(n, 1 / k), s), (1, u0), (-1, regret)]
        if min_return is not None:
            v = lp.variables(1)
            each_asset.append((mean[:, None], v))
            level.append((-min_return / unit, v))
        if lower > 0:
            p = lp.variables(m)
            each_asset.append((np.eye(m), p))
            level.append((np.full(m, -lower), p))
        if upper < 1:
            q = lp.variables(m)
            each_asset.append((-np.eye(m), q))
            level.append((np.full(m, upper), q))
        lp.require(each_asset, upper=0)
        lp.require(level, upper=0)
    return lp.minimise(regret) * unit
