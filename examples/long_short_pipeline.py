"""
A 130/30 book from a pipeline
=============================

Each month, earn the most that a pipeline's alpha promises, with no position above a
share of its stock's volume, and within a budget for the loss on bad days.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from zipline import run_algorithm
from zipline.api import date_rules, schedule_function, set_commission
from zipline.finance import commission
from zipline.pipeline.factors import AverageDollarVolume, Returns

from rowa_strategy import (
    CVaRLimit,
    LeverageLimit,
    MaxReturnPortfolio,
    RebalanceStrategy,
    cvar,
    ingest_prices,
    load_prices,
)

CAPITAL = 50_000_000

# Stand-in for your quotes: the sample's closes, with made-up volumes.
closes, random = load_prices("sample").loc["2021":], np.random.default_rng(0)
quotes = closes.melt(var_name="ticker", value_name="close", ignore_index=False)
usual = pd.Series(random.uniform(5e7, 5e8, closes.shape[1]), closes.columns)
traded = quotes["ticker"].map(usual) * random.lognormal(0, 0.3, len(quotes))
quotes["volume"] = (traded / quotes["close"]).round()
bundle = ingest_prices(quotes.reset_index(), "example-130-30", exchange="XNYS")

# %%
# The alpha is momentum, scaled to an expected return for one day. A position, long or
# short, is at most 3% of a day's trading in its stock, and 15% of the book.

alpha = Returns(window_length=126).zscore() * 0.0003
cap = (AverageDollarVolume(window_length=20) * 0.03 / CAPITAL).clip(0, 0.15)

# %%
# Longs and shorts add up to 160% at most, and the worst 5% of last year's days must
# have lost no more than 2% on average. The fit weighs the cost of trading and of
# borrowing shares. zipline charges only the first, as its commission.

model = MaxReturnPortfolio(
    constraints=[LeverageLimit(1.6), CVaRLimit(0.02, beta=0.95)],
    transaction_costs=0.0005,
    holding_period=21,
)
strategy = RebalanceStrategy(
    model,
    window=250,
    params={"expected_returns": alpha, "max_weights": cap, "min_weights": -cap},
    short_rate=0.005,
)


def initialize(context):
    set_commission(commission.PerDollar(0.0005))
    strategy.initialize(context)
    schedule_function(strategy.rebalance, date_rules.month_start())


perf = run_algorithm(
    start=pd.Timestamp("2022-01-03"),
    end=pd.Timestamp("2022-12-28"),
    initialize=initialize,
    capital_base=CAPITAL,
    bundle=bundle.name,
)
print(strategy.weights.iloc[-1].sort_values().round(3).to_string())
print(f"Return: {perf['portfolio_value'].iloc[-1] / CAPITAL - 1:.1%}")

# %%
# The budget holds on the days that each fit saw. The days that follow can be worse.

print(f"CVaR at 95% out of sample: {cvar(perf['returns'][2:], 0.95):.2%} a day")

exposure = perf[["long_value", "short_value"]].div(perf["portfolio_value"], axis=0)
exposure.columns = ["Long", "Short"]
exposure.plot(title="Exposure", ylabel="Share of the account", grid=True)
plt.show()
