"""What a fit can raise."""

from typing import Any


class InputError(ValueError):
    """An argument or the data is not valid.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> try:
    ...     CVaRPortfolio(solver="simplex").fit([[0.02, -0.01], [-0.02, 0.01]])
    ... except InputError as error:
    ...     print(error)
    solver must be 'auto', 'kernel' or 'highs'; got 'simplex'.
    """


class InfeasibleError(InputError):
    """No portfolio meets all the limits. The message names some that clash.

    Examples
    --------
    >>> from rowa_strategy import CVaRPortfolio
    >>> try:
    ...     CVaRPortfolio(max_weights=0.4).fit([[0.02, -0.01], [-0.02, 0.01]])
    ... except InfeasibleError as error:
    ...     print(str(error).partition(":")[0])
    No portfolio meets max_weights
    """


class SolverError(RuntimeError):
    """The solver could not prove its answer optimal.

    Examples
    --------
    >>> issubclass(TimeLimitError, SolverError)
    True
    """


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

    Examples
    --------
    >>> from rowa_strategy import HoldingsLimit, ROWAPortfolio, load_prices
    >>> returns = load_prices("sample").pct_change().iloc[-120:]
    >>> model = ROWAPortfolio(constraints=[HoldingsLimit(3)], time_limit=1)
    >>> try:
    ...     weights = model.fit(returns).allocation_
    ... except TimeLimitError as error:
    ...     weights = error.weights
    """

    weights: Any = None

    def __init__(
        self, message: str, gap: float = float("inf"), best: Any = None
    ) -> None:
        super().__init__(message)
        # The solver gives the portfolio in its own variables; the fit names them.
        self.gap, self.best = gap, best
