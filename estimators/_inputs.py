"""Checks of parameters, and alignment by asset name."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rowa_strategy.notices import suggestion

from ._arrays import Floats
from ._errors import InputError
from ._returns import as_frame

ByAsset: TypeAlias = "float | ArrayLike | Mapping[Any, float] | pd.Series[float]"


def number(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, hint: str = ""
) -> float:
    """Return a finite number within ``[low, high]``, or say what is wrong with it."""
    is_number = type(value) in (float, int) or _is_kind(value, Real)
    if is_number and math.isfinite(value) and low <= value <= high:
        return float(value)
    if high < np.inf:
        wanted = f"a number from {low:g} to {high:g}"
    else:
        wanted = (
            "a finite number" if low == -np.inf else f"a number of at least {low:g}"
        )
    raise InputError(f"{name} must be {wanted}{hint}; got {value!r}.")


def level(name: str, value: Any) -> float:
    return number(name, value, 0, 1, ", such as 0.9 for the worst 10% of periods")


def count(name: str, value: Any, least: int = 1) -> int:
    if (type(value) is int or _is_kind(value, Integral)) and value >= least:
        return int(value)
    raise InputError(
        f"{name} must be a whole number of at least {least}; got {value!r}."
    )


def _is_kind(value: Any, kind: type) -> bool:
    """Ask an abstract class, which is slow enough to show in a small fit."""
    return isinstance(value, kind) and not isinstance(value, bool)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False; got {value!r}.")


def floats(name: str, values: Any) -> Floats:
    """Return an array with no NaN, or say what is wrong with it."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers; got {values!r}.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN or None. Give a number in its place.")
    return array


@dataclass(frozen=True)
class Assets:
    """The columns of the returns, followed by the absent assets of the universe."""

    columns: "pd.Index[Any]"
    named: bool
    universe: Iterable[Hashable] | None

    @classmethod
    def of(cls, X: Any, values: Floats, universe: Any = None) -> "Assets":
        if isinstance(X := as_frame(X), pd.DataFrame):
            return cls(X.columns, True, universe)
        return cls(pd.RangeIndex(values.shape[1]), False, universe)

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        if isinstance(self.universe, str):
            raise InputError(
                f"universe must be a list of names; got {self.universe!r}."
            )
        names = dict.fromkeys([*self.columns, *self._universe])
        return {name: position for position, name in enumerate(names)}

    @cached_property
    def _universe(self) -> list[Hashable]:
        return [] if self.universe is None else list(self.universe)

    def __len__(self) -> int:
        return len(self.columns if self.universe is None else self.positions)

    def position(self, what: str, name: Hashable) -> int:
        if name in self.positions:
            return self.positions[name]
        # Files and flags spell the ticker 7203 as text; a trading library has objects.
        name = getattr(name, "symbol", name)
        by_text = {str(known): place for known, place in self.positions.items()}
        if self.named and str(name) in by_text:
            return by_text[str(name)]
        hint = suggestion(name, self.positions)
        if not self.named:
            hint = " The returns have no column names: pass a DataFrame."
        raise InputError(f"{what} names {name!r}, which is not among the assets.{hint}")

    def align(
        self, what: str, values: ByAsset, default: float = 0, infinity: float = np.nan
    ) -> Floats:
        """Spread a number, an array or values by name over the assets.

        Unnamed assets get ``default``. The one infinite value allowed is ``infinity``.
        """
        if type(values) is float and math.isfinite(values):
            return np.full(len(self), values)
        names: list[Any] | None = None
        if isinstance(values, Mapping | pd.Series):
            names = list(values.keys())
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise InputError(f"{what} names {twice!r} twice. Keep one of the two.")
            values = [value for _, value in values.items()]
        array = floats(what, values)
        if (np.isinf(array) & (array != infinity)).any():
            raise InputError(f"{what} holds infinity. Give a finite number instead.")
        if array.ndim == 0:
            return np.full(len(self), array)
        if names is None:
            # The columns present change from window to window; the universe does not.
            names = self._universe or list(self.columns)
        if array.shape != (len(names),):
            raise InputError(
                f"{what} has shape {array.shape}, but there are {len(names)} assets. "
                "Give one number for each, or a dict by asset name."
            )
        aligned = np.full(len(self), float(default))
        aligned[[self.position(what, name) for name in names]] = array
        return aligned
