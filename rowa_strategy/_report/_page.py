"""A self-contained HTML page, built block by block.

Each method of `Page` records a block, and `templates/page.html` lays the blocks out.
The template escapes all text. Plots are drawn last, in parallel if asked, and are
embedded as SVG images, so the page is one file and runs no script.
"""

import base64
import io
import platform
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from rowa_strategy._backtest import run_tasks
from rowa_strategy._files import write_whole
from rowa_strategy._report._formatting import Formats, printable, text_columns

Drawing = Callable[..., object]

_MOST_NOTICES = 20
_MOST_COLUMNS = 6  # what fits on paper
_LIBRARIES = (
    "rowa-strategy",
    "highspy",
    "zipline-reloaded",
    "empyrical-reloaded",
    "scikit-learn",
    "skfolio",
    "numpy",
    "pandas",
)
# Inches. A wide plot shrunk to a phone cannot be read, so each is drawn twice.
_WIDTHS = {"wide": 8.4, "narrow": 3.9}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "rowa",
    "axes.titley": 1.0,  # Placing titles automatically takes a sixth of the time.
}


def versions() -> dict[str, str]:
    """Return the version of Python and of each library that shapes a result."""
    found = {name: version(name) for name in _LIBRARIES}
    return {**found, "Python": platform.python_version()}


def _svg_address(task: tuple[Drawing, float, float]) -> str:
    """Draw a plot at a width and a height, and return it as a ``data:`` URL."""
    draw, width, height = task
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        # Not through pyplot, which would keep the figure.
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(ax=figure.add_subplot())
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


class Page:
    """A report that needs no network and reads on a phone and in print."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})

    def finding(self, headline: str, points: Iterable[str] = ()) -> None:
        """Add the conclusion, set off from the rest."""
        self._add("finding", text=headline, points=list(points))

    def heading(self, text: str) -> None:
        """Start a section."""
        self._add("heading", text=text)

    def paragraph(self, text: str) -> None:
        """Add plain text."""
        self._add("paragraph", text=text)

    def code(self, text: str) -> None:
        """Add a command or a file to copy."""
        self._add("code", text=text)

    def facts(self, facts: Mapping[str, object]) -> None:
        """Add a list of names and values."""
        self._add("facts", facts=facts)

    def table(
        self,
        table: pd.DataFrame,
        *,
        caption: str = "",
        formats: Formats = "",
        index: bool = True,
    ) -> None:
        """Add a table. On a narrow screen it scrolls under its first column."""
        columns = text_columns(table, formats, index=index)
        self._add("table", columns=columns, n_rows=len(table), caption=caption)

    def table_in_parts(
        self,
        table: pd.DataFrame,
        caption: str,
        spec: str = "",
        width: int = _MOST_COLUMNS,
    ) -> None:
        """Add a table in parts that fit on paper, with the caption under the last."""
        firsts = range(0, table.shape[1], width)
        for first in firsts:
            part = table.iloc[:, first : first + width]
            is_last = first == firsts[-1]
            self.table(part, formats=spec, caption=caption if is_last else "")

    def notices(self, table: pd.DataFrame, title: str) -> None:
        """Add the first rows of a ``notice_table``, if it has any."""
        shown = table.head(_MOST_NOTICES).rename(columns=str.capitalize)
        if len(shown):
            caption = f"{title}: {len(shown)} of {len(table)}."
            self.table(shown, index=False, caption=caption)

    def rerun(self, settings_file: str, command: str) -> None:
        """Say how to get the same results again."""
        self.paragraph("To run this again, save these lines as rowa.toml:")
        self.code(settings_file)
        self.paragraph("Then run:")
        self.code(command)

    def plot(self, draw: Drawing, caption: str, *, height: float = 3.8) -> None:
        """Add what ``draw(ax=ax)`` draws. The height is in inches."""
        self._add("plot", draw=draw, height=height, caption=caption)

    def _draw_plots(self, n_jobs: int | None) -> None:
        """Give each plot's block an image for each width."""
        plots = [block for block in self._blocks if block["kind"] == "plot"]
        sizes = [(plot, name) for plot in plots for name in _WIDTHS]
        tasks = [(plot["draw"], _WIDTHS[name], plot["height"]) for plot, name in sizes]
        drawn = list(run_tasks(_svg_address, tasks, n_jobs=n_jobs))
        for (plot, name), address in zip(sizes, drawn, strict=True):
            plot[name] = address

    def write(self, path: Path, n_jobs: int | None = None) -> None:
        """Write the page whole, and the folders that lead to it."""
        write_whole(path, self.render(n_jobs))

    def render(self, n_jobs: int | None = None) -> bytes:
        """Draw the plots, and return the page's file."""
        self._draw_plots(n_jobs)
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("rowa_strategy._report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            finalize=printable,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        html = environment.get_template("page.html").render(
            title=self._title, subtitle=self._subtitle, blocks=self._blocks
        )
        return html.encode("utf-8", errors="backslashreplace")
