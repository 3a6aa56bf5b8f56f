"""From an estimator's parameters to its feasible portfolios, or to a clear error."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._assets import Assets, ByAsset
from .._checks import number
from .._dated import ends_on, last_date
from .._errors import InfeasibleError, InputError
from .._losses import LossModel
from ._benchmark import read_benchmark
from ._budget import LARGEST_TOTAL, budget_range
from ._clashes import widen_or_raise
from ._context import Context
from ._costs import read_cash_return, read_fees, read_trading_costs
from ._expected_returns import read_expected_returns
from ._feasible_set import FeasibleSet
from ._forms import RETURN_FLOOR, Bound, LimitRow, Positions, RiskCap
from ._frozen import excuse_frozen, with_frozen
from ._positions import joint_positions
from ._user_limits import Approach, Limit, expand_all, listed_limits


class MeasuredWeights(dict[Hashable, float]):
    """Weights taken from an account. After a withdrawal they can be of any size."""


@dataclass(eq=False, repr=False, kw_only=True)
class LimitParameters:
    """The parameters that shape the feasible set, which every optimiser inherits.

    The defaults are class attributes, so older pickles get those of newer parameters.
    """

    min_return: float | str | pd.Series | None = None
    min_weights: ByAsset | None = 0.0
    max_weights: ByAsset | None = 1.0
    constraints: Sequence[Limit] = ()
    budget: float | tuple[float, float] = 1.0
    benchmark: Hashable | ByAsset | None = None
    expected_returns: ByAsset | None = None
    previous_weights: ByAsset | None = None
    frozen: Sequence[Hashable] | None = None
    transaction_costs: ByAsset = 0.0
    holding_period: float = 1
    cash_return: float | pd.Series = 0.0
    holding_costs: ByAsset = 0.0
    short_costs: ByAsset = 0.0
    universe: Sequence[Hashable] | None = None
    exclude: Sequence[Hashable] | None = None

    def _context(
        self, X: Any, returns: Floats, probabilities: Floats | None = None
    ) -> Context:
        assets, frozen = Assets.of(X, returns, self.universe), np.arange(0)
        if self.frozen is not None:
            assets, frozen = with_frozen(assets, self.frozen, self.previous_weights)
        periods = X.index if assets.named else None
        budget = self.budget
        if not isinstance(budget, int | float):
            budget = ends_on("budget", budget, last_date(periods))
        ends, expected = budget_range(budget), None
        if self.expected_returns is not None:
            expected = read_expected_returns(
                self.expected_returns, returns, assets, periods
            )
        return Context(
            returns,
            probabilities,
            expected,
            assets,
            self._previous(assets, ends),
            ends,
            frozen,
            periods,
            approach=any(type(it) is Approach for it in self._listed_constraints()),
        )

    def _listed_constraints(self) -> list[Limit]:
        return [] if self.constraints is None else listed_limits(self.constraints)

    def _uses_expected_returns(self) -> bool:
        """Tell whether ``expected_returns`` can change the weights."""
        return self.min_return is not None

    def _tell_of_unused(self) -> None:
        """Name the parameters that were given, and that a fit passes over."""
        if self.expected_returns is not None and not self._uses_expected_returns():
            tell(
                "unused",
                "expected_returns changes nothing here, as the fit only lowers the "
                "risk. Give it a use, such as a min_return.",
            )

    def _feasible_set(self, context: Context) -> FeasibleSet:
        """Return the portfolios that the parameters allow in one window."""
        values = _values_of(self)
        if tuple(map(type, values)) == _DEFAULT_TYPES and values == _DEFAULTS:
            return _long_only(context.returns.shape[1])
        return self._expand(context)

    def _expand(self, context: Context) -> FeasibleSet:
        """Expand the limits for one window, or raise and name those that clash."""
        assets, previous = context.assets, context.previous
        loss_model, benchmark_column = self._loss_model(context)
        fixed = {} if benchmark_column is None else {benchmark_column: 0.0}
        if self.exclude is not None:
            excluded = np.flatnonzero(assets.mask("exclude", self.exclude))
            fixed |= dict.fromkeys(excluded.tolist(), 0.0)
        limits = self._bounds(context)
        positions, caps = [], []
        for form in expand_all(
            "constraints takes", self._listed_constraints(), context
        ):
            if isinstance(form, Positions):
                positions.append(form)
            elif isinstance(form, RiskCap):
                caps.append(form)
            else:
                limits.append(form)
        fixed |= {cap.column: 0.0 for cap in caps if cap.column is not None}
        if len(context.frozen):
            limits = excuse_frozen(limits, context)
        if self.min_return is not None:
            limits.append(self._floor(context, loss_model, list(fixed)))
        frozen = tuple(context.frozen.tolist())
        fixed |= {asset: float(previous[asset]) for asset in frozen}
        joint = joint_positions(positions, context) if positions else None
        feasible = FeasibleSet(
            loss_model, limits, context.budget, fixed, joint, frozen, caps=caps
        )
        return widen_or_raise(feasible, context) if feasible.is_empty else feasible

    def _loss_model(self, context: Context) -> tuple[LossModel, int | None]:
        """Return what a portfolio earns, and the benchmark's column if it is one."""
        costs = read_trading_costs(self.transaction_costs, self.holding_period, context)
        benchmark, column = None, None
        if self.benchmark is not None:
            benchmark, column = read_benchmark(self.benchmark, context)
        loss_model = LossModel(
            context.returns.shape[1],
            context.previous,
            benchmark,
            trading_costs=costs,
            holding_costs=read_fees("holding_costs", self.holding_costs, context),
            short_costs=read_fees("short_costs", self.short_costs, context),
            cash_return=read_cash_return(self.cash_return, context),
        )
        return loss_model, column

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

    def _bounds(self, context: Context) -> list[Bound | LimitRow]:
        bounds: list[Bound | LimitRow] = []
        align = context.by_asset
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
        self, context: Context, loss_model: LossModel, unbought: list[int]
    ) -> LimitRow:
        """Return the row of ``min_return``. 1/N leaves out the ``unbought`` assets."""
        mean = loss_model.expected_return(context.means)
        if isinstance(self.min_return, str) and self.min_return == "equal_weight":
            is_bought = np.arange(len(context.previous)) < loss_model.n_present
            is_bought[unbought] = False
            invested = min(max(1, context.budget[0]), context.budget[1])
            equal = is_bought * invested / max(is_bought.sum(), 1)
            once_held = loss_model.without_trading().expected_return(context.means)
            floor = once_held.value(equal, context.previous)
        else:
            hint = ' (a mean return per period), "equal_weight" or None'
            today = context.number("min_return", self.min_return)
            floor = number("min_return", today, hint=hint)
        return LimitRow(RETURN_FLOOR, lower=floor, **asdict(mean))


_values_of = attrgetter(*(field.name for field in fields(LimitParameters)))
_DEFAULTS = _values_of(LimitParameters())
# The types are compared first, since an array or a table has no plain equality.
_DEFAULT_TYPES = tuple(map(type, _DEFAULTS))


@lru_cache(maxsize=16)
def _long_only(n_assets: int) -> FeasibleSet:
    """Return the set of the default parameters. It takes a fifth of a small fit."""
    defaults, returns = LimitParameters(), np.zeros((1, n_assets))
    return defaults._expand(defaults._context(returns, returns))
