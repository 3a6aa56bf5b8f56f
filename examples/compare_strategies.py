"""
Comparing strategies
====================

Backtest ROWA beside three rivals, and ask whether the differences are more than luck.
"""

import matplotlib.pyplot as plt
import pandas as pd

from rowa_strategy import (
    BuyAndHold,
    CVaRPortfolio,
    EqualWeightPortfolio,
    ROWAPortfolio,
    backtest_all,
    bootstrap_differences,
    plots,
)

strategies = {
    "ROWA": ROWAPortfolio(beta_range=(0.5, 0.9)),
    "Minimum CVaR": CVaRPortfolio(beta=0.9),
    "1/N": EqualWeightPortfolio(),
    "Buy and hold": BuyAndHold(),
}
results = backtest_all(
    strategies, "sample", start="2018-01-01", cost_bps=10, engine="vectorized"
)

summaries = pd.DataFrame({name: result.summary() for name, result in results.items()})
print(summaries.round(4).to_string())

# %%
# An interval that contains 0 means that these dates cannot tell the two apart.

print("Differences from minimum CVaR, with 95% intervals:")
print(bootstrap_differences(results, "Minimum CVaR").round(4).to_string())

# %%
# Wealth after costs, and what ROWA held.

plots.plot_wealth(results)
plots.plot_holdings(results["ROWA"])
plt.show()
