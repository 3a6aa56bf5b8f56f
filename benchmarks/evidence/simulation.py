"""A made-up market with a known law, in which variance cannot see the danger.

Its ten assets are independent, with a mean of 0 and the same variance. Five are
normal. The other five are like written options: they earn a little in most periods,
and lose much in a few.
"""

import numpy as np
import pandas as pd
from scipy.stats import t as student

import rowa_strategy as rs

DEVIATION = 0.02
CHANCE_OF_LOSS = 0.02
N_SEEDS = 20
WINDOWS = 120, 5_000
N_LATER = 200_000
LEVELS = 0.9, 0.99


def draw(generator: np.random.Generator, n_periods: int) -> np.ndarray:
    normal = generator.standard_normal((n_periods, 5))
    loses = generator.random((n_periods, 5)) < CHANCE_OF_LOSS
    jumps = (CHANCE_OF_LOSS - loses) / np.sqrt(CHANCE_OF_LOSS * (1 - CHANCE_OF_LOSS))
    # A tenth of the variance is noise, so that no asset seems riskless in a window.
    noise = generator.standard_normal((n_periods, 5))
    skewed = np.sqrt(0.9) * jumps + np.sqrt(0.1) * noise
    return DEVIATION * np.hstack([normal, skewed])


def changes_in_cvar() -> pd.DataFrame:
    """Give the CVaR on fresh rows against minimum variance's, as a mean over seeds."""
    generator = np.random.default_rng(0)
    later = draw(generator, N_LATER)
    models = {
        "ROWA": rs.ROWAPortfolio(),
        "ROWA (0.9, 0.99)": rs.ROWAPortfolio((0.9, 0.99)),
        **{f"CVaR {level}": rs.CVaRPortfolio(level) for level in LEVELS},
    }

    def risks(model, window):
        earned = later @ model.fit(window).weights_
        return np.array([rs.cvar(earned, level) for level in LEVELS])

    rows = {}
    for n_periods in WINDOWS:
        windows = [draw(generator, n_periods) for _ in range(N_SEEDS)]
        baseline = np.array([risks(rs.MinimumVariancePortfolio(), w) for w in windows])
        for name, model in models.items():
            changes = np.array([risks(model, w) for w in windows]) / baseline - 1
            rows[f"{name}, {n_periods:,} rows"] = [*map(_with_interval, changes.T)]
    columns = [f"CVaR {level} against variance" for level in LEVELS]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _with_interval(changes: np.ndarray) -> str:
    mean, error = changes.mean(), changes.std(ddof=1) / np.sqrt(len(changes))
    low, high = student.interval(0.95, len(changes) - 1, mean, error)
    return f"{mean:+.0%} ({low:+.0%} to {high:+.0%})"
