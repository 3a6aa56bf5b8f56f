"""One fit in a process of its own, for its peak memory and for a time-out (Linux)."""

import multiprocessing
import re
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.harness import cpu_timed
from benchmarks.tables import factor_returns


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # resident at the peak, beyond the data and the imports
    answer: Any


def measure(fit, shape, timeout=None):
    """Measure ``fit(factor_returns(*shape))``; return None if it takes too long."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(fit, shape, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(timeout) else None
    finally:
        process.kill()
        process.join()


def _work(fit, shape, pipe):
    fit(factor_returns(30, 5))
    returns = factor_returns(*shape)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _megabytes("VmRSS")
    pipe.send("started")
    seconds, answer = cpu_timed(fit, returns)
    pipe.send(Measured(seconds, _megabytes("VmHWM") - before, answer))


def _megabytes(field):
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) / 1024
