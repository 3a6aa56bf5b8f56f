"""From an estimator's parameters to its feasible portfolios, or to a clear error."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._errors import InfeasibleError, InputError
from .._inputs import Assets, ByAsset, number
from ._benchmark import read_benchmark
from ._bounds_and_rows import RETURN_FLOOR, Bound, Positions, Row
from ._budget import LARGEST_TOTAL, budget_range
from ._clashes import mended
from ._context import Context
from ._costs import cost_row
from ._expected_returns import read_expected_returns, sample_means
from ._feasible_set import FeasibleSet
from ._frozen import excuse_frozen, with_frozen
from ._positions import joint_positions
from ._user_limits import Limit, expand_all


class MeasuredWeights(dict[Hashable, float]):
    """Weights taken from an account. After a withdrawal they can be of any size."""


@dataclass(eq=False, repr=False, kw_only=True)
class LimitParameters:
    """The parameters that shape the feasible set, which every optimiser inherits.

    The defaults are class attributes, so older pickles get those of newer parameters.
    """

    min_return: float | str | None = None
    min_weights: "ByAsset | None" = 0.0
    max_weights: "ByAsset | None" = 1.0
    constraints: Sequence[Limit] = ()
    budget: float | tuple[float, float] = 1.0
    benchmark: "Hashable | ByAsset | None" = None
    expected_returns: "ByAsset | pd.DataFrame | None" = None
    previous_weights: "ByAsset | None" = None
    frozen: Sequence[Hashable] | None = None
    transaction_costs: ByAsset = 0.0
    holding_period: float = 1
    universe: Sequence[Hashable] | None = None
    exclude: Sequence[Hashable] | None = None

    def _context(
        self, X: Any, returns: Floats, probabilities: Floats | None = None
    ) -> Context:
        assets, frozen = Assets.of(X, returns, self.universe), np.arange(0)
        if self.frozen is not None:
            assets, frozen = with_frozen(assets, self.frozen, self.previous_weights)
        budget = budget_range(self.budget)
        expected, periods = None, X.index if assets.named else None
        if self.expected_returns is not None:
            expected = read_expected_returns(
                self.expected_returns, returns, assets, periods
            )
        previous = self._previous(assets, budget)
        return Context(
            returns, probabilities, expected, assets, previous, budget, frozen, periods
        )

    def _feasible_set(self, context: Context) -> FeasibleSet:
        low, high = self.min_weights, self.max_weights
        if (
            type(low) is float
            and type(high) is float
            and all(getattr(self, name) is default for name, default in _BEYOND_A_BOX)
        ):
            with suppress(ValueError):  # The error is raised below, with names.
                return _box(len(context.previous), low, high, context.budget)
        return self._expand(context)

    def _expand(self, context: Context) -> FeasibleSet:
        returns, assets, previous = context.returns, context.assets, context.previous
        costs = cost_row(self.transaction_costs, self.holding_period, returns, assets)
        benchmark, fixed = None, {}
        if self.benchmark is not None:
            benchmark, column = read_benchmark(self.benchmark, assets, returns)
            fixed = {} if column is None else {column: 0.0}
        for name in () if self.exclude is None else self.exclude:
            fixed[assets.position("exclude", name)] = 0.0
        limits = self._bounds(context)
        positions = []
        given = () if self.constraints is None else self.constraints
        for form in expand_all("constraints takes", given, context):
            if isinstance(form, Positions):
                positions.append(form)
            else:
                limits.append(form)
        if len(context.frozen):
            limits = excuse_frozen(limits, context)
        if self.min_return is not None:
            limits.append(self._floor(context, costs, benchmark, list(fixed)))
        fixed |= {int(asset): previous[asset] for asset in context.frozen}
        feasible = FeasibleSet(
            returns.shape[1],
            previous,
            costs,
            limits,
            context.budget,
            fixed,
            benchmark,
            joint_positions(positions, context) if positions else None,
        )
        return mended(feasible, context) if feasible.is_empty else feasible

    def _previous(self, assets: Assets, budget: tuple[float, float]) -> Floats:
        if self.previous_weights is None:
            return np.zeros(len(assets))
        previous = assets.align("previous_weights", self.previous_weights)
        is_typed = not isinstance(self.previous_weights, MeasuredWeights)
        if is_typed and (total := previous.sum()) > LARGEST_TOTAL * max(budget[1], 1):
            divisor = "100" if 80 <= total <= 101 else "your wealth, if they are money"
            raise InputError(
                f"previous_weights add up to {total:g}. They are shares of wealth, "
                f"such as 0.25 for 25%: divide them by {divisor}."
            )
        return previous

    def _bounds(self, context: Context) -> list[Bound | Row]:
        bounds: list[Bound | Row] = []
        align = context.assets.align
        if self.min_weights is not None:
            lower = align("min_weights", self.min_weights, 0, infinity=-np.inf)
            if context.budget[1] <= 0 <= lower.min() and not len(context.frozen):
                raise InfeasibleError(
                    f"budget={self.budget!r} needs short sales. Allow them with a "
                    "negative floor, such as min_weights=-0.1."
                )
            bounds.append(Bound("min_weights", lower))
        if self.max_weights is not None:
            upper = align("max_weights", self.max_weights, 1, infinity=np.inf)
            bounds.append(Bound("max_weights", upper=upper))
        return bounds

    def _floor(
        self,
        context: Context,
        costs: Row,
        benchmark: Floats | None,
        unbought: list[int],
    ) -> Row:
        row = net_mean(context, costs, benchmark)
        if isinstance(self.min_return, str) and self.min_return == "equal_weight":
            means = np.asarray(row.linear)[: context.returns.shape[1]]
            invested = min(max(1, context.budget[0]), context.budget[1])
            floor = invested * np.delete(means, unbought).mean() + row.constant
            return replace(row, lower=float(floor))
        hint = ' (a mean return per period), "equal_weight" or None'
        return replace(row, lower=number("min_return", self.min_return, hint=hint))


_BEYOND_A_BOX = [
    (field.name, field.default)
    for field in fields(LimitParameters)
    if field.name not in ("min_weights", "max_weights", "budget")
]


@lru_cache(maxsize=16)
def _box(
    n_assets: int, low: float, high: float, budget: tuple[float, float]
) -> FeasibleSet:
    """Return the set of common bounds alone, which is the same for every window."""
    limits = LimitParameters(min_weights=low, max_weights=high, budget=budget)
    returns = np.zeros((1, n_assets))
    return limits._expand(limits._context(returns, returns))


def net_mean(context: Context, costs: Row, benchmark: Floats | None) -> Row:
    """Return the row of the portfolio's mean return, less costs and the benchmark's."""
    means = context.expected
    if means is None:
        size = len(context.previous)
        means = sample_means(context.returns, context.probabilities, size)
    constant = 0.0 if benchmark is None else -float(means[: len(benchmark)] @ benchmark)
    return Row(RETURN_FLOOR, means, traded=-costs.traded, constant=constant)
