"""From returns to weights: risk sets, limits, the solver and the estimators."""

from rowa_strategy.estimators._errors import (
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
)

__all__ = ["InfeasibleError", "InputError", "SolverError", "TimeLimitError"]
