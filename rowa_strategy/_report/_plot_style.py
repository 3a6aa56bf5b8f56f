"""What makes the plots look alike, and stay legible without colour."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.transforms import ScaledTranslation

from rowa_strategy._report._formatting import printable
from rowa_strategy.estimators import Floats

# Okabe and Ito's palette, made for colour-blind readers, with grey for its yellow.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#777777",
)
_MARKERS = "osD^vPX*<>p"
_DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2.5, 2)))
_HATCHES = ("", "////", "....", "xxxx")
GRID_COLOUR = "#E4E7EB"

_N_SHADES = 512
# A power below 1 darkens small weights, which a linear scale would leave near white.
_SHADE_POWER = 0.6

POINTS_PER_INCH = 72
_LEGEND_POINTS = 9
_MOST_LEGEND_COLUMNS = 12
_LETTERS_PER_LINE = 32
# Widths in units of the font's size: of a mean letter, and of an entry's key and gaps.
_LETTER_WIDTH, _KEY_WIDTH = 0.6, 3.7


def colour(position: int) -> str:
    """Return the colour of the series in this position."""
    return _COLOURS[position % len(_COLOURS)]


def line_style(position: int) -> dict[str, Any]:
    """Return a colour and dashes. The first line is the boldest, and on top."""
    look = {"color": colour(position), "linestyle": _DASHES[position % len(_DASHES)]}
    if position == 0:
        return look | {"linewidth": 1.3, "zorder": 3}
    return look | {"linewidth": 1.0, "zorder": 2}


def point_style(position: int) -> dict[str, Any]:
    """Return a colour and a shape."""
    return {
        "color": colour(position),
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 8,
        "linestyle": "none",
    }


def band_style(position: int, *, pooled: bool) -> dict[str, Any]:
    """Return a fill. Colours that come round again are hatched."""
    if pooled:
        return {"facecolor": "#DDE1E6"}
    rounds = position // len(_COLOURS)
    hatch = _HATCHES[rounds % len(_HATCHES)]
    return {"facecolor": colour(position), "hatch": hatch, "edgecolor": "white"}


def shades(weights: Floats) -> dict[str, Any]:
    """Return a colour scale on which 0 is white and small weights still show."""
    low, high = min(weights.min(), 0), max(weights.max(), 0)
    levels, step = np.linspace(low, high, _N_SHADES, retstep=True)
    largest = max(-low, high) or 1
    depth = (np.abs(levels) / largest) ** _SHADE_POWER
    is_short = levels[:, np.newaxis] < 0
    tones = np.where(is_short, colormaps["Oranges"](depth), colormaps["Blues"](depth))
    tones[np.abs(levels) <= step] = 1  # white
    return {"cmap": ListedColormap(tones), "vmin": low, "vmax": high}


def new_axes(height: float = 4) -> Axes:
    """Return the axes of a new figure, so many inches high."""
    from matplotlib import pyplot  # which starts a window system

    return pyplot.subplots(figsize=(8, height), layout="constrained")[1]


def prepared(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Return the axes to draw on, new ones if none are given."""
    ax = ax or new_axes()
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=GRID_COLOUR, linewidth=0.6)
    ax.tick_params(labelsize=9)
    return ax


def _width_in_inches(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def date_axis(ax: Axes) -> None:
    """Label the x axis with as many dates as fit."""
    most_ticks = max(int(_width_in_inches(ax) * 2), 6)
    locator = dates.AutoDateLocator(minticks=2, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.margins(x=0)


def percent_axes(ax: Axes, which: str) -> None:
    """Show fractions as percentages on the axes named: "x", "y" or "xy"."""
    for name in which:
        axis = getattr(ax, f"{name}axis")
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: f"{round(value * 100, 10):zg}%")


def _n_columns(labels: list[str], inches: float) -> int:
    """Return the most columns that fit, going by the lengths of the labels."""
    letters = [max(map(len, label.split("\n"))) for label in labels]
    widths = (_LETTER_WIDTH * np.array(letters) + _KEY_WIDTH) * _LEGEND_POINTS
    for n_columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 1, -1):
        columns = np.array_split(widths, n_columns)
        if sum(column.max() for column in columns) <= inches * POINTS_PER_INCH:
            return n_columns
    return 1


def legend(ax: Axes, handles: Sequence[Artist], names: Iterable[object]) -> None:
    """Put a legend below the plot. The names are shown as they are, never as TeX."""
    labels = [textwrap.fill(printable(name), _LETTERS_PER_LINE) for name in names]
    points_below = 36 if ax.get_xlabel() else 28
    below = ScaledTranslation(
        0, -points_below / POINTS_PER_INCH, ax.figure.dpi_scale_trans
    )
    # Labels are set afterwards, as matplotlib hides those that start with "_".
    box = ax.legend(
        handles,
        ["name"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + below,
        ncols=_n_columns(labels, _width_in_inches(ax)),
        frameon=False,
        fontsize=_LEGEND_POINTS,
        borderaxespad=0.2,
        borderpad=0.2,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
