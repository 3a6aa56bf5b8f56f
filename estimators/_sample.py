"""The rows that a fit takes its risks over, and how likely each one is."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._risk import ScenarioGenerator


class Sample(NamedTuple):
    """Rows of returns, each of a positive probability. None means equal ones."""

    returns: Floats
    probabilities: Floats | None = None

    @classmethod
    def weighted(cls, returns: Floats, weights: Floats | None) -> "Sample":
        """Drop the rows of no weight, and scale the others' to a total of 1."""
        if weights is None:
            return cls(returns)
        if not weights.all():
            returns, weights = returns[weights > 0], weights[weights > 0]
        are_equal = weights.min() == weights.max()
        return cls(returns, None if are_equal else weights / weights.sum())


def read_sample_weight(sample_weight: Any, X: Any, n_rows: int) -> Floats | None:
    """Return a probability for each row of ``X``, or None if none was given.

    They add up to 1, and some may be 0. A Series is aligned by its index.
    """
    if sample_weight is None:
        return None
    if isinstance(sample_weight, pd.Series) and isinstance(X, pd.DataFrame | pd.Series):
        sample_weight = _by_row(sample_weight, X.index)
    return _probabilities("sample_weight", sample_weight, n_rows)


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


def _probabilities(name: str, given: Any, n_rows: int) -> Floats:
    try:
        weights = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold a number for each row.") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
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


def scenarios_of(generator: Any, returns: Floats, weights: Floats | None) -> Sample:
    """Turn the window into scenarios. ``weights`` multiply their probabilities."""
    if isinstance(generator, type) or not isinstance(generator, ScenarioGenerator):
        raise InputError(
            "scenarios takes VolatilityFilter(), TimeDecay(half_life) or an object "
            f"with a method generate(returns); got {generator!r}."
        )
    name = f"{type(generator).__name__}.generate"
    made = generator.generate(returns.copy())
    if not isinstance(made, tuple) or len(made) != 2:
        raise InputError(f"{name} must return (scenarios, probabilities or None).")
    rows = np.array(made[0], dtype=np.float64)
    if rows.shape[1:] != returns.shape[1:] or not rows.size:
        raise InputError(
            f"{name} gave scenarios of shape {rows.shape}. They need a row for each "
            f"scenario and a column for each of the {returns.shape[1]} assets."
        )
    if not np.isfinite(rows).all():
        raise InputError(f"{name} gave scenarios that hold NaN or infinity.")
    if weights is not None and len(rows) != len(returns):
        raise InputError(
            f"sample_weight weights {len(returns)} periods, but {name} gave "
            f"{len(rows)} scenarios. Let it return their probabilities instead."
        )
    if made[1] is not None:
        own = _probabilities(f"The probabilities of {name}", made[1], len(rows))
        weights = own if weights is None else own * weights
        if not weights.any():
            raise InputError(f"sample_weight is 0 wherever {name} gives a probability.")
    return Sample.weighted(rows, weights)
