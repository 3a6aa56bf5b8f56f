"""The one place that says what a portfolio earns.

In a period with returns r, the weights x earn

    r·x + cash_return·(1 − Σx) − costs(x),

    costs(x) = Σ trading_costs·|x − previous| + holding_costs·|x| + short_costs·(−x)⁺.

All rates are per period. Cash is what the weights leave of the wealth, and is negative
for a loan. A benchmark b earns r·b + cash_return·(1 − Σb) and pays no costs. The *loss*
is what the benchmark earns, or 0 if there is none, less what the portfolio earns.

So a loss has a part that moves with the returns, −r·(x − b), and a part that is the
same in every period, the `charges`. Those are convex in x, which keeps a fit an LP.
Scenarios replace only r: no filter changes the interest or the costs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from ._arrays import Floats
from ._piecewise import PiecewiseLinear

# A benchmark whose weights add up to less is neutral, and has no return of its own.
_LEAST_NET_WEIGHT = 1e-7


@dataclass(frozen=True, eq=False)
class LossModel:
    """What weights earn and lose. Arrays list the assets present, then absent ones.

    Returns and the ``benchmark`` have only the ``n_present`` first. An absent asset
    has no return, but it is not cash, and it costs as any other does.
    """

    n_present: int
    previous: Floats
    benchmark: Floats | None = None
    trading_costs: Floats | float = 0.0
    holding_costs: Floats | float = 0.0
    short_costs: Floats | float = 0.0
    cash_return: float = 0.0

    @cached_property
    def costs(self) -> PiecewiseLinear:
        """What trading to the weights and holding them takes from each period."""
        half_short = self.short_costs / 2  # (−x)⁺ is (|x| − x) / 2
        return PiecewiseLinear(
            linear=-half_short,
            traded=self.trading_costs,
            gross=self.holding_costs + half_short,
        )

    @cached_property
    def charges(self) -> PiecewiseLinear:
        """The part of the loss that is the same in all periods: costs less interest."""
        if not self.cash_return:
            return self.costs
        # Each unit invested gives up the interest on one unit of cash.
        yardstick = 1.0 if self.benchmark is None else float(self.benchmark.sum())
        return replace(
            self.costs,
            linear=self.costs.linear + self.cash_return,
            constant=-self.cash_return * yardstick,
        )

    def active(self, weights: Floats) -> Floats:
        """Return the weights of the assets present, less those of the benchmark."""
        present = weights[: self.n_present]
        return present if self.benchmark is None else present - self.benchmark

    def losses(self, returns: Floats, weights: Floats) -> Floats:
        """Return the loss in each row of the returns."""
        charges = self.charges.value(weights, self.previous)
        return charges - returns @ self.active(weights)

    def earned(self, returns: Floats, weights: Floats) -> Floats:
        """Return the portfolio's return in each row, with no benchmark taken off."""
        return 0.0 - replace(self, benchmark=None).losses(returns, weights)

    def expected_return(self, means: Floats) -> PiecewiseLinear:
        """Return minus the mean loss, given each asset's mean return. It is concave."""
        charges, constant = self.charges, 0.0
        if self.benchmark is not None:
            constant = -float(means[: self.n_present] @ self.benchmark)
        return PiecewiseLinear(
            linear=means - charges.linear,
            traded=-charges.traded,
            gross=-charges.gross,
            constant=constant - charges.constant,
        )

    def without_trading(self) -> "LossModel":
        """Return the model for weights that are held already."""
        return replace(self, trading_costs=0.0)

    def losses_by_asset(
        self, returns: Floats, weights: Floats, period_weights: Floats
    ) -> tuple[Floats, float]:
        """Split ``period_weights @ losses`` into the assets' parts and that of cash."""
        mass = float(period_weights.sum())
        parts = self.costs.terms(weights, self.previous) * mass
        parts[: self.n_present] -= self._gains(period_weights @ returns, weights)
        costs = self.costs.value(weights, self.previous)
        return parts, (self.charges.value(weights, self.previous) - costs) * mass

    def _gains(self, returns: Floats, weights: Floats) -> Floats:
        """Split ``returns @ active weights`` among the assets present."""
        active, benchmark = self.active(weights), self.benchmark
        if benchmark is None or abs(benchmark.sum()) < _LEAST_NET_WEIGHT:
            return returns * active
        # An asset is judged by its lead over the benchmark, or an index would take all
        # the blame. The benchmark answers for holding more or less than it in all.
        members = benchmark / benchmark.sum()
        index = returns @ members
        gains: Floats = active * (returns - index) + active.sum() * index * members
        return gains
