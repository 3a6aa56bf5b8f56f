"""Our estimators in the shape that skfolio's model selection requires."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfolio import Portfolio
from skfolio.optimization import BaseOptimization
from sklearn import get_config
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.validation import validate_data

from rowa_strategy.estimators import (
    InputError,
    charges_of,
    depends_on_holdings,
    fit_allocation,
    unwrap,
)
from rowa_strategy.notices import tell


class SkfolioAdapter(BaseOptimization):  # type: ignore[misc]
    """Wrap an estimator for skfolio's ``cross_val_predict`` and ``Population``.

    ``predict`` returns a skfolio ``Portfolio``, with the estimator's interest and
    net of its costs. With costs or a turnover limit, skfolio's walk-forward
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

    def fit(self, X: ArrayLike, y: None = None, **fit_params: Any) -> Self:
        """Fit on simple returns of shape (n_observations, n_assets).

        A ``sample_weight``, given or routed, goes to the estimator's ``fit``.
        """
        if fit_params and get_config()["enable_metadata_routing"]:
            fit_params = process_routing(self, "fit", **fit_params).estimator.fit
        sample_weight = fit_params.pop("sample_weight", None)
        if fit_params:
            raise InputError(
                "SkfolioAdapter.fit passes on only sample_weight; got "
                f"{', '.join(fit_params)}."
            )
        self._refuse_inner_holdings()
        validate_data(self, X, skip_check_array=True)
        returns = X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X))
        held = self._holdings(returns.columns)
        # skfolio carries over holdings that this fold's columns may lack.
        universe = returns.columns.union(held.index, sort=False)
        allocation = fit_allocation(
            self.estimator,
            returns,
            previous_weights=held,
            universe=universe,
            sample_weight=sample_weight,
        )
        self.estimator_ = allocation.fitted
        self.weights_ = allocation.weights.to_numpy()
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route what the estimator's ``fit`` asks for, such as ``sample_weight``."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self.estimator, method_mapping=to_fit)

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
            priced.transaction_costs, priced.management_fees = self._rates()
        return BaseOptimization.predict(priced, X)

    def _rates(self) -> tuple[Any, Any]:
        """Return the fit's costs as skfolio's two rates: on trades, and on weights."""
        optimiser = unwrap(self.estimator_)[1]
        charged = charges_of(optimiser)
        if charged is None:  # another library's
            return getattr(optimiser, "transaction_costs", 0.0), 0.0
        on_trades, on_holdings = charged
        # skfolio knows no interest or short fees. These rates come to the same sum.
        signs, gross = np.sign(self.weights_), np.abs(self.weights_).sum()
        if on_holdings and not gross:
            tell(
                "unused",
                "skfolio has no place for the interest of a portfolio that is all "
                "cash, so these returns leave cash_return out. For returns with it, "
                "use the adapter's estimator_.predict.",
            )
        fees = signs * on_holdings / (gross or 1)
        if hasattr(self, "feature_names_in_"):
            return on_trades.to_dict(), fees
        return on_trades.to_numpy()[: self.n_features_in_], fees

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
