"""The fit that all optimising estimators share."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, fields
from typing import Any, Self, TypeGuard, TypeVar

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from rowa_strategy.notices import tell

from ._arrays import Floats
from ._assets import ByAsset
from ._base import BasePortfolio
from ._checks import flag, number
from ._dated import ends_on
from ._errors import InfeasibleError, TimeLimitError
from ._explanation import Explanation, explain
from ._fit import Fit, Measures, with_row_of_means
from ._limits import (
    Context,
    FeasibleSet,
    LimitParameters,
    approached_caps,
    cap_blocks,
    has_no_portfolio,
    hint_at_scales,
    reference_in,
    solver_holdings,
    unmet_caps,
    widen_or_raise,
)
from ._risk import ScenarioGenerator
from ._sample import Sample, TrainingData
from ._solver import Certified, Program, Workspace
from ._time_order import require_oldest_first

Estimator = TypeVar("Estimator")

# By whether the objective seeks return.
_HOLDS_NOTHING = {
    False: "Give it a reason to invest: a min_return or a benchmark.",
    True: "No asset is expected to pay for its risk and its costs.",
}
_SETUP_NAMES = [*(field.name for field in fields(LimitParameters)), "scenarios"]


class Setup:
    """One window under one set of limits, ready for any measures."""

    def __init__(self, data: TrainingData, model: "RegretOptimiser") -> None:
        self.context = model._context(data.table, data.returns, data.weights)
        self.sample = data.sample(model.scenarios)
        self._table = data.table
        self.use(model._feasible_set(self.context))

    def use(self, feasible: FeasibleSet) -> None:
        """Take these limits, and drop what the solver learnt under any others."""
        self.feasible = feasible
        self._workspaces: dict[bool, Workspace] = {}

    def workspace(self, *, with_means: bool) -> Workspace:
        """Return the solver's table, with or without a last row of expected returns."""
        if with_means not in self._workspaces:
            rows = self.sample.returns
            if with_means:
                rows = with_row_of_means(rows, self.context.means)
            self._workspaces[with_means] = self.feasible.workspace(rows)
        return self._workspaces[with_means]

    def minimise(
        self,
        measures: Measures,
        seconds: float | None,
        solver: str,
        *,
        pareto: bool = False,
    ) -> Certified:
        """Find the least regret within all the limits, or raise and name a clash."""
        sample, feasible = self.sample, self.feasible
        follows_time = measures.are_drawdowns or any(
            cap.of_drawdowns for cap in feasible.caps
        )
        if follows_time and sample.origin is None:  # Scenarios are made in time order.
            require_oldest_first(self._table)
        objective = measures.blocks(len(sample.returns), sample.probabilities)
        caps, positions = cap_blocks(feasible, sample), solver_holdings(feasible)
        program = Program(objective, caps, positions, pareto, reference_in(feasible))
        workspace = self.workspace(with_means=measures.need_means)
        try:
            return workspace.minimise(program, seconds=seconds, solver=solver)
        except InfeasibleError:  # Only caps and the integer program fail so late.
            self.use(self._widened_or_raise())
            return self.minimise(measures, seconds, solver, pareto=pareto)

    def _widened_or_raise(self) -> FeasibleSet:
        """Widen a set that the solver found empty as far as is allowed, or say why."""
        feasible, sample = self.feasible, self.sample
        if not feasible.caps or (feasible.positions and has_no_portfolio(feasible)):
            return widen_or_raise(feasible, self.context)
        widened = approached_caps(feasible, sample) if self.context.approach else None
        if widened is None:
            raise unmet_caps(feasible, sample) from None
        return widened

    def named(self, y: Floats) -> pd.Series:
        weights = self.feasible.weights(y)[: self.feasible.n_present]
        return pd.Series(weights, self.context.assets.columns, name="weight")


@dataclass(eq=False, repr=False, kw_only=True)
class RegretOptimiser(LimitParameters, BasePortfolio, ABC):
    """Minimises the largest regret over the measures that a subclass names."""

    scenarios: ScenarioGenerator | None = None
    solver: str = "auto"
    time_limit: float | None = None

    @abstractmethod
    def _measures(self) -> Measures: ...

    def fit(
        self, X: Any, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Find a certified optimum, or raise.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns, oldest first, with no missing value.
        y : None
            Ignored.
        sample_weight : array-like or Series of shape (n_periods,), optional
            The probabilities of the rows, at any scale. A Series is aligned by its
            index. Measures that are defined by rank refuse unequal ones.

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
        data = TrainingData.read(X, sample_weight, y, copy=False)
        self._solve(Setup(data, self), is_borrowed=True)
        self._tell_of_unused()
        if not self.weights_.any() and _chose_nothing(self._fit):
            tell(
                "holds nothing",
                "The best portfolio holds nothing, as the budget allows and cash has "
                f"no risk. {_HOLDS_NOTHING[self._seeks_return]}",
            )
        return self

    def explain(
        self, weights: ByAsset | None = None, beta: float | None = None
    ) -> Explanation:
        """Tell which measures and limits bind, and what each asset adds to the risk.

        Parameters
        ----------
        weights : dict, Series or array-like of shape (n_assets,), optional
            Explain these shares of wealth, such as a book that you hold, on the fit's
            returns and against its limits. By default the fit's own.
        beta : float, optional
            Split the CVaR at this level. By default the contributions are a mean over
            the binding measures.

        Returns
        -------
        Explanation
            Three tables, ``measures``, ``limits`` and ``contributions``, and ``notes``.
        """
        check_is_fitted(self)
        return explain(self._fit, self.regret_, weights, beta)

    @property
    def _seeks_return(self) -> bool:
        """Tell whether the objective reads the expected returns."""
        return getattr(self, "risk_aversion", None) is not None

    def _uses_expected_returns(self) -> bool:
        return self._seeks_return or super()._uses_expected_returns()

    def _measures_on(self, context: Context) -> Measures:
        """Return the measures, with today's risk aversion if it is given by date."""
        if isinstance(getattr(self, "risk_aversion", None), int | float | None):
            return self._measures()
        today: Any = copy(self)
        today.risk_aversion = ends_on(
            "risk_aversion", today.risk_aversion, context.today
        )
        measures: Measures = today._measures()
        return measures

    def _seconds(self) -> float | None:
        if self.time_limit is None:
            return None
        return number("time_limit", self.time_limit, 0)

    def _pareto(self) -> bool:
        return flag("pareto", getattr(self, "pareto", True))

    def _optimise(self, setup: Setup) -> tuple[Measures, Certified]:
        """Return the measures that describe the optimum, and the optimum."""
        measures, pareto = self._measures_on(setup.context), self._pareto()
        return measures, setup.minimise(
            measures, self._seconds(), self.solver, pareto=pareto
        )

    def _solve(self, setup: Setup, *, is_borrowed: bool = False) -> Self:
        """Fit, and keep the returns: a copy, if they are the user's own memory."""
        try:
            measures, found = self._optimise(setup)
        except TimeLimitError as error:
            if error.best is not None:
                error.weights = setup.named(error.best)
            raise
        sample, feasible = setup.sample, setup.feasible
        if is_borrowed:
            setup.use(feasible)  # Without the solver's table, the copy adds no peak.
            sample = Sample(sample.returns.copy("K"), *sample[1:])
        weights = feasible.weights(found.y)
        if feasible.caps:
            hint_at_scales(feasible, sample, weights)
        self._keep(Fit.of(setup.context, sample, feasible, measures, weights))
        self.regret_, self.gap_, self.solver_ = found.value, found.gap, found.solver
        return self


def _chose_nothing(fit: Fit) -> bool:
    """Tell whether nothing at all is held, though the bounds allow more."""
    return bool(fit.feasible.segments.widths.any() and not fit.weights.any())


def fit_together(
    estimators: Iterable[Estimator],
    returns: Any,
    *,
    sample_weight: ArrayLike | None = None,
) -> list[Estimator]:
    """Fit several estimators to one table, sharing the work that they have in common.

    Optimisers with the same limits and scenarios solve each best risk once. The results
    are those of separate fits, but for rounding and for the choice among tied optima.

    Parameters
    ----------
    estimators : iterable of estimators
        They are left unchanged. Any with a ``fit`` of its own is fitted alone.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns.
    sample_weight : array-like or Series of shape (n_periods,), optional
        The probabilities of the rows, for every fit.

    Returns
    -------
    list of estimators
        Fitted clones, in the same order.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> returns = [[0.03, -0.01], [-0.02, 0.01], [0.02, 0.01]]
    >>> fitted = fit_together([CVaRPortfolio(0), CVaRPortfolio(1)], returns)
    >>> [model.weights_.round(2).tolist() for model in fitted]
    [[1.0, 0.0], [0.29, 0.71]]
    """
    data = TrainingData.read(returns, sample_weight)
    weighted = {} if data.weights is None else {"sample_weight": data.weights}
    setups: dict[bytes | int, Setup] = {}
    fitted = [clone(estimator) for estimator in estimators]
    for model in fitted:
        if has_plain_fit(model):
            if (key := _setup_key(model)) not in setups:
                setups[key] = Setup(data, model)
            model._solve(setups[key])._tell_of_unused()
        else:
            model.fit(data.table, **weighted)
    return fitted


def has_plain_fit(model: Any) -> TypeGuard[RegretOptimiser]:
    """Tell whether a fit may be made from its parts: no subclass has its own."""
    return isinstance(model, RegretOptimiser) and type(model).fit is RegretOptimiser.fit


def _setup_key(model: RegretOptimiser) -> bytes | int:
    try:
        return pickle.dumps([getattr(model, name) for name in _SETUP_NAMES])
    except (pickle.PicklingError, AttributeError, TypeError):
        return id(model)  # A class of the user's may not pickle; it shares nothing.
