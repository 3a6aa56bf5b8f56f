"""What a limit may depend on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Indices
from .._assets import Assets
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
