"""Weights by asset name from a fitted optimiser, pipeline or search.

The last step's weights belong to the columns that reached it. Each step before it must
only select columns, and following the selections back gives the assets' names.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats, Indices
from ._assets import Assets
from ._bypass import ColumnBypass
from ._errors import InfeasibleError, InputError
from ._nesting import is_pipeline, is_search


def portfolio_weights(
    fitted: Any, assets: Iterable[Hashable] | None = None
) -> pd.Series:
    """Return the weights of a fitted optimiser, pipeline or search, by asset.

    Parameters
    ----------
    fitted : estimator
        Anything that sets ``weights_``, a ``Pipeline`` that ends in one, or a
        search over either. They may be nested.
    assets : list of shape (n_assets,), optional
        The names of the columns that it was fitted on, in order. By default the
        names that it saw, or the column numbers if it saw none.

    Returns
    -------
    Series of shape (n_assets,)
        Shares of wealth. An asset that a step left out has weight 0.

    Raises
    ------
    InputError
        If a step does more than select assets, as ``PCA`` or a scaler does: the
        weights then belong to its outputs, and nobody can buy those.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfolio.pre_selection import SelectKExtremes
    >>> from rowa_strategy import EqualWeightPortfolio, load_prices, portfolio_weights
    >>> returns = load_prices("sample").pct_change().iloc[-120:]
    >>> best_four = make_pipeline(SelectKExtremes(k=4), EqualWeightPortfolio())
    >>> weights = portfolio_weights(best_four.fit(returns))
    >>> len(weights), int((weights == 0.25).sum())
    (20, 4)
    """
    steps, optimiser = unwrap(fitted)
    weights = _own_weights(optimiser)
    names = _input_names(steps, optimiser, assets)
    kept = selected_positions(steps, names)
    if isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        seen = Assets(names[kept])
        weights = seen.align("weights_", weights, default=0.0)
    if np.shape(weights) != kept.shape:
        raise InputError(
            f"{type(optimiser).__name__}.weights_ has shape {np.shape(weights)}, "
            f"but one weight for each of {len(kept)} assets is needed."
        )
    spread = np.bincount(kept, np.asarray(weights, dtype=float), len(names))
    return pd.Series(spread, index=names, name="weight", dtype=float)


def unwrap(fitted: Any) -> tuple[list[Any], Any]:
    """Return the fitted steps that the returns pass through, and the last one."""
    if is_search(fitted):
        if not hasattr(fitted, "best_estimator_"):
            raise InputError(
                f"{type(fitted).__name__} has no best estimator. Fit it first, "
                "with refit=True or the name of a scorer."
            )
        return unwrap(fitted.best_estimator_)
    if not is_pipeline(fitted):
        return [], fitted
    steps = []
    for _, member in fitted.steps:
        before, last = unwrap(member)
        steps += [*before, last]
    return [step for step in steps[:-1] if step not in (None, "passthrough")], steps[-1]


def selected_positions(steps: list[Any], names: pd.Index) -> Indices:
    """Return the input column that each column leaving the steps is a copy of."""
    kept = np.arange(len(names))
    for step in steps:
        if hasattr(step, "get_support"):
            kept = kept[step.get_support()]
        else:
            kept = kept[_copied_columns(step, names[kept])]
    return kept


def _copied_columns(step: Any, names: pd.Index) -> Indices:
    """Find out by trial which columns a step passes on, or refuse the step.

    The second trial rotates the columns, to catch a step that chooses afresh from
    whatever data it is given.
    """
    probe = np.random.default_rng(0).normal(0, 1e-3, (64, len(names)))
    first, second = (
        _sources(step, values, names) for values in (probe, np.roll(probe, 1, axis=1))
    )
    if None in first or first != second:
        step = step.step if isinstance(step, ColumnBypass) else step
        raise InputError(
            f"The pipeline step {type(step).__name__} does more than keep a fixed "
            "set of assets, so the weights after it are not weights of the assets. "
            "Remove it, or use a selector that has get_support()."
        )
    return np.array(first, dtype=np.intp)


def _sources(step: Any, probe: Floats, names: pd.Index) -> list[int | None]:
    named = hasattr(step, "feature_names_in_") or not hasattr(step, "n_features_in_")
    columns = getattr(step, "feature_names_in_", names)
    output = step.transform(pd.DataFrame(probe, columns=columns) if named else probe)
    position = {column.tobytes(): index for index, column in enumerate(probe.T)}
    return [position.get(column.tobytes()) for column in np.asarray(output).T]


def _own_weights(optimiser: Any) -> Any:
    weights = getattr(optimiser, "weights_", None)
    failure = getattr(optimiser, "error_", None)  # skfolio's raise_on_failure=False
    if weights is None and isinstance(failure, str):
        name = type(optimiser).__name__
        raise InfeasibleError(f"{name} found no portfolio: {failure}.")
    if weights is None:
        raise InputError(
            f"{type(optimiser).__name__} has no weights_. A strategy must be a "
            "fitted portfolio optimiser, or a pipeline or search that ends in one."
        )
    if isinstance(weights, Mapping):
        weights = pd.Series(weights)
    if not np.isfinite(np.asarray(weights, dtype=float)).all():
        raise InputError(f"{type(optimiser).__name__}.weights_ holds NaN or infinity.")
    return weights


def _input_names(
    steps: list[Any], optimiser: Any, assets: Iterable[Hashable] | None
) -> pd.Index:
    first = steps[0] if steps else optimiser
    seen = getattr(first, "feature_names_in_", None)
    count = getattr(first, "n_features_in_", None)
    if assets is None:
        if seen is None and count is None and steps:
            raise InputError(
                f"{type(first).__name__} does not record its columns. Pass assets=."
            )
        return pd.Index(range(count or len(first.weights_)) if seen is None else seen)
    names = assets if isinstance(assets, pd.Index) else pd.Index(list(assets))
    if count not in (None, len(names)) or (
        seen is not None and list(seen) != names.tolist()
    ):
        raise InputError(
            f"The assets must be the {count} columns that {type(first).__name__} was "
            "fitted on, in the same order."
        )
    return names
