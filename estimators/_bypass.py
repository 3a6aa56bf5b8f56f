"""Carries a benchmark and frozen holdings past the selectors of a pipeline."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator


class ColumnBypass(BaseEstimator):  # type: ignore[misc]
    """A step that neither sees nor drops the ``spared`` columns.

    A selector would take an index for one more asset: drop it, or drop the stocks
    that move with it.
    """

    def __init__(self, step: Any, spared: Sequence[Hashable]) -> None:
        self.step = step
        self.spared = spared

    def set_params(self, **params: Any) -> Self:
        """Pass them on, so that a search finds the step's under their usual names."""
        self.step.set_params(**params)
        return self

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        self.feature_names_in_ = X.columns.to_numpy(dtype=object)
        self.n_features_in_ = X.shape[1]
        self.step.fit(X.loc[:, ~X.columns.isin(self.spared)])
        return self

    def transform(self, X: pd.DataFrame) -> Any:
        aside = X.columns.isin(self.spared)
        passed = self.step.transform(X.loc[:, ~aside])
        if isinstance(passed, pd.DataFrame):
            return pd.concat([passed, X.loc[:, aside]], axis=1)
        return np.column_stack([passed, X.loc[:, aside]])
