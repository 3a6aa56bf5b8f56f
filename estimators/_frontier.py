"""Portfolios across the reachable return floors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from ._checks import whole_number
from ._errors import InputError
from ._fit import Fit, Measures
from ._limits import highest_mean, hint_at_scales, risk_set_of
from ._optimiser import RegretOptimiser, Setup, has_plain_fit
from ._return_portfolios import MaxRatioPortfolio, MaxReturnPortfolio
from ._risk import ExpectedLoss
from ._sample import TrainingData

# A regret below this is rounding.
_NO_REGRET = 1e-13


def efficient_frontier(
    estimator: RegretOptimiser,
    returns: Any,
    *,
    n_points: int = 20,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Fit an optimiser at evenly spaced return floors.

    The floors run from the mean return of the fit with no floor to the highest that
    the other limits allow. A floor also binds the best risks, so the regret is not
    monotone along the frontier, and is 0 where only one portfolio is left.

    Parameters
    ----------
    estimator : ROWAPortfolio or another optimiser of this package
        It is left unchanged, and its own ``min_return`` is ignored. Mean returns are
        those of its ``expected_returns``, if it has any. The risk of a
        `MaxRatioPortfolio` is its CVaR, and that of a `MaxReturnPortfolio` is the one
        in its first limit on risk.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns.
    n_points : int, default=20
        The number of portfolios, at least 2.
    sample_weight : array-like or Series of shape (n_periods,), optional
        The probabilities of the rows, at any scale.

    Returns
    -------
    DataFrame
        A row for each portfolio. ``table["summary"]`` has ``min_return``,
        ``mean_return``, ``risk`` (the largest over the measures) and ``regret``, all
        per period, net of costs and relative to any benchmark. ``table["weights"]``
        has a column for each asset. Drawdowns are not per period.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = CVaRPortfolio(expected_returns=[0.004, 0.001])
    >>> frontier = efficient_frontier(model, returns, n_points=3)
    >>> frontier["summary"]["mean_return"].round(6).tolist()
    [0.002, 0.003, 0.004]
    """
    if not isinstance(estimator, RegretOptimiser):
        raise InputError(
            "efficient_frontier needs an optimiser of CVaR, an OWA or regret, such as "
            f"ROWAPortfolio(); got {estimator!r}."
        )
    whole_number("n_points", n_points, 2)
    data, model = TrainingData.read(returns, sample_weight), clone(estimator)
    model.min_return = None
    points = _Points(model, data)
    safest, least_regret = points.at(None)
    lowest, highest = _mean_return(safest), _highest_mean(safest, model._seconds())
    summaries, weights = [], []
    for floor in np.linspace(min(lowest, highest), highest, n_points).tolist():
        if floor == lowest and least_regret < _NO_REGRET:
            fit, regret = safest, least_regret  # Best in every measure, it stays so.
        else:
            fit, regret = points.at(floor)
        summaries.append([floor, _mean_return(fit), fit.largest_risk(), regret])
        weights.append(fit.weights[: fit.feasible.n_present])
    columns = ["min_return", "mean_return", "risk", "regret"]
    parts = {
        "summary": pd.DataFrame(summaries, columns=columns),
        "weights": pd.DataFrame(weights, columns=fit.assets.columns),
    }
    table = pd.concat(parts, axis=1).rename_axis("point")
    table.attrs["risk"] = "drawdown" if fit.measures.are_drawdowns else "loss"
    return table


class _Points:
    """Fits one model to one window at any return floor."""

    def __init__(self, model: RegretOptimiser, data: TrainingData) -> None:
        self._model, self._data = model, data
        # Every point reads the table by column, and only its limits differ.
        by_column = data._replace(returns=np.asfortranarray(data.returns))
        self._setup = Setup(by_column, model)
        self._measures = _measures_along(model, self._setup)

    def at(self, floor: float | None) -> tuple[Fit, float]:
        """Return the fit at this floor, and its regret."""
        model, data = self._model, self._data
        model.min_return = floor
        if not has_plain_fit(model):
            if data.weights is None:
                model.fit(data.table)
            else:
                model.fit(data.table, sample_weight=data.weights)
            return model._fit, model.regret_
        setup = self._setup
        setup.use(model._feasible_set(setup.context))
        measures, seconds = self._measures, model._seconds()
        found = setup.minimise(measures, seconds, model.solver, pareto=model._pareto())
        weights = setup.feasible.weights(found.y)
        fit = Fit.of(setup.context, setup.sample, setup.feasible, measures, weights)
        return fit, found.value


def _mean_return(fit: Fit) -> float:
    """Return what a floor limits: the mean net of costs, less any benchmark's."""
    mean = fit.feasible.loss_model.expected_return(fit.means)
    return mean.value(fit.weights, fit.feasible.previous)


def _highest_mean(fit: Fit, seconds: float | None) -> float:
    """Return the highest floor that all of a fit's limits allow."""
    feasible = fit.feasible
    if not feasible.caps:
        return highest_mean(feasible, fit.means)
    fit = replace(fit, measures=Measures(ExpectedLoss()))
    found = feasible.workspace(fit.table).minimise(fit.program(), seconds=seconds)
    richest = replace(fit, weights=feasible.weights(found.y))
    hint_at_scales(feasible, fit.sample, richest.weights)
    return _mean_return(richest)


def _measures_along(model: RegretOptimiser, setup: Setup) -> Measures:
    """Return the risk to keep small. For the most return, only a limit names one."""
    seeks_return = isinstance(model, MaxReturnPortfolio | MaxRatioPortfolio)
    if seeks_return and not has_plain_fit(model):
        raise InputError(
            f"The own fit of {type(model).__name__} seeks return, so no floor moves it "
            "along a frontier. Use a CVaRPortfolio with the same limits."
        )
    measures = model._measures_on(setup.context)
    if not isinstance(measures.risk_set, ExpectedLoss):
        return measures
    if not setup.feasible.caps:
        raise InputError(
            "A frontier needs a measure of risk, and this MaxReturnPortfolio has none. "
            "Give it a CVaRLimit or a DrawdownLimit, or use CVaRPortfolio."
        )
    return Measures(risk_set_of(setup.feasible.caps[0]))
