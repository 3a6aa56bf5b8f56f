"""Checks of the rates that a user gives: one number, by asset, by date, or by both.

Each returns plain numbers or a table of its own, which a result keeps as its settings.
A dated table is checked as a whole, since only its higher rates may show that it is
in percent.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rowa_strategy.estimators import (
    InputError,
    as_dated,
    as_frame,
    number,
    numbers_by_asset,
)

Rate: TypeAlias = float | pd.Series
"""A number, or a Series by date."""
RateByAsset: TypeAlias = Rate | Mapping[Any, float] | Sequence[float] | pd.DataFrame
"""A number, numbers by asset, a Series by date, or a table by date and asset."""
Check = Callable[[str, Any], float]

BASIS_POINTS = 10_000  # in a whole
_MOST_BPS = 1000
_BPS_HINT = " basis points (10 is 0.1% of the amount traded)"
_YEARLY_HINT = ". It is a yearly rate as a fraction, such as 0.03 for 3%"


class _Unset(float):
    """The 0 of a ``risk_free`` that was not given, unlike a 0 that was."""


#: The default of ``risk_free``: that of the backtest, or else its ``cash_rate``.
AS_BACKTESTED = _Unset(0.0)


def basis_points(name: str, value: Any) -> float:
    """Return the value, if it is a plausible cost in basis points."""
    return number(name, value, 0, _MOST_BPS, _BPS_HINT)


def yearly_fee(name: str, value: Any) -> float:
    """Return the value, if it is a plausible yearly fee."""
    return number(name, value, 0, hint=_YEARLY_HINT, below=1)


def _yearly_interest(name: str, value: Any) -> float:
    return number(name, value, hint=_YEARLY_HINT, above=-1, below=1)


def interest_rate(name: str, given: Any) -> Rate:
    """Return a yearly rate, or a Series of them by date. It may be negative."""
    dated = as_dated(given)
    if dated is None and (isinstance(given, str) or not np.iterable(given)):
        return _yearly_interest(name, given)
    if isinstance(dated, pd.DataFrame) and dated.shape[1] == 1:
        dated = dated.iloc[:, 0]
    if not isinstance(dated, pd.Series):
        raise InputError(
            f"{name} must be one yearly rate, or a Series of them with dates as its "
            f"index; got a {type(given).__name__} that is neither."
        )
    _check_extremes(name, dated, _yearly_interest)
    return dated.copy()


def read_risk_free(given: Any) -> Rate | None:
    """Return a checked ``risk_free``, or None if it was left to the backtest."""
    if given is None or isinstance(given, _Unset):
        return None
    return interest_rate("risk_free", given)


def by_asset_or_date(name: str, given: Any, check: Check) -> RateByAsset:
    """Return a number, a dict by name, a list by column, or a dated table."""
    dated = as_dated(given)
    if dated is not None:
        _check_extremes(name, dated, check)
        return dated.copy()
    given = as_frame(given)
    if isinstance(given, str) or not np.iterable(given):
        return check(name, given)
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame | set | frozenset):
        return [check(f"Each of {name}", value) for value in given]
    return {
        asset: check(f"{name} of {asset!r}", value)
        for asset, value in numbers_by_asset(name, given).items()
    }


def _check_extremes(name: str, table: Any, check: Check) -> None:
    """Check the greatest and the least value of a dated table, naming their dates."""
    cells = pd.DataFrame(table).to_numpy()
    try:
        values = np.where(pd.isna(cells), np.nan, cells).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if np.isnan(values).all():
        raise InputError(f"{name} is a table with no numbers in it.")
    for place in (np.nanargmax(values), np.nanargmin(values)):
        date = table.index[place // values.shape[1]]
        check(f"{name} on {str(date)[:10]}", float(values.flat[place]))
