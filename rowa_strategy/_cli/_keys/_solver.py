"""The keys that say how a fit is solved."""

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import SWITCH, parameter, section

SOLVER = section(
    "Solver",
    solver=parameter(
        "solver",
        values.choice("auto", "kernel", "highs"),
        "WORD",
        "auto, or insist on kernel or highs.",
    ),
    regimes=parameter(
        "n_regimes",
        values.count,
        "N",
        "Cut the window into N blocks, and take the worst regret in any.",
    ),
    pareto=parameter(
        "pareto", values.boolean, SWITCH, "Break ties with the second stage."
    ),
    time_limit=parameter(
        "time_limit", values.amount, "SECONDS", "Give up on a fit that takes longer."
    ),
)
