"""What a fit can raise."""

from typing import Any


class InputError(ValueError):
    """An argument or the data is not valid."""


class InfeasibleError(InputError):
    """No portfolio meets all the limits."""


class SolverError(RuntimeError):
    """The solver could not prove its answer optimal."""


class TimeLimitError(SolverError):
    """A fit ran out of time.

    Attributes
    ----------
    gap : float
        The best regret found minus the best lower bound, in the units of the
        returns. Infinite if there was no bound yet.
    weights : Series or None
        Under a `HoldingsLimit`, the best portfolio found, by asset. It meets every
        limit, and its regret is within ``gap`` of the least. None if there is none.
    """

    weights: Any = None

    def __init__(
        self, message: str, gap: float = float("inf"), best: Any = None
    ) -> None:
        super().__init__(message)
        # The solver gives the portfolio in its own variables; the fit names them.
        self.gap, self.best = gap, best
