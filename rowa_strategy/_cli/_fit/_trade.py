"""The orders of ``rowa fit``, in the account's currency and in each asset's own."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._cli._fit._balances import Balances
from rowa_strategy._cli._settings import Settings
from rowa_strategy._trading import (
    Decision,
    no_price,
    plan_orders,
    price_findings,
    quoted_closes,
    tell_if_old,
)
from rowa_strategy.bundles import Prices, major_unit, warn_of_pairs
from rowa_strategy.estimators import Assets, value_on
from rowa_strategy.notices import tell_all

# In a smaller account, the unit of money is so large that cents would hide the amounts.
_LEAST_WEALTH_IN_CENTS = 100
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Trade:
    """An account and its orders."""

    balances: Balances
    plan: pd.DataFrame
    """What `plan_orders` gives. If prices were converted, it also has each asset's
    ``currency``, and its ``local_price`` and ``local_amount`` in that."""
    currency: str | None
    """The account's, if prices were converted to it."""

    @property
    def cost(self) -> float:
        """What the orders cost to trade."""
        return float(self.plan["cost"].sum())

    @property
    def wealth_now(self) -> float:
        """The holdings and the cash, with what is yet to be withdrawn."""
        return self.balances.wealth + self.balances.withdrawal

    @property
    def wealth_after(self) -> float:
        """The holdings and the cash, once the costs are paid."""
        return self.balances.wealth - self.cost

    @property
    def cash_left(self) -> float:
        """The cash after the orders and their costs. Below 0 it is a loan."""
        spent = [*self.plan["amount"], *self.plan["cost"]]
        left = round(self.balances.cash - math.fsum(spent), 6)
        # Cash that pays to the cent may fall short by a float's last digits.
        return 0.0 if -_HALF_A_CENT < left <= 0 else left

    @cached_property
    def needs(self) -> pd.DataFrame | None:
        """By currency, in its own money: what the orders need, and the cash stated.

        A need below 0 is raised by sales. Pence count among the pounds.
        """
        if self.currency is None:
            return None
        plan, statement = self.plan, self.balances.statement
        codes = [major_unit(code)[0] for code in plan["currency"]]
        units = [major_unit(code)[1] for code in plan["currency"]]
        local_costs = plan["cost"] * plan["local_price"] / plan["price"]
        by_asset = (plan["local_amount"] + local_costs) * np.array(units)
        needed = by_asset.groupby(np.array(codes)).sum()
        cash = {self.currency: 0.0}
        for row in statement.cash if statement else ():
            code, unit = major_unit(row.currency or self.currency)
            cash[code] = cash.get(code, 0.0) + row.amount * unit
        columns = {"needed": needed, "statement_cash": pd.Series(cash, dtype=float)}
        return pd.DataFrame(columns).fillna(0.0).round(6).rename_axis("currency") + 0.0

    def order_file(self, date: pd.Timestamp) -> pd.DataFrame:
        """Return the plan with its date and sides, and without rounding noise."""
        plan = self.plan.copy()
        money = 2 if self.balances.wealth >= _LEAST_WEALTH_IN_CENTS else 8
        decimals = dict.fromkeys(["amount", "cost", "local_amount"], money)
        for name, places in (decimals | {"weight": 6, "target": 6}).items():
            if name in plan:
                plan[name] = plan[name].round(places) + 0.0
        plan["price"] = [float(f"{price:.10g}") for price in plan["price"]]
        sides = np.select(
            [plan["order"] > 0, plan["order"] < 0], ["buy", "sell"], "hold"
        )
        # Before the local columns, so that the others keep their places in any file.
        after_target = plan.columns.tolist().index("target") + 1
        plan.insert(after_target, "date", f"{date:%Y-%m-%d}")
        plan.insert(after_target + 1, "side", sides)
        return plan


def plan_trade(
    decision: Decision,
    prices: Prices,
    settings: Settings,
    balances: Balances,
    cost_bps: Any,
) -> Trade:
    """Size the orders, and tell what is doubtful in the prices that size them."""
    assets = prices.closes.columns
    assert decision.returns is not None, "the model was asked for"
    plan = plan_orders(
        decision.model,
        balances.prices,
        holdings=balances.shares,
        cash=balances.cash,
        frozen=balances.unpriced,
        cost_bps=value_on("cost_bps", cost_bps, decision.date, Assets(assets)),
        **_order_rules(settings, assets),
    )
    waiting = balances.unpriced.intersection(plan.index)
    for asset in waiting.difference(assets[decision.frozen]):
        tell_all([no_price(asset, prices, decision.date)])
    in_table = plan.index[prices.closes[plan.index].notna().any()]
    tell_all(price_findings(prices, in_table, decision.returns.columns))
    tell_if_old(decision.date)
    warn_of_pairs(plan.index[plan["order"] > 0])
    if prices.conversion is None:
        return Trade(balances, plan, None)
    return Trade(balances, _with_local_sums(plan, prices), prices.conversion.currency)


def _order_rules(settings: Settings, assets: pd.Index) -> dict[str, Any]:
    """Return the keywords of ``plan_orders`` that the settings give."""
    lot = settings["lot"]
    if settings["lots"]:
        for_the_rest = {} if lot is None else dict.fromkeys(assets, lot)
        lot = for_the_rest | settings["lots"]
    keys = ("fractional", "min_trade", "cash_buffer")
    return {key: settings[key] for key in keys} | {"lot": lot}


def _with_local_sums(plan: pd.DataFrame, prices: Prices) -> pd.DataFrame:
    """Add the currency, price and amount in which each order is sent."""
    conversion = prices.conversion
    assert conversion is not None, "the prices were converted"
    quoted = conversion.to_local(quoted_closes(prices)[plan.index]).ffill().iloc[-1]
    # A holding with no prices has only its value, in the account's currency.
    local_price = quoted.fillna(plan["price"])
    return plan.assign(
        currency=[conversion.currency_of(asset) for asset in plan.index],
        local_price=local_price,
        local_amount=plan["order"] * local_price + 0.0,
    )
