"""The whole study against the paper's single LP."""

import subprocess
import sys
import tempfile
from statistics import median

from benchmarks.harness import Row, duration, timed
from rowa_strategy import load_prices
from rowa_strategy._backtest import decision_windows
from tests.estimators.single_lp import single_lp_regret

N_SOLVES = 100
N_TIMED = 5


def whole_study() -> None:
    """Run the command as a user does, from an empty folder to the report."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "rowa_strategy", "reproduce", "--jobs=2", f"--output={folder}"]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)


def run() -> list[Row]:
    windows = [returns for _, returns in decision_windows(load_prices("dowjones"))]
    spread = windows[:: len(windows) // N_TIMED][:N_TIMED]
    one_solve = median(
        timed(single_lp_regret, returns.to_numpy(), (0.5, 0.9))[0] for returns in spread
    )
    ours, _ = timed(whole_study)
    ratio = ours / (N_SOLVES * one_solve)
    return [
        Row(
            case="`rowa reproduce`: six markets, both families, two cores",
            ours=duration(ours),
            baseline=f"{N_SOLVES} single LPs, from the median of {N_TIMED} Dow Jones "
            f"windows: {duration(N_SOLVES * one_solve)}",
            ratio=ratio,
            target="below 1",
            met=ratio < 1,
        )
    ]
