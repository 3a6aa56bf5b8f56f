"""What trading takes from each period's return."""

from typing import Any

import numpy as np

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._assets import Assets
from .._checks import number
from .._errors import InputError
from ._feasible_set import typical_size

# A stock's mean return is about this share of the size of its daily returns.
_MEAN_OVER_SIZE = 0.03


def read_trading_costs(
    costs: Any, holding_period: Any, returns: Floats, assets: Assets
) -> Floats:
    """Return each asset's rate on the amount traded, spread over the holding period."""
    hint = ", the number of periods between trades, such as 20"
    periods = number("holding_period", holding_period, 1, hint=hint)
    rates = assets.align("transaction_costs", costs)
    if np.count_nonzero(rates):
        if rates.min() < 0:
            raise InputError(
                f"transaction_costs cannot be negative; got {rates.min():g}. It is a "
                "rate on the amount traded, such as 0.001 for 10 basis points."
            )
        _warn_if_large(float(np.median(rates[: returns.shape[1]])), periods, returns)
    return rates / periods


def _warn_if_large(rate: float, periods: float, returns: Floats) -> None:
    # Who sets a holding period has understood it, so only a wrong unit is left.
    largest = _MEAN_OVER_SIZE * (1 if periods == 1 else 10) * typical_size(returns)
    if rate / periods <= largest:
        return
    if periods == 1 and rate < 0.05:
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
