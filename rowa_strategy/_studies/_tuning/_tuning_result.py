"""What ``tune`` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rowa_strategy._backtest import BacktestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class TuningResult:
    """The ranking of the ranges, and how its winner did on dates it never saw.

    The figures are those of ``BacktestResult.summary``, and ``regret`` as ``tune``
    describes it. All are fractions; ``cvar`` and ``regret`` are losses of a period.

    Attributes
    ----------
    best_range, default_range : tuple of float
        The winner, and the estimator's own range.
    ranking : DataFrame of shape (n_ranges, n_figures)
        ``beta_low``, ``beta_high`` and the figures of the search, by rank from 1.
        The winner's figures here were picked for being best, so they flatter it.
    holdout : DataFrame of shape (2, n_figures)
        The same columns on the final stretch, for "winner" and "default".
    differences : DataFrame with columns difference, low, high
        The winner less the default on the final stretch, with a 95% bootstrap
        interval, for ``annual_volatility``, ``cvar`` and ``sharpe``.
    backtests : dict of BacktestResult
        Of "winner" and "default" on the final stretch.
    settings : dict
        ``scoring``, the rules of trading, and the first and last date of the
        ``search`` and of the ``holdout``.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, tune
    >>> result = tune(ROWAPortfolio(), "sample", ranges=[(0.9, 1)], start="2022-06-01")
    >>> result.holdout.index.tolist()
    ['winner', 'default']
    """

    best_range: Range
    default_range: Range
    ranking: pd.DataFrame
    holdout: pd.DataFrame
    differences: pd.DataFrame
    backtests: dict[str, BacktestResult]
    settings: dict[str, Any]

    def __repr__(self) -> str:
        return f"<TuningResult: {self.best_range} of {len(self.ranking)} ranges>"

    def _repr_html_(self) -> str:
        from rowa_strategy._studies._tuning._tuning_page import in_notebook

        return in_notebook(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the search's scores as a heat map of beta_low against beta_high."""
        from rowa_strategy._studies._tuning._heat_map import draw_heat_map

        return draw_heat_map(self.ranking, self.settings["scoring"], ax)
