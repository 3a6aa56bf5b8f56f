"""Regret against the CVaR level: computed once, drawn at any size.

ROWA and a few minimum-CVaR portfolios are fitted under the same limits. Each is then
measured against the best portfolio at about a hundred levels around ROWA's range.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from sklearn.base import clone

from rowa_strategy._report import _plot_style as style
from rowa_strategy.estimators import CVaRLevels, ROWAPortfolio, fit_together

_N_LEVELS = 100
# The curves run this far past the range, to show what happens outside it.
_MARGIN_BELOW, _MARGIN_ABOVE = 0.1, 0.05
_USUAL_LEVELS = (0.5, 0.95)  # for a risk set that is not made of levels


class RegretCurves(NamedTuple):
    """A column of regrets by level for each portfolio, and ROWA's range if any."""

    regrets: pd.DataFrame
    beta_range: tuple[float, float] | None


def regret_curves(
    model: ROWAPortfolio, returns: pd.DataFrame, betas: Sequence[float] | None = None
) -> RegretCurves:
    """Fit ROWA and single levels with its limits, and measure them on many levels."""
    fitted = clone(model).fit(returns)
    own = fitted.regret_profile().index.to_frame().get("beta", _USUAL_LEVELS)
    low, high = min(own), max(own)
    if betas is None:
        betas = sorted({low, round((low + high) / 2, 10), high}, reverse=True)
    single = {"risk_set": None, "n_regimes": 1}
    singles = [clone(model).set_params(beta_range=(b, b), **single) for b in betas]
    portfolios = [fitted, *fit_together(singles, returns)]
    names = ["ROWA", *(f"CVaR {beta:g}" for beta in betas)]
    grid = CVaRLevels(_levels([low, high, *betas], len(returns)))
    regrets = {
        name: portfolio.regret_profile(risk_set=grid)["regret"].sort_index()
        for name, portfolio in zip(names, portfolios, strict=True)
    }
    is_range = model.risk_set is None and model.n_regimes == 1
    return RegretCurves(pd.DataFrame(regrets), (low, high) if is_range else None)


def _levels(marked: list[float], n_periods: int) -> list[float]:
    """Return the marked levels and, around them, levels with tails of whole periods."""
    lowest, highest = min(marked) - _MARGIN_BELOW, max(marked) + _MARGIN_ABOVE
    evenly_spaced = np.linspace(lowest, highest, _N_LEVELS).clip(0, 1)
    whole_tails = np.round(evenly_spaced * n_periods) / n_periods
    return [*marked, *whole_tails.round(12).tolist()]


def draw_regret(curves: RegretCurves, *, ax: Axes | None = None) -> Axes:
    """Draw the curves, and shade the range."""
    ax = style.prepared(ax, "CVaR level β", "Regret per period")
    names = list(curves.regrets)
    handles: list[Artist] = [
        ax.plot(curves.regrets[name], **style.line_style(position))[0]
        for position, name in enumerate(names)
    ]
    if curves.beta_range:
        shade = ax.axvspan(*curves.beta_range, color=style.colour(0), alpha=0.07, lw=0)
        handles.append(shade)
        names.append("ROWA's range")
    style.legend(ax, handles, names)
    style.percent_axes(ax, "y")
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    return ax
