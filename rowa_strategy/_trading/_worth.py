"""Is the trade worth it? The risk of an account before and after its orders."""

from typing import NamedTuple

import pandas as pd
from sklearn.base import clone

from rowa_strategy.estimators import CVaRLevels, ROWAPortfolio
from rowa_strategy.notices import muted

_USUAL_LEVEL = 0.95
_ANY_BUDGET = (-20.0, 20.0)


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
    best = model.regret_profile()["best_risk"].to_numpy()
    risks = {}
    for when, weights in {"now": values / wealth, "after": plan["weight"]}.items():
        pinned = _pinned(model, weights, returns)
        regret = (pinned.regret_profile()["risk"].to_numpy() - best).max()
        cvar = pinned.regret_profile(risk_set=CVaRLevels([beta]))["risk"].iloc[0]
        risks[when] = [cvar + 0.0, max(regret, 0.0), weights.sum()]
    return Worth(
        pd.DataFrame.from_dict(risks, "index", columns=["cvar", "regret", "invested"]),
        beta,
        float(plan["amount"].clip(upper=0).abs().sum() / wealth),
        float(plan["cost"].sum()),
        [asset for asset in plan.index[plan["held"] != 0] if asset not in returns],
    )


def _pinned(
    model: ROWAPortfolio, weights: "pd.Series[float]", returns: pd.DataFrame
) -> ROWAPortfolio:
    """Fit a copy that has no choice, so the model's own scenarios and costs apply."""
    fixed = weights.reindex(returns.columns, fill_value=0.0)
    pinned: ROWAPortfolio = clone(model).set_params(
        min_weights=fixed,
        max_weights=fixed,
        budget=_ANY_BUDGET,
        constraints=(),
        min_return=None,
        expected_returns=None,
        pareto=False,
        solver="auto",
    )
    # The real fit has said what there is to say.
    with muted("broken limit", "zeros", "large costs", "benchmark"):
        return pinned.fit(returns)
