"""``rowa fit``."""

import math
from datetime import date
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._account import Account, open_account
from rowa_strategy._cli._model import MODEL, build_model
from rowa_strategy._cli._output import print_json, print_status, print_table, print_text
from rowa_strategy._cli._settings import TRADING, Settings
from rowa_strategy._report import format_value, write_csv
from rowa_strategy._trading import latest_returns, plan_orders
from rowa_strategy.bundles import Prices, read_prices
from rowa_strategy.estimators import InputError, ROWAPortfolio, depends_on_holdings
from rowa_strategy.notices import tell

_MOST_MEASURES = 8
_OPTIONS = MODEL | {key: TRADING[key] for key in ("window", "end", "cost_bps")}


@click.command(cls=flags.Command, options=_OPTIONS)
@click.argument("source")
@click.option(
    "--holdings",
    type=flags.EXISTING_FILE,
    help="A table of what you hold now, with the columns asset and shares. "
    "Alone, it rebalances them with no cash.",
)
@click.option(
    "--capital",
    metavar="SUM",
    callback=flags.parsed(values.amount),
    help="The whole account: holdings plus cash. If the holdings are worth more, "
    "the orders raise the difference.",
)
@click.option(
    "--cash",
    metavar="SUM",
    callback=flags.parsed(values.amount),
    help="In place of --capital: the cash beside the holdings.",
)
@flags.destination("--orders", "Write the orders to this CSV file too.")
@flags.json_option
def fit(
    source: str,
    settings: Settings,
    reader: dict[str, Any],
    holdings: Path | None,
    capital: float | None,
    cash: float | None,
    orders: Path | None,
    as_json: bool,
) -> None:
    """Find the weights for the last date of SOURCE, and the orders that reach them.

    SOURCE is a file, a folder of files, a market's name, or "sample". For orders
    in whole shares, give --holdings, --capital or both.
    """
    flags.keep_inputs(orders, source, holdings)
    prices = _prices_until(read_prices(source, **reader), settings["end"])
    returns = latest_returns(prices.closes, settings.trading(source)["window"])
    assets = prices.closes.columns
    for name in assets.difference(returns.columns):
        tell("left out", f"Left out, for lack of prices in the window: {name}.", name)
    account = open_account(prices, holdings, capital, cash)
    if orders and not account:
        raise InputError("--orders needs --holdings, --capital or both.")
    model = _fit(build_model(settings.given, assets), returns, assets, account)
    plan = None
    if account:
        plan = plan_orders(
            model.allocation_,
            prices.closes.iloc[-1],
            holdings=account.shares,
            cash=account.cash,
            cost_bps=settings["cost_bps"],
        )
    if as_json:
        print_json(_fit_as_json(model, returns) | _orders_as_json(account, plan))
    else:
        _print_fit(model, returns)
        if account and plan is not None:
            _print_orders(account, plan)
    if orders and plan is not None:
        write_csv(plan, orders)
        print_status(f"Orders written to {orders}")


def _prices_until(prices: Prices, end: date | None) -> Prices:
    if end is None:
        return prices
    if end != (last := prices.dates[-1].date()):
        tell("end", f"The end is set to {end}, and the prices run to {last}.", date=end)
    return prices.until(end)


def _fit(
    model: ROWAPortfolio,
    returns: pd.DataFrame,
    universe: pd.Index,
    account: Account | None,
) -> ROWAPortfolio:
    model.set_params(universe=list(universe))
    if account and account.shares.any():
        model.set_params(previous_weights=account.weights)
    elif depends_on_holdings(model):
        tell(
            "first purchase",
            "With no --holdings this is a first purchase: no turnover limit applies.",
        )
    return model.fit(returns)


def _fit_as_json(model: ROWAPortfolio, returns: pd.DataFrame) -> dict[str, Any]:
    explanation = model.explain()
    return {
        "date": returns.index[-1],
        "window": len(returns),
        "weights": model.allocation_,
        "regret": model.regret_,
        "gap": model.gap_,
        "binding_measures": explanation.measures.reset_index().to_dict("records"),
        "binding_limits": explanation.limits,
        "contributions": explanation.contributions,
    }


def _cash_left(account: Account, orders: pd.DataFrame) -> float:
    return max(math.fsum([account.cash, *-orders["amount"], *-orders["cost"]]), 0.0)


def _orders_as_json(
    account: Account | None, orders: pd.DataFrame | None
) -> dict[str, Any]:
    if account is None or orders is None:
        return {}
    return {
        "orders": orders.loc[orders["order"] != 0, "order"],
        "positions": orders,
        "cash": account.cash,
        "cash_left": _cash_left(account, orders),
    }


def _print_fit(model: ROWAPortfolio, returns: pd.DataFrame) -> None:
    explanation = model.explain()
    table = explanation.contributions[["weight", "share"]]
    held = table[table["weight"] != 0].sort_values("weight", ascending=False)
    print_table(
        held.set_axis(["Weight", "Share of risk"], axis=1).rename_axis("Asset"),
        title=f"Weights on {returns.index[-1]:%Y-%m-%d}: {len(held)} of "
        f"{returns.shape[1]} assets, from {len(returns)} returns",
        formats=".2%",
    )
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
    if len(explanation.limits):
        limits = explanation.limits.rename(columns=str.capitalize).rename_axis("Limit")
        print_table(limits, title="Limits that bind")
    regret = format_value(model.regret_, ".4%")
    print_text(
        f"Regret: {regret}. By none of the measures does any portfolio "
        "within the limits beat this one by more."
    )
    print_text(
        f"Certificate: this regret is within {model.gap_:.1g} of the lowest possible."
    )


def _print_orders(account: Account, orders: pd.DataFrame) -> None:
    print_text()
    print_table(
        orders.drop(columns="cost").rename(columns=str.capitalize).rename_axis("Asset"),
        title="Orders, at the closes of that day",
        formats={
            "Price": ",.2f" if (orders["price"] >= 1).all() else ",.6g",
            "Held": ",.12g",
            "Order": "+,",
            "Amount": "+,.2f",
            "Weight": ".2%",
            "Target": ".2%",
        },
    )
    print_text(
        f"Holdings {account.values.sum():,.2f} and cash {account.cash:,.2f}. "
        f"After the orders and {orders['cost'].sum():,.2f} of costs, "
        f"{_cash_left(account, orders):,.2f} of cash is left."
    )
