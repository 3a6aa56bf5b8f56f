"""The shares and cash that ``rowa fit`` starts from, and the rules of its orders."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._cli._settings import Settings
from rowa_strategy._trading import compare_statement, prices_of, quoted_closes
from rowa_strategy.bundles import Prices, read_holdings
from rowa_strategy.estimators import Floats, InputError
from rowa_strategy.notices import tell


@dataclass(frozen=True)
class Statement:
    """What the user holds, in shares and cash, and what each asset last cost."""

    shares: "pd.Series[float]"
    cash: float
    prices: "pd.Series[float]"
    unpriced: pd.Index
    """The assets whose last price is of an earlier day."""
    shortfall: float
    """What sales must raise: the debt beyond any loan that the budget allows."""

    @property
    def values(self) -> "pd.Series[float]":
        """What is held of each asset, in money."""
        return (self.shares * self.prices).reindex(self.prices.index).fillna(0.0)

    @property
    def weights(self) -> Floats:
        """The share of the whole account in each asset."""
        values = np.asarray(self.values, np.float64)
        return values / float(values.sum() + self.cash)


def read_statement(
    prices: Prices,
    settings: Settings,
    holdings: Path | None,
    capital: float | None,
    cash: float | None,
) -> Statement | None:
    """Return the account that the flags describe, if they describe one."""
    if holdings is None and capital is None and cash is None:
        return None
    if capital is not None and cash is not None:
        raise InputError("Give --capital (holdings plus cash) or --cash, not both.")
    closes = quoted_closes(prices)
    last = closes.ffill().iloc[-1]
    shares = pd.Series(dtype=float)
    if holdings:
        shares = _read_shares(holdings, last, settings)
    worth = float((shares * prices_of(shares.index, last)).sum())
    if cash is None:
        cash = 0.0 if capital is None else capital - worth
    total = worth + cash
    if total <= 0:
        raise InputError(
            f"There is nothing to invest: holdings and cash come to {total:,.2f}."
        )
    loan = max(np.max(settings["budget"]) - 1, 0) * total
    shortfall = max(round(-cash - loan, 2), 0)
    if shortfall and capital is not None:
        tell(
            "withdrawal",
            f"The holdings are worth {worth:,.2f}, more than the capital of "
            f"{total:,.2f}{' and its loan' if loan else ''}, so the orders raise "
            f"{shortfall:,.2f} to take out. To add money to the holdings, use --cash.",
        )
    unpriced = closes.columns[closes.iloc[-1].isna()]
    return Statement(shares, cash, last, unpriced, shortfall)


def order_rules(settings: Settings, assets: pd.Index) -> dict[str, Any]:
    """Return the keywords of ``plan_orders`` that the settings give."""
    lot = settings["lot"]
    if settings["lots"]:
        for_the_rest = {} if lot is None else dict.fromkeys(assets, lot)
        lot = for_the_rest | settings["lots"]
    keys = ("cost_bps", "fractional", "min_trade", "cash_buffer")
    return {key: settings[key] for key in keys} | {"lot": lot}


def _read_shares(
    path: Path, prices: "pd.Series[float]", settings: Settings
) -> "pd.Series[float]":
    statement = read_holdings(
        path, prices.index, rename=settings["rename"], skip=settings["skip"] or ()
    )
    positions, cash_rows = statement.positions, statement.cash
    positions = positions[positions["shares"] != 0]
    compare_statement(positions, prices)
    if cash_rows:
        listed = "; ".join(
            f"{name}, {amount:,.2f} {currency}".strip()
            for name, amount, currency in cash_rows
        )
        tell(
            "statement cash",
            f"{path} has cash ({listed}). The orders count only what --cash or "
            "--capital gives.",
        )
    return positions["shares"]
