"""The risk and regret of portfolios that a fit did not choose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._errors import InputError
from ._fit import Fit, Measures
from ._optimiser import RegretOptimiser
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
    fit, feasible = model._fit, model._fit.feasible
    loss_model = feasible.loss_model
    sample = TrainingData(returns, returns.to_numpy(float), None).sample(
        model.scenarios
    )
    names = pd.Index(list(fit.assets.positions))
    own_returns = _with_columns(sample.returns, returns.columns, fit.assets.columns)
    others = returns.columns.difference(fit.assets.columns, sort=False)
    other_returns = _with_columns(sample.returns, returns.columns, others)
    level = Measures(CVaRLevels([beta])).blocks(len(sample.returns), fit.probabilities)
    workspace = feasible.workspace(fit.returns)
    for _, weights in portfolios.items():
        known = weights.reindex(names, fill_value=0).to_numpy()
        elsewhere = other_returns @ weights.reindex(others, fill_value=0).to_numpy()
        once_held = loss_model.without_trading().losses(own_returns, known) - elsewhere
        cvar = float(level[0].risks(once_held)[0])
        losses = loss_model.losses(own_returns, known) - elsewhere
        yield cvar + 0.0, _largest_regret(fit, workspace, losses)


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
