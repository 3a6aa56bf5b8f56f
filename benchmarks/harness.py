"""What every benchmark shares: the row it reports and the way it times."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Row:
    """One line of the table: our figure, a baseline's, and their ratio."""

    case: str
    ours: str
    baseline: str
    ratio: float
    target: str
    met: bool
    unit: str = ""  # of the ratio


class Skipped(Exception):
    """A benchmark lacks something that it needs."""


def timed(function: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    """Return the wall-clock seconds of one call, and its result."""
    start = time.perf_counter()
    result = function(*args)
    return time.perf_counter() - start, result


def cpu_timed(function: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    """Return the processor's seconds for a call on one thread, whatever else runs."""
    start = time.process_time()
    result = function(*args)
    return time.process_time() - start, result


def side_by_side(windows, calls):
    """Run every call on each window in turn; the first window only warms up."""
    runs = [
        {name: cpu_timed(call, window) for name, call in calls.items()}
        for window in windows
    ]
    seconds = {name: median(run[name][0] for run in runs[1:]) for name in calls}
    return seconds, [{name: run[name][1] for name in calls} for run in runs]


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def faster(case: str, seconds: float, baseline: tuple[str, float], times: float) -> Row:
    """Report how many times faster than a named baseline we are."""
    ratio = baseline[1] / seconds
    target = f"at least {times:g} times faster"
    cells = case, duration(seconds), _named(baseline), ratio
    return Row(*cells, target, ratio >= times, "times faster")


def share(case: str, seconds: float, baseline: tuple[str, float], most: float) -> Row:
    """Report our time as a multiple of a named baseline's."""
    ratio = seconds / baseline[1]
    target = f"at most {most:g} of its time"
    cells = case, duration(seconds), _named(baseline), ratio
    return Row(*cells, target, ratio <= most, "of its time")


def agree(what: str, ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    """Stop the run if two optimal values differ. The peers' solvers stop near 1e-6."""
    if not abs(ours - theirs) <= tolerance:
        raise AssertionError(f"{what}: we found {ours!r}, the baseline {theirs!r}")


def _named(baseline: tuple[str, float]) -> str:
    return f"{baseline[0]}: {duration(baseline[1])}"
