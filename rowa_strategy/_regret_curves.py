"""Regret against the CVaR level: computed once, drawn at any size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from sklearn.base import clone

from rowa_strategy import _plot_style as style
from rowa_strategy.estimators import CVaRLevels, ROWAPortfolio, fit_together

_N_LEVELS = 60


class RegretCurves(NamedTuple):
    """A column of regrets by level for each portfolio, and ROWA's range if any."""

    regrets: pd.DataFrame
    beta_range: tuple[float, float] | None


def regret_curves(
    model: ROWAPortfolio, returns: pd.DataFrame, betas: Sequence[float] | None = None
) -> RegretCurves:
    """Fit ROWA and single levels with its limits, and measure them on many levels."""
    fitted = clone(model).fit(returns)
    measures = fitted.regret_profile().index.to_frame()
    low, high = (
        measures["beta"].agg(["min", "max"]) if "beta" in measures else (0.5, 0.95)
    )
    if betas is None:
        betas = np.unique([low, round((low + high) / 2, 10), high]).tolist()
    singles = [clone(model).set_params(beta_range=(b, b), risk_set=None) for b in betas]
    portfolios = {
        "ROWA": fitted,
        **{
            f"CVaR {beta:g}": single
            for beta, single in zip(betas, fit_together(singles, returns), strict=True)
        },
    }
    marked = [low, high, *betas]
    span = np.linspace(max(min(marked) - 0.1, 0), min(max(marked) + 0.05, 1), _N_LEVELS)
    grid = CVaRLevels(np.round([*span, *marked], 10).tolist())
    regrets = {
        name: portfolio.regret_profile(risk_set=grid)["regret"].groupby("beta").max()
        for name, portfolio in portfolios.items()
    }
    return RegretCurves(
        pd.DataFrame(regrets), (low, high) if model.risk_set is None else None
    )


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
