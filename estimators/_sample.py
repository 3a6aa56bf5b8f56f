"""The rows that a fit takes its risks over, and how likely each one is.

`TrainingData` is what the user gave. Its `Sample` is the same rows, or the scenarios
that a generator makes of them, less those that have no probability.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from ._arrays import Floats
from ._errors import InputError
from ._plausibility import check_plausible
from ._returns import as_frame, read_returns
from ._risk import PriorScenarios, ScenarioGenerator, TimeDecay, is_prior
from ._sample_weight import read_probabilities, read_sample_weight
from ._time_order import oldest_first


class Sample(NamedTuple):
    """Rows of returns, each of a positive probability. None means equal ones."""

    returns: Floats
    probabilities: Floats | None = None
    origin: str | None = None  # the generator, if the rows are scenarios

    @classmethod
    def weighted(cls, returns: Floats, weights: Floats | None) -> "Sample":
        """Drop the rows of no weight, and scale the others' to a total of 1."""
        if weights is None:
            return cls(returns)
        if not weights.all():
            returns, weights = returns[weights > 0], weights[weights > 0]
        are_equal = weights.min() == weights.max()
        return cls(returns, None if are_equal else weights / weights.sum())


class TrainingData(NamedTuple):
    """What a fit was given: the table, its checked values, and any weights of rows."""

    table: Any
    returns: Floats
    weights: Floats | None

    @classmethod
    def read(
        cls, X: Any, sample_weight: Any, y: Any = None, *, copy: bool = True
    ) -> "TrainingData":
        if isinstance(getattr(y, "index", None), pd.DatetimeIndex):
            tell(
                "y is ignored",
                "fit ignores its second argument, y. For risks relative to an index, "
                "put its returns in a column of X and name that as benchmark=. For "
                "probabilities of the rows, write sample_weight=.",
            )
        returns = read_returns(X := as_frame(X))
        check_plausible(X, returns)
        returns = returns.copy() if copy else returns
        return cls(X, returns, read_sample_weight(sample_weight, X, len(returns)))

    def sample(self, generator: Any = None) -> Sample:
        if generator is None:
            return Sample.weighted(self.returns, self.weights)
        # A generator takes the last row for today, and must not see one of no weight.
        rows = np.arange(len(self.returns))[oldest_first(self.table)]
        weights = self.weights
        if weights is not None:
            # TimeDecay reads only the rows' ages, and a bad row still took its time.
            if type(generator) is not TimeDecay:
                rows = rows[weights[rows] > 0]
            weights = weights[rows]
        window = pd.DataFrame(self.returns[rows], rows)
        if isinstance(self.table, pd.DataFrame):
            window.index, window.columns = self.table.index[rows], self.table.columns
        return _scenarios(generator, window, weights)


def _scenarios(generator: Any, window: pd.DataFrame, weights: Floats | None) -> Sample:
    """Turn the window into scenarios. ``weights`` multiply their probabilities."""
    origin = _describe(generator)
    if is_prior(generator):
        generator = PriorScenarios(generator)
    if isinstance(generator, type) or not isinstance(generator, ScenarioGenerator):
        is_table = hasattr(generator, "shape")
        got = "a table, which fit takes as X" if is_table else repr(generator)
        raise InputError(
            "scenarios takes VolatilityFilter(), TimeDecay(half_life), a prior of "
            f"skfolio or an object with a method generate(returns); got {got}."
        )
    name = f"{type(generator).__name__}.generate"
    shape, columns = window.shape, window.columns
    wants_frame = getattr(generator, "wants_frame", False)
    given: Any = window if wants_frame else window.to_numpy().copy()
    made = generator.generate(given)
    if not isinstance(made, tuple) or len(made) != 2:
        raise InputError(f"{name} must return (scenarios, probabilities or None).")
    rows = _in_order_of(columns, made[0], name)
    if rows.shape[1:] != shape[1:] or not rows.size:
        raise InputError(
            f"{name} gave scenarios of shape {rows.shape}. They need a row for each "
            f"scenario and a column for each of the {shape[1]} assets."
        )
    if not np.isfinite(rows).all():
        raise InputError(f"{name} gave scenarios that hold NaN or infinity.")
    if weights is not None and len(rows) != shape[0]:
        raise InputError(
            f"sample_weight weights {shape[0]} periods, but {name} gave "
            f"{len(rows)} scenarios. Let it return their probabilities instead."
        )
    if made[1] is not None:
        own = read_probabilities(f"The probabilities of {name}", made[1], len(rows))
        weights = own if weights is None else own * weights
        if not weights.any():
            raise InputError(f"sample_weight is 0 wherever {name} gives a probability.")
    return Sample.weighted(rows, weights)._replace(origin=origin)


def _describe(generator: Any) -> str:
    """Name a generator in a line. One that holds a table goes by its class."""
    shown = repr(generator)
    is_plain = "\n" not in shown and " at 0x" not in shown
    return shown if is_plain else type(generator).__name__


def _in_order_of(columns: "pd.Index[Any]", scenarios: Any, name: str) -> Floats:
    """Return scenarios as an array. Those that have names are aligned by them."""
    are_named = not isinstance(columns, pd.RangeIndex)
    if are_named and isinstance(scenarios, pd.DataFrame):
        lacking = columns.difference(scenarios.columns, sort=False)
        if not len(lacking):
            scenarios = scenarios[columns]
        elif len(lacking) < len(columns):
            raise InputError(f"{name} gave no scenarios for {lacking[0]!r}.")
    return np.array(scenarios, dtype=np.float64)
