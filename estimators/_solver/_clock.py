"""The clock that bounds a fit, and remembers the least gap that was proved."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from .._errors import TimeLimitError


class Clock:
    """The time that a fit may take, and the gap to report if it runs out."""

    def __init__(self) -> None:
        self.restart(None)

    def restart(self, seconds: float | None) -> None:
        """Allow this much time from now on, or any with None."""
        self.is_limited = seconds is not None
        self._gap = np.inf
        self._end = np.inf if seconds is None else monotonic() + seconds

    def record(self, gap: float) -> None:
        """Note a proven gap of the whole fit."""
        self._gap = min(self._gap, gap)

    def check(self) -> None:
        """Raise if the time has run out."""
        if monotonic() > self._end:
            raise TimeLimitError("The time ran out.", self._gap)


# Hears of each gap that a loop proves.
Report = Callable[[float], None]


def ignore(gap: float) -> None:
    """Report to nobody: the loop solves only a part of the fit."""
