"""Fit ROWA on 120 days, and set its regret beside that of minimum CVaR."""

import pandas as pd

from rowa_strategy import CVaRLevels, CVaRPortfolio, ROWAPortfolio, load_prices

returns = load_prices("sample").pct_change().tail(120)
rowa = ROWAPortfolio(beta_range=(0.5, 0.9)).fit(returns)

print(rowa.allocation_[rowa.allocation_ > 0].round(3).to_string())
print(f"\nWorst regret: {rowa.regret_:.4%} a day, optimal to within {rowa.gap_:.0e}")

levels = CVaRLevels([0.5, 0.6, 0.7, 0.8, 0.9])
models = {"ROWA": rowa} | {
    f"CVaR at {beta}": CVaRPortfolio(beta).fit(returns) for beta in (0.5, 0.9)
}
regrets = {
    name: model.regret_profile(risk_set=levels)["regret"]
    for name, model in models.items()
}
print("\nRegret at each level, in basis points a day:")
print((pd.DataFrame(regrets) * 10_000).round(2))
