"""Time and memory with ten times the rows, and with ten times the assets."""

from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.harness import Row, share
from benchmarks.isolated import measure
from rowa_strategy import OWAPortfolio, ROWAPortfolio

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"
STEPS = 1, 3, 10
# A model, its smallest table, and whether the rows or the assets grow.
SERIES = {
    "Range (0.5, 0.9), rows of 20": (ROWAPortfolio(), (100_000, 20), (1, 0)),
    "Range (0.5, 0.9), rows of 200": (ROWAPortfolio(), (10_000, 200), (1, 0)),
    "Range (0.5, 0.9), assets": (ROWAPortfolio(), (1000, 100), (0, 1)),
    "Gini OWA, rows": (OWAPortfolio(), (1000, 100), (1, 0)),
}
MOST_GROWTH, MOST_TABLES = 13, 3


def shapes(smallest, grows):
    return [
        tuple(size * step**power for size, power in zip(smallest, grows, strict=True))
        for step in STEPS
    ]


def regret(model, returns):
    return model.fit(returns).regret_


def draw(runs):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = {"seconds": "Seconds", "megabytes": "Peak MB beyond the data"}
    styles = ("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#cc79a7", "D")
    for ax, (field, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for (name, series), (colour, marker) in zip(runs.items(), styles, strict=True):
            values = [getattr(run, field) for run in series]
            ax.plot(STEPS, values, color=colour, marker=marker, label=name)
        ax.set(xlabel="Multiple of the smallest table", ylabel=label)
        ax.set(xscale="log", yscale="log")
        ax.set_xticks(STEPS, map(str, STEPS))
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(PICTURE, dpi=110)


def rows_of(name, sizes, runs):
    first, last = (f"{rows:,} × {assets:,}" for rows, assets in (sizes[0], sizes[-1]))
    case, (small, *_, large) = f"{name.rpartition(',')[0]}, {last}", runs
    yield share(case, large.seconds, (first, small.seconds), MOST_GROWTH)
    table = 8 * sizes[-1][0] * sizes[-1][1] / 2**20
    if table > 100:  # Beside a smaller one, the libraries' own buffers count.
        used, ratio = f"{large.megabytes:.0f} MB", large.megabytes / table
        cells = f"{case}: memory", used, f"the table: {table:.0f} MB", ratio
        yield Row(*cells, f"at most {MOST_TABLES}", ratio <= MOST_TABLES)


def run() -> list[Row]:
    runs, rows = {}, []
    for name, (model, smallest, grows) in SERIES.items():
        sizes = shapes(smallest, grows)
        runs[name] = [measure(partial(regret, model), shape) for shape in sizes]
        rows += rows_of(name, sizes, runs[name])
    draw(runs)
    return rows
