"""One call, timed in this version and in release 0.2.0, each in a process of its own.

The release is taken from git's history and compiled once, into build/. ROWA_RELEASE may
name a compiled checkout of it instead.
"""

import io
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Row, Skipped, agree, faster

COMMIT, RELEASE = "960d231", "release 0.2.0"
ROOT = Path(__file__).parents[1]
# A call is repeated until it has used this many seconds, so a slow one runs once.
ENOUGH = 0.5
MOST_REPEATS = 15

WORKER = """
import os, pickle, sys, time
answers = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # so that no library prints into the answers
source, root = sys.argv[1:]
sys.path.insert(0, source)
import rowa_strategy
assert rowa_strategy.__file__.startswith(source), rowa_strategy.__file__
sys.path.insert(0, root)  # for today's tables in both versions

while sys.stdin.buffer.peek():
    setup, call, answer = pickle.load(sys.stdin.buffer)
    if setup is not None:
        names = {}
        exec("import numpy as np, pandas as pd", names)
        exec("from rowa_strategy import *", names)
        exec("from benchmarks.tables import *", names)
        exec(setup, names)
    code = compile(call, "<call>", "eval")
    start = time.process_time()
    names["result"] = eval(code, names)
    seconds = time.process_time() - start
    pickle.dump((seconds, eval(answer, names)), answers)
    answers.flush()
"""


class Timing(NamedTuple):
    seconds: float  # of the processor: the median over the repeats
    answer: Any


def in_both(setup: str, call: str, answer: str = "None", *, once=False):
    """Time an expression, and return this version's `Timing` and the release's.

    ``setup`` is code that runs first and is not timed. It finds ``np``, ``pd``, and the
    names of rowa_strategy and of benchmarks.tables. ``answer`` is an expression in
    ``result``, the value of the call. With ``once``, the call is never repeated.
    """
    workers = _worker(ROOT), _worker(_release())
    runs = [[_ask(worker, setup, call, answer)] for worker in workers]
    for _ in range(0 if once else MOST_REPEATS - 1):
        for worker, own in zip(workers, runs, strict=True):  # in turns, for a like load
            if sum(run.seconds for run in own) < ENOUGH:
                own.append(_ask(worker, None, call, answer))
    return [Timing(median(run.seconds for run in own), own[0].answer) for own in runs]


def beside_release(
    case, setup, call, answer, *, times, tolerance=1e-8, once=False
) -> Row:
    """Report how many times faster a call has become, if its numbers are the same."""
    ours, theirs = in_both(setup, call, answer, once=once)
    for pair in zip(np.ravel(ours.answer), np.ravel(theirs.answer), strict=True):
        agree(case, *pair, tolerance)
    return faster(case, ours.seconds, (RELEASE, theirs.seconds), times)


def _ask(worker, *job) -> Timing:
    pickle.dump(job, worker.stdin)
    worker.stdin.flush()
    return Timing(*pickle.load(worker.stdout))


@cache
def _worker(source: Path) -> subprocess.Popen:
    """Start Python on the package in ``source``. It ends when this process does."""
    command = sys.executable, "-c", WORKER, str(source), str(ROOT)
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@cache
def _release() -> Path:
    if given := os.environ.get("ROWA_RELEASE"):
        return Path(given).resolve()
    folder = ROOT / "build" / f"release-{COMMIT}-{sys.implementation.cache_tag}"
    if not any(folder.glob("estimators/_solver/_kernel.*.so")):
        shutil.rmtree(folder, ignore_errors=True)
        _unpack(folder)
        build = sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"
        subprocess.run(build, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def _unpack(folder: Path) -> None:
    try:
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", COMMIT], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"it needs git, and commit {COMMIT} in the history") from None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
