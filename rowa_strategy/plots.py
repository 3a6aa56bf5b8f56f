"""Plots of backtests and of fits.

Each draws on the matplotlib axes given as ``ax``, or on a new figure, and
returns the axes.
"""

from rowa_strategy._report import (
    plot_drawdown,
    plot_forecasts,
    plot_frontier,
    plot_holdings,
    plot_regret,
    plot_risk_return,
    plot_wealth,
    plot_weights,
)

__all__ = [
    "plot_drawdown",
    "plot_forecasts",
    "plot_frontier",
    "plot_holdings",
    "plot_regret",
    "plot_risk_return",
    "plot_wealth",
    "plot_weights",
]
