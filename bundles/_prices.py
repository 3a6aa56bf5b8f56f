"""The checked price table. Whatever takes it guesses nothing."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import Notice

from ._exchange_rates import Conversion
from ._findings import find_faults
from ._holidays import Holidays
from ._spacing import periods_per_year

_MERGERS = {"open": "first", "high": "max", "low": "min", "volume": "sum"}


@dataclass(frozen=True, eq=False)
class Prices:
    """What a source holds. Every table has the dates and assets of ``closes``."""

    closes: pd.DataFrame
    """Adjusted and positive, NaN where there is none, on sorted naive dates."""
    name: str = "the prices"
    from_returns: bool = False
    notices: tuple[Notice, ...] = ()
    """What the reader told the user."""
    unadjusted: pd.DataFrame | None = None
    """The closes as they were quoted, if the source has them beside adjusted ones."""
    bars: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Those of open, high, low and volume that it has, adjusted like the closes.

    Price times volume stays the money traded. NaN where the source has no value.
    """
    bundle: str | None = None
    """The zipline bundle that it was read from."""
    holidays: Holidays | None = None
    """By asset, the dates without a price on which its exchange was closed."""
    conversion: Conversion | None = None
    """How all these prices were brought to the account's currency, if one was given."""

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        """The date of every row."""
        return pd.DatetimeIndex(self.closes.index)

    @cached_property
    def periods_per_year(self) -> int:
        """The spacing of the rows, by which figures are annualised."""
        return periods_per_year(self.dates)

    @property
    def local_closes(self) -> pd.DataFrame:
        """The closes in their own currencies, in which a stale price stands still."""
        if self.conversion and self.conversion.foreign:
            return self.conversion.to_local(self.closes)
        return self.closes

    @cached_property
    def findings(self) -> list[Notice]:
        """What looks wrong, as `check_prices` lists it."""
        return find_faults(self.local_closes, self.holidays or {})

    def map(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Prices":
        """Change each of the tables alike."""
        return replace(
            self,
            closes=change(self.closes),
            unadjusted=None if self.unadjusted is None else change(self.unadjusted),
            bars={name: change(table) for name, table in self.bars.items()},
        )

    def rows(self, rows: slice) -> "Prices":
        """Return a stretch of the table."""
        return self.map(lambda table: table.iloc[rows])

    def keeping(self, kept: NDArray[np.bool_]) -> "Prices":
        """Return the marked rows. Each bar takes in the rows dropped before it."""
        thinned = self.map(lambda table: table[kept])
        next_kept: NDArray[np.intp] = np.cumsum(kept) - kept

        def merged(name: str) -> pd.DataFrame:
            groups = self.bars[name].groupby(next_kept)
            table = groups.agg(_MERGERS[name]).where(groups.count() > 0)
            return table[: kept.sum()].set_axis(thinned.closes.index)

        return replace(thinned, bars={name: merged(name) for name in self.bars})

    def until(self, last: datetime.date) -> "Prices":
        """Return the rows up to this date."""
        return self.rows(slice(self.dates.searchsorted(pd.Timestamp(last), "right")))
