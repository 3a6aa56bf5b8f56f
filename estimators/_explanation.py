"""Why a fit chose its weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._fit import Fit
from ._limits import Bound, FeasibleSet, typical_size
from ._solver import Program

# Values this close, relative to their scale, count as tied.
_TIE = 1e-7
_FORMATS = {
    **dict.fromkeys(["risk", "best_risk", "regret", "contribution"], "{:.4%}"),
    **dict.fromkeys(["weight", "share"], "{:.2%}"),
    **dict.fromkeys(["value", "bound"], "{:.6g}"),
}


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
        With a benchmark, each is the active weight times the asset's loss less the
        benchmark's.
    holdings_cost : float or None
        The part of the regret that a `HoldingsLimit` causes, if there is one.
    notes : tuple of str
        Sentences that give that cost, and say when the risks are those of scenarios,
        of weighted periods, or relative to a benchmark.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> explanation = CVaRPortfolio(max_weights=0.6).fit(returns).explain()
    >>> explanation.limits["bound"].to_dict()
    {'max_weights[1]': 0.6}
    """

    measures: pd.DataFrame
    limits: pd.DataFrame
    contributions: pd.DataFrame
    holdings_cost: float | None = None
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        tables = (
            f"{title}\n{table.to_string() if len(table) else 'none'}"
            for title, table in self._tables().items()
        )
        return "\n\n".join([*tables, *self.notes])

    def _repr_html_(self) -> str:
        parts = []
        for title, table in self._tables().items():
            formats: Any = {name: _FORMATS[name].format for name in table.columns}
            shown = table.to_html(formatters=formats, max_rows=60, border=0)
            parts += [f"<h4>{title}</h4>", shown if len(table) else "<p>None.</p>"]
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        return "\n".join(["<div>", *parts, "</div>"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        held = self.contributions[self.contributions.any(axis=1)]
        return {
            "Binding measures": self.measures,
            "Binding limits": self.limits,
            "Contributions to the risk": held,
        }


def explain(fit: Fit, regret: float) -> Explanation:
    names = pd.Index(list(fit.assets.positions))
    feasible, weights, losses = fit.feasible, fit.weights, fit.losses()
    tie = _TIE * typical_size(fit.returns)
    least = regret - tie * max(each.vertices.largest_mass for each in fit.blocks())
    profile, blocks = fit.profile(fit.sample, fit.measures, above=least)
    binds = (profile["regret"] >= least).to_numpy()

    by_period, first = np.zeros(len(losses)), 0
    for block in blocks:
        chosen = binds[first : first + len(block.vertices)]
        first += len(block.vertices)
        if chosen.any():
            shares = block.shares(losses, chosen, tie)
            by_period[block.outcomes.periods] += shares / binds.sum()
    parts, _ = feasible.loss_model.losses_by_asset(fit.returns, weights, by_period)
    share = parts / (parts.sum() or np.nan)
    table = pd.DataFrame(
        {"weight": weights, "contribution": parts, "share": share}, names
    )
    shown = (np.arange(len(names)) < feasible.n_present) | (parts != 0) | (weights != 0)
    cost = _holdings_cost(fit, regret, tie)
    return Explanation(
        profile[binds],
        _binding_limits(feasible, weights, names),
        table[shown] + 0.0,
        cost,
        tuple(_notes(fit, regret, cost)),
    )


def _holdings_cost(fit: Fit, regret: float, tie: float) -> float | None:
    if fit.feasible.positions is None:
        return None
    workspace = fit.feasible.workspace(fit.returns)
    cost = regret - workspace.minimise(Program(fit.blocks())).value
    return cost if cost > tie else 0.0


def _notes(fit: Fit, regret: float, cost: float | None) -> Iterator[str]:
    feasible = fit.feasible
    if fit.origin is not None:
        yield (
            f"Risks are those of {len(fit.returns):,} scenarios from {fit.origin}, not "
            "of the real returns."
        )
    elif fit.probabilities is not None:
        yield "Risks weight the periods by sample_weight."
    if feasible.loss_model.benchmark is not None:
        yield "Risks are those of the return less the benchmark's."
    if any(asset >= feasible.n_present for asset in feasible.fixed):
        yield "Risks leave out the frozen holdings that have no returns."
    if feasible.positions is not None and cost is not None:
        yield (
            f"{feasible.positions.label} costs {cost:.4%} a period in regret: without "
            f"it, the regret would be {max(regret - cost, 0):.4%}."
        )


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
                    and asset not in feasible.fixed
                )
        else:
            value = limit.value(weights, feasible.previous)
            bound = min(limit.lower, limit.upper, key=lambda side: abs(side - value))
            if abs(value - bound) <= _TIE * (np.abs(limit.linear).max() or 1):
                found.append((limit.label, value, bound))
    if feasible.segments.spare:
        total = float(weights.sum())
        found += [
            ("budget", total, b) for b in feasible.budget if abs(total - b) <= _TIE
        ]
    if (positions := feasible.positions) is not None:
        held, least = np.flatnonzero(weights), positions.min_position
        if len(held) == positions.max_assets:
            found.append((positions.label, len(held), len(held)))
        found.extend(
            (f"min_position[{names[asset]}]", abs(weights[asset]), least)
            for asset in held.tolist()
            if least and abs(abs(weights[asset]) - least) <= _TIE
        )
    table = pd.DataFrame(found, columns=["limit", "value", "bound"])
    return table.set_index("limit").astype(float)
