"""How long `rowa --help` and importing the estimator take, in fresh processes."""

import statistics
import subprocess
import sys
import tempfile

from benchmarks.harness import Row, duration, timed

ROUNDS = 9
CASES = [
    # The case, our arguments to Python, the baseline's statement, the highest ratio.
    ("`rowa --help`", ["-m", "rowa_strategy", "--help"], "import zipline", 1 / 3),
    (
        "Importing `ROWAPortfolio`",
        ["-c", "from rowa_strategy import ROWAPortfolio"],
        "import sklearn, pandas, highspy",
        1.2,
    ),
]


def _python(arguments: list[str], folder: str) -> None:
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, check=True, capture_output=True
    )


def _medians(*commands: list[str]) -> list[float]:
    """Run the commands in turns. The first round only warms the caches."""
    with tempfile.TemporaryDirectory() as empty:
        rounds = [
            [timed(_python, command, empty)[0] for command in commands]
            for _ in range(ROUNDS + 1)
        ]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def run() -> list[Row]:
    rows = []
    for case, arguments, statement, most in CASES:
        ours, theirs = _medians(arguments, ["-c", statement])
        rows.append(
            Row(
                case=case,
                ours=duration(ours),
                baseline=f"`{statement}`: {duration(theirs)}",
                ratio=ours / theirs,
                target=f"at most {most:.2g}",
                met=ours / theirs <= most,
            )
        )
    return rows
