"""The shares and cash that ``rowa fit`` starts from."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rowa_strategy._trading import prices_of
from rowa_strategy.bundles import Prices, read_holdings
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import tell


@dataclass(frozen=True)
class Account:
    """Shares held, their worth at the latest prices, and the cash beside them."""

    shares: "pd.Series[float]"
    values: "pd.Series[float]"
    cash: float

    @property
    def weights(self) -> "pd.Series[float]":
        """The share of the whole account in each asset held."""
        return self.values / (self.values.sum() + self.cash)


def open_account(
    prices: Prices,
    holdings: Path | None,
    capital: float | None,
    cash: float | None,
) -> Account | None:
    """Return the account that the flags describe, if they describe one."""
    if holdings is None and capital is None and cash is None:
        return None
    if capital is not None and cash is not None:
        raise InputError("Give --capital (holdings plus cash) or --cash, not both.")
    _check_real(prices)
    last = prices.closes.iloc[-1]
    shares = read_holdings(holdings, last.index) if holdings else pd.Series(dtype=float)
    shares = shares[shares != 0]
    values = shares * prices_of(shares.index, last)
    worth = float(values.sum())
    if cash is None:
        cash = 0.0 if capital is None else capital - worth
    if (total := worth + cash) <= 0:
        raise InputError(
            f"There is nothing to invest: holdings and cash come to {total:,.2f}."
        )
    if capital is not None and cash < 0:
        tell(
            "withdrawal",
            f"The holdings are worth {worth:,.2f}, more than the capital of "
            f"{total:,.2f}, so the orders raise {-cash:,.2f} to take out. "
            "To add money to the holdings, use --cash.",
        )
    return Account(shares, values, cash)


def _check_real(prices: Prices) -> None:
    if prices.from_returns:
        raise InputError(
            "Orders need the real price of a share, and this source holds returns. "
            "Use a file of prices, or leave out --holdings, --capital and --cash to "
            "get the weights alone."
        )
    first = prices.closes.bfill().iloc[0]
    if len(first) > 1 and first.nunique() == 1:
        tell(
            "rescaled",
            f"Every asset starts at {first.iloc[0]:g}, so these prices look "
            "rescaled. The orders are right only if they are real prices.",
        )
