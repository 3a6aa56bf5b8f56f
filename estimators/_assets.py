"""Matches the names that a user gives to the assets of a table.

A name matches as it is, or else as text: files and flags spell the ticker 7203 as
"7203", and zipline's assets are objects with a ``symbol``.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rowa_strategy.notices import suggestion

from ._arrays import Floats, Mask
from ._checks import floats
from ._errors import InputError
from ._returns import as_frame

ByAsset: TypeAlias = "float | ArrayLike | Mapping[Any, float] | pd.Series[float]"


def asset_names(what: str, given: Any) -> list[Hashable]:
    """Return a list of assets' names. One name stands for a list of one."""
    if given is None:
        return []
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_many else [given]
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(f'{what} must be a list such as ["KO"]; got {given!r}.')
    return [name.item() if isinstance(name, np.generic) else name for name in names]


@dataclass(frozen=True)
class Assets:
    """The columns of a table, then the absent assets that may also be named.

    Those are the rest of the ``universe``, and frozen holdings that it does not list.
    """

    columns: "pd.Index[Any]"
    named: bool = True  # False for an array, whose columns are only numbered
    universe: tuple[Hashable, ...] | None = None
    unlisted: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, X: Any, values: Floats, universe: Any = None) -> "Assets":
        """Return the assets of a table ``X`` that holds these values."""
        if isinstance(universe, str):
            raise InputError(f"universe must be a list of names; got {universe!r}.")
        listed = None if universe is None else tuple(universe)
        X = as_frame(X)
        if isinstance(X, pd.DataFrame):
            return cls(X.columns, True, listed)
        return cls(pd.RangeIndex(values.shape[1]), False, listed)

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        """The place of each asset in an array by asset."""
        names = dict.fromkeys([*self.columns, *(self.universe or ()), *self.unlisted])
        return {name: position for position, name in enumerate(names)}

    def __len__(self) -> int:
        has_absent = self.universe or self.unlisted
        return len(self.positions if has_absent else self.columns)

    def position(self, what: str, name: Hashable) -> int:
        """Return the place of an asset that the parameter ``what`` names."""
        if name in self.positions:
            return self.positions[name]
        name = getattr(name, "symbol", name)
        by_text = {str(known): place for known, place in self.positions.items()}
        if self.named and str(name) in by_text:
            return by_text[str(name)]
        hint = suggestion(name, self.positions)
        if not self.named:
            hint = " The returns have no column names: pass a DataFrame."
        raise InputError(f"{what} names {name!r}, which is not among the assets.{hint}")

    def mask(self, what: str, names: Iterable[Hashable]) -> Mask:
        """Mark the named assets."""
        marked = np.zeros(len(self), dtype=bool)
        for name in names:
            marked[self.position(what, name)] = True
        return marked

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
            names = list(self.universe or self.columns)
        if array.shape != (len(names),):
            raise InputError(
                f"{what} has shape {array.shape}, but there are {len(names)} assets. "
                "Give one number for each, or a dict by asset name."
            )
        aligned = np.full(len(self), float(default))
        aligned[[self.position(what, name) for name in names]] = array
        return aligned
