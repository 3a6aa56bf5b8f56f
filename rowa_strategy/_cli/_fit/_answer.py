"""The answer of ``rowa fit``: as tables, as JSON and as a file of orders."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._cli._fit._statement import Statement
from rowa_strategy._cli._output import print_table, print_text
from rowa_strategy._report import format_value, in_words
from rowa_strategy._trading import Decision, Worth
from rowa_strategy.estimators import Explanation
from rowa_strategy.notices import Notice, Trait, kinds_with

_MOST_MEASURES = 8
_ABOUT_ORDERS = kinds_with(Trait.ABOUT_ORDERS)


class Trade(NamedTuple):
    """An account, its orders, and what they do to its risk."""

    statement: Statement
    plan: pd.DataFrame
    worth: Worth

    @property
    def cash_left(self) -> float:
        """The cash after the orders and their costs. Below 0 it is a loan."""
        left = math.fsum(
            [self.statement.cash, *-self.plan["amount"], *-self.plan["cost"]]
        )
        return round(left, 6) + 0.0


@dataclass(frozen=True)
class Answer:
    """A decision with its model, and the trade if there is an account."""

    decision: Decision
    returns: pd.DataFrame
    assets: pd.Index
    trade: Trade | None
    notices: Sequence[Notice]

    @cached_property
    def _explanation(self) -> Explanation:
        explanation: Explanation = self.decision.model.explain()
        return explanation

    @cached_property
    def _weights(self) -> "pd.Series[float]":
        """The targets of the assets that were fitted or are frozen."""
        shown = self.assets.isin(self.returns.columns) | self.decision.frozen
        return pd.Series(self.decision.weights, self.assets, dtype=float)[shown]

    def as_json(self) -> dict[str, Any]:
        """Return the content of ``--json``."""
        model, explanation = self.decision.model, self._explanation
        content = {
            "date": self.decision.date,
            "window": len(self.returns),
            "weights": self._weights,
            "statuses": pd.Series(self.decision.statuses, self.assets),
            "regret": model.regret_,
            "gap": model.gap_,
            "binding_measures": explanation.measures.reset_index().to_dict("records"),
            "binding_limits": explanation.limits,
            "contributions": explanation.contributions,
            "notes": explanation.notes,
        }
        if self.trade is None:
            return content
        statement, plan, worth = self.trade
        return content | {
            "orders": plan.loc[plan["order"] != 0, "order"],
            "positions": plan,
            "cash": statement.cash,
            "cash_left": self.trade.cash_left,
            "risk": worth.risks.assign(beta=worth.beta),
            "turnover": worth.turnover,
            "cost": worth.cost,
        }

    def order_file(self) -> pd.DataFrame:
        """Return the plan with its date and sides, and without rounding noise."""
        assert self.trade is not None, "orders need an account"
        statement, plan, _ = self.trade
        # Cents, unless the unit is so large that they would hide the amounts.
        money = 2 if statement.values.sum() + statement.cash >= 100 else 8
        digits = {"amount": money, "cost": money, "weight": 6, "target": 6}
        return plan.assign(
            **{name: plan[name].round(places) + 0.0 for name, places in digits.items()},
            price=[float(f"{price:.10g}") for price in plan["price"]],
            date=f"{self.decision.date:%Y-%m-%d}",
            side=np.select(
                [plan["order"] > 0, plan["order"] < 0], ["buy", "sell"], "hold"
            ),
        )

    def print(self) -> None:
        """Print the weights, why they were chosen, and any orders."""
        self._print_weights()
        self._print_reasons()
        if self.trade is not None:
            print_text()
            self._print_orders(self.trade)
            self._print_worth(self.trade.worth)

    def _noted(self, table: pd.DataFrame, only: Collection[str] = ()) -> pd.DataFrame:
        """Add what was told of each asset, if anything was."""
        kinds: dict[Any, dict[str, None]] = {asset: {} for asset in table.index}
        for asset in table.index.intersection(self.assets[self.decision.frozen]):
            kinds[asset]["frozen"] = None
        for notice in self.notices:
            if notice.kind in only or (not only and notice.kind not in _ABOUT_ORDERS):
                kinds.get(notice.asset, {})[notice.kind] = None
        notes = [", ".join(each) for each in kinds.values()]
        return (table.assign(Note=notes) if any(notes) else table).rename_axis("Asset")

    def _print_weights(self) -> None:
        held = self._weights[self._weights != 0].sort_values(ascending=False)
        shares = self._explanation.contributions["share"].reindex(self.returns.columns)
        table = held.to_frame("Weight").assign(**{"Share of risk": shares})
        print_table(
            self._noted(table),
            title=f"Weights on {self.decision.date:%Y-%m-%d}: {len(held)} of "
            f"{len(self._weights)} assets, from {len(self.returns)} returns",
            formats={"Weight": ".2%", "Share of risk": ".2%"},
        )

    def _print_reasons(self) -> None:
        model, explanation = self.decision.model, self._explanation
        measures = explanation.measures
        first = f", the first {_MOST_MEASURES} of {len(measures)}"
        print_table(
            measures.head(_MOST_MEASURES)
            .set_axis(["Risk", "Best possible", "Regret"], axis=1)
            .rename_axis(index=str.capitalize),
            title="Where the regret is largest"
            + (first if len(measures) > _MOST_MEASURES else ""),
            formats=".4%",
        )
        if len(limits := explanation.limits):
            limits = limits.rename(columns=str.capitalize).rename_axis("Limit")
            print_table(limits, title="Limits that bind")
        print_text(
            f"Regret: {format_value(model.regret_, '.4%')}. No portfolio within the "
            "limits beats this one by more, under any of the measures."
        )
        print_text(
            f"Certificate: this regret is within {model.gap_:.1g} of the lowest "
            "possible."
        )
        for note in explanation.notes:
            print_text(note)

    def _print_orders(self, trade: Trade) -> None:
        statement, plan, worth = trade
        table = plan.drop(columns="cost").rename(columns=str.capitalize)
        print_table(
            self._noted(table, only={"no price", "price mismatch", "currency"}),
            title="Orders, at the closes of that day",
            formats={
                "Price": ",.2f" if (plan["price"] >= 1).all() else ",.6g",
                "Held": ",.12g",
                "Order": "+,.15g",
                "Amount": "+,.2f",
                "Weight": ".2%",
                "Target": ".2%",
            },
        )
        left = trade.cash_left
        print_text(
            f"Holdings {statement.values.sum():,.2f} and cash {statement.cash:,.2f}. "
            f"After the orders and {worth.cost:,.2f} of costs, {abs(left):,.2f} "
            f"{'of cash is left' if left >= 0 else 'is borrowed'}."
        )
        print_text()

    def _print_worth(self, worth: Worth) -> None:
        relative = "" if self.decision.model.benchmark is None else "Relative "
        cvar = f"{relative}CVaR {100 * worth.beta:g}%"
        table = worth.risks.set_axis([cvar, "Regret", "Invested"], axis=1)
        print_table(
            table.set_axis(["Now", "After the orders"]).rename_axis("Account"),
            title="Is the trade worth it? Losses per period, in the window",
            formats={cvar: ".4%", "Regret": ".4%", "Invested": ".2%"},
        )
        print_text(
            f"The orders sell {worth.turnover:.2%} of the account (the turnover), and "
            f"cost {worth.cost:,.2f}."
        )
        if np.ptp(worth.risks["invested"]) > 0.05:
            print_text("Cash has no risk here, so mind how much is invested in each.")
        elif worth.risks["regret"].iloc[-1] < 0.9 * self.decision.regret - 1e-6:
            print_text(
                "The regret after the orders is below the fit's only because the "
                "account departs from the limits, as by keeping riskless cash."
            )
        if worth.unmeasured:
            print_text(
                "For lack of prices, these figures leave out the risk of "
                f"{in_words(worth.unmeasured)}."
            )
