"""The one reader of assets, and of numbers by asset.

Assets come as any collection of names, or as a mask. Numbers come as one for all, by
name, or in the order of the assets. What could be misread is refused.

A name matches as it is, or else as text: files and flags spell the ticker 7203 as
"7203", and zipline's assets are objects with a ``symbol``.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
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

ByAsset: TypeAlias = float | ArrayLike | Mapping[Any, float] | pd.Series | pd.DataFrame


def asset_names(
    what: str, given: Any, columns: "Iterable[Hashable] | None" = None
) -> list[Hashable]:
    """Return the assets that a parameter names. One name stands for a list of one.

    A Series or a dict of flags names those that are true. So does an array of flags,
    if the ``columns`` that it goes by are known.
    """
    if given is None:
        return []
    if isinstance(as_frame(given), pd.DataFrame):
        raise InputError(f'{what} must be a list such as ["KO"]; got a table.')
    if isinstance(given, str) or not np.iterable(given):
        given = [given]
    if _is_flags_by_name(given):
        names = [name for name, is_in in given.items() if is_in]
    else:
        names = list(given)
    if set(map(type, names)) == {str}:  # as is usual
        return names
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(f'{what} must be a list such as ["KO"]; got {given!r}.')
    names = [name.item() if isinstance(name, np.generic) else name for name in names]
    if any(isinstance(name, bool) for name in names):
        return _flagged(what, names, columns)
    if any(isinstance(name, float) and not name.is_integer() for name in names):
        raise InputError(
            f"{what} takes names, or flags that are True or False, and holds other "
            "numbers. For a Series by asset, give its index or a comparison such as "
            "series > 0."
        )
    if len(names) > 2 and set(names) <= {0, 1}:
        raise InputError(
            f"{what} holds only 0 and 1, which could be columns or flags. Name each "
            "asset once, or write True and False."
        )
    return names


def _is_flags_by_name(given: Any) -> bool:
    if not isinstance(given, Mapping | pd.Series) or not len(given):
        return False
    flags = pd.Series(given)
    kind = pd.api.types.infer_dtype(flags)
    if kind == "integer" and flags.index.dtype.kind in "iu":
        return False  # a list of column positions, under numbered rows
    is_numeric = kind in ("boolean", "integer", "floating", "mixed-integer-float")
    return is_numeric and bool(flags.astype(object).isin([0, 1]).all())


def _flagged(
    what: str, flags: list[Any], columns: "Iterable[Hashable] | None"
) -> list[Hashable]:
    if columns is None or not all(isinstance(flag, bool) for flag in flags):
        raise InputError(
            f"{what} holds True or False where it takes names. Give the names, as in "
            "prices.columns[mask]."
        )
    columns = list(columns)
    if len(flags) != len(columns):
        raise InputError(
            f"{what} has {len(flags)} flags, but there are {len(columns)} assets. Give "
            "one for each, or the names."
        )
    return [name for name, is_in in zip(columns, flags, strict=True) if is_in]


def universe_names(given: Any) -> list[Hashable]:
    """Return the names of a ``universe``, refusing what is meant to choose assets."""
    if isinstance(given, str):
        raise InputError(f"universe must be a list of names; got {given!r}.")
    if isinstance(as_frame(given), pd.DataFrame) or _is_flags_by_name(given):
        raise InputError(
            "universe lists the names that limits may use, and chooses no members. For "
            "members by date, pass the table as assets= to backtest. To bar assets "
            "from a fit, name them in exclude."
        )
    return asset_names("universe", given)


def numbers_by_asset(what: str, given: Any) -> pd.Series:
    """Return numbers that are given by name. What is no number becomes NaN.

    They come as a dict, a Series, a table of one row, or a table with a column of names
    and a column of numbers.
    """
    if not isinstance(given, Mapping | pd.Series):
        given = _from_table(what, as_frame(given))
    series = pd.to_numeric(pd.Series(given, dtype=object), errors="coerce")
    if series.index.has_duplicates:
        raise _named_twice(what, series.index[series.index.duplicated()][0])
    return series.astype(float)


def _from_table(what: str, table: Any) -> Any:
    if isinstance(table, pd.DataFrame):
        labels = table.select_dtypes(["object", "string", "category"]).columns
        if len(labels) == 1 and table.shape[1] == 2:
            table = table.set_index(labels[0])
        has_names = table.index.inferred_type in ("string", "categorical")
        if table.shape[1] == 1 and has_names:
            return table.set_axis(table.index.astype(object)).iloc[:, 0]
        if len(table) == 1:
            return table.iloc[0]
    raise InputError(
        f"{what} must be given by asset name: a pandas Series, a dict, a table of one "
        "row, or a table with a column of names and a column of numbers."
    )


def _spellings(name: Hashable) -> list[str]:
    """Return the texts that a name or a zipline asset may go by, the surest first."""
    symbol = getattr(name, "symbol", None)
    if symbol is None:
        return [str(name)]
    # zipline's symbols are upper case. Our bundles keep the user's own spelling.
    own = str(getattr(name, "asset_name", ""))
    respelt = [own] if own.upper() == str(symbol).partition("~")[0] else []
    shared = f"{symbol} ({getattr(name, 'sid', '')})"  # a ticker that two assets had
    return [shared, *respelt, str(symbol)]


def _named_twice(what: str, name: Hashable) -> InputError:
    return InputError(f"{what} names {name!r} twice. Keep one of the two.")


@dataclass(frozen=True)
class Assets:
    """The columns of a table, then the absent assets that may also be named.

    Those are the rest of the ``universe``, whose order arrays follow, and some that are
    ``unlisted``, such as a frozen holding.
    """

    columns: "pd.Index[Any]"
    named: bool = True  # False for an array, whose columns are only numbered
    universe: tuple[Hashable, ...] | None = None
    unlisted: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, X: Any, values: Floats, universe: Any = None) -> "Assets":
        """Return the assets of a table ``X`` that holds these values."""
        X = as_frame(X)
        named = isinstance(X, pd.DataFrame)
        columns = X.columns if named else pd.RangeIndex(values.shape[1])
        if universe is None:
            return cls(columns, named)
        names = universe_names(universe)
        if isinstance(columns, pd.RangeIndex) and not set(names) & set(columns):
            # The table has lost its names. Were they kept as absent assets, all that is
            # said of them would miss the columns without a word.
            return cls(columns, named)
        if isinstance(universe, set | frozenset):  # It has no order for arrays.
            return cls(columns, named, None, tuple(sorted(names, key=str)))
        return cls(columns, named, tuple(names))

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        """The place of each asset in an array by asset."""
        names = dict.fromkeys([*self.columns, *(self.universe or ()), *self.unlisted])
        return {name: position for position, name in enumerate(names)}

    @property
    def order(self) -> Sequence[Hashable]:
        """The assets that an array goes by. The columns may change; a universe not."""
        return self.universe or list(self.columns)

    def __len__(self) -> int:
        has_absent = self.universe or self.unlisted
        return len(self.positions if has_absent else self.columns)

    def find(self, name: Hashable) -> int | None:
        """Return the place of an asset, or None if there is none of that name."""
        if name in self.positions:
            return self.positions[name]
        places = (self._by_text.get(text) for text in _spellings(name))
        return next((place for place in places if place is not None), None)

    @cached_property
    def _by_text(self) -> dict[str, int]:
        known = self.positions.items() if self.named else ()
        return {str(name): place for name, place in known}

    def position(self, what: str, name: Hashable) -> int:
        """Return the place of an asset that the parameter ``what`` names."""
        place = self.find(name)
        if place is None:
            raise self.unknown(what, getattr(name, "symbol", name))
        return place

    def places(self, what: str, names: Sequence[Hashable]) -> list[int]:
        """Return the places of assets, each of which must be named once."""
        places = [self.position(what, name) for name in names]
        if len(set(places)) < len(places):
            twice = next(place for place in places if places.count(place) > 1)
            raise _named_twice(what, names[places.index(twice)])
        return places

    def unknown(self, what: str, name: Hashable, advice: str = "") -> InputError:
        """Return the error for a name that matches no asset."""
        hint = suggestion(name, self.positions)
        if not self.named:
            hint = " The returns have no column names: pass a DataFrame."
        return InputError(
            f"{what} names {name!r}, which is not among the assets.{hint}{advice}"
        )

    def mask(self, what: str, given: Any) -> Mask:
        """Mark the assets that are given, in any form that `asset_names` reads."""
        marked = np.zeros(len(self), dtype=bool)
        if type(given) in (list, tuple) and not given:
            return marked
        for name in asset_names(what, given, self.order):
            marked[self.position(what, name)] = True
        return marked

    def align(
        self, what: str, values: Any, default: float = 0, infinity: float = np.nan
    ) -> Floats:
        """Spread a number, an array or values by name over the assets.

        Unnamed assets get ``default``. The one infinite value allowed is ``infinity``.
        """
        if type(values) is float and math.isfinite(values):
            return np.full(len(self), values)
        if isinstance(as_frame(values), pd.DataFrame):
            values = numbers_by_asset(what, values)
        names: Sequence[Hashable] | None = None
        if isinstance(values, Mapping):
            names, values = list(values), list(values.values())
        elif isinstance(values, pd.Series):
            names = values.index.tolist()
        array = floats(what, values)
        if (np.isinf(array) & (array != infinity)).any():
            raise InputError(f"{what} holds infinity. Give a finite number instead.")
        if array.ndim == 0:
            return np.full(len(self), array)
        if names is None:
            names = self.order
        if array.shape != (len(names),):
            raise InputError(
                f"{what} has shape {array.shape}, but there are {len(names)} assets. "
                "Give one number for each, or a dict by asset name."
            )
        aligned = np.full(len(self), float(default))
        aligned[self.places(what, names)] = array
        return aligned
