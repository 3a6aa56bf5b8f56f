"""What a fit can raise."""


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
    """

    def __init__(self, message: str, gap: float = float("inf")) -> None:
        super().__init__(message)
        self.gap = gap
