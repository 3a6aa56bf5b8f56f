"""Minimum variance under the same limits: the rival that ROWA must be judged by."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats
from ._base import BasePortfolio
from ._checks import flag
from ._errors import InputError, SolverError
from ._fit import Fit, Measures
from ._limits import FeasibleSet, LimitParameters
from ._portfolios import DEFAULT_RANGE
from ._risk import CVaRRange, ScenarioGenerator
from ._sample import TrainingData
from ._solver import Variance, least_variance

# How far above the least variance a portfolio may be, in variances of a typical asset.
_TOLERANCE = 1e-6


@dataclass(eq=False, repr=False)
class MinimumVariancePortfolio(LimitParameters, BasePortfolio):
    """The portfolio with the least variance, under the same limits as ROWA.

    With a ``benchmark`` it has the least tracking error. It has no ``regret_``, and
    its `regret_profile` is over the range (0.5, 0.9).

    Parameters
    ----------
    ledoit_wolf : bool, default=False
        Shrink the covariance matrix as Ledoit and Wolf (2004) do.
    scenarios : VolatilityFilter, TimeDecay or ScenarioGenerator, optional
        Take the covariances of these scenarios, and not of the returns.
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe
        As in `ROWAPortfolio`, but it refuses `HoldingsLimit` and limits on risk. A
        cost changes no variance, so here it counts only against ``min_return``.

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        In column order.
    allocation_ : Series
        The same by asset name.

    Examples
    --------
    >>> returns = [[0.02, 0.01], [-0.02, 0.01], [0.02, -0.01], [-0.02, -0.01]]
    >>> MinimumVariancePortfolio().fit(returns).weights_.round(4).tolist()
    [0.2, 0.8]
    """

    ledoit_wolf: bool = False
    _: KW_ONLY
    scenarios: ScenarioGenerator | None = None

    def fit(
        self, X: Any, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Find the optimum, or raise.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns, oldest first, with no missing value.
        y : None
            Ignored.
        sample_weight : array-like or Series of shape (n_periods,), optional
            The probabilities of the rows, at any scale.

        Returns
        -------
        self
        """
        data = TrainingData.read(X, sample_weight, y)
        context = self._context(data.table, data.returns, data.weights)
        feasible, sample = self._feasible_set(context), data.sample(self.scenarios)
        if feasible.positions is not None:
            raise InputError(
                "Minimum variance cannot take a HoldingsLimit, as HiGHS solves no "
                "integer quadratic programs. Remove it, or use ROWAPortfolio."
            )
        if feasible.caps:
            raise InputError(
                f"Minimum variance cannot take {feasible.caps[0].label}: limits on "
                "risk need a linear objective. Remove it, or use ROWAPortfolio."
            )
        self._tell_of_unused()
        rows, probabilities, _ = sample
        best = _least_variance(feasible, self._covariance(rows, probabilities))
        measures = Measures(CVaRRange(DEFAULT_RANGE))
        self._keep(Fit.of(context, sample, feasible, measures, best))
        return self

    def _covariance(self, scenarios: Floats, probabilities: Floats | None) -> Floats:
        centred = scenarios - np.average(scenarios, axis=0, weights=probabilities)
        if probabilities is not None:
            centred *= np.sqrt(probabilities / probabilities.mean())[:, np.newaxis]
        if flag("ledoit_wolf", self.ledoit_wolf):
            from sklearn.covariance import ledoit_wolf  # slow to import

            return np.asarray(ledoit_wolf(centred, assume_centered=True)[0])
        centred /= np.sqrt(len(centred))
        return centred.T @ centred


def _least_variance(feasible: FeasibleSet, covariance: Floats) -> Floats:
    """Return the optimal weights, proved by the duality gap."""
    feasible.require_finite_bounds()
    segments = feasible.segments
    typical = max(np.median(np.diag(covariance)), covariance.max() / 1e4)
    covariance /= typical or 1
    # Spare cash and absent assets add no variance, so their variables move nothing.
    is_present = segments.assets < len(covariance)
    variance = Variance(
        covariance,
        feasible.loss_model.active(segments.anchor),
        segments.with_cash(1.0 * segments.assets * is_present).astype(np.intp),
        segments.with_cash(segments.directions * is_present),
    )
    y = least_variance(variance, feasible.polytope, feasible.start, _TOLERANCE / 2)
    if y is None:
        raise SolverError(
            "The least variance could not be proved. Try ledoit_wolf=True, or "
            "tighter bounds on the weights."
        )
    return feasible.weights(y)
