"""What one unit of a currency is worth in the account's, on any date.

The rates that the user gave are pairs, such as EURUSD. A pair serves in both
directions, and two currencies that share no pair are linked through others, by the
shortest chain. A date gets each pair's latest rate up to that date, never a later one.
"""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ._currency_codes import Pair, major_unit
from ._errors import DataError, listing, option

# Central banks publish no rate from Maundy Thursday to the Tuesday after Easter.
LONGEST_PAUSE = 5  # days
_DIGITS = 12  # more than any price has, and fewer than a division spoils


class Rates(NamedTuple):
    """One currency's worth on some dates. Both are NaN before its first rate."""

    values: NDArray[np.float64]
    ages: NDArray[np.float64]  # in days, of the oldest rate that each value rests on


@dataclass(frozen=True, eq=False)
class Conversion:
    """The account's currency, the currency of each asset, and the rates between."""

    currency: str
    foreign: Mapping[Hashable, str]
    """The code that an asset is quoted in, for those not in the account's."""
    pairs: "Mapping[Pair, pd.Series[float]]"
    """The rates as they were given, by date and without gaps."""

    def currency_of(self, asset: Hashable) -> str:
        """Return the code that an asset is quoted in, such as "USD" or "GBp"."""
        return self.foreign.get(asset, self.currency)

    def rate(self, code: str, date: datetime.date) -> float:
        """Return the account's money for one unit of a code, and warn if it is old."""
        values, ages = self.rates(code, pd.DatetimeIndex([date]))
        if np.isnan(values[0]):
            raise DataError(
                f"There is no rate for {code} on or before {date:%Y-%m-%d}. Add it to "
                f"the rates of {option('fx', ...)}."
            )
        warn_if_old(code, date, ages[0])
        return float(values[0])

    def rates(self, code: str, dates: pd.DatetimeIndex) -> Rates:
        """Return the account's money for one unit of a code, on each date."""
        currency, unit = major_unit(code)
        values, ages = np.full(len(dates), unit), np.zeros(len(dates))
        for pair in self.chain(currency):
            given = self.pairs[pair]
            latest = given.index.searchsorted(dates, "right") - 1
            known = np.where(latest >= 0, given.to_numpy()[latest], np.nan)
            if pair.base == currency:
                values, currency = values * known, pair.quote
            else:
                values, currency = values / known, pair.base
            ages = np.maximum(ages, (dates - given.index[latest]).days)
        return Rates(values, np.where(np.isnan(values), np.nan, ages))

    def chain(self, currency: str) -> list[Pair]:
        """Return the fewest pairs that lead from a currency to the account's."""
        chains: dict[str, list[Pair]] = {currency: []}
        reached = [currency]
        for start in reached:  # a breadth-first search: the list grows
            for pair in self.pairs:
                end = pair.quote if pair.base == start else pair.base
                if start in pair and end not in chains:
                    chains[end] = [*chains[start], pair]
                    reached.append(end)
        if self.currency not in chains:
            raise self._no_pair(currency)
        return chains[self.currency]

    def factors(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rate for each cell of a table by date and asset."""
        dates = pd.DatetimeIndex(table.index)
        codes = [self.currency_of(asset) for asset in table.columns]
        by_code = {code: self.rates(code, dates).values for code in set(codes)}
        rates = np.array([by_code[code] for code in codes]).reshape(table.shape[::-1])
        return pd.DataFrame(rates.T, table.index, table.columns)

    def to_local(self, table: pd.DataFrame) -> pd.DataFrame:
        """Turn converted prices, by date and asset, back into those that were quoted.

        They are rounded, so that a price that was repeated is exactly so again.
        """
        is_foreign = table.columns.isin(list(self.foreign))
        local = (table / self.factors(table)).to_numpy()
        scale = 10 ** (_DIGITS - np.ceil(np.log10(local)))
        rounded = np.where(is_foreign, np.round(local * scale) / scale, local)
        return pd.DataFrame(rounded, table.index, table.columns)

    def _no_pair(self, currency: str) -> DataError:
        assets = [
            asset
            for asset, code in self.foreign.items()
            if major_unit(code)[0] == currency
        ]
        whose = f", for {listing(assets, 4)}" if assets else ""
        given = f" The rates given are {listing(self.pairs)}." if self.pairs else ""
        return DataError(
            f"There is no rate between {currency} and {self.currency}{whose}.{given} "
            f"Give a column {self.currency}{currency} or {currency}{self.currency}, in "
            f"the prices or in {option('fx', ...)}."
        )


def warn_if_old(code: str, date: datetime.date, age: float) -> None:
    """Warn if the rate that values a currency on its last date is of long before."""
    if age > LONGEST_PAUSE:
        since = date - datetime.timedelta(days=age)
        tell(
            "old rate",
            f"The last rate for {major_unit(code)[0]} is of {since:%Y-%m-%d}, but is "
            f"used on {date:%Y-%m-%d}, {age:,.0f} days later. Get newer rates.",
            date=date,
        )
