"""An account at one close, and its ledger over all of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy.estimators import Floats, InputError, Mask


class Account(NamedTuple):
    """What is held at a close.

    ``halted`` assets have no price today and keep their shares. ``delisted`` ones
    are turning into cash, and have 0 in ``holdings``, the shares of wealth.
    """

    holdings: Floats
    halted: Mask
    delisted: Mask


@dataclass(frozen=True, eq=False)
class Ledger:
    """An account that starts with a wealth of 1 in cash, in the table's prices.

    Each table but ``transactions`` has a row for every close, from the first
    decision on. A trade and its cost are dated the close after its order.
    """

    positions: pd.DataFrame
    """The value held in each asset."""
    cash: "pd.Series[float]"
    costs: "pd.Series[float]"
    transactions: pd.DataFrame
    """A row for each trade: symbol, amount (shares bought) and price."""
    interest: "pd.Series[float] | None" = None
    """What cash earned since the close before, or if negative what a loan cost."""
    fees: "pd.Series[float] | None" = None
    """What the positions cost since then. Both are None if the account has no rates."""

    def __post_init__(self) -> None:
        solvent = self.wealth > 0
        if not solvent.all():
            raise ruin(self.wealth.index[int(solvent.argmin())])

    @cached_property
    def wealth(self) -> "pd.Series[float]":
        """Positions and cash together."""
        values = self.positions.to_numpy().sum(axis=1) + self.cash.to_numpy()
        return pd.Series(values, self.cash.index)

    @cached_property
    def turnover(self) -> "pd.Series[float]":
        """Half the value traded, over the wealth at the close before."""
        trades, dates = self.transactions, self.cash.index
        values = np.abs(trades["amount"].to_numpy()) * trades["price"].to_numpy()
        traded = np.bincount(dates.searchsorted(trades.index), values, len(dates))
        return pd.Series(traded / 2, dates).div(self.wealth.shift(fill_value=1.0))


def ruin(date: pd.Timestamp) -> InputError:
    """Return the error of a strategy that has nothing left."""
    return InputError(
        f"The strategy had lost all its wealth by {date:%Y-%m-%d}. Limit its short "
        "sales and leverage, and check the prices around that date."
    )


def transaction_table(
    dates: pd.Index, symbols: pd.Index, amounts: Floats, prices: Floats
) -> pd.DataFrame:
    """Return trades in date order, in the form that pyfolio reads."""
    columns = {"symbol": symbols, "amount": amounts, "price": prices}
    return pd.DataFrame(columns, index=dates, copy=False).sort_index(kind="stable")
