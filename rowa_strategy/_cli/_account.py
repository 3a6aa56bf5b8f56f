"""The shares and cash that ``rowa fit`` starts from, and the rules of its orders."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import SWITCH, Option, section
from rowa_strategy._cli._settings import Settings
from rowa_strategy._trading import compare_statement, prices_of, quoted_closes
from rowa_strategy.bundles import Prices, read_holdings
from rowa_strategy.estimators import Floats, InputError
from rowa_strategy.notices import tell

ACCOUNT = section(
    "Orders",
    keep=Option(
        values.names,
        "A,B,...",
        "Place no order in these assets, and fit the rest around them.",
        repeated=True,
    ),
    fractional=Option(values.boolean, SWITCH, "Order fractions of a share.", False),
    lot=Option(
        values.amount,
        "[ASSET=]N",
        "Order multiples of N shares, such as 100 or AAPL=100.",
        stands_for=lambda text: ("lots" if "=" in text else "lot", text),
    ),
    lots=Option(
        values.by_name(values.amount), None, "By asset, in place of lot.", adds=True
    ),
    min_trade=Option(values.amount, "SUM", "Place no order for less money.", 0.0),
    cash_buffer=Option(
        values.number, "W", "The least share of the account to leave in cash.", 0.0
    ),
    rename=Option(
        values.by_name(values.text),
        "NAME=ASSET",
        "The asset for a name or ISIN in the holdings.",
        adds=True,
        # One pair stays whole, as its name may have a comma: "APPLE, INC.=AAPL".
        stands_for=lambda text: ("rename", [text] if text.count("=") == 1 else text),
    ),
    skip=Option(
        values.names,
        "A,B,...",
        "Rows of the holdings that are no part of the account.",
        repeated=True,
    ),
    strict=Option(values.boolean, SWITCH, "Fail on any warning about the data.", False),
)


@dataclass(frozen=True)
class Account:
    """Shares and cash, with what a share of each asset last cost."""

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


def open_account(
    prices: Prices,
    settings: Settings,
    holdings: Path | None,
    capital: float | None,
    cash: float | None,
) -> Account | None:
    """Return the account that the flags describe, if they describe one."""
    if holdings is None and capital is None and cash is None:
        return None
    if capital is not None and cash is not None:
        raise InputError("Give --capital (holdings plus cash) or --cash, not both.")
    closes = quoted_closes(prices)
    last, shares = closes.ffill().iloc[-1], pd.Series(dtype=float)
    if holdings:
        shares = _read_shares(holdings, last, settings)
    worth = float((shares * prices_of(shares.index, last)).sum())
    if cash is None:
        cash = 0.0 if capital is None else capital - worth
    if (total := worth + cash) <= 0:
        raise InputError(
            f"There is nothing to invest: holdings and cash come to {total:,.2f}."
        )
    loan = max(np.max(settings["budget"]) - 1, 0) * total
    if (shortfall := max(round(-cash - loan, 2), 0)) and capital is not None:
        tell(
            "withdrawal",
            f"The holdings are worth {worth:,.2f}, more than the capital of "
            f"{total:,.2f}{' and its loan' if loan else ''}, so the orders raise "
            f"{shortfall:,.2f} to take out. To add money to the holdings, use --cash.",
        )
    unpriced = closes.columns[closes.iloc[-1].isna()]
    return Account(shares, cash, last, unpriced, shortfall)


def order_rules(settings: Settings, assets: pd.Index) -> dict[str, Any]:
    """Return the keywords of ``plan_orders`` that the settings give."""
    lot = settings["lot"]
    if settings["lots"]:
        lot = ({} if lot is None else dict.fromkeys(assets, lot)) | settings["lots"]
    keys = ("cost_bps", "fractional", "min_trade", "cash_buffer")
    return {key: settings[key] for key in keys} | {"lot": lot}


def _read_shares(
    path: Path, prices: "pd.Series[float]", settings: Settings
) -> "pd.Series[float]":
    positions, cash_rows = read_holdings(
        path, prices.index, rename=settings["rename"], skip=settings["skip"] or ()
    )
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
