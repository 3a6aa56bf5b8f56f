"""Draw regret.png, beside this file: what regret is, and what ROWA does about it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rowa_strategy import CVaRLevels, CVaRPortfolio, ROWAPortfolio, load_prices

returns = load_prices("sample").loc[:"2020-06"].pct_change().tail(120)
levels = 1 - np.arange(60, 11, -1) / 120
models = {
    "Minimum CVaR at 0.5": (CVaRPortfolio(0.5), "#009E73", ":"),
    "Minimum CVaR at 0.9": (CVaRPortfolio(0.9), "#D55E00", "--"),
    "ROWA for 0.5 to 0.9": (ROWAPortfolio((0.5, 0.9)), "#0072B2", "-"),
}
profiles = {
    name: 1e4 * model.fit(returns).regret_profile(risk_set=CVaRLevels(levels))
    for name, (model, _, _) in models.items()
}
profiles = {name: profile.sort_index() for name, profile in profiles.items()}

figure = Figure(figsize=(9.5, 3.9), layout="constrained")
left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.05})

name = "Minimum CVaR at 0.5"
risk, best = profiles[name]["risk"], profiles[name]["best_risk"]
_, colour, dashes = models[name]
left.plot(levels, risk, dashes, color=colour, linewidth=2, label=name)
left.fill_between(levels, best, risk, color=colour, alpha=0.25, label="Its regret")
left.plot(levels, best, color="black", label="The lowest CVaR at each level")
left.set_ylabel("CVaR, basis points a day")
left.legend(frameon=False)

for name, (_, colour, dashes) in models.items():
    regret = profiles[name]["regret"]
    label = f"{name}: up to {regret.max():.0f}"
    right.plot(levels, regret, dashes, color=colour, linewidth=2, label=label)
right.set_ylabel("Regret, basis points a day")
right.set_ylim(bottom=0)
right.legend(frameon=False)

titles = "Regret is the gap to the best", "ROWA minimises the largest gap"
for ax, title in zip((left, right), titles, strict=True):
    ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
    ax.set_xlabel("CVaR level β")
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_name("regret.png"), dpi=150)
