"""
Tracking an index with ten stocks
=================================

Minimise the tail of the return relative to the S&P 500, and get the orders.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from rowa_strategy import (
    HoldingsLimit,
    ROWAPortfolio,
    TurnoverLimit,
    load_benchmark,
    load_prices,
    plan_orders,
)

with tempfile.TemporaryDirectory() as folder:
    # Stand-in for your file: a year of 20 stocks, with the index as one more column.
    path = Path(folder) / "prices.csv"
    load_prices("sample").join(load_benchmark("sample")).loc["2022"].to_csv(path)
    prices = load_prices(path)

shares = pd.Series(
    {"AAPL": 200, "GE": 200, "HD": 40, "JNJ": 80, "JPM": 110, "KO": 200, "MSFT": 90}
)
cash = 5_000
values = shares * prices.iloc[-1][shares.index]

model = ROWAPortfolio(
    benchmark="SP500",
    max_weights=0.2,
    constraints=[HoldingsLimit(10, min_position=0.03), TurnoverLimit(0.25)],
    previous_weights=values / (values.sum() + cash),
    transaction_costs=0.001,  # 10 basis points a trade,
    holding_period=20,  # paid once for about a month
).fit(prices.pct_change().tail(120))
print(model.explain())

# %%
# Given the fitted model, ``plan_orders`` keeps its limits through the rounding.

orders = plan_orders(model, prices.iloc[-1], holdings=shares, cash=cash, cost_bps=10)
print(orders.round(3).to_string())

# %%
# Whole shares leave each weight close to its target.

orders[["target", "weight"]].plot.bar(ylabel="Share of the account", rot=0)
plt.show()
