"""The returns that the solver's benchmarks run on."""

import numpy as np
import pandas as pd

from rowa_strategy import load_prices


def real_windows(market: str, count: int, length: int = 120) -> list[pd.DataFrame]:
    """Cut windows that do not overlap, spread evenly over a market's history."""
    returns = load_prices(market).pct_change(fill_method=None).dropna()
    starts = np.linspace(0, len(returns) - length, count).astype(int)
    return [returns.iloc[start : start + length] for start in starts]


def factor_returns(n_periods: int, n_assets: int, seed: int = 0) -> pd.DataFrame:
    """Draw daily returns with five factors and Student-t tails."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_t(4, (n_periods, 5)) * [0.007, 0.003, 0.003, 0.002, 0.002]
    loadings = np.vstack(
        [rng.uniform(0.5, 1.5, n_assets), rng.normal(size=(4, n_assets))]
    )
    noise = rng.standard_t(4, (n_periods, n_assets)) * rng.uniform(
        0.007, 0.02, n_assets
    )
    return pd.DataFrame(factors @ loadings + noise + 0.0004).add_prefix("A")


def long_short_returns() -> np.ndarray:
    """Draw 750 days of 500 assets whose factor loadings have both signs."""
    rng = np.random.default_rng(0)
    common = 0.006 * rng.standard_t(4, (750, 5)) @ rng.normal(0.5, 0.5, (5, 500))
    return common + 0.012 * rng.standard_t(4, (750, 500))
