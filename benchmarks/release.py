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
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Row, Skipped, agree, duration, faster, share, timed
from benchmarks.tables import factor_returns, real_windows
from rowa_strategy import Orness, ROWAPortfolio

COMMIT, NAME = "2e05f74", "version 0.1.0"
ROOT = Path(__file__).parents[1]
LARGE = [
    ("`CVaRPortfolio`", "CVaRPortfolio()", (5000, 100)),
    ("Range (0.5, 0.9)", "ROWAPortfolio((0.5, 0.9))", (1000, 500)),
    ("Range (0.9, 0.99)", "ROWAPortfolio((0.9, 0.99))", (10_000, 100)),
    ("Range (0.9, 0.99)", "ROWAPortfolio((0.9, 0.99))", (2500, 2000)),
    ("Gini OWA", "OWAPortfolio(Gini())", (10_000, 100)),
]
# Fits each table of a file. Prints the seconds, the regrets and the peak in megabytes.
FITS = """
import json, os, sys, time
import numpy as np
from rowa_strategy import CVaRPortfolio, Gini, Orness, OWAPortfolio, ROWAPortfolio

def megabytes(field):
    with open("/proc/self/status") as file:
        return int(file.read().split(field + ":")[1].split()[0]) / 1024

assert sys.modules[ROWAPortfolio.__module__].__file__.startswith(os.getcwd())
tables, seconds, regrets = np.load(sys.argv[1]), [], []
{model}.fit(tables[0, :20, :20])
# So tall a table loads HiGHS's code in either version, which is no fit's own memory.
CVaRPortfolio().fit(np.random.default_rng(0).normal(0, 0.01, (2600, 2)))
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
before = megabytes("VmRSS")
for table in tables:
    start = time.perf_counter()
    regrets.append({model}.fit(table).regret_)
    seconds.append(time.perf_counter() - start)
print(json.dumps([seconds, regrets, megabytes("VmHWM") - before]))
"""


class Fits(NamedTuple):
    seconds: list[float]
    regrets: list[float]
    megabytes: float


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


def both(case, model, tables, release) -> tuple[Fits, Fits]:
    np.save(file := release / "tables.npy", np.array(tables))
    ours, theirs = (
        Fits(*json.loads(python(source, "-c", FITS.format(model=model), file)))
        for source in (ROOT, release)
    )
    for regret, released in zip(ours.regrets, theirs.regrets, strict=True):
        agree(case, regret, released, 2e-8)
    return ours, theirs


def fits(case, model, tables, release, times) -> Row:
    ours, theirs = both(case, model, tables, release)
    return faster(case, median(ours.seconds), (NAME, median(theirs.seconds)), times)


def large_rows(release: Path):
    for title, model, shape in LARGE:
        case = f"{title}, five tables of {shape[0]:,} × {shape[1]:,}"
        tables = [factor_returns(*shape, seed) for seed in range(5)]
        ours, theirs = both(case, model, tables, release)
        yield share(case, sum(ours.seconds), (NAME, sum(theirs.seconds)), 1)
        used, ratio = f"{ours.megabytes:.0f} MB", ours.megabytes / theirs.megabytes
        baseline = f"{NAME}: {theirs.megabytes:.0f} MB"
        yield Row(f"{case}: memory", used, baseline, ratio, "at most 1", ratio <= 1)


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
        return [*fit_rows(release), *large_rows(release), study(release)]
