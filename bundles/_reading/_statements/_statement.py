"""What a statement says: its positions, its cash and its date."""

import datetime
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from rowa_strategy.notices import tell

from ..._currency_codes import minor_unit
from ..._errors import DataError, listing, option
from ..._exchange_rates import Conversion

# A price in pence is 100 times that in pounds. This lies halfway, as a ratio.
_HALFWAY_TO_PENCE = 10
# London, Johannesburg and Tel Aviv quote most shares in hundredths.
_OFTEN_IN_HUNDREDTHS = ("GBP", "ZAR", "ILS")


class CashRow(NamedTuple):
    """One row of cash. Its currency is empty if the statement gives none."""

    name: str
    amount: float
    currency: str


@dataclass(frozen=True, eq=False)
class Statement:
    """What a file of holdings says.

    Attributes
    ----------
    positions : DataFrame
        By asset. What is not stated is NaN or empty.

        - ``shares``
        - ``price`` and ``value``, in ``currency``: in pounds, even where the ``unit``
          that the statement names is pence
        - ``converted``, the price in the account's own currency, ``base``
        - ``like_cash``, true for a settlement fund. It is a holding and no part of
          ``cash``, since it has prices
    cash : list of CashRow
    date : date or None
        The day that it is of.
    """

    positions: pd.DataFrame
    cash: list[CashRow]
    date: datetime.date | None = None

    def cash_in(self, conversion: Conversion | None, date: datetime.date) -> float:
        """Return all the cash in the account's currency, at the rates of a date."""
        if conversion is not None:
            return math.fsum(
                row.amount * conversion.rate(row.currency or conversion.currency, date)
                for row in self.cash
            )
        currencies = {row.currency for row in self.cash} - {""}
        if len(currencies) > 1:
            raise DataError(
                f"The statement has cash in {listing(sorted(currencies))}. Give the "
                f"account's {option('currency', ...)} and rates, or the sum as --cash."
            )
        return math.fsum(row.amount for row in self.cash)

    def currencies(self, prices: "pd.Series[float]") -> dict[Hashable, str]:
        """Return the code in which a price table quotes each holding, where stated.

        A statement may be in pounds and the table in pence, or the other way round.
        Their two prices show which.
        """
        codes: dict[Hashable, str] = {}
        has_code = self.positions["currency"].str.len() == 3  # "$" could be any of many
        for asset, row in self.positions[has_code].iterrows():
            currency = row["currency"]
            ratio = prices.get(asset, math.nan) / (row["price"] or math.nan)
            if math.isnan(ratio):
                codes[asset] = row["unit"]
                if row["unit"] in _OFTEN_IN_HUNDREDTHS and asset in prices.index:
                    _tell_of_unchecked_unit(asset, currency)
            elif ratio > _HALFWAY_TO_PENCE:
                codes[asset] = minor_unit(currency) or currency
            else:
                codes[asset] = currency
        return codes


def _tell_of_unchecked_unit(asset: Hashable, currency: str) -> None:
    tell(
        "assumed currency",
        f"The statement has {asset} in {currency}, but no price to check that by. If "
        f"the table quotes it in hundredths ({minor_unit(currency)}), it counts 100 "
        "times too high. Give the statement a column Price, or name each foreign "
        "asset's currency with --currencies.",
        str(asset),
    )
