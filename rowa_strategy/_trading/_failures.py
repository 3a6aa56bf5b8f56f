"""What to make of a fit that fails, and how to tell the user where it happened."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from rowa_strategy._trading._statuses import Names, Statuses, is_held
from rowa_strategy._trading._window import Window
from rowa_strategy.estimators import (
    Floats,
    InfeasibleError,
    InputError,
    Mask,
    SolverError,
)

_MOST_NAMED = 4
# Frozen holdings above this share of wealth leave too little cash to trade with.
_ALL_THE_WEALTH = 0.999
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


def remedy(error: Exception, on_infeasible: str) -> str:
    """Say how a backtest could go on past this error, if it could."""
    if not found_no_portfolio(error):
        return ""
    hold = 'Set on_infeasible to "hold" to keep the holdings on such dates.'
    if on_infeasible == "raise" and "TurnoverLimit" in str(error):
        return f'{hold} With "approach", they move as near as the turnover allows.'
    return hold


def is_stuck(holdings: Floats, frozen: Mask) -> bool:
    """Tell whether frozen holdings are all the wealth, apart from a little cash."""
    others_held = is_held(holdings[~frozen]).any()
    return bool(holdings[frozen].sum() > _ALL_THE_WEALTH and not others_held)


def stuck_sentence(frozen: pd.Index) -> str:
    """Say that an account has no choice to make."""
    return (
        f"Every holding is frozen ({listed(frozen)}), and there is no cash to spend, "
        "so nothing can be traded."
    )


def left_out_sentence(
    window: Window, judged: Statuses, exclude: Names, clash: str
) -> str:
    """Say why assets were not fitted, beginning with those that the clash names."""
    why = {str(it.asset): it.message for it in judged.notices if it.kind == "left out"}
    why |= dict.fromkeys(map(str, exclude), "it is excluded")
    for mask, reason in (
        (window.delisted, "it is delisted"),
        (window.outside, "it is no member"),
    ):
        if mask is not None:
            why |= dict.fromkeys(map(str, window.closes.columns[mask]), reason)
    if not why:
        return ""
    words = {word.strip(",.;:()'\"") for word in clash.split()}
    ranked = sorted(why, key=lambda asset: asset not in words)
    return f"Left out: {listed([f'{asset} ({why[asset]})' for asset in ranked])}."
