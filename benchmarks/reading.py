"""Reading a clean CSV: against pandas, and with ten times the rows."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, duration
from rowa_strategy.bundles import load_prices

N_ASSETS, N_DATES = 500, 5_000
REPEATS = 3

# Linux's high-water mark starts anew in each process; ru_maxrss is inherited.
PEAK_OF_READING = """
import re, sys
from rowa_strategy.bundles import load_prices
def peak():
    status = open("/proc/self/status").read()
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status)[1])
before = peak()
load_prices(sys.argv[1])
print(peak() - before)
"""


def random_prices(n_dates: int, n_assets: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0, 0.005, (n_dates, n_assets))
    dates = pd.date_range("1880-01-01", periods=n_dates, name="Date")
    names = [f"S{number}" for number in range(n_assets)]
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, names).round(4)


def read_with_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def cpu_seconds(read: Callable[[Path], pd.DataFrame], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def time_both(prices: pd.DataFrame, path: Path) -> tuple[float, float]:
    """Return the best times of our reader and of pandas, taken in turns."""
    prices.to_csv(path)
    np.testing.assert_array_equal(load_prices(path), prices)
    times = [
        [cpu_seconds(read, path) for read in (load_prices, read_with_pandas)]
        for _ in range(REPEATS)
    ]
    ours, theirs = np.min(times, axis=0).tolist()
    return ours, theirs


def peak_bytes(path: Path) -> int:
    command = [sys.executable, "-c", PEAK_OF_READING, str(path)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout)


def run() -> list[Row]:
    prices = random_prices(10 * N_DATES, N_ASSETS)
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder) / "short.csv", Path(folder) / "long.csv"
        ours, pandas = time_both(prices[:N_DATES], short)
        tenfold, _ = time_both(prices, long)
        peaks = [peak_bytes(it) for it in (short, long) if sys.platform == "linux"]
    case = f"Read a CSV of {N_ASSETS} assets × {10 * N_DATES:,} dates"
    rows = [
        Row(
            case=f"Read a CSV of {N_ASSETS} assets × {N_DATES:,} dates",
            ours=duration(ours),
            baseline=f"pandas.read_csv: {duration(pandas)}",
            ratio=ours / pandas,
            target="at most 1.5",
            met=ours / pandas <= 1.5,
        ),
        _tenfold(case, tenfold, ours, duration),
    ]
    if peaks:
        rows.append(_tenfold(f"{case}: memory", peaks[1], peaks[0], _megabytes))
    return rows


def _megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def _tenfold(
    case: str, long: float, short: float, spell: Callable[[float], str]
) -> Row:
    baseline, ratio = f"a tenth of the dates: {spell(short)}", long / short
    return Row(case, spell(long), baseline, ratio, "about 10 (at most 13)", ratio <= 13)
