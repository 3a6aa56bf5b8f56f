"""The total weight."""

from typing import Any

import numpy as np

from .._checks import number
from .._errors import InputError

FULLY_INVESTED = (1.0, 1.0)
# No book is levered further, so a larger total is a percentage or a sum of money.
LARGEST_TOTAL = 20


def budget_range(budget: Any) -> tuple[float, float]:
    """Return the least and the most that the weights may add up to."""
    if type(budget) is float and budget == 1:
        return FULLY_INVESTED
    try:
        ends = budget if np.ndim(budget) else (budget, budget)
        low, high = (number("", end, -LARGEST_TOTAL, LARGEST_TOTAL) for end in ends)
    except ValueError:
        low, high = 1, 0
    if low > high:
        raise InputError(
            "budget is the total weight, as a share of wealth: a number such as 0.95, "
            f"or a pair (low, high) such as (0.8, 1); got {budget!r}."
        )
    return low, high


def describe_budget(budget: tuple[float, float]) -> str:
    low, high = budget
    if low == high:
        return f"a budget of {low:g} ({100 * low:g}%)"
    return f"a budget of {low:g} to {high:g}"
