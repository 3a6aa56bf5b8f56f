"""Our estimators in the shape that skfolio's model selection requires."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfolio import Portfolio
from skfolio.optimization import BaseOptimization
from sklearn.utils.validation import validate_data

from rowa_strategy.estimators import (
    InputError,
    depends_on_holdings,
    fit_allocation,
    unwrap,
)


class SkfolioAdapter(BaseOptimization):  # type: ignore[misc]
    """Wrap an estimator for skfolio's ``cross_val_predict`` and ``Population``.

    ``predict`` returns a skfolio ``Portfolio``, net of the estimator's
    ``transaction_costs``. With costs or a turnover limit, skfolio's walk-forward
    carries the weights from each fold to the next. As skfolio holds the weights
    constant within a fold, those are the last targets. With
    ``portfolio_params={"weight_drift": True}`` they drift with the prices, and each
    fold starts from the drifted holdings, as in `backtest`.

    Parameters
    ----------
    estimator : estimator
        An optimiser, or a pipeline or search that ends in one. It is cloned.
    previous_weights : dict, Series or array of shape (n_assets,), optional
        Current holdings as shares of wealth. Set them here, not on the estimator.
    portfolio_params, fallback, raise_on_failure
        As in ``skfolio.optimization.BaseOptimization``.

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        Shares of wealth, in column order.
    estimator_ : estimator
        The fitted clone.

    Examples
    --------
    >>> from skfolio.model_selection import WalkForward, cross_val_predict
    >>> from rowa_strategy import ROWAPortfolio, TurnoverLimit, load_prices
    >>> returns = load_prices("sample").pct_change().iloc[-160:]
    >>> model = ROWAPortfolio(constraints=[TurnoverLimit(0.1)])
    >>> adapter = SkfolioAdapter(model, portfolio_params={"weight_drift": True})
    >>> walk = WalkForward(test_size=20, train_size=120)
    >>> len(cross_val_predict(adapter, returns, cv=walk).returns)
    40
    """

    def __init__(
        self,
        estimator: Any,
        *,
        previous_weights: Any = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.estimator = estimator

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Fit on simple returns of shape (n_observations, n_assets)."""
        self._refuse_inner_holdings()
        validate_data(self, X, skip_check_array=True)
        returns = X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X))
        held = self._holdings(returns.columns)
        # skfolio carries over holdings that this fold's columns may lack.
        universe = returns.columns.union(held.index, sort=False)
        allocation = fit_allocation(
            self.estimator, returns, previous_weights=held, universe=universe
        )
        self.estimator_ = allocation.fitted
        self.weights_ = allocation.weights.to_numpy()
        return self

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must fit the folds in order and carry the weights."""
        return depends_on_holdings(self.estimator) or super().needs_previous_weights

    def predict(self, X: ArrayLike) -> Portfolio:
        """Return the portfolio over returns of shape (n_observations, n_assets)."""
        # skfolio charges the costs that it finds on the optimiser, by position
        # unless they are in a dict.
        priced = copy(self)
        if isinstance(self.previous_weights, pd.Series):
            priced.previous_weights = self.previous_weights.to_dict()
        if hasattr(self, "estimator_"):
            priced.transaction_costs = _costs_per_period(unwrap(self.estimator_)[1])
        return BaseOptimization.predict(priced, X)

    def _holdings(self, assets: pd.Index) -> "pd.Series[float]":
        held = {} if self.previous_weights is None else self.previous_weights
        by_name = isinstance(held, Mapping | pd.Series)
        return pd.Series(held, index=None if by_name else assets, dtype=float)

    def _refuse_inner_holdings(self) -> None:
        for name, value in self.get_params().items():
            if name.endswith("__previous_weights") and value is not None:
                raise InputError(
                    "Give previous_weights to SkfolioAdapter, not to the estimator "
                    "inside it, so that skfolio can carry them between folds."
                )


def _costs_per_period(optimiser: Any) -> Any:
    costs = getattr(optimiser, "transaction_costs", 0.0)
    periods = getattr(optimiser, "holding_period", 1)
    if isinstance(costs, Mapping | pd.Series):
        return {name: rate / periods for name, rate in costs.items()}
    return np.divide(costs, periods).tolist()
