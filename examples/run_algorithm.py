"""
Inside zipline
==============

Trade ROWA in ``zipline.run_algorithm``, with zipline's default costs.
"""

import matplotlib.pyplot as plt
import pandas as pd
import zipline

from rowa_strategy import RebalanceStrategy, ROWAPortfolio, ingest_prices, plots

bundle = ingest_prices("sample")
strategy = RebalanceStrategy(ROWAPortfolio(), window=120, rebalance_every=20)
perf = zipline.run_algorithm(
    start=pd.Timestamp("2022-07-01"),
    end=pd.Timestamp("2022-12-28"),
    initialize=strategy.initialize,
    handle_data=strategy.handle_data,
    capital_base=1_000_000,
    bundle=bundle.name,
    trading_calendar=bundle.calendar,
)

print(f"Final value: {perf['portfolio_value'].iloc[-1]:,.0f}")
print("Targets:")
print(strategy.weights.loc[:, strategy.weights.any()].round(2).to_string())

# %%
# zipline's own record of the account.

plots.plot_wealth({"ROWA": perf["returns"]})
plt.show()
