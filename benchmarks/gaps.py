"""Vectorized backtests on prices with empty cells, against the last release."""

from benchmarks.harness import Row
from benchmarks.versions import beside_release

SETUP = """
import logging
logging.disable(logging.WARNING)
prices = 100 * (1 + factor_returns(2000, 300)).cumprod()
prices.index = pd.bdate_range("2010", periods=len(prices))
rng = np.random.default_rng(0)
"""
CALL = 'backtest(EqualWeightPortfolio(), prices, engine="vectorized")'
# Each leaves 2% of the cells empty.
GAPS = {
    "at random": "prices = prices.mask(rng.random(prices.shape) < 0.02)",
    "by halts, listings and delistings": """
for asset in range(0, 300, 30):
    prices.iloc[: rng.integers(50, 700), asset] = np.nan
    prices.iloc[-rng.integers(50, 700) :, asset + 1] = np.nan
for asset in rng.choice(300, 210, replace=False):
    begin = rng.integers(1950)
    prices.iloc[begin : begin + rng.integers(3, 40), asset] = np.nan
""",
}


def run() -> list[Row]:
    return [
        beside_release(
            f"1/N on 2,000 × 300, 2% of cells empty {how}",
            f"{SETUP}{emptying}\n{CALL}",  # The first run loads code, and is not timed.
            CALL,
            "[*result.wealth, len(result.events), len(result.notices)]",
            times=4,
        )
        for how, emptying in GAPS.items()
    ]
