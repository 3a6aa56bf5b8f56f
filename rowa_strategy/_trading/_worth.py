"""Is the trade worth it? The risk of an account before and after its orders.

Both sets of weights are measured as the model measures its own: on its window, its
scenarios and its benchmark. That alone would flatter every trade, since the targets
were chosen on this window and the holdings were not. So the forecast after the orders
also gets the targets' *optimism*: how far their held-out risk is above what the same
weights show on the window. Orders that go part of the way get that part of it.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rowa_strategy.estimators import forecast_weights, measure_weights


@dataclass(frozen=True)
class Worth:
    """Risks are losses per period, as shares of the whole account."""

    weights: pd.DataFrame
    """By asset: "now", "after" the orders, and the "target"."""
    returns: pd.DataFrame
    risks: pd.DataFrame
    """``cvar`` and ``regret`` in sample, and ``invested``: "now" and "after"."""
    beta: float
    turnover: float
    forecasts: pd.DataFrame | None = None
    """``var``, ``cvar`` and ``in_sample_cvar``: "now" and "after"."""

    @property
    def unmeasured(self) -> list[str]:
        """The holdings without returns in the window, which count as riskless."""
        held = self.weights.index[self.weights["now"] != 0]
        return [asset for asset in held if asset not in self.returns]

    @property
    def earned(self) -> pd.DataFrame:
        """What each period of the window would have earned, "now" and "after"."""
        weights = self.weights.reindex(self.returns.columns, fill_value=0)
        return self.returns @ weights[["now", "after"]]

    def with_forecasts(
        self, model: Any, of_targets: "pd.Series[float]", beta: float
    ) -> Self:
        """Add the forecasts, given the held-out one of the model's own weights."""
        on_window = {
            name: forecast_weights(model, self.returns, weights, beta)
            for name, weights in self.weights.items()
        }
        optimism = of_targets - on_window["target"]
        optimism["in_sample_cvar"] = 0
        after = on_window["after"] + self._share_of_the_way() * optimism
        forecasts = pd.DataFrame({"now": on_window["now"], "after": after})
        return replace(self, forecasts=forecasts.T)

    def _share_of_the_way(self) -> float:
        """Return how far the orders go toward the targets, from 0 to 1."""
        now, after, target = self.weights.to_numpy().T
        asked, made = target - now, after - now
        if not (made.any() and asked.any()):
            return 0.0
        return float(np.clip(made @ asked / (asked @ asked), 0, 1))


def worth_of(
    model: Any,
    plan: pd.DataFrame,
    returns: pd.DataFrame,
    beta: float,
    *,
    cash: float,
    withdrawal: float,
) -> Worth:
    """Measure a plan as its model would, on returns that cover the holdings too.

    ``cash`` is what the plan had to spend. Today the ``withdrawal`` is still there too.
    """
    values = plan["held"] * plan["price"]
    wealth = cash + values.sum()
    now = values / (wealth + withdrawal)
    # Without orders, only a float's last digits would tell the two apart.
    after = plan["weight"] if plan["order"].any() or withdrawal else now
    weights = pd.DataFrame({"now": now, "after": after, "target": plan["target"]})
    both = weights[["now", "after"]]
    measured = measure_weights(model, both, returns, beta)
    risks = pd.DataFrame(measured, both.columns, ["cvar", "regret"])
    turnover = float(plan["amount"].clip(upper=0).abs().sum() / wealth)
    return Worth(weights, returns, risks.assign(invested=both.sum()), beta, turnover)
