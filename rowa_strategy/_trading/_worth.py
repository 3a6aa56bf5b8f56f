"""Is the trade worth it? The risk of an account before and after its orders."""

from typing import NamedTuple

import pandas as pd

from rowa_strategy.estimators import ROWAPortfolio, measure_weights

_USUAL_LEVEL = 0.95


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
    return Worth(
        table.assign(invested=weights.sum()),
        beta,
        float(plan["amount"].clip(upper=0).abs().sum() / wealth),
        float(plan["cost"].sum()),
        [asset for asset in plan.index[plan["held"] != 0] if asset not in returns],
    )
