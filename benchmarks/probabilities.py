"""What probabilities add to the time of a range, on HiGHS."""

import numpy as np

from benchmarks.harness import Row, agree, share, timed
from benchmarks.tables import factor_returns, real_windows
from rowa_strategy import ROWAPortfolio


def fit(beta_range, returns, weights=None):
    return ROWAPortfolio(beta_range, solver="highs").fit(returns, sample_weight=weights)


def rows(beta_range, tables):
    n, m = tables[0].shape
    kinds = {
        "halving over half the rows": 0.5 ** np.linspace(2, 0, n),
        "drawn at random": np.random.default_rng(0).exponential(size=n),
    }
    plain = sum(timed(fit, beta_range, table)[0] for table in tables) / len(tables)
    for kind, weights in kinds.items():
        seconds = sum(timed(fit, beta_range, table, weights)[0] for table in tables)
        case = f"Range {beta_range}, {n:,} × {m}, probabilities {kind}"
        yield share(case, seconds / len(tables), ("equal probabilities", plain), 3)


def run() -> list[Row]:
    windows = real_windows("dowjones", 15)
    counts = np.random.default_rng(0).integers(0, 4, 120)
    weighted = fit((0.5, 0.9), windows[0], counts)
    repeated = fit((0.5, 0.9), windows[0].to_numpy().repeat(counts, axis=0))
    agree("Repeated rows", weighted.regret_, repeated.regret_, 1e-8)
    return [
        *rows((0.5, 0.9), windows),
        *rows((0.9, 0.99), [factor_returns(10_000, 100)]),
    ]
