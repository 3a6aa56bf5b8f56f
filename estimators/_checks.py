"""Checks of single parameters, for estimators, backtests and orders alike.

Each takes the parameter's name and its value. It returns the value as a plain Python
object, or raises an `InputError` that says what is allowed and what was given.
"""

import math
from collections.abc import Collection, Iterator, MappingView
from dataclasses import fields
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from rowa_strategy.notices import suggestion, tell

from ._arrays import Floats
from ._errors import InputError

# Asking an abstract class about these would show in a small fit.
_PLAIN = frozenset({float, int, bool, str, tuple, list, type(None)})


def number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    hint: str = "",
    *,
    above: float = -math.inf,
    below: float = math.inf,
) -> float:
    """Return a finite number from ``low`` to ``high``, between ``above`` and ``below``.

    The first two ends are allowed, and the last two are not. In the error, ``hint``
    follows the range, as ", such as 0.9" does.
    """
    if (
        _is_number(value)
        and low <= float(value) <= high
        and above < float(value) < below
    ):
        return float(value)
    wanted = _describe_range(low, high, above, below)
    raise InputError(f"{name} must be {wanted}{hint}; got {value!r}.")


def _is_number(value: Any) -> bool:
    # The plain types come first, as asking an abstract class shows in a small fit.
    if type(value) in (float, int):
        return True
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _describe_range(low: float, high: float, above: float, below: float) -> str:
    if math.isfinite(low) and math.isfinite(high):
        return f"a number from {low:g} to {high:g}"
    if math.isfinite(above) and math.isfinite(below):
        return f"a number between {above:g} and {below:g}"
    ends = {"of at least": low, "above": above, "at most": high, "below": below}
    said = [f"{words} {end:g}" for words, end in ends.items() if math.isfinite(end)]
    return f"a number {' and '.join(said)}" if said else "a finite number"


def level(name: str, value: Any) -> float:
    """Return a confidence level of CVaR."""
    return number(name, value, 0, 1, ", such as 0.9 for the worst 10% of periods")


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return an integer of at least ``least``."""
    if _is_number(value) and isinstance(value, int | Integral) and int(value) >= least:
        return int(value)
    raise InputError(
        f"{name} must be a whole number of at least {least}; got {value!r}."
    )


def flag(name: str, value: Any) -> bool:
    """Return True or False. Text such as "no" would count as true, so it is refused."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False; got {value!r}.")


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of some words."""
    if isinstance(value, str) and value in choices:
        return value
    listed = " or ".join(map(repr, choices))
    raise InputError(
        f"{name} must be {listed}; got {value!r}.{suggestion(value, choices)}"
    )


def reusable(name: str, given: Any) -> Any:
    """Return an iterator, or a view of a dict, as a list. Others pass as they are.

    An iterator would serve one fit and be empty in the next, and neither can be cloned.
    """
    if type(given) in _PLAIN or not isinstance(given, Iterator | MappingView):
        return given
    listed = list(cast(Any, given))
    if not listed and isinstance(given, Iterator):
        tell(
            "unused",
            f"{name} is an iterator with nothing in it. If it was used before, it is "
            "used up: pass a list.",
        )
    return listed


def make_fields_reusable(frozen: Any) -> None:
    """Apply `reusable` to each field of a frozen dataclass."""
    for field in fields(frozen):
        given = getattr(frozen, field.name, None)
        if isinstance(given, Iterator | MappingView):
            name = f"{type(frozen).__name__}'s {field.name}"
            object.__setattr__(frozen, field.name, reusable(name, given))


def floats(name: str, values: Any) -> Floats:
    """Return a new array with no NaN."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers; got {values!r}.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN or None. Give a number in its place.")
    return array
