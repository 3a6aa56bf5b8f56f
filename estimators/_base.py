"""What every portfolio estimator does once it has weights."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from rowa_strategy._old_formats import upgrade_estimator
from rowa_strategy.notices import suggestion

from ._arrays import Floats
from ._checks import reusable
from ._errors import InputError
from ._fit import Fit, Measures
from ._returns import as_frame, idle_where_missing, mean_and_deviation, read_returns
from ._risk import RiskSet
from ._sample import Sample
from ._sample_weight import read_sample_weight
from ._state import fit_from, state_of
from ._time_order import require_oldest_first


class BasePortfolio(BaseEstimator):  # type: ignore[misc]
    """Holds ``weights_`` and applies them to later returns."""

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # A clone asks four times, and reading a signature takes as long as a fit.
        return list(super()._get_param_names())

    @property
    def allocation_(self) -> "pd.Series[float]":
        """The weights as a Series, by asset name."""
        check_is_fitted(self)
        return pd.Series(
            self.weights_, index=self._fit.assets.columns, name="weight", copy=True
        )

    @property
    def expected_return_(self) -> float:
        """The portfolio's expected return per period, net of costs.

        It goes by ``expected_returns``, or else by the real means of the fit's window.
        A benchmark's return is not taken off.
        """
        check_is_fitted(self)
        fit = self._fit
        has_other_means = (
            fit.origin or getattr(self, "expected_returns", None) is not None
        )
        if fit.expected is None and has_other_means:
            return np.nan  # An earlier release made this fit, and did not keep them.
        return fit.expected_return()

    def predict(self, X: Any) -> Floats:
        """Return the portfolio's return in each period, at constant weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns. After a fit on a DataFrame, columns are aligned by name.

        Returns
        -------
        ndarray of shape (n_periods,)
            Simple returns, with interest and net of costs, at the rates of the fit. A
            benchmark's return is not taken off.
        """
        returns, fit = self._read_later(X), self._fit
        weights = np.append(self.weights_, fit.weights[len(self.weights_) :])
        return fit.feasible.loss_model.earned(returns, weights)

    def score(
        self, X: Any, y: None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the Sharpe ratio per period: mean over sample standard deviation.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns.
        y : None
            Ignored.
        sample_weight : array-like or Series of shape (n_periods,), optional
            The probabilities of the rows, at any scale.

        Returns
        -------
        float
            Not annualised, with no risk-free rate. NaN if the returns never vary.
        """
        earned = self.predict(X := idle_where_missing(X))
        weights = read_sample_weight(sample_weight, X, len(earned))
        mean, deviation = mean_and_deviation(earned, weights)
        return mean / deviation if deviation else np.nan

    def regret_profile(
        self,
        X: Any = None,
        *,
        risk_set: RiskSet | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Compare the portfolio with the best one under each measure.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets), optional
            New returns, for the regret out of sample. The best risks are then those
            in hindsight, among the portfolios that the fit could have chosen.
        risk_set : risk set, optional
            Other measures than the fit's own, taken over all the periods.
        sample_weight : array-like or Series of shape (n_periods,), optional
            The probabilities of the rows of ``X``. Without ``X``, the rows and their
            probabilities are those of the fit: its scenarios, if it had any.

        Returns
        -------
        DataFrame
            ``risk``, ``best_risk`` and ``regret``, as losses in the units of the
            returns. The index is ``beta`` for CVaR levels and ``measure`` otherwise,
            after ``regime`` and ``risk_aversion`` if there are several.
        """
        check_is_fitted(self)
        sample = self._fit.sample
        if X is not None:
            later = self._read_later(X := as_frame(X))
            weights = read_sample_weight(sample_weight, X, len(later))
            sample = Sample.weighted(later, weights)
        elif sample_weight is not None:
            raise InputError("sample_weight weights the rows of X. Pass X as well.")
        measures = self._fit.measures if risk_set is None else Measures(risk_set)
        if measures.are_drawdowns:
            require_oldest_first(X)
        return self._fit.profile(sample, measures)[0]

    def __setattr__(self, name: str, value: Any) -> None:
        # Listed at once, since a clone or a second fit would find an iterator empty.
        if name in getattr(self, "__dataclass_fields__", ()):
            value = reusable(name, value)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_fit" in state:
            state["_fit"] = state_of(state["_fit"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgrade_estimator(dict(state))
        if "_fit" in state:
            state["_fit"] = fit_from(state["_fit"])
        super().__setstate__(state)

    def _keep(self, fit: Fit) -> None:
        """Set the fitted attributes."""
        assets, feasible = fit.assets, fit.feasible
        self._fit = fit
        self.weights_ = fit.weights[: feasible.n_present].copy()
        self.n_features_in_ = feasible.n_present
        if assets.columns.inferred_type == "string":
            self.feature_names_in_ = assets.columns.to_numpy(dtype=object, copy=True)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _read_later(self, X: Any) -> Floats:
        """Return new returns with their columns in the order of the fit."""
        check_is_fitted(self)
        values = read_returns(X := as_frame(X))
        if self._fit.assets.named and isinstance(X, pd.DataFrame):
            columns = self._fit.assets.columns
            order = X.columns.get_indexer(columns)
            if order.min() < 0:
                name = columns[int(order.argmin())]
                strangers = X.columns.difference(columns, sort=False)
                raise InputError(
                    f"The returns lack {name!r}, which the fit had."
                    f"{suggestion(name, strangers)} Pass the same assets."
                )
            if len(order) == values.shape[1]:
                return values[:, order]
        if values.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {values.shape[1]} features, but {type(self).__name__} is "
                f"expecting {self.n_features_in_} features as input. "
                "Pass the same assets."
            )
        return values
