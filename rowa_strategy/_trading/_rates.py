"""What an account pays and earns: trading costs, interest and fees.

Interest and fees are simple. From one close to the next, the balances of the first
earn or pay its yearly rates for the calendar days between, over 365:

    interest = cash × (cash_rate if cash > 0, else loan_rate) × days / 365
    fees = Σ (|position| × fee_rate + short position × short_rate) × days / 365

Cash is wealth less all positions, so the proceeds of a short sale earn interest. Both
engines book these amounts at the next close, before the trader acts on it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from rowa_strategy._trading._given_rates import BASIS_POINTS
from rowa_strategy._trading._options import TradingOptions
from rowa_strategy.estimators import (
    Assets,
    Financing,
    Floats,
    Mask,
    is_dated,
    values_by_date,
)
from rowa_strategy.notices import tell

_YEAR = np.timedelta64(365, "D")
# Above these, a rate was more likely typed in percent, as funds and banks quote them.
# Stock that is hard to borrow does cost that much, so short_rate is not doubted.
_DOUBTFUL = {"cash_rate": 0.25, "loan_rate": 0.25, "fee_rate": 0.2}


@dataclass(frozen=True, eq=False)
class ByDay:
    """A number or numbers by asset, for each day from ``first_day`` on.

    One row serves for every day, and the nearest row for the days outside the rows.
    """

    rows: Floats
    first_day: int = 0

    def __getitem__(self, day: Any) -> Floats:
        """Return the row of a day, or the rows of an array of days."""
        rows: Floats = self.rows.take(day - self.first_day, axis=0, mode="clip")
        return rows


@dataclass(frozen=True, eq=False)
class Rates:
    """The rates of each day, as fractions. Days are row numbers of the dates."""

    assets: pd.Index
    cost: ByDay
    """By asset: of the value of an order that is placed on that day."""
    cash: ByDay
    loan: ByDay
    fee: ByDay
    short: ByDay
    years: ByDay
    """The time from each close to the next."""
    periods_per_year: int

    @classmethod
    def of(
        cls,
        options: TradingOptions,
        dates: pd.DatetimeIndex,
        assets: pd.Index,
        first_day: int,
        periods_per_year: int,
    ) -> Self:
        """Read the options' rates on the dates from the first decision to the last."""
        traded = dates[first_day:]

        def read(name: str, given: Any, among: Assets | None = None) -> ByDay:
            used = traded if is_dated(given) else traded[:1]
            rows = values_by_date(name, given, used, among)
            _doubt_percent(name, float(rows.max()))
            return ByDay(rows, first_day)

        named = Assets(assets)
        cost_bps = read("cost_bps", options.cost_bps, named)
        loan = cash = read("cash_rate", options.cash_rate)
        if options.loan_rate is not None:
            loan = read("loan_rate", options.loan_rate)
        return cls(
            assets,
            ByDay(cost_bps.rows / BASIS_POINTS, first_day),
            cash,
            loan,
            read("fee_rate", options.fee_rate, named),
            read("short_rate", options.short_rate, named),
            ByDay(np.diff(traded.to_numpy()) / _YEAR, first_day),
            periods_per_year,
        )

    @cached_property
    def accrues(self) -> bool:
        """Whether any interest or fee is ever due."""
        return any(it.rows.any() for it in (self.cash, self.loan, self.fee, self.short))

    def accrue(self, day: int, positions: Floats, cash: float) -> tuple[float, float]:
        """Return the interest and the fees from this day's close to the next.

        ``positions`` are values by asset. Interest is negative on a loan.
        """
        rate = self.cash[day] if cash > 0 else self.loan[day]
        shorts = np.maximum(-positions, 0)
        fees = np.abs(positions) @ self.fee[day] + shorts @ self.short[day]
        return float(cash * rate * self.years[day]), float(fees * self.years[day])

    def for_fit(self, day: int) -> Financing | None:
        """Return this day's rates for one period, as an estimator takes them."""
        if not self.accrues:
            return None
        return Financing(
            float(self.cash[day]) / self.periods_per_year,
            float(self.loan[day]) / self.periods_per_year,
            self._by_name(self.fee[day] / self.periods_per_year),
            self._by_name(self.short[day] / self.periods_per_year),
        )

    def _by_name(self, rates: Floats) -> Any:
        if rates.min() == rates.max():
            return float(rates[0])
        return dict(zip(self.assets, rates.tolist(), strict=True))

    def of_some(self, chosen: Mask) -> Self:
        """Return the rates of a table that has only the chosen assets."""
        by_asset: dict[str, Any] = {
            name: replace(table, rows=table.rows[:, chosen])
            for name, table in [
                ("cost", self.cost),
                ("fee", self.fee),
                ("short", self.short),
            ]
        }
        return replace(self, assets=self.assets[chosen], **by_asset)


def _doubt_percent(name: str, highest: float) -> None:
    if highest > _DOUBTFUL.get(name, np.inf):
        tell(
            "large costs",
            f"{name} reaches {highest:g}, which is read as {highest:.0%} a year. If it "
            f"means {highest:g}%, divide it by 100.",
        )
