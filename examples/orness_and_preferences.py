"""
Orness and preferences
======================

Two ways to say how much you fear the tail, other than a range of CVaR levels.
"""

import matplotlib.pyplot as plt
import pandas as pd

from rowa_strategy import (
    CVaRPortfolio,
    LevelPreferences,
    Orness,
    ROWAPortfolio,
    load_prices,
)

returns = load_prices("sample").pct_change().tail(120)

# Orness runs from 0, the worst loss alone, to 1, all losses alike.
cautious = ROWAPortfolio(risk_set=Orness(0.1, 0.4)).fit(returns)
print("Largest weights for an orness from 0.1 to 0.4:")
print(cautious.allocation_.nlargest(5).round(3).to_string())

# %%
# Start from any mixture of three levels in which 0.95 counts at least as much as 0.8.

ranked = LevelPreferences([0.5, 0.8, 0.95], ranking=[0.95, 0.8])

# Then answer a question: which of these two portfolios would you rather hold?
deep, broad = (CVaRPortfolio(beta).fit(returns).allocation_ for beta in (0.95, 0.5))
narrowed = ranked.prefer(deep, broad, returns)

for name, risk_set in {"the ranking": ranked, "the answer": narrowed}.items():
    regret = ROWAPortfolio(risk_set=risk_set).fit(returns).regret_
    print(f"\nAfter {name}, the worst regret is {regret:.4%}, over these mixtures:")
    print(risk_set.mixtures().round(2))

# %%
# The weights under each description.

risk_sets = {"Orness": Orness(0.1, 0.4), "Ranking": ranked, "Answer": narrowed}
weights = pd.DataFrame(
    {
        name: ROWAPortfolio(risk_set=risk_set).fit(returns).allocation_
        for name, risk_set in risk_sets.items()
    }
)
weights[weights.any(axis=1)].plot.bar(ylabel="Weight", rot=0)
plt.show()
