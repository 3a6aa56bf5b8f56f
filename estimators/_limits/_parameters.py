"""From an estimator's parameters to its feasible portfolios, or to a clear error."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InfeasibleError, InputError
from rowa_strategy.estimators._inputs import Assets, ByAsset, number
from rowa_strategy.estimators._limits._bounds_and_rows import Bound, Row
from rowa_strategy.estimators._limits._feasible_set import FeasibleSet
from rowa_strategy.estimators._limits._user_limits import Limit

RETURN_FLOOR = "min_return"


@dataclass(eq=False, repr=False, kw_only=True)
class LimitParameters:
    """The parameters that shape the feasible set, which every optimiser inherits.

    The defaults are class attributes, so older pickles get those of newer parameters.
    """

    min_return: float | str | None = None
    min_weights: "ByAsset | None" = 0.0
    max_weights: "ByAsset | None" = 1.0
    constraints: Sequence[Limit] = ()
    previous_weights: "ByAsset | None" = None
    transaction_costs: ByAsset = 0.0
    universe: Sequence[Hashable] | None = None

    def _feasible_set(self, returns: Floats, assets: Assets) -> FeasibleSet:
        held = 0 if self.previous_weights is None else self.previous_weights
        previous = assets.align("previous_weights", held)
        rates = assets.align("transaction_costs", self.transaction_costs)
        if rates.min() < 0:
            raise InputError(
                f"transaction_costs cannot be negative; got {rates.min():g}. It is a "
                "rate on the amount traded, such as 0.0001."
            )
        costs = Row("transaction_costs", traded=rates)
        limits: list[Bound | Row] = []
        if self.min_weights is not None:
            lower = assets.align("min_weights", self.min_weights, 0, infinity=-np.inf)
            limits.append(Bound("min_weights", lower))
        if self.max_weights is not None:
            upper = assets.align("max_weights", self.max_weights, 1, infinity=np.inf)
            limits.append(Bound("max_weights", upper=upper))
        for limit in self._user_limits():
            limits.extend(limit._expand(assets, previous))
        if self.min_return is not None:
            limits.append(self._floor(returns, rates))
        riskiness = np.zeros(len(assets))
        riskiness[: returns.shape[1]] = np.abs(returns).sum(axis=0)
        riskiness /= riskiness.max() or 1
        feasible = FeasibleSet(returns.shape[1], previous, costs, limits, riskiness)
        if feasible.is_empty:
            raise InfeasibleError(_why_infeasible(feasible, assets))
        return feasible

    def _user_limits(self) -> list[Limit]:
        given = () if self.constraints is None else self.constraints
        limits: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        for limit in limits:
            if not isinstance(limit, Limit):
                raise InputError(
                    "constraints takes a list of GroupLimit, LinearLimit, "
                    f"TurnoverLimit and LeverageLimit; got {limit!r}."
                )
        return limits

    def _floor(self, returns: Floats, rates: Floats) -> Row:
        row = net_mean(returns, rates)
        if isinstance(self.min_return, str) and self.min_return == "equal_weight":
            return replace(row, lower=float(np.sum(row.linear)) / returns.shape[1])
        hint = ' (a mean return per period), "equal_weight" or None'
        return replace(row, lower=number("min_return", self.min_return, hint=hint))


def net_mean(returns: Floats, rates: Floats) -> Row:
    """Return the row of the portfolio's mean return, net of costs."""
    means = np.zeros(len(rates))
    means[: returns.shape[1]] = returns.mean(axis=0)
    # The means of centred returns are rounding errors, which must not become a limit.
    means[np.abs(means) < 1e-15 * np.abs(returns).max()] = 0
    return Row(RETURN_FLOOR, means, traded=-rates)


def _why_infeasible(empty: FeasibleSet, assets: Assets) -> str:
    # What is left after dropping each limit that can go is an irreducible clash. It is
    # sought among the user's limits, since HiGHS's own search would name LP rows.
    clash = empty
    for limit in reversed(empty.limits):
        if (rest := clash.without(limit)).is_empty:
            clash = rest
    labels = [limit.label for limit in clash.limits]
    if len(labels) > 1:
        message = (
            f"No portfolio meets {', '.join(labels[:-1])} and {labels[-1]} together"
        )
    else:
        message = f"No portfolio meets {labels[0]}"
    if not clash.rows:
        message += _bounds_detail(clash, assets)
    elif RETURN_FLOOR in labels:
        floor = empty.rows[-1]
        others = empty.without(floor)
        if not others.is_empty and np.isfinite(others.segments.widths).all():
            message += (
                f": the floor is {floor.lower:.10g} a period, and the highest "
                f"reachable mean return is {others.highest(floor):.10g}"
            )
    return f"{message}. Relax {'one of them' if labels[1:] else 'it'}."


def _bounds_detail(clash: FeasibleSet, assets: Assets) -> str:
    lower, upper = clash.bounds()
    if (lower > upper).any():
        asset = int((lower > upper).argmax())
        return (
            f": {list(assets.positions)[asset]!r} must be at least {lower[asset]:g} "
            f"and at most {upper[asset]:g}"
        )
    side, total = ("floors", lower.sum()) if lower.sum() > 1 else ("caps", upper.sum())
    return (
        f": the {side} of the {clash.n_present} assets add up to {total:.10g} "
        f"({total:.1%}), against a budget of 1 (100%)"
    )
