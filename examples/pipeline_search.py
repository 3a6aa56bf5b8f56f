"""
Searching a pipeline
====================

Choose how many assets to keep and which range of levels, walking forward.
"""

import matplotlib.pyplot as plt
import pandas as pd
from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward
from skfolio.pre_selection import SelectKExtremes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from rowa_strategy import (
    ROWAPortfolio,
    beta_range_grid,
    cvar_scorer,
    load_prices,
    portfolio_weights,
)

returns = load_prices("sample").pct_change().loc["2021":]
seen, unseen = returns.loc[:"2022-06"], returns.loc["2022-07":]

calmest = SelectKExtremes(measure=RiskMeasure.VARIANCE, highest=False)
search = GridSearchCV(
    Pipeline([("select", calmest), ("rowa", ROWAPortfolio())]),
    {
        "select__k": [5, 15],
        "rowa__beta_range": beta_range_grid([0.5, 0.8], [0.9, 0.95]),
    },
    scoring=cvar_scorer,
    cv=WalkForward(train_size=120, test_size=60),
    error_score="raise",
).fit(seen)

scores = pd.DataFrame(search.cv_results_).sort_values("rank_test_score")
print(scores.filter(regex="^param_|mean_test_score").to_string(index=False))

weights = portfolio_weights(search)
print("\nThe winner, refitted on all the dates of the search:")
print(weights[weights > 0].round(3).to_string())

# %%
# The best of many scores flatters the winner, so judge it on later dates.

print(f"Daily CVaR in the search: {-search.best_score_:.2%}")
print(f"Daily CVaR afterwards:    {-cvar_scorer(search, unseen):.2%}")

# %%
# The validation CVaR of every candidate.

table = scores.pivot_table(
    "mean_test_score", "param_rowa__beta_range", "param_select__k"
)
ax = (-100 * table).plot.bar(xlabel="Range of levels", ylabel="Daily CVaR, %", rot=0)
ax.margins(y=0.2)
ax.legend(title="Assets kept", ncols=2)
plt.show()
