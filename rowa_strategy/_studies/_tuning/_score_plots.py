"""The scores of a search: by the two ends of the range, or candidate by candidate."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from rowa_strategy._backtest import MORE_IS_BETTER
from rowa_strategy._report import (
    colour,
    format_value,
    percent_axes,
    prepared,
    printable,
)

# A cell's text shrinks to fit, and is left out once nobody could read it.
_LARGEST_POINTS, _SMALLEST_POINTS = 9.0, 5.0
_FONT_SIZES_PER_CELL = 4  # the width of a figure such as "1.234%"
_TOO_DARK_FOR_BLACK = 0.55
MOST_DOTS = 15
_LETTERS_PER_LINE = 26


def draw_heat_map(
    ranking: pd.DataFrame, column: str, heading: str, spec: str, ax: Axes | None
) -> Axes:
    """Draw a cell for each range, darker where it is better, and frame the winner."""
    scores = ranking.pivot(index="beta_low", columns="beta_high", values=column)
    ax = prepared(ax, "Upper level, β high", "Lower level, β low")
    ax.grid(visible=False)
    ax.set_title(f"{heading} in the search; darker is better", fontsize=10)
    merit = scores.to_numpy() * (1 if column in MORE_IS_BETTER else -1)
    image = ax.imshow(merit, cmap="YlGnBu", origin="lower", aspect="auto")
    ax.set_xticks(range(scores.shape[1]), [f"{beta:g}" for beta in scores.columns])
    ax.set_yticks(range(scores.shape[0]), [f"{beta:g}" for beta in scores.index])
    darkness = np.asarray(image.norm(np.ma.masked_invalid(merit)))
    cell_points = 72 * ax.bbox.width / ax.figure.dpi / scores.shape[1]
    points = min(cell_points / _FONT_SIZES_PER_CELL, _LARGEST_POINTS)
    for row, place in np.argwhere(np.isfinite(merit) & (points >= _SMALLEST_POINTS)):
        ink = "white" if darkness[row, place] > _TOO_DARK_FOR_BLACK else "black"
        text = format_value(scores.iat[row, place], spec)
        ax.text(place, row, text, ha="center", va="center", color=ink, size=points)
    winner = ranking.iloc[0]
    corner = (
        list(scores.columns).index(winner["beta_high"]) - 0.5,
        list(scores.index).index(winner["beta_low"]) - 0.5,
    )
    frame = Rectangle(corner, 1, 1, fill=False, color=colour(1), linewidth=2.5)
    ax.add_patch(frame).set(clip_on=False, zorder=3)
    return ax


def draw_dots(
    scores: "pd.Series[float]", default: str, heading: str, spec: str, ax: Axes | None
) -> Axes:
    """Draw the scores of the best candidates, the winner on top, and the default's."""
    is_default = scores.index == default
    is_shown = is_default | (np.arange(len(scores)) < MOST_DOTS)
    shown, is_default = scores[is_shown], is_default[is_shown]
    ax = prepared(ax, f"{heading} in the search", "")
    rows = np.arange(len(shown))
    ax.plot(shown, rows, "o", color=colour(0))
    ax.axvline(shown[is_default].iloc[0], color=colour(1), linestyle=":")
    names = [
        textwrap.fill(printable(name) + " (default)" * marked, _LETTERS_PER_LINE)
        for name, marked in zip(shown.index, is_default.tolist(), strict=True)
    ]
    ax.set_yticks(rows, names, size=8, parse_math=False, usetex=False)
    ax.set_ylabel(printable(scores.index.name), size=9, parse_math=False, wrap=True)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if spec.endswith("%"):
        percent_axes(ax, "x")
    ax.locator_params("x", nbins=3)
    return ax
