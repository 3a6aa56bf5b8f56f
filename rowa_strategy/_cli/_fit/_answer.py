"""All that ``rowa fit`` has found. The terminal, the page and the JSON show this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from rowa_strategy._cli._fit._forecast import Forecast
from rowa_strategy._cli._fit._trade import Trade
from rowa_strategy._trading import Decision, Worth
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import Explanation
from rowa_strategy.notices import Notice

# What one row of prices is called, by the fewest such rows in a year.
_PERIODS = {
    200: "day",
    50: "week",
    24: "period",
    12: "month",
    5: "period",
    4: "quarter",
}


@dataclass(frozen=True)
class Answer:
    """A decision and its forecast, and with an account the trade and its worth."""

    decision: Decision
    prices: Prices
    explanation: Explanation
    forecast: Forecast
    trade: Trade | None
    worth: Worth | None
    notices: Sequence[Notice]

    @property
    def model(self) -> Any:
        """The fitted estimator."""
        return self.decision.model

    @property
    def returns(self) -> pd.DataFrame:
        """What the estimator was fitted on."""
        assert self.decision.returns is not None, "the model was asked for"
        return self.decision.returns

    @property
    def assets(self) -> pd.Index:
        """Every asset, fitted or not."""
        return self.prices.closes.columns

    @property
    def period(self) -> str:
        """The word for the time from one price to the next, such as "day"."""
        in_a_year = self.prices.periods_per_year
        return next((word for n, word in _PERIODS.items() if in_a_year >= n), "period")

    @cached_property
    def weights(self) -> "pd.Series[float]":
        """The targets of the assets that were fitted or stay held."""
        targets = pd.Series(self.decision.weights, self.assets, dtype=float)
        is_fitted = self.assets.isin(self.returns.columns)
        return targets[is_fitted | self.decision.frozen | (targets != 0)]

    @property
    def risk(self) -> "pd.Series[float] | None":
        """The forecast for what will be held: after the orders, if there are any."""
        if self.worth is None or self.worth.forecasts is None:
            return self.forecast.figures
        return self.worth.forecasts.T["after"]

    def as_json(self) -> dict[str, Any]:
        """Return the content of ``--json``."""
        explanation = self.explanation
        content = {
            "date": self.decision.date,
            "window": len(self.returns),
            "forecast": self._forecast_json(),
            "weights": self.weights,
            "statuses": pd.Series(self.decision.statuses, self.assets),
            "expected_return": self.model.expected_return_,
            "ratio": getattr(self.model, "ratio_", None),
            "regret": self.model.regret_,
            "gap": self.model.gap_,
            "binding_measures": explanation.measures.reset_index().to_dict("records"),
            "binding_limits": explanation.limits,
            "missed_limits": self.decision.misses or {},
            "contributions": explanation.contributions,
            "notes": explanation.notes,
        }
        if self.trade is None or self.worth is None:
            return content
        return content | _trade_json(self.trade, self.worth)

    def _forecast_json(self) -> dict[str, Any] | None:
        if self.risk is None:
            return None
        figures = {"beta": self.forecast.beta, **self.risk.to_dict()}
        if self.trade is not None:
            for name in "var", "cvar":
                figures[f"{name}_amount"] = self.risk[name] * self.trade.wealth_after
        return {str(name): figure for name, figure in figures.items()}


def _trade_json(trade: Trade, worth: Worth) -> dict[str, Any]:
    plan, balances = trade.plan, trade.balances
    risks = worth.risks.assign(beta=worth.beta)
    for name in "var", "cvar":
        forecasts = None if worth.forecasts is None else worth.forecasts[name]
        risks[f"forecast_{name}"] = forecasts
    return {
        "orders": plan.loc[plan["order"] != 0, "order"],
        "positions": plan,
        "currency": trade.currency,
        "currency_needs": trade.needs,
        "statement_date": balances.statement and balances.statement.date,
        "statement_cash": balances.statement_cash,
        "withdrawal": balances.withdrawal,
        "cash": balances.cash,
        "cash_left": trade.cash_left,
        "risk": risks,
        "unmeasured": worth.unmeasured,
        "turnover": worth.turnover,
        "cost": trade.cost,
    }
