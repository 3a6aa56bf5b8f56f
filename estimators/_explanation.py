"""Why a fit chose its weights.

A measure binds if its regret is the largest, and a limit if it holds with equality.
Each measure is a weighted sum of the periods' losses, with weights that depend only on
their ranks. Taking the same weighted sum of each asset's part of the losses splits the
risk exactly: these are Euler's contributions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._fit import Fit
from ._limits import Bound, LimitRow, typical_size

# Values this close, relative to their scale, count as tied.
_TIE = 1e-7
# Bounds that go without saying.
_LONG_ONLY = {"min_weights": 0, "max_weights": 1}
#: A limit's label, the portfolio's value under it, and the bound that this meets.
_Reached = tuple[str, float, float]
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
        Interest has the row "(cash)".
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
    """Explain a fit whose largest regret is ``regret``."""
    tie = _TIE * typical_size(fit.returns)
    measures, period_weights = _binding_measures(fit, regret, tie)
    cost = _holdings_cost(fit, regret, tie)
    return Explanation(
        measures,
        _binding_limits(fit, tie),
        _contributions(fit, period_weights),
        cost,
        tuple(_notes(fit, regret, cost)),
    )


def _binding_measures(
    fit: Fit, regret: float, tie: float
) -> tuple[pd.DataFrame, Floats]:
    """Return their rows of the regret profile, and their mean weight on each period."""
    losses = fit.losses()
    least = regret - tie * max(block.vertices.largest_mass for block in fit.blocks())
    profile, blocks = fit.profile(fit.sample, fit.measures, above=least)
    binds = (profile["regret"] >= least).to_numpy()
    period_weights, first = np.zeros(len(losses)), 0
    for block in blocks:
        chosen = binds[first : first + len(block.vertices)]
        first += len(block.vertices)
        if chosen.any():
            period_weights += block.shares(losses, chosen, tie)
    return profile[binds], period_weights / binds.sum()


def _contributions(fit: Fit, period_weights: Floats) -> pd.DataFrame:
    """Split the weighted sum of the losses by asset."""
    feasible, weights = fit.feasible, fit.weights
    model = feasible.loss_model
    parts, of_cash = model.losses_by_asset(fit.table, weights, period_weights)
    total = (parts.sum() + of_cash) or np.nan
    share = parts / total
    table = pd.DataFrame(
        {"weight": weights, "contribution": parts, "share": share},
        list(fit.assets.positions),
    )
    is_present = np.arange(len(table)) < feasible.n_present
    shown: pd.DataFrame = table[is_present | (parts != 0) | (weights != 0)]
    if of_cash:
        cash = [1 - weights.sum(), of_cash, of_cash / total]
        shown = pd.concat([shown, pd.DataFrame([cash], ["(cash)"], shown.columns)])
    return shown + 0.0  # no negative zero


def _holdings_cost(fit: Fit, regret: float, tie: float) -> float | None:
    if fit.feasible.positions is None:
        return None
    workspace = fit.feasible.workspace(fit.table)
    cost = regret - workspace.minimise(fit.program()._replace(positions=None)).value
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
    if fit.measures.risk_aversions:
        yield "Each risk is net of the expected return divided by the risk aversion."
    if fit.measures.need_means and not fit.has_own_means:
        yield (
            "Expected returns are the window's means. Those are poor forecasts, so the "
            "weights follow past luck: give expected_returns if you have better ones."
        )
    if feasible.loss_model.benchmark is not None:
        yield "Risks are those of the return less the benchmark's."
    if any(asset >= feasible.n_present for asset in feasible.fixed):
        yield "Risks leave out the frozen holdings that have no returns."
    if feasible.positions is not None and cost is not None:
        yield (
            f"{feasible.positions.label} costs {cost:.4%} a period in regret: without "
            f"it, the regret would be {max(regret - cost, 0):.4%}."
        )


def _binding_limits(fit: Fit, tie: float) -> pd.DataFrame:
    """Tabulate the limits that hold with equality."""
    found: list[_Reached] = []
    for limit in fit.feasible.limits:
        if isinstance(limit, Bound):
            found += _reached_bounds(fit, limit)
        else:
            found += _reached_row(fit, limit)
    found += [*_reached_budget(fit), *_reached_positions(fit)]
    found += [use[:3] for use in fit.cap_uses() if use.value >= use.bound - tie]
    table = pd.DataFrame(found, columns=["limit", "value", "bound"])
    return table.set_index("limit").astype(float)


def _reached_bounds(fit: Fit, limit: Bound) -> Iterator[_Reached]:
    names, weights = list(fit.assets.positions), fit.weights
    for side in limit.lower, limit.upper:
        bounds = np.broadcast_to(side, len(weights))
        for asset in range(fit.feasible.n_present):
            is_usual = bounds[asset] == _LONG_ONLY.get(limit.label)
            if is_usual or asset in fit.feasible.fixed:
                continue
            if abs(weights[asset] - bounds[asset]) <= _TIE:
                yield f"{limit.label}[{names[asset]}]", weights[asset], bounds[asset]


def _reached_row(fit: Fit, limit: LimitRow) -> Iterator[_Reached]:
    value = limit.value(fit.weights, fit.feasible.previous)
    bound = min(limit.lower, limit.upper, key=lambda side: abs(side - value))
    if abs(value - bound) <= _TIE * (np.abs(limit.linear).max() or 1):
        yield limit.label, value, bound


def _reached_budget(fit: Fit) -> Iterator[_Reached]:
    """Yield the end of a budget that is a range. A fixed one always binds."""
    if fit.feasible.segments.spare:
        total = float(fit.weights.sum())
        for end in fit.feasible.budget:
            if abs(total - end) <= _TIE:
                yield "budget", total, end


def _reached_positions(fit: Fit) -> Iterator[_Reached]:
    positions, names = fit.feasible.positions, list(fit.assets.positions)
    if positions is None:
        return
    held, least = np.flatnonzero(fit.weights), positions.min_position
    if len(held) == positions.max_assets:
        yield positions.label, len(held), len(held)
    for asset in held.tolist():
        size = abs(fit.weights[asset])
        if least and abs(size - least) <= _TIE:
            yield f"min_position[{names[asset]}]", size, least
