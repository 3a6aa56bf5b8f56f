"""The model as its definition reads: one primal LP for each best risk, one for R*.

It shares no code with the package. A measure is (rows, {tail size: weight}).
"""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, product

import numpy as np

from tests.estimators.single_lp import INF, LinearProgram, tail_size, tail_sizes


@dataclass
class Limits:
    lower: object = 0.0
    upper: object = 1.0
    min_return: float | None = None
    rows: list = field(default_factory=list)  # (coefficients, lower, upper)
    previous: object = 0.0
    costs: object = 0.0
    max_sold: float | None = None
    max_change: float | None = None
    max_gross: float | None = None
    budget: tuple = (1.0, 1.0)
    benchmark: object = 0.0  # weights
    means: object = None  # in place of the sample's
    max_assets: int | None = None
    min_position: float = 0.0
    frozen: tuple = ()  # no size is asked of them; their bounds hold them

    def mean_returns(self, returns):
        return returns.mean(axis=0) if self.means is None else self.means

    def losses(self, weights, returns):
        return self.cost(weights) - returns @ (weights - self.benchmark)

    def cost(self, weights):
        return np.sum(self.costs * np.abs(weights - self.previous))

    def worst_breach(self, weights, returns):
        """Return by how much the weights miss the worst-kept limit."""
        change = weights - self.previous
        breaches = [self.budget[0] - weights.sum(), weights.sum() - self.budget[1]]
        breaches += [*(self.lower - weights), *(weights - self.upper)]
        sizes = np.abs(np.delete(weights, self.frozen))
        breaches += [*(self.min_position - sizes[sizes > 0])]
        for coefficients, lower, upper in self.rows:
            breaches += [lower - coefficients @ weights, coefficients @ weights - upper]
        if self.min_return is not None:
            mean = -self.losses(weights, self.mean_returns(returns))
            breaches.append((self.min_return - mean) / (np.abs(returns).max() or 1))
        for limit, value in [
            (self.max_sold, -change[change < 0].sum()),
            (self.max_change, np.abs(change)),
            (self.max_gross, np.abs(weights).sum()),
            (self.max_assets, np.count_nonzero(weights)),
        ]:
            if limit is not None:
                breaches.append(np.max(value - limit))
        return max(breaches)


class Tails(dict):
    """A measure's tails, perhaps of drawdowns, and a weight on the expected loss."""

    def __init__(self, tails=(), of_drawdowns=False, on_mean=0.0):
        super().__init__(tails)
        self.of_drawdowns, self.on_mean = of_drawdowns, on_mean


def drawdowns(losses):
    wealth = peak = 0
    for loss in losses:
        wealth -= loss
        peak = max(peak, wealth)
        yield peak - wealth


def risk(losses, measure, expected_loss=0.0):
    """Evaluate a measure by a plain sort."""
    rows, tails = measure
    own = losses[rows]
    if getattr(tails, "of_drawdowns", False):
        own = drawdowns(own)
    worst = [*sorted(own, reverse=True), 0]
    return getattr(tails, "on_mean", 0) * expected_loss + sum(
        weight * (sum(worst[: int(k)]) + (k - int(k)) * worst[int(k)])
        for k, weight in tails.items()
    )


def least_excess(returns, measures, offsets, limits, caps=()):
    """Return the least of max(risk - offset) over the limits, or None if infeasible.

    ``caps`` are pairs of a further measure and the most that its risk may be.
    """
    unit = np.median(np.abs(returns[returns != 0])) if returns.any() else 1.0
    means = limits.mean_returns(returns) / unit
    returns, m = returns / unit, returns.shape[1]
    eye, ones = np.eye(m), np.ones(m)
    lp = LinearProgram()
    x, excess = lp.variables(m, limits.lower, limits.upper), lp.variables(1, -INF)
    bought, sold, size = lp.variables(m), lp.variables(m), lp.variables(m)
    cost, rates = lp.variables(1), ones * limits.costs / unit
    benchmark = ones * limits.benchmark
    lp.require([(ones, x)], *limits.budget)
    lp.require(
        [(eye, x), (-eye, bought), (eye, sold)], limits.previous, limits.previous
    )
    lp.require([(rates, bought), (rates, sold), (-1, cost)], 0, 0)
    for coefficients, lower, upper in limits.rows:
        lp.require([(coefficients, x)], lower, upper)
    if limits.min_return is not None:
        floor = limits.min_return / unit + means @ benchmark
        lp.require([(means, x), (-1, cost)], floor)
    if limits.max_sold is not None:
        lp.require([(ones, sold)], upper=limits.max_sold)
    if limits.max_change is not None:
        lp.require([(eye, bought), (eye, sold)], upper=limits.max_change)
    if limits.max_gross is not None:
        lp.require([(eye, size), (eye, x)], lower=0)
        lp.require([(eye, size), (-eye, x)], lower=0)
        lp.require([(ones, size)], upper=limits.max_gross)

    expected_loss = lp.variables(1, -INF)
    lp.require([(means, x), (-1, cost), (1, expected_loss)], *[means @ benchmark] * 2)

    @cache
    def outcomes(first, n, of_drawdowns):
        """Add variables that are at least the losses of n rows, or their drawdowns."""
        own, values = (
            returns[first : first + n],
            lp.variables(n, 0 if of_drawdowns else -INF),
        )
        # A drawdown is at least 0, and at least the last one plus this period's loss.
        steps = np.eye(n) - of_drawdowns * np.eye(n, k=-1)
        lp.require(
            [(own, x), (-np.ones((n, 1)), cost), (steps, values)], own @ benchmark
        )
        return values

    @cache
    def tail_sum(k, first, n, of_drawdowns):
        t, s, total = lp.variables(1, -INF), lp.variables(n), lp.variables(1, -INF)
        values = outcomes(first, n, of_drawdowns)
        lp.require([(-np.eye(n), values), (np.ones((n, 1)), t), (np.eye(n), s)], 0)
        lp.require([(k, t), (np.ones(n), s), (-1, total)], 0, 0)
        return total

    goals = [(*pair, -1) for pair in zip(measures, offsets, strict=True)]
    for (rows, tails), offset, slack in [*goals, *((*cap, 0) for cap in caps)]:
        kind = rows[0], len(rows), getattr(tails, "of_drawdowns", False)
        terms = [(weight, tail_sum(k, *kind)) for k, weight in tails.items()]
        terms.append((getattr(tails, "on_mean", 0), expected_loss))
        lp.require([*terms, (slack, excess)], upper=offset / unit)
    least = lp.minimise(excess)
    return None if least is None else least * unit


def choices_of_holdings(limits, m):
    """Yield convex limits whose union is ``limits``: each asset out, long or short."""
    if limits.max_assets is None and not limits.min_position:
        yield limits
        return
    least, ranges = limits.min_position, []
    bounds = np.broadcast_to(limits.lower, m), np.broadcast_to(limits.upper, m)
    for asset, (low, high) in enumerate(zip(*bounds, strict=True)):
        own = {(low, high)}
        if asset not in limits.frozen:
            own = {(max(low, least), high), (low, min(high, -least))} if least else own
            own.add((max(low, 0), min(high, 0)))
        ranges.append(sorted(ends for ends in own if ends[0] <= ends[1]))
    for choice in product(*ranges):
        if sum(ends != (0, 0) for ends in choice) <= (limits.max_assets or m):
            lower, upper = np.array(choice).T
            yield replace(limits, lower=lower, upper=upper)


def least_regret(returns, measures, best, limits, caps=()):
    """Return R* by trying every choice of holdings, or None if none is feasible."""
    choices = choices_of_holdings(limits, returns.shape[1])
    found = [least_excess(returns, measures, best, choice, caps) for choice in choices]
    return min((regret for regret in found if regret is not None), default=None)


def best_risks(returns, measures, limits):
    return [least_excess(returns, [measure], [0], limits) for measure in measures]


def over_regimes(n, n_regimes, tails_for):
    """List the measures of each block; ``tails_for(n)`` lists those of n periods."""
    blocks = np.array_split(np.arange(n), n_regimes)
    return [(rows, tails) for rows in blocks for tails in tails_for(len(rows))]


def range_tails(beta_range, n):
    return [{k: 1 / k} for k in tail_sizes(beta_range, n)]


def mixture_tails(mix, n):
    tails = {}
    for beta, share in mix.items():
        k = float(tail_size(beta, n))
        tails[k] = tails.get(k, 0) + share / k
    return tails


def owa_tails(rising):
    steps = np.diff(rising, prepend=0)
    return {len(rising) - i: step for i, step in enumerate(steps) if step > 0}


def corners(rows):
    """Enumerate w >= 0, sum(w) = 1, rows @ w <= 0 by trying every set of faces."""
    size = rows.shape[1]
    faces, found = np.vstack([-np.eye(size), rows]), {}
    for chosen in combinations(faces, size - 1):
        system = np.vstack([np.ones(size), *chosen])
        if np.linalg.matrix_rank(system, tol=1e-9) == size:
            point = np.linalg.solve(system, np.eye(size)[0])
            if (faces @ point).max() < 1e-11:
                found[tuple(point.round(8) + 0.0)] = point
    return [found[key] for key in sorted(found)]


def orness_corners(low, high, n):
    """Weights of the tail sums of size 1 to n, whose orness is (k - 1) / (n - 1)."""
    orness = np.linspace(0, 1, n)
    return corners(np.array([low - orness, orness - high])) if n > 1 else [np.ones(1)]


def orness_tails(low, high, n):
    return [
        {k + 1: weight for k, weight in enumerate(corner) if weight > 1e-12}
        for corner in orness_corners(low, high, n)
    ]
