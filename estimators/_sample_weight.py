"""The probabilities that a user gives to the rows of a table."""

from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._errors import InputError
from ._returns import as_series


def read_sample_weight(sample_weight: Any, X: Any, n_rows: int) -> Floats | None:
    """Return a probability for each row of ``X``, or None if none was given.

    They add up to 1, and some may be 0. A Series is aligned by its index.
    """
    if sample_weight is None:
        return None
    sample_weight = as_series(sample_weight)
    if isinstance(sample_weight, pd.Series) and isinstance(X, pd.DataFrame | pd.Series):
        sample_weight = _by_row(sample_weight, X.index)
    return read_probabilities("sample_weight", sample_weight, n_rows)


def _by_row(weights: "pd.Series[float]", rows: "pd.Index[Any]") -> "pd.Series[float]":
    if weights.index.equals(rows):
        return weights
    if not weights.index.is_unique:
        twice = weights.index[weights.index.duplicated()][0]
        raise InputError(f"sample_weight has two values for {twice}. Keep one.")
    places = weights.index.get_indexer(rows)
    if places.min() < 0:
        row = str(rows[int(places.argmin())]).removesuffix(" 00:00:00")
        raise InputError(
            f"sample_weight has no value for the row {row}. A Series is aligned by its "
            "index; pass an array to go by position."
        )
    return weights.iloc[places]


def read_probabilities(name: str, given: Any, n_rows: int) -> Floats:
    try:
        weights = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold a number for each row.") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape == (n_rows, 1):
        weights = weights[:, 0]
    if weights.shape != (n_rows,):
        raise InputError(
            f"{name} has shape {weights.shape}, but there are {n_rows} rows. Give one "
            "number for each."
        )
    if (wrong := ~np.isfinite(weights) | (weights < 0)).any():
        row = int(wrong.argmax())
        where = given.index[row] if isinstance(given, pd.Series) else row
        raise InputError(
            f"{name} is {weights[row]} in row {str(where).removesuffix(' 00:00:00')}. "
            "It cannot be negative, missing or infinite; 0 leaves a row out."
        )
    if not weights.any():
        raise InputError(f"{name} is all zero. Give some row a weight above zero.")
    weights = weights / weights.max()  # so that the sum cannot overflow
    probabilities: Floats = weights / weights.sum()
    return probabilities
