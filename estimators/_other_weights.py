"""The risk and regret of portfolios that a fit did not choose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._errors import InputError
from ._fit import Fit, Measures
from ._optimiser import RegretOptimiser
from ._risk import CVaRLevels
from ._sample import Window
from ._solver import Workspace


def measure_weights(
    model: RegretOptimiser, portfolios: pd.DataFrame, returns: pd.DataFrame, beta: float
) -> Iterator[tuple[float, float]]:
    """Give the CVaR and the largest regret of each column, as the fit measures them.

    ``returns`` are those of the fit, and perhaps of more assets. An asset that they
    lack counts as riskless. The regret is NaN if the measures are too many to list.
    """
    fit, feasible = model._fit, model._fit.feasible
    sample = Window(returns, returns.to_numpy(float), None).sample(model.scenarios)
    benchmark = pd.Series(feasible.benchmark, fit.assets.columns, float)
    benchmark = benchmark.reindex(returns.columns).fillna(0)
    level = Measures(CVaRLevels([beta])).blocks(len(sample.returns), fit.probabilities)
    workspace = feasible.workspace(fit.returns)
    for _, weights in portfolios.items():
        active = weights.reindex(returns.columns, fill_value=0) - benchmark
        losses = -sample.returns @ active.to_numpy()
        known = weights.reindex(list(fit.assets.positions), fill_value=0).to_numpy()
        cvar = float(level[0][1].risks(losses)[0])
        yield cvar + 0.0, _largest_regret(fit, workspace, losses + feasible.cost(known))


def _largest_regret(fit: Fit, workspace: Workspace, losses: Floats) -> float:
    try:
        blocks = [(rows, each.at(losses[rows])) for rows, each in fit.blocks()]
    except InputError:
        return np.nan
    risks = np.concatenate([each.risks(losses[rows]) for rows, each in blocks])
    return max(float((risks - workspace.profile(blocks, fit.y)[1]).max()), 0.0)
