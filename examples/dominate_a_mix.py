"""
No worse in bad times than a fixed mix
======================================

Take the most expected return with no more CVaR than a mix has, and backtest both.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from rowa_strategy import (
    DominanceLimit,
    FixedWeightPortfolio,
    MaxReturnPortfolio,
    backtest_all,
    bootstrap_differences,
    load_prices,
    plots,
)

with tempfile.TemporaryDirectory() as folder:
    # Stand-in for your file: ten years of 20 stocks.
    path = Path(folder) / "prices.csv"
    load_prices("sample").loc["2013":].to_csv(path)
    prices = load_prices(path)

mix = {"JNJ": 0.15, "JPM": 0.15, "MSFT": 0.15, "XOM": 0.15}  # and 40% in cash
no_riskier = MaxReturnPortfolio(
    constraints=[DominanceLimit(mix, beta_range=(0.5, 0.95))], budget=(0, 1)
)
results = backtest_all(
    {"Dominates the mix": no_riskier, "The mix": FixedWeightPortfolio(mix)},
    prices,
    window=500,
    cash_rate=0.01,
    cost_bps=10,
    engine="vectorized",
)
for name, result in results.items():
    print(name, result.summary()[["annual_return", "cvar"]].round(4).to_dict())

# %%
# The limit holds on each window, and not always on the days that follow. An interval
# that holds 0 means that the difference could be chance.

print(bootstrap_differences(results, baseline="The mix").round(4))

plots.plot_wealth(results)
plt.show()
