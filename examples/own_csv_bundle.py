"""
Your CSV file as a bundle
=========================

Check a file of your own, store it as a zipline bundle, and trade it.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from zipline import run_algorithm

from rowa_strategy import (
    RebalanceStrategy,
    ROWAPortfolio,
    check_prices,
    ingest_prices,
    load_prices,
    plots,
)

# Stand-in for your file: five stocks, as a German spreadsheet would export them.
prices = load_prices("sample").loc["2022", ["AAPL", "JNJ", "KO", "PG", "XOM"]]
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "kurse.csv"
    prices.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y")

    print(f"Suspect prices: {len(check_prices(path))}")
    bundle = ingest_prices(path, "example-prices")

# %%
# The bundle brings its own calendar, with exactly the file's dates.

strategy = RebalanceStrategy(ROWAPortfolio(), window=120, rebalance_every=20)
performance = run_algorithm(
    start=prices.index[120],
    end=prices.index[-1],
    initialize=strategy.initialize,
    handle_data=strategy.handle_data,
    capital_base=1_000_000,
    bundle=bundle.name,
    trading_calendar=bundle.calendar,
)
print(strategy.weights.round(3))
print(f"Final value: {performance['portfolio_value'].iloc[-1]:,.0f}")

# %%
# The targets of each decision.

plots.plot_weights(strategy.weights)
plt.show()
