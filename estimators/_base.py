"""What every portfolio estimator does once it has weights."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError, suggestion
from rowa_strategy.estimators._inputs import Assets, read_returns


class BasePortfolio(BaseEstimator):  # type: ignore[misc]
    """Holds ``weights_`` and applies them to later returns."""

    @property
    def allocation_(self) -> "pd.Series[float]":
        """The weights as a Series, by asset name."""
        check_is_fitted(self)
        return pd.Series(self.weights_, index=self._columns, name="weight", copy=True)

    def predict(self, X: Any) -> Floats:
        """Return the portfolio's return in each period, at constant weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns. After a fit on a DataFrame, columns are aligned by name.

        Returns
        -------
        ndarray of shape (n_periods,)
            Simple returns, net of any ``transaction_costs``.
        """
        return self._read_later(X) @ self.weights_ - self._cost

    def score(self, X: Any, y: None = None) -> float:
        """Return the Sharpe ratio per period: mean over sample standard deviation.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns.
        y : None
            Ignored.

        Returns
        -------
        float
            Not annualised, with no risk-free rate. NaN if the returns never vary.
        """
        returns = self.predict(X)
        varies = returns.min() < returns.max()
        return float(returns.mean() / returns.std(ddof=1)) if varies else np.nan

    def _keep(self, weights: Floats, assets: Assets, cost: float = 0.0) -> None:
        self.weights_ = weights
        self.n_features_in_ = len(weights)
        self._columns, self._named, self._cost = assets.columns, assets.named, cost
        if assets.columns.inferred_type == "string":
            self.feature_names_in_ = assets.columns.to_numpy(dtype=object, copy=True)
        else:
            vars(self).pop("feature_names_in_", None)

    def _read_later(self, X: Any) -> Floats:
        """Return new returns with their columns in the order of the fit."""
        check_is_fitted(self)
        values = read_returns(X)
        if self._named and isinstance(X, pd.DataFrame):
            order = X.columns.get_indexer(self._columns)
            if order.min() < 0:
                name = self._columns[int(order.argmin())]
                strangers = X.columns.difference(self._columns, sort=False)
                raise InputError(
                    f"The returns lack {name!r}, which the fit had."
                    f"{suggestion(name, strangers)} Pass the same assets."
                )
            if len(order) == values.shape[1]:
                return values[:, order]
        if values.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {values.shape[1]} features, but {type(self).__name__} is "
                f"expecting {self.n_features_in_} features as input. Pass the same assets."
            )
        return values
