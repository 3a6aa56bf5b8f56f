"""What a limit may depend on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Indices
from .._assets import Assets
from .._dated import is_dated, last_date, rows_per_year, value_on
from ._expected_returns import sample_means


@dataclass(frozen=True)
class Context:
    """The window and the account. Arrays list the assets present, then absent ones."""

    returns: Floats
    probabilities: Floats | None
    expected: Floats | None  # the user's own mean returns
    assets: Assets
    previous: Floats
    budget: tuple[float, float]
    frozen: Indices
    periods: "pd.Index[Any] | None"
    approach: bool = False  # whether limits give way where turnover bars them

    @cached_property
    def today(self) -> pd.Timestamp | None:
        """The date of the last return, which is the date of the decision."""
        return last_date(self.periods)

    @property
    def periods_per_year(self) -> float | None:
        """How many rows make a year, if they have dates."""
        return rows_per_year(self.periods)

    def number(self, name: str, value: Any) -> Any:
        """Return today's value of a parameter that takes one number."""
        return value_on(name, value, self.today) if is_dated(value) else value

    def latest(self, name: str, value: Any, *, blank_is_default: bool = False) -> Any:
        """Return today's value of a parameter that may be given by asset."""
        if not is_dated(value):
            return value
        return value_on(
            name, value, self.today, self.assets, blank_is_default=blank_is_default
        )

    def by_asset(
        self, name: str, value: Any, default: float = 0, infinity: float = np.nan
    ) -> Floats:
        """Return today's number for each asset, as `Assets.align` spreads them."""
        return self.assets.align(name, self.latest(name, value), default, infinity)

    @cached_property
    def means(self) -> Floats:
        """Each asset's expected return: the user's own, or else the sample's."""
        if self.expected is not None:
            return self.expected
        return sample_means(self.returns, self.probabilities, len(self.previous))

    @property
    def starts_from_cash(self) -> bool:
        """Tell whether nothing is held that could be sold."""
        return bool(
            np.count_nonzero(self.previous)
            == np.count_nonzero(self.previous[self.frozen])
        )
