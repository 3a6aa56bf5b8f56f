"""What a fit can raise, and how its messages name things."""

from collections.abc import Iterable
from difflib import get_close_matches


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


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing."""
    by_spelling = {str(candidate).casefold(): candidate for candidate in known}
    nearest = get_close_matches(str(name).casefold(), by_spelling, n=1, cutoff=0.4)
    return f" Did you mean {by_spelling[nearest[0]]!r}?" if nearest else ""
