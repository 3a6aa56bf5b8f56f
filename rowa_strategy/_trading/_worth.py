"""Is the trade worth it? The risk of an account before and after its orders.

Both sets of weights are measured as the model measures its own: on its window, its
scenarios and its benchmark.
"""

from typing import NamedTuple

import pandas as pd

from rowa_strategy.estimators import ROWAPortfolio, measure_weights

_USUAL_LEVEL = 0.95  # for a risk set that is no range, and so has no top level


class Worth(NamedTuple):
    """Risks are losses per period, as shares of the whole account."""

    risks: pd.DataFrame
    """``cvar``, ``regret`` and ``invested``, "now" and "after" the orders."""
    beta: float
    turnover: float
    cost: float
    unmeasured: list[str]
    """Holdings without returns in the window, which count as riskless."""


def worth_of(
    model: ROWAPortfolio, plan: pd.DataFrame, cash: float, returns: pd.DataFrame
) -> Worth:
    """Measure a plan as its model would, on returns that cover the holdings too."""
    values = plan["held"] * plan["price"]
    wealth = cash + values.sum()
    beta = _USUAL_LEVEL if model.risk_set is not None else model.beta_range[1]
    weights = pd.DataFrame({"now": values / wealth, "after": plan["weight"]})
    risks = measure_weights(model, weights, returns, beta)
    table = pd.DataFrame(risks, weights.columns, ["cvar", "regret"])
    held = plan.index[plan["held"] != 0]
    return Worth(
        risks=table.assign(invested=weights.sum()),
        beta=beta,
        turnover=float(plan["amount"].clip(upper=0).abs().sum() / wealth),
        cost=float(plan["cost"].sum()),
        unmeasured=[asset for asset in held if asset not in returns],
    )
