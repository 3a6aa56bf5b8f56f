"""
Limits and trading costs
========================

Move an equally weighted portfolio towards ROWA, within a mandate and at a cost.
"""

import matplotlib.pyplot as plt

from rowa_strategy import (
    GroupLimit,
    InfeasibleError,
    ROWAPortfolio,
    TurnoverLimit,
    load_prices,
)

returns = load_prices("sample").pct_change().tail(120)
health = ["JNJ", "LLY", "MRK", "PFE", "UNH"]

model = ROWAPortfolio(
    max_weights=0.15,
    constraints=[
        GroupLimit(health, max_weight=0.3, name="health"),
        TurnoverLimit(0.25),
    ],
    previous_weights=dict.fromkeys(returns.columns, 1 / 20),
    # 10 basis points a trade, spread over the 20 days that the portfolio is held.
    transaction_costs=0.001,
    holding_period=20,
).fit(returns)
print(model.explain())

# %%
# The turnover limit lets the fit sell only a quarter of the portfolio.

ax = model.allocation_.sort_values().plot.barh(xlabel="Weight", label="After")
ax.axvline(1 / 20, color="black", linestyle="--", label="Before")
ax.legend()
plt.show()

# %%
# If the limits cannot all hold, the error names those that clash.

try:
    model.set_params(min_weights={"JNJ": 0.15, "MRK": 0.1, "PFE": 0.1}).fit(returns)
except InfeasibleError as error:
    print(error)
