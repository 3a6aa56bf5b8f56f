"""
A first fit
===========

Fit ROWA on 120 days, and compare its regret with that of minimum CVaR.
"""

import matplotlib.pyplot as plt
import pandas as pd

from rowa_strategy import CVaRLevels, CVaRPortfolio, ROWAPortfolio, load_prices, plots

returns = load_prices("sample").pct_change().tail(120)
rowa = ROWAPortfolio(beta_range=(0.5, 0.9)).fit(returns)

print(rowa.allocation_[rowa.allocation_ > 0].round(3).to_string())
print(f"\nWorst regret: {rowa.regret_:.4%} a day, optimal to within {rowa.gap_:.0e}")

# %%
# A minimum-CVaR portfolio has no regret at its own level, and more at the others.

levels = CVaRLevels([0.5, 0.6, 0.7, 0.8, 0.9])
models = {"ROWA": rowa} | {
    f"CVaR at {beta}": CVaRPortfolio(beta).fit(returns) for beta in (0.5, 0.9)
}
regrets = {
    name: model.regret_profile(risk_set=levels)["regret"]
    for name, model in models.items()
}
print("Regret at each level, in basis points a day:")
print((pd.DataFrame(regrets) * 10_000).round(2))

# %%
# ROWA has a little regret at every level, and the lowest peak within its range.

plots.plot_regret(rowa, returns)
plt.show()
