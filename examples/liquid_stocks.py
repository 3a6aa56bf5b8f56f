"""
A liquidity screen with real costs
==================================

Each month, fit on the ten most traded stocks of a zipline pipeline, and pay commission
and slippage.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from zipline import run_algorithm
from zipline.api import (
    date_rules,
    schedule_function,
    set_commission,
    set_max_leverage,
    set_slippage,
)
from zipline.finance import commission, slippage
from zipline.pipeline import Pipeline
from zipline.pipeline.domain import US_EQUITIES
from zipline.pipeline.factors import AverageDollarVolume

from rowa_strategy import (
    RebalanceStrategy,
    ROWAPortfolio,
    ingest_prices,
    load_prices,
    plots,
)

# Stand-in for your folder of quotes: the sample's closes, with made-up volumes.
closes, random = load_prices("sample").loc["2022"], np.random.default_rng(0)
with tempfile.TemporaryDirectory() as folder:
    for ticker, close in closes.items():
        volume = 2e6 * np.exp(random.normal(0, 0.1, len(close)).cumsum())
        quotes = pd.DataFrame({"Close": close, "Volume": volume.round()})
        quotes.to_csv(Path(folder) / f"{ticker}.csv")
    bundle = ingest_prices(folder, "example-quotes", exchange="XNYS")

# %%
# The screen chooses the assets anew for each decision.

liquid = Pipeline(
    screen=AverageDollarVolume(window_length=20).top(10), domain=US_EQUITIES
)
strategy = RebalanceStrategy(
    ROWAPortfolio(max_weights=0.25), assets=liquid, cash_buffer=0.01
)


def initialize(context):
    set_commission(commission.PerShare(0.005, min_trade_cost=1))
    set_slippage(slippage.VolumeShareSlippage(volume_limit=0.025))
    set_max_leverage(1.0)
    strategy.initialize(context)
    schedule_function(strategy.rebalance, date_rules.month_start())


perf = run_algorithm(
    start=pd.Timestamp("2022-07-01"),
    end=pd.Timestamp("2022-12-28"),
    initialize=initialize,
    capital_base=10_000_000,
    bundle=bundle.name,
)
print(strategy.weights.loc[:, strategy.weights.any()].round(2).to_string())
print(f"Final value: {perf['portfolio_value'].iloc[-1]:,.0f}")
print(f"Highest leverage: {perf['gross_leverage'].max():.3f}")

# %%
# A stock that leaves the screen is sold.

plots.plot_holdings(strategy.weights)
plt.show()
