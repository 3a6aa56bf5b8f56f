"""Why a fit chose its weights.

A measure binds if its regret is the largest; `_binding_limits.py` has the limits.
Each measure is a weighted sum of the periods' losses, with weights that depend only on
their ranks. Taking the same weighted sum of each asset's part of the losses splits the
risk exactly: these are Euler's contributions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats, Mask
from ._assets import ByAsset
from ._binding_limits import (
    TIE,
    Reached,
    limit_prices,
    limit_table,
    reached_limits,
    shaping_only_best_risks,
)
from ._book import read_book
from ._checks import level
from ._fit import Fit, Measures
from ._limits import typical_size
from ._risk import CVaRLevels, ExpectedLoss
from ._solver import Block, Vertices

_FORMATS = {
    **dict.fromkeys(["risk", "best_risk", "regret", "contribution"], "{:.4%}"),
    **dict.fromkeys(["weight", "share"], "{:.2%}"),
    **dict.fromkeys(["value", "bound", "price"], "{:.6g}"),
}


@dataclass(frozen=True)
class Explanation:
    """Which measures and limits bind a portfolio, and where its risk comes from.

    Attributes
    ----------
    measures : DataFrame
        The rows of the regret profile that reach the largest regret.
    limits : DataFrame
        ``value``, ``bound`` and ``price`` of each limit that holds with equality, by
        label. The bounds 0 and 1 of a long-only portfolio are left out. The price is
        the fall in the largest regret, or the rise in a maximised return, for each
        unit by which the limit is loosened, with the best risks held fixed. It holds
        for small changes. Given weights also list the limits that they break, and
        have no prices.
    contributions : DataFrame
        ``weight``, ``contribution`` and ``share``, by asset, and for "(cash)" if that
        earns interest. The contributions are losses, costs included. They add up to
        the CVaR at ``beta``, or else to the mean risk of the binding measures. With a
        benchmark, each is the active weight times the asset's loss less the
        benchmark's.
    holdings_cost : float or None
        The part of the regret that a `HoldingsLimit` causes, if there is one.
    notes : tuple of str
        Sentences that say what the risks and prices are, give that cost, and name the
        limits that shape the weights only through the best risks.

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


def explain(
    fit: Fit, regret: float, weights: "ByAsset | None" = None, beta: float | None = None
) -> Explanation:
    """Explain a fit whose largest regret is ``regret``, or weights in its place."""
    beta = None if beta is None else level("beta", beta)
    tie = TIE * typical_size(fit.returns)
    tied_regret = tie * max(block.vertices.largest_mass for block in fit.blocks())
    if weights is None:
        book = fit
        profile, blocks = fit.profile(fit.sample, fit.measures, regret - tied_regret)
    else:
        book = replace(fit, weights=read_book(fit.assets, weights))
        profile, blocks = _profile_of_book(fit, book)
        regret = profile["regret"].max()
    binds = (profile["regret"] >= regret - tied_regret).to_numpy()
    measures = profile[binds]
    binding = _one_block_each(blocks, binds, measures["best_risk"].to_numpy())

    reached, cost = reached_limits(book), None
    if weights is None:
        cost = _holdings_cost(fit, regret, tie)
        limits = limit_table(reached, limit_prices(fit, reached, binding))
        unreached = shaping_only_best_risks(fit, regret, tied_regret)
        on_limits = _notes_on_prices(fit, limits, unreached)
    else:
        limits, on_limits = limit_table(reached, np.nan), _notes_on_breaches(reached)

    # Net of the return, a risk can be 0, as the best ratio's is, and has no shares.
    split = [it._replace(outcomes=replace(it.outcomes, shift=0.0)) for it in binding]
    if beta is not None:
        split = Measures(CVaRLevels([beta])).blocks(len(fit.returns), fit.probabilities)
    contributions = _contributions(book, split, tie)
    total = contributions["contribution"].sum()
    notes = (
        *_notes(book, regret, cost),
        _what_is_split(fit, total, len(binding), beta),
        *on_limits,
    )
    return Explanation(measures, limits, contributions, cost, notes)


def _profile_of_book(fit: Fit, book: Fit) -> tuple[pd.DataFrame, list[Block]]:
    """Return the regret profile of weights that may lie outside the fit's limits."""
    losses = book.losses()
    blocks = [block.at(losses) for block in fit.blocks()]
    risk = np.concatenate([block.risks(losses) for block in blocks])
    _, best = fit.feasible.workspace(fit.table).profile(blocks, fit.y)
    table = {"risk": risk, "best_risk": best, "regret": risk - best}
    return pd.DataFrame(table, fit.measures.labels(blocks)), blocks


def _one_block_each(
    blocks: Sequence[Block], chosen: Mask, best_risks: Floats
) -> list[Block]:
    """Return each chosen measure alone, with its best risk as a fixed offset."""
    places = [(block, row) for block in blocks for row in range(len(block.vertices))]
    singles = []
    for place, best in zip(np.flatnonzero(chosen), best_risks, strict=True):
        block, row = places[place]
        own = block.vertices
        vertex = Vertices(own.sizes[[row]], own.weights[[row]], own.counts)
        singles.append(
            Block(block.outcomes, vertex).offset_by(best / vertex.largest_mass)
        )
    return singles


def _contributions(fit: Fit, measures: Sequence[Block], tie: float) -> pd.DataFrame:
    """Split the mean of these single measures by asset."""
    feasible, weights, losses = fit.feasible, fit.weights, fit.losses()
    the_one = np.ones(1, dtype=bool)
    by_row = np.mean([each.shares(losses, the_one, tie) for each in measures], axis=0)
    parts, of_cash = feasible.loss_model.losses_by_asset(fit.table, weights, by_row)
    names = list(fit.assets.positions)
    table = pd.DataFrame({"weight": weights, "contribution": parts}, names)
    is_present = np.arange(len(table)) < feasible.n_present
    shown: pd.DataFrame = table[is_present | (parts != 0) | (weights != 0)].copy()
    if abs(of_cash) > tie * TIE:
        shown.loc["(cash)"] = [1 - weights.sum(), of_cash]
    shown["share"] = shown["contribution"] / (shown["contribution"].sum() or np.nan)
    return shown + 0.0  # no negative zero


def _what_is_split(fit: Fit, total: float, n_binding: int, beta: float | None) -> str:
    start = (
        f"The assets' contributions to the risk add up to {total:.4%}, the in-sample"
    )
    if beta is not None:
        return f"{start} CVaR at {beta:g}."
    if isinstance(fit.measures.risk_set, ExpectedLoss):
        what = "expected loss, which is minus the expected return"
    elif n_binding == 1:
        what = "risk under the binding measure"
    else:
        what = f"risk averaged over the {n_binding} binding measures"
    if fit.measures.risk_aversions:
        what += ", with no return taken off"
    return f"{start} {what}."


def _notes_on_prices(
    fit: Fit, limits: pd.DataFrame, unreached: Sequence[str]
) -> Iterator[str]:
    if limits["price"].notna().any():
        gain = "lower the regret against today's best risks"
        if isinstance(fit.measures.risk_set, ExpectedLoss):
            gain = "raise the expected return"
        elif fit.program().has_one_measure:
            gain = "lower the risk"
            if fit.measures.risk_aversions:
                gain += " net of the return"
        yield f"A limit's gain, or price, is how fast easing it would {gain}."
    for label in unreached:
        yield (
            f"The weights do not reach {label}, but would differ without it: it limits "
            "the best portfolios that regret is measured against."
        )


def _notes_on_breaches(reached: Sequence[Reached]) -> Iterator[str]:
    broken = [limit.label for limit in reached if limit.is_broken]
    if broken:
        yield (
            f"These weights break {', '.join(broken)}. Their regret is against "
            "portfolios that keep the limits, so it may be negative."
        )


def _holdings_cost(fit: Fit, regret: float, tie: float) -> float | None:
    if fit.feasible.positions is None:
        return None
    workspace = fit.feasible.workspace(fit.table)
    cost = regret - workspace.minimise(fit.program()._replace(positions=None)).value
    return cost if cost > tie else 0.0


def notes_on_risks(fitted: Any) -> list[str]:
    """Say what a fitted optimiser's risks are, without the work of an explanation."""
    fit, regret = fitted._fit, fitted.regret_
    cost = _holdings_cost(fit, regret, TIE * typical_size(fit.returns))
    return list(_notes(fit, regret, cost))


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
    if fit.weights[feasible.n_present :].any():
        yield "Risks leave out the frozen or absent holdings that have no returns."
    if feasible.positions is not None and cost is not None:
        yield (
            f"{feasible.positions.label} costs {cost:.4%} a period in regret: without "
            f"it, the regret would be {max(regret - cost, 0):.4%}."
        )
