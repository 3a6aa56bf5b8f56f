"""The paper's three figures and one of the verdicts, with a panel for each market."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from rowa_strategy._report import (
    colour,
    percent_axes,
    plot_wealth,
    point_style,
    prepared,
)
from rowa_strategy._studies._reproduce._paper import (
    CVAR,
    EQUAL,
    PESSIMISTIC,
    REALISTIC,
    RELATIVE_ROBUST,
)
from rowa_strategy._studies._reproduce._tables import COMPOSITION
from rowa_strategy._studies._reproduce._verdicts import CLAIMS
from rowa_strategy.bundles import MARKETS

_GROUPS: dict[str, list[str]] = {
    "Realistic ROWA": list(REALISTIC),
    CVAR: [CVAR],
    "Pessimistic ROWA": list(PESSIMISTIC),
    EQUAL: [EQUAL],
    "RR-CVaR": list(RELATIVE_ROBUST),
}
# One strategy of each group, in the same order, so that the colours agree.
_CURVES = ("ROWA(0.5/0.9)", CVAR, "ROWA(0.5)", EQUAL, "RR-CVaR(3)")
_LABELS = {"mean": "Mean return, %", "sd": "SD of returns, %", **COMPOSITION}
_ESTIMATES = {"Here, with 95% interval": "change", "The paper": "paper"}
_SMALL: dict[str, Any] = {"markersize": 5, "alpha": 0.85}
_HOLLOW: dict[str, Any] = {"fillstyle": "none"}
_NARROW_INCHES = 5
_N_YEAR_TICKS = 3  # what fits under a small panel


def height(n_panels: int) -> float:
    """Return the inches that a figure with so many panels needs."""
    return 5.6 if n_panels > 3 else 3.6


def draw_wealth(returns: Mapping[str, pd.DataFrame], ax: Axes) -> None:
    """Draw the growth of 1 under one strategy of each group."""
    for market, panel in _market_panels(ax, list(returns)):
        shown = returns[market].filter(_CURVES)
        plot_wealth(shown, ax=panel).set_ylabel("")
        panel.legend_.remove()  # type: ignore[union-attr]
        years = (shown.index[-1] - shown.index[0]).days / 365
        panel.xaxis.set_major_locator(dates.YearLocator(ceil(years / _N_YEAR_TICKS)))  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_formatter(dates.DateFormatter("%Y"))  # type: ignore[no-untyped-call]
        if panel.get_yscale() == "log":
            panel.yaxis.set_major_locator(ticker.LogLocator(2, numticks=8))
    _finish(ax, dict(zip(shown, panel.lines, strict=True)), "", "Wealth")


def draw_scatter(table: pd.DataFrame, x: str, y: str, ax: Axes) -> None:
    """Draw two columns of a table against each other, a point for each strategy."""
    handles = {}
    for market, panel in _market_panels(ax, list(table.index.unique("market"))):
        for position, (group, names) in enumerate(_GROUPS.items()):
            rows = table.loc[market].filter(names, axis=0)
            if len(rows):
                look = point_style(position) | _SMALL
                (handles[group],) = panel.plot(rows[x], rows[y], **look)
        panel.locator_params(nbins=3)
        panel.margins(0.1)
    _finish(ax, handles, _LABELS[x], _LABELS[y])


def draw_verdicts(verdicts: pd.DataFrame, ax: Axes) -> None:
    """Draw each claim's change and interval by market, beside the paper's."""
    markets = [MARKETS[name].title for name in verdicts.index.unique("market")]
    rows, handles = np.arange(len(markets)), {}
    for claim, panel in zip(CLAIMS, _panels(ax, len(CLAIMS), 2), strict=True):
        found = verdicts.xs(claim, level="claim")
        panel.axvline(0, color="black", linewidth=0.8)
        panel.hlines(rows, found["low"], found["high"], color=colour(0))
        for position, (name, column) in enumerate(_ESTIMATES.items()):
            look = point_style(position) | (_HOLLOW if position else _SMALL)
            if found[column].notna().any():
                (handles[name],) = panel.plot(found[column], rows, **look)
        panel.set_title(CLAIMS[claim], fontsize=10)
        panel.set_yticks(rows, markets)
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.tick_params(labelleft=panel.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        percent_axes(panel, "x")
        panel.locator_params("x", nbins=4 if _is_wide(ax) else 3)
    _finish(ax, handles, "Change with realistic ROWA", "")


def _is_wide(frame: Axes) -> bool:
    return frame.figure.bbox.width / frame.figure.dpi > _NARROW_INCHES


def _panels(frame: Axes, count: int, columns: int) -> list[Axes]:
    """Put a grid of axes in the frame's place."""
    figure, columns = frame.figure, min(columns, count)
    frame.set_visible(False)
    grid = figure.add_gridspec(ceil(count / columns), columns)
    return [prepared(figure.add_subplot(grid[i]), "", "") for i in range(count)]


def _market_panels(frame: Axes, markets: Sequence[str]) -> Iterator[tuple[str, Axes]]:
    panels = _panels(frame, len(markets), 3 if _is_wide(frame) else 2)
    for market, ax in zip(markets, panels, strict=True):
        ax.set_title(MARKETS[market].title, fontsize=10)
        yield market, ax


def _finish(frame: Axes, handles: Mapping[Any, Any], xlabel: str, ylabel: str) -> None:
    """Give the whole grid one legend and one label for each axis."""
    figure = frame.figure
    figure.legend(
        handles.values(),
        handles,
        loc="outside upper center",
        ncols=len(handles) if _is_wide(frame) else 2,
        frameon=False,
        fontsize=9,
    )
    if xlabel:
        figure.supxlabel(xlabel, fontsize=10)
    if ylabel:
        figure.supylabel(ylabel, fontsize=10)
