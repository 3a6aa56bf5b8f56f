"""The fit that all optimising estimators share."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._base import BasePortfolio
from rowa_strategy.estimators._explanation import Explanation, explain
from rowa_strategy.estimators._fit import Fit, Measures
from rowa_strategy.estimators._inputs import (
    Assets,
    flag,
    number,
    read_returns,
    warn_if_prices,
)
from rowa_strategy.estimators._limits import LimitParameters

Estimator = TypeVar("Estimator")

_LIMIT_NAMES = [field.name for field in fields(LimitParameters)]


class _Setup:
    """One table of returns under one set of limits, ready for any measures."""

    def __init__(self, X: Any, returns: Floats, model: LimitParameters) -> None:
        self.returns = returns.copy()
        self.assets = Assets.of(X, returns, model.universe)
        self.feasible = model._feasible_set(self.returns, self.assets)
        self.workspace = self.feasible.workspace(self.returns)


@dataclass(eq=False, repr=False, kw_only=True)
class RegretOptimiser(LimitParameters, BasePortfolio, ABC):
    """Minimises the largest regret over the measures that a subclass names."""

    time_limit: float | None = None

    @abstractmethod
    def _measures(self) -> Measures: ...

    def fit(self, X: Any, y: None = None) -> Self:
        """Find a certified optimum, or raise.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns, oldest first, with no missing value.
        y : None
            Ignored.

        Returns
        -------
        self

        Raises
        ------
        InputError
            If the returns or a parameter are not valid.
        InfeasibleError
            If the limits clash; the message names them.
        SolverError
            If the optimum cannot be certified, or not within ``time_limit``.
        """
        returns = read_returns(X)
        warn_if_prices(returns)
        return self._solve(_Setup(X, returns, self))

    def explain(self) -> Explanation:
        """Tell which measures and limits bind, and what each asset adds to the risk.

        Returns
        -------
        Explanation
            Three tables: ``measures``, ``limits`` and ``contributions``.
        """
        check_is_fitted(self)
        return explain(self._fit, self.regret_)

    def _solve(self, setup: _Setup) -> Self:
        measures, limit = self._measures(), self.time_limit
        y, regret, gap = setup.workspace.minimise(
            measures.blocks(len(setup.returns)),
            pareto=flag("pareto", getattr(self, "pareto", True)),
            seconds=None if limit is None else number("time_limit", limit, 0),
        )
        self._keep(Fit(setup.returns, setup.assets, setup.feasible, measures, y))
        self.regret_, self.gap_ = regret, gap
        return self


def fit_together(estimators: Iterable[Estimator], returns: Any) -> list[Estimator]:
    """Fit several estimators to one table, sharing the work that they have in common.

    Optimisers with the same limits solve each best risk once. The results are those
    of separate fits, but for rounding and for the choice among tied optima.

    Parameters
    ----------
    estimators : iterable of estimators
        They are left unchanged. Those of other libraries are fitted one by one.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns.

    Returns
    -------
    list of estimators
        Fitted clones, in the same order.
    """
    values = read_returns(returns)
    warn_if_prices(values)
    setups: dict[bytes, _Setup] = {}
    fitted = [clone(estimator) for estimator in estimators]
    for model in fitted:
        if isinstance(model, RegretOptimiser):
            key = pickle.dumps([getattr(model, name) for name in _LIMIT_NAMES])
            if key not in setups:
                setups[key] = _Setup(returns, values, model)
            model._solve(setups[key])
        else:
            model.fit(returns)
    return fitted
