"""
The efficient frontier
======================

Raise the floor on the mean return step by step, and see what it costs in tail risk.
"""

import matplotlib.pyplot as plt

from rowa_strategy import ROWAPortfolio, efficient_frontier, load_prices, plots

returns = load_prices("sample").pct_change().tail(250)
frontier = efficient_frontier(ROWAPortfolio(max_weights=0.25), returns, n_points=12)
print(frontier["summary"].round(5).to_string())

# %%
# Both axes are in sample. Past means are poor forecasts, so pass your own as
# ``expected_returns`` if you have them.

plots.plot_frontier(frontier)
plt.show()
