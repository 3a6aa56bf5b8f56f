"""The limits that a fit obeyed, for those who must keep to them afterwards."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._limits import Bound, LimitRow
from ._optimiser import RegretOptimiser
from ._pipelines import portfolio_weights, unwrap
from ._variance import MinimumVariancePortfolio


class FittedLimits(NamedTuple):
    """Bounds and rows over ``assets``. No bound applies to a ``frozen`` asset."""

    assets: pd.Index = pd.Index([])
    previous: Floats = np.zeros(0)
    bounds: Sequence[Bound] = ()
    rows: Sequence[LimitRow] = ()
    budget: tuple[float, float] | None = None
    frozen: Sequence[Hashable] = ()
    max_assets: int | None = None
    min_position: float | None = None
    approached: Sequence[str] = ()
    """The labels of the limits that were widened to what the turnover allows."""


def weights_and_limits(estimator: Any) -> tuple["pd.Series[float]", FittedLimits]:
    """Return a fitted estimator's weights, with those of frozen assets, and limits."""
    weights, optimiser = portfolio_weights(estimator), unwrap(estimator)[1]
    if not isinstance(optimiser, RegretOptimiser | MinimumVariancePortfolio):
        return weights, FittedLimits()
    feasible = optimiser._fit.feasible
    assets = pd.Index(list(optimiser._fit.assets.positions))
    frozen = [assets[asset] for asset in feasible.frozen]
    # Also what could be sold only in part, on the way to the limits.
    kept = [
        asset
        for asset, weight in feasible.fixed.items()
        if weight or asset in feasible.frozen
    ]
    held = pd.Series(optimiser._fit.weights[kept], assets[kept])
    positions = feasible.positions
    # The fit held absent assets and a benchmark at 0, whatever their floors.
    is_out = ~feasible.is_free & ~assets.isin(frozen)
    bounds = [
        replace(limit, lower=np.where(is_out, -np.inf, limit.lower))
        for limit in feasible.limits
        if isinstance(limit, Bound)
    ]
    return held.combine_first(weights) if kept else weights, FittedLimits(
        assets,
        feasible.previous,
        bounds,
        [_with_signs(row, optimiser._fit.weights) for row in feasible.rows],
        feasible.budget,
        frozen,
        positions.max_assets if positions else None,
        positions.min_position or None if positions else None,
        list(feasible.misses),
    )


def _with_signs(row: LimitRow, weights: Floats) -> LimitRow:
    """State fees by asset as linear terms, as orders keep the signs of the targets."""
    if not np.ndim(row.gross):
        return row
    return replace(row, linear=row.linear + row.gross * np.sign(weights), gross=0.0)
