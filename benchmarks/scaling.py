"""Time and memory with ten times the rows, and with ten times the assets."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.harness import Row, duration
from benchmarks.isolated import measure
from rowa_strategy import OWAPortfolio, ROWAPortfolio

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"
STEPS = 1, 2, 5, 10
BY_ROWS = [(1000 * step, 100) for step in STEPS]
SERIES = {
    "Range (0.9, 0.99), rows": (ROWAPortfolio((0.9, 0.99), solver="highs"), BY_ROWS),
    "Range (0.9, 0.99), assets": (
        ROWAPortfolio((0.9, 0.99), solver="highs"),
        [(1000, 100 * s) for s in STEPS],
    ),
    "Gini OWA, rows": (OWAPortfolio(solver="highs"), BY_ROWS),
}


def draw(runs):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = {"seconds": "Seconds", "megabytes": "Peak MB beyond the data"}
    styles = ("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^")
    for ax, (field, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for (name, series), (colour, marker) in zip(runs.items(), styles, strict=True):
            values = [getattr(run, field) for run in series]
            ax.plot(STEPS, values, color=colour, marker=marker, label=name)
        ax.set(xlabel="Size, as a multiple of 1,000 × 100", ylabel=label, xticks=STEPS)
        ax.set_ylim(bottom=0)
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(PICTURE, dpi=110)


def run() -> list[Row]:
    runs = {
        name: [measure(model.fit, shape) for shape in shapes]
        for name, (model, shapes) in SERIES.items()
    }
    draw(runs)
    rows = []
    for name, (small, *_, large) in runs.items():
        growth = large.megabytes / small.megabytes
        rows.append(
            Row(
                f"{name} × 10: memory (and time)",
                f"{large.megabytes:.0f} MB ({duration(large.seconds)})",
                f"1,000 × 100: {small.megabytes:.1f} MB ({duration(small.seconds)})",
                growth,
                "at most 10",
                growth <= 10,
            )
        )
    return rows
