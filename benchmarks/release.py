"""The slowest jobs of version 0.1.0, beside that version as git's history has it."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.harness import Row, Skipped, agree, duration, faster, timed
from benchmarks.tables import factor_returns, real_windows
from rowa_strategy import Orness, ROWAPortfolio

COMMIT, NAME = "2e05f74", "version 0.1.0"
ROOT = Path(__file__).parents[1]
# Fits each table of a file, and prints the seconds and the regrets.
FITS = """
import json, os, sys, time
import numpy as np
from rowa_strategy import Orness, ROWAPortfolio

assert sys.modules[ROWAPortfolio.__module__].__file__.startswith(os.getcwd())
model, tables, runs = {model}, np.load(sys.argv[1]), []
model.fit(tables[0, :20, :20])
for table in tables:
    start = time.perf_counter()
    model.fit(table)
    runs.append((time.perf_counter() - start, model.regret_))
print(json.dumps(runs))
"""


def unpack(folder: Path) -> None:
    try:
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", COMMIT], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"it needs git, and commit {COMMIT} in the history") from None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def python(source: Path, *arguments) -> str:
    """Run Python on the package in ``source``, and return what it prints."""
    env = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=source, env=env, text=True)


def fits(case, model, tables, release, times) -> Row:
    np.save(file := release / "tables.npy", np.array(tables))
    ours, theirs = (
        json.loads(python(source, "-c", FITS.format(model=model), file))
        for source in (ROOT, release)
    )
    for (_, regret), (_, released) in zip(ours, theirs, strict=True):
        agree(case, regret, released, 2e-8)
    seconds = [median(run[0] for run in runs) for runs in (ours, theirs)]
    return faster(case, seconds[0], (NAME, seconds[1]), times)


def long_orness() -> Row:
    model = ROWAPortfolio(risk_set=Orness(0.1, 0.4))
    seconds, _ = timed(model.fit, real_windows("dowjones", 3, 1000)[1])
    case, solves = "`Orness(0.1, 0.4)`, Dow Jones, 1,000 days", model.gap_ <= 1e-8
    return Row(case, duration(seconds), f"{NAME}: refused", np.nan, "solves", solves)


def study(release: Path) -> Row:
    seconds = []
    for source in ROOT, release:
        with tempfile.TemporaryDirectory() as folder:
            command = "rowa_strategy", "reproduce", "--jobs=2", f"--output={folder}"
            seconds.append(timed(python, source, "-m", *command)[0])
    return faster("`rowa reproduce`, two cores", seconds[0], (NAME, seconds[1]), 3)


def fit_rows(release: Path) -> list[Row]:
    return [
        fits(
            "`Orness(0.1, 0.4)`, Dow Jones, 120 days",
            "ROWAPortfolio(risk_set=Orness(0.1, 0.4))",
            real_windows("dowjones", 7),
            release,
            5,
        ),
        long_orness(),
        fits(
            "Range (0.5, 0.9), weights within ±10%, 504 × 100",
            "ROWAPortfolio(min_weights=-0.1, max_weights=0.1)",
            [factor_returns(504, 100)],
            release,
            4,
        ),
    ]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        unpack(release := Path(folder).resolve())
        return [*fit_rows(release), study(release)]
