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
from rowa_strategy.estimators._inputs import flag, number
from rowa_strategy.estimators._limits import LimitParameters
from rowa_strategy.estimators._returns import as_frame, check_plausible, read_returns

Estimator = TypeVar("Estimator")

_LIMIT_NAMES = [field.name for field in fields(LimitParameters)]


class _Setup:
    """One table of returns under one set of limits, ready for any measures."""

    def __init__(self, X: Any, returns: Floats, model: LimitParameters) -> None:
        self.returns = returns.copy()
        self.context = model._context(X, self.returns)
        self.assets = self.context.assets
        self.feasible = model._feasible_set(self.context)
        self.workspace = self.feasible.workspace(self.returns)


@dataclass(eq=False, repr=False, kw_only=True)
class RegretOptimiser(LimitParameters, BasePortfolio, ABC):
    """Minimises the largest regret over the measures that a subclass names."""

    solver: str = "auto"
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
        returns = read_returns(X := as_frame(X))
        check_plausible(X, returns)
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
        found = setup.workspace.minimise(
            measures.blocks(len(setup.returns)),
            pareto=flag("pareto", getattr(self, "pareto", True)),
            seconds=None if limit is None else number("time_limit", limit, 0),
            solver=self.solver,
        )
        self._keep(Fit(setup.returns, setup.assets, setup.feasible, measures, found.y))
        self.regret_, self.gap_, self.solver_ = found.regret, found.gap, found.solver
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
    values = read_returns(returns := as_frame(returns))
    check_plausible(returns, values)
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
