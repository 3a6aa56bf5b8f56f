"""Reading a clean CSV: against pandas, and with ten times the rows."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, duration, timed
from rowa_strategy.bundles import load_prices

N_ASSETS, N_DATES = 500, 5_000
REPEATS = 3


def random_prices(n_dates: int, n_assets: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0, 0.005, (n_dates, n_assets))
    dates = pd.date_range("1880-01-01", periods=n_dates, name="Date")
    names = [f"S{number}" for number in range(n_assets)]
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, names).round(4)


def read_with_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def time_both(prices: pd.DataFrame, path: Path) -> tuple[float, float]:
    """Return the best times of our reader and of pandas, taken in turns."""
    prices.to_csv(path)
    ours, theirs = [], []
    for _ in range(REPEATS):
        seconds, found = timed(load_prices, path)
        np.testing.assert_array_equal(found, prices)
        ours.append(seconds)
        theirs.append(timed(read_with_pandas, path)[0])
    return min(ours), min(theirs)


def run() -> list[Row]:
    prices = random_prices(10 * N_DATES, N_ASSETS)
    with tempfile.TemporaryDirectory() as folder:
        ours, pandas = time_both(prices[:N_DATES], Path(folder) / "short.csv")
        tenfold, _ = time_both(prices, Path(folder) / "long.csv")
    return [
        Row(
            case=f"Read a CSV of {N_ASSETS} assets × {N_DATES:,} dates",
            ours=duration(ours),
            baseline=f"pandas.read_csv: {duration(pandas)}",
            ratio=ours / pandas,
            target="at most 3",
            met=ours / pandas <= 3,
        ),
        Row(
            case=f"Read a CSV of {N_ASSETS} assets × {10 * N_DATES:,} dates",
            ours=duration(tenfold),
            baseline=f"a tenth of the dates: {duration(ours)}",
            ratio=tenfold / ours,
            target="about 10 (at most 13)",
            met=tenfold / ours <= 13,
        ),
    ]
