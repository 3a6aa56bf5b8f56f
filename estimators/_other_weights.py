"""The risk and regret of portfolios that a fit did not choose."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._errors import InputError
from ._fit import Fit, Measures, with_row_of_means
from ._limits import CapUse
from ._optimiser import RegretOptimiser
from ._pipelines import unwrap
from ._risk import CVaRLevels
from ._sample import TrainingData
from ._solver import Workspace


def measure_weights(
    model: RegretOptimiser, portfolios: pd.DataFrame, returns: pd.DataFrame, beta: float
) -> Iterator[tuple[float, float]]:
    """Give the CVaR and the largest regret of each column, as the fit measures them.

    ``returns`` are those of the fit, and perhaps of more assets. An asset that they
    lack counts as riskless. The regret is NaN if the measures are too many to list.
    """
    fit = model._fit
    level = Measures(CVaRLevels([beta])).blocks(len(fit.returns), fit.probabilities)
    workspace = fit.feasible.workspace(fit.table)
    for once_held, losses in _losses(model, portfolios, returns):
        yield (
            float(level[0].risks(once_held)[0]) + 0.0,
            _largest_regret(fit, workspace, losses),
        )


def cap_uses_of(fitted: Any, weights: "pd.Series[float]") -> list[CapUse]:
    """Measure weights by asset, such as rounded ones, against a fit's caps on risk.

    Risks are those of the fit's own rows or scenarios, net of the costs of reaching
    these weights. An asset that the fit lacked counts as riskless.
    """
    optimiser = unwrap(fitted)[1]
    if not isinstance(optimiser, RegretOptimiser):
        return []
    fit = optimiser._fit
    known: Any = weights.reindex(list(fit.assets.positions), fill_value=0).to_numpy()
    return fit.cap_uses(fit.feasible.loss_model.losses(fit.returns, known))


def _losses(
    model: RegretOptimiser, portfolios: pd.DataFrame, returns: pd.DataFrame
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each column's losses once it is held, and with the costs of reaching it."""
    fit, loss_model = model._fit, model._fit.feasible.loss_model
    names = pd.Index(list(fit.assets.positions))
    others = returns.columns.difference(fit.assets.columns, sort=False)
    others = others[portfolios.reindex(others, fill_value=0).any(axis=1).to_numpy()]
    own_returns, other_returns = fit.returns, np.zeros((len(fit.returns), 0))
    if len(others):  # Only then are the scenarios made again, as they may be random.
        data = TrainingData(returns, returns.to_numpy(float), None)
        rows = data.sample(model.scenarios).returns
        own_returns = _with_columns(rows, returns.columns, fit.assets.columns)
        other_returns = _with_columns(rows, returns.columns, others)
    if fit.measures.need_means:
        own_returns = with_row_of_means(own_returns, fit.means)
        other_returns = with_row_of_means(
            other_returns, returns[others].mean().to_numpy(float)
        )
    for _, weights in portfolios.items():
        known = weights.reindex(names, fill_value=0).to_numpy()
        elsewhere = other_returns @ weights.reindex(others, fill_value=0).to_numpy()
        once_held = loss_model.without_trading().losses(own_returns, known) - elsewhere
        yield once_held, loss_model.losses(own_returns, known) - elsewhere


def _with_columns(values: Floats, columns: pd.Index, wanted: pd.Index) -> Floats:
    return (
        pd.DataFrame(values, None, columns)
        .reindex(columns=wanted, fill_value=0)
        .to_numpy(float)
    )


def _largest_regret(fit: Fit, workspace: Workspace, losses: Floats) -> float:
    try:
        blocks = [block.at(losses) for block in fit.blocks()]
    except InputError:
        return np.nan
    risks = np.concatenate([block.risks(losses) for block in blocks])
    return max(float((risks - workspace.profile(blocks, fit.y)[1]).max()), 0.0)
