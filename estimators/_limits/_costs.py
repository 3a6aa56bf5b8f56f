"""Reads the rates of the loss model: costs of trading and holding, and interest.

All are fractions for one period. The usual slip is a yearly rate or a percentage, so
each is set against what it comes to in a year, or against the size of the returns.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._checks import number
from .._errors import InputError
from ._context import Context
from ._feasible_set import typical_size

# A stock's mean return is about this share of the size of its daily returns.
_MEAN_OVER_SIZE = 0.03
# No market charges a twentieth of the amount traded, so a larger rate has a wrong unit.
_LARGEST_TRADING_RATE = 0.05
# Interest and fees that come to so much in a year are doubted, and refused.
_DOUBTFUL_YEARLY_RATE = 0.5
_LARGEST_YEARLY_RATE = 2.0


class CheckedRate(float):
    """A rate for one period from an account, which has checked its unit."""


class CheckedRates(dict[Hashable, float]):
    """The same by asset."""


def as_checked(rates: "float | Mapping[Any, float]") -> CheckedRate | CheckedRates:
    """Mark an account's rates, which may be as large as those of scarce shares."""
    return CheckedRate(rates) if isinstance(rates, int | float) else CheckedRates(rates)


def read_trading_costs(
    costs: Any, holding_period: Any, context: Context
) -> Floats | float:
    """Return each asset's rate on the amount traded, spread over the holding period."""
    hint = ", the number of periods between trades, such as 20"
    periods = number(
        "holding_period", context.number("holding_period", holding_period), 1, hint=hint
    )
    if type(costs) is float and costs == 0:
        return 0.0
    rates = context.by_asset("transaction_costs", costs)
    if np.count_nonzero(rates):
        if rates.min() < 0:
            raise InputError(
                f"transaction_costs cannot be negative; got {rates.min():g}. It is a "
                "rate on the amount traded, such as 0.001 for 10 basis points."
            )
        _warn_if_large(_typical(rates, context), periods, context.returns)
    return rates / periods


def read_fees(name: str, fees: Any, context: Context) -> Floats | float:
    """Return each asset's cost of being held for one period."""
    if type(fees) is float and fees == 0:
        return 0.0
    rates = context.by_asset(name, fees)
    if rates.min() < 0:
        raise InputError(
            f"{name} cannot be negative; got {rates.min():g}. It is a cost for one "
            "period, such as 0.005 / 252 for 0.5% a year."
        )
    if rates.any() and not isinstance(fees, CheckedRate | CheckedRates):
        typical = float(np.median(rates[rates > 0]))
        # Shares that are hard to borrow do cost that much, but only a few of them.
        are_few = 2 * int(np.count_nonzero(rates)) < len(rates)
        _check_unit(name, typical, context, name == "short_costs" and are_few)
    return rates


def read_cash_return(given: Any, context: Context) -> float:
    """Return what cash earns in one period. It may be negative."""
    hint = " for one period, such as 0.03 / 252 for 3% a year"
    rate = number("cash_return", context.number("cash_return", given), hint=hint)
    if rate and not isinstance(given, CheckedRate):
        _check_unit("cash_return", rate, context)
    return rate


def _typical(rates: Floats, context: Context) -> float:
    return float(np.median(rates[: context.returns.shape[1]]))


def _check_unit(
    name: str, rate: float, context: Context, may_be_large: bool = False
) -> None:
    """Refuse, or doubt, a rate that is too large to be a fraction for one period."""
    periods = context.periods_per_year
    # Rows with no dates may be years, but then the returns are as large as the rate.
    yearly = abs(rate) * (periods or 1)
    is_too_large = yearly >= (_LARGEST_YEARLY_RATE if periods else 1)
    dwarfs_returns = not periods and abs(rate) > typical_size(context.returns)
    is_usual = yearly < _DOUBTFUL_YEARLY_RATE or (may_be_large and not is_too_large)
    if is_usual and not dwarfs_returns:
        return
    size = f"{yearly:.0%} a year" if periods else "more than a usual return"
    message = (
        f"{name} is a fraction for one period, so {rate:.3g} is {size}. For 3% a year, "
        "divide 0.03 by the periods in a year, as in 0.03 / 252 for days."
    )
    if is_too_large:
        raise InputError(message)
    tell("large costs", message)


def _warn_if_large(rate: float, periods: float, returns: Floats) -> None:
    # Who sets a holding period has understood it, so only a wrong unit is left.
    largest = _MEAN_OVER_SIZE * (1 if periods == 1 else 10) * typical_size(returns)
    if rate / periods <= largest:
        return
    if periods == 1 and rate < _LARGEST_TRADING_RATE:
        advice = (
            "If it is paid once and you hold for 20 periods, write "
            f"transaction_costs={rate:g}, holding_period=20."
        )
    else:
        advice = "It is a rate: 10 basis points are transaction_costs=0.001."
    tell(
        "large costs",
        f"transaction_costs takes {100 * rate / periods:.3g}% of the amount traded "
        f"from every period's return, which dwarfs a usual mean return. {advice}",
    )
