"""What to make of a fit that fails, and how to tell the user where it happened."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pandas as pd

from rowa_strategy.estimators import InfeasibleError, InputError, SolverError

_MOST_NAMED = 4
# Other libraries have no class for limits that cannot be met. cvxpy, skfolio and
# PyPortfolioOpt raise these for any program that they did not solve.
_UNSOLVED_CLASSES = {"SolverError", "OptimizationError"}
# skfolio's hierarchical optimisers check the sum of their bounds themselves.
_UNSOLVED_WORDS = re.compile(r"infeasible|`(min|max)_weights`: sum", re.IGNORECASE)


def found_no_portfolio(error: Exception) -> bool:
    """Tell whether an error says that the limits cannot be met, in any library.

    A mistake in a program or in its input does not, and must never be held through.
    """
    if isinstance(error, InputError | SolverError):
        return isinstance(error, InfeasibleError)
    classes = {kind.__name__ for kind in type(error).__mro__}
    return bool(classes & _UNSOLVED_CLASSES or _UNSOLVED_WORDS.search(str(error)))


def add_to_message(error: Exception, before: str = "", after: str = "") -> None:
    """Put sentences around an error's message, keeping its type.

    Another library's error may need its arguments as they are, so it gets a note.
    """
    if isinstance(error, InputError | SolverError):
        error.args = (" ".join(filter(None, [before, str(error), after])),)
    elif before or after:
        error.add_note(f"{before} {after}".strip())


@contextmanager
def naming(strategy: str) -> Iterator[None]:
    """Make an error in the block name the strategy, if that has a name."""
    try:
        yield
    except Exception as error:
        if strategy != "":
            add_to_message(error, before=f"The strategy {strategy!r} stopped.")
        raise


def listed(names: "pd.Index | list[str]") -> str:
    """Join the first few names."""
    named = ", ".join(map(str, names[:_MOST_NAMED]))
    return f"{named}, ..." if len(names) > _MOST_NAMED else named


def left_out_sentence(reasons: Mapping[str, str], clash: str) -> str:
    """Say why assets were not fitted, beginning with those that the clash names."""
    if not reasons:
        return ""
    words = set(re.split(r"[\s,;:()'\"]+", clash.replace(". ", " ").rstrip(".")))
    ranked = sorted(reasons, key=lambda asset: asset not in words)
    return f"Left out: {listed([f'{asset} ({reasons[asset]})' for asset in ranked])}."
