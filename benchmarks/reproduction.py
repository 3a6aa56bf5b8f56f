"""The whole study: its time against the single LP, and its tables against a peer's."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.harness import Row, duration, timed
from rowa_strategy import load_prices
from tests.estimators.single_lp import single_lp_regret

N_SOLVES = 100
N_TIMED = 5
TOLERANCE = 0.005
REFERENCE = Path(__file__).parents[2] / "shared/reference/public-data-results.csv"


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=["market", "model"])


def whole_study() -> pd.DataFrame:
    """Run the command as a user does, from an empty folder; return Tables 1 and 2."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "rowa_strategy", "reproduce", "--jobs=2", f"--output={folder}"]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        return read(Path(folder, "table1.csv")).join(read(Path(folder, "table2.csv")))


def speed(seconds: float) -> Row:
    every = load_prices("dowjones").pct_change().iloc[1:].fillna(0)
    windows = [every.iloc[at : at + 120] for at in range(0, len(every) - 120, 20)]
    spread = windows[:: len(windows) // N_TIMED][:N_TIMED]
    allowed = N_SOLVES * median(
        timed(single_lp_regret, returns.to_numpy(), (0.5, 0.9))[0] for returns in spread
    )
    return Row(
        case="`rowa reproduce`: six markets, both families, two cores",
        ours=duration(seconds),
        baseline=f"{N_SOLVES} single LPs, at the median of {N_TIMED} Dow Jones "
        f"windows: {duration(allowed)}",
        ratio=seconds / allowed,
        target="below 1",
        met=seconds < allowed,
    )


def agreement(tables: pd.DataFrame) -> Row:
    expected = read(REFERENCE)
    ours = tables.loc[expected.index, expected.columns]
    miss = float((ours - expected).abs().to_numpy().max())
    return Row(
        case="Its Tables 1 and 2 against an independent implementation, six markets",
        ours=f"largest difference: {miss:.4f}",
        baseline=f"tolerance: {TOLERANCE}",
        ratio=miss / TOLERANCE,
        target="at most 1",
        met=miss <= TOLERANCE,
    )


def run() -> list[Row]:
    seconds, tables = timed(whole_study)
    return [speed(seconds), *([agreement(tables)] if REFERENCE.exists() else [])]
