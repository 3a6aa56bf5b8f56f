"""Why a fit chose its weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._fit import Fit
from rowa_strategy.estimators._limits import Bound, FeasibleSet, typical_size
from rowa_strategy.estimators._solver import rank_weights

# Values this close, relative to their scale, count as tied.
_TIE = 1e-7


@dataclass(frozen=True)
class Explanation:
    """Which measures and limits bind a portfolio, and where its risk comes from.

    Attributes
    ----------
    measures : DataFrame
        The rows of the regret profile that reach the largest regret.
    limits : DataFrame
        ``value`` and ``bound`` of each limit that holds with equality, by label. The
        bounds 0 and 1 of a long-only portfolio are left out.
    contributions : DataFrame
        ``weight``, ``contribution`` and ``share``, by asset. The contributions are
        losses, costs included, and add up to the mean risk of the binding measures.
    """

    measures: pd.DataFrame
    limits: pd.DataFrame
    contributions: pd.DataFrame

    def __str__(self) -> str:
        held = self.contributions[self.contributions.any(axis=1)]
        parts = {
            "Binding measures": self.measures,
            "Binding limits": self.limits,
            "Contributions to the risk": held,
        }
        return "\n\n".join(
            f"{title}\n{table.to_string() if len(table) else 'none'}"
            for title, table in parts.items()
        )


def explain(fit: Fit, regret: float) -> Explanation:
    names = pd.Index(list(fit.assets.positions))
    feasible, weights = fit.feasible, fit.feasible.weights(fit.y)
    blocks = fit.measures.blocks(len(fit.returns))
    size = typical_size(fit.returns)
    least = regret - _TIE * size * max(
        vertices.masses().max() for _, vertices in blocks
    )
    profile = fit.profile(fit.returns, fit.measures, above=least)
    binds = (profile["regret"] >= least).to_numpy()

    losses = fit.returns @ -feasible.active(weights)
    by_period, first = np.zeros(len(losses)), 0
    for periods, vertices in blocks:
        chosen = binds[first : first + len(vertices)]
        first += len(vertices)
        shares = vertices.weights[chosen] / binds.sum()
        by_rank = rank_weights(vertices.sizes[chosen], shares, len(losses[periods]))
        by_period[periods] = _share_among_ties(by_rank, losses[periods], _TIE * size)
    parts = (
        feasible.costs.traded * np.abs(weights - feasible.previous) * by_period.sum()
    )
    parts[: feasible.n_present] -= by_period @ fit.returns * feasible.active(weights)
    share = parts / (parts.sum() or np.nan)
    table = pd.DataFrame(
        {"weight": weights, "contribution": parts, "share": share}, names
    )
    shown = (np.arange(len(names)) < feasible.n_present) | (parts != 0)
    return Explanation(
        profile[binds], _binding_limits(feasible, weights, names), table[shown] + 0.0
    )


def _share_among_ties(by_rank: Floats, losses: Floats, tie: float) -> Floats:
    """Weight periods by rank. An optimum has tied losses, and those share equally."""
    order = np.argsort(-losses)
    groups = np.cumsum(np.diff(losses[order], prepend=losses.max()) < -tie)
    by_period = np.empty(len(losses))
    by_period[order] = (np.bincount(groups, by_rank) / np.bincount(groups))[groups]
    return by_period


def _binding_limits(
    feasible: FeasibleSet, weights: Floats, names: "pd.Index[Any]"
) -> pd.DataFrame:
    found: list[tuple[str, float, float]] = []
    for limit in feasible.limits:
        if isinstance(limit, Bound):
            usual = {"min_weights": 0, "max_weights": 1}.get(limit.label)
            for side in limit.lower, limit.upper:
                bounds = np.broadcast_to(side, len(weights))
                found.extend(
                    (f"{limit.label}[{names[asset]}]", weights[asset], bounds[asset])
                    for asset in range(feasible.n_present)
                    if abs(weights[asset] - bounds[asset]) <= _TIE
                    and bounds[asset] != usual
                )
        else:
            value = limit.value(weights, feasible.previous)
            bound = min(limit.lower, limit.upper, key=lambda side: abs(side - value))
            if abs(value - bound) <= _TIE * (np.abs(limit.linear).max() or 1):
                found.append((limit.label, value, bound))
    table = pd.DataFrame(found, columns=["limit", "value", "bound"])
    return table.set_index("limit").astype(float)
