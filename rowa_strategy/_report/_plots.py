"""The plots of backtests and of fits, which ``rowa_strategy.plots`` offers."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import empyrical
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from rowa_strategy._backtest import BacktestResult
from rowa_strategy._report import _plot_style as style
from rowa_strategy._report._formatting import printable
from rowa_strategy._report._regret_curves import draw_regret, regret_curves
from rowa_strategy.bundles import periods_per_year
from rowa_strategy.estimators import InputError, ROWAPortfolio

_Result = BacktestResult | pd.Series
_Results = _Result | pd.DataFrame | Mapping[str, _Result]

# Wealth that spans more than this factor hides its early years on a linear scale.
_LOG_SCALE_SPAN = 3
# Up to this factor, ticks at 1, 2 and 5 alone would be too few.
_FINE_TICKS_SPAN = 12


def _by_name(results: _Results) -> dict[object, _Result]:
    if isinstance(results, BacktestResult | pd.Series):
        results = {"Portfolio": results}
    if not isinstance(results, Mapping | pd.DataFrame) or not len(results):
        raise InputError("Give a backtest's result, its returns, or a dict of these.")
    return dict(results.items())


def _wealth_by_name(results: _Results) -> dict[object, pd.Series]:
    wealth = {}
    for name, result in _by_name(results).items():
        returns = result.returns if isinstance(result, BacktestResult) else result
        wealth[name] = (1 + returns).cumprod()
    return wealth


def _draw_lines(ax: Axes, lines: Mapping[object, pd.Series]) -> None:
    handles = [
        ax.plot(line.index, line.to_numpy(), **style.line_style(position))[0]
        for position, line in enumerate(lines.values())
    ]
    style.legend(ax, handles, lines)
    if isinstance(next(iter(lines.values())).index, pd.DatetimeIndex):
        style.date_axis(ax)


def plot_wealth(results: _Results, *, ax: Axes | None = None) -> Axes:
    """Plot what 1 invested at the start grew to.

    Parameters
    ----------
    results : BacktestResult, Series of simple returns, or a dict of these by name
    ax : Axes, optional

    Returns
    -------
    Axes
        On a log scale if wealth spans more than a factor of three.

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> returns = load_prices("sample").pct_change().tail(120)
    >>> ax = plot_wealth(returns[["KO", "XOM"]])
    """
    wealth = _wealth_by_name(results)
    values = np.concatenate(list(wealth.values()))
    lowest, highest = values.min(), values.max()
    logarithmic = lowest > 0 and highest > _LOG_SCALE_SPAN * lowest
    ax = style.prepared(ax, "", "Wealth (log scale)" if logarithmic else "Wealth")
    _draw_lines(ax, wealth)
    if logarithmic:
        ax.set_yscale("log")
        is_narrow = highest < _FINE_TICKS_SPAN * lowest
        steps = (1, 1.5, 2, 3, 5, 7) if is_narrow else (1, 2, 5)
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_locator(ticker.NullLocator())
    return ax


def plot_drawdown(results: _Results, *, ax: Axes | None = None) -> Axes:
    """Plot how far wealth stood below its highest so far, the start included.

    Parameters
    ----------
    results : BacktestResult, Series of simple returns, or a dict of these by name
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> returns = load_prices("sample").pct_change().tail(120)
    >>> ax = plot_drawdown(returns[["KO", "XOM"]])
    """
    drawdowns = {
        name: wealth / wealth.cummax().clip(lower=1) - 1
        for name, wealth in _wealth_by_name(results).items()
    }
    ax = style.prepared(ax, "", "Drawdown")
    _draw_lines(ax, drawdowns)
    style.percent_axes(ax, "y")
    return ax


def _bands(
    result: BacktestResult | pd.DataFrame, max_assets: int
) -> tuple[pd.Index, list[tuple[object, pd.DataFrame]]]:
    """Return the dates, and the weights of each large asset and then of the rest."""
    weights = result.weights if isinstance(result, BacktestResult) else result
    sizes = weights.abs().mean().sort_values(ascending=False, kind="stable")
    held = sizes.index[sizes > 0]
    if held.empty:
        raise InputError("This strategy has no target weights to plot.")
    dates = weights.index
    if isinstance(result, BacktestResult):  # the last targets hold to the end
        dates = dates.union(result.returns.index[-1:])
    weights = weights.fillna(0).reindex(dates, method="ffill")
    bands = [(asset, weights[[asset]]) for asset in held[:max_assets]]
    rest = held[max_assets:]
    if len(rest):
        bands.append((f"{len(rest)} more", weights[rest]))
    return dates, bands


def plot_weights(
    result: BacktestResult | pd.DataFrame,
    *,
    max_assets: int = 11,
    ax: Axes | None = None,
) -> Axes:
    """Plot target weights over time, stacked. Short positions go below zero.

    Parameters
    ----------
    result : BacktestResult, or DataFrame of shape (n_decisions, n_assets)
    max_assets : int, default 11
        How many assets to name, by their mean absolute weight. The rest are pooled.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> dates = pd.date_range("2024-01-31", periods=3, freq="ME")
    >>> weights = pd.DataFrame({"A": [0.7, 0.5, 0.6], "B": [0.3, 0.5, 0.4]}, dates)
    >>> ax = plot_weights(weights)
    """
    dates, bands = _bands(result, max_assets)
    ax = style.prepared(ax, "", "Target weight")
    for sign in (-1, 1):  # the short positions, then the long ones
        parts = [(sign * band).clip(lower=0).sum(axis=1) * sign for _, band in bands]
        handles = ax.stackplot(dates, parts, step="post", linewidth=0)
        for position, handle in enumerate(handles):
            handle.set(**style.band_style(position, pooled=position == max_assets))
    style.legend(ax, handles, [name for name, _ in bands])
    if isinstance(dates, pd.DatetimeIndex):
        style.date_axis(ax)
    style.percent_axes(ax, "y")
    ax.margins(y=0)
    return ax


def plot_holdings(
    result: BacktestResult | pd.DataFrame,
    *,
    max_assets: int = 40,
    ax: Axes | None = None,
) -> Axes:
    """Plot target weights over time as a heat map, with a row for each asset.

    It stays legible with dozens of assets. Long is blue, and short is orange.

    Parameters
    ----------
    result : BacktestResult, or DataFrame of shape (n_decisions, n_assets)
    max_assets : int, default 40
        How many assets get a row, by their mean absolute weight. The rest share one.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> dates = pd.date_range("2024-01-31", periods=3, freq="ME")
    >>> weights = pd.DataFrame({"A": [0.7, 0.5, 0.6], "B": [0.3, 0.5, 0.4]}, dates)
    >>> ax = plot_holdings(weights)
    """
    dates, bands = _bands(result, max_assets)
    cells = np.array([band.sum(axis=1) for _, band in bands])
    if isinstance(result, BacktestResult) and dates[-1] not in result.weights.index:
        cells = cells[:, :-1]  # The last date only closes the last cell.
    else:  # The last targets get as long a cell as those before them.
        dates = dates.append(dates[-1:] + _last_step(dates))
    if ax is None:
        ax = style.new_axes(height=1.5 + 0.17 * len(bands))
    style.prepared(ax, "", "").grid(visible=False)
    edges = np.arange(len(bands) + 1) - 0.5
    mesh = ax.pcolormesh(dates, edges, cells, rasterized=True, **style.shades(cells))
    ax.hlines(edges, dates[0], dates[-1], color=style.GRID_COLOUR, linewidth=0.5)
    names = [printable(name)[:24] for name, _ in bands]
    ax.set_yticks(range(len(bands)), names, size=8, parse_math=False, usetex=False)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(edges[-1], edges[0])
    if isinstance(dates, pd.DatetimeIndex):
        style.date_axis(ax)
    scale = ax.figure.colorbar(mesh, ax=ax, location="top", aspect=40, pad=0.02)
    scale.ax.tick_params(labelsize=9)
    style.percent_axes(scale.ax, "x")
    return ax


def _last_step(dates: pd.Index) -> Any:
    """Return the distance between the last two dates, or one day or row."""
    if len(dates) > 1:
        return dates[-1] - dates[-2]
    return timedelta(days=1) if isinstance(dates, pd.DatetimeIndex) else 1


def plot_risk_return(results: _Results, *, ax: Axes | None = None) -> Axes:
    """Plot each strategy's annual compound return against its annual volatility.

    Parameters
    ----------
    results : BacktestResult, Series of simple returns by date, or a dict of these
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> returns = load_prices("sample").pct_change().tail(120)
    >>> ax = plot_risk_return(returns[["KO", "XOM"]])
    """
    by_name = _by_name(results)
    ax = style.prepared(ax, "Annual volatility", "Annual return")
    handles = []
    for position, result in enumerate(by_name.values()):
        if isinstance(result, BacktestResult):
            returns, periods = result.returns, result.periods_per_year
        else:
            returns, periods = result, periods_per_year(result.index)
        handles += ax.plot(
            empyrical.annual_volatility(returns, annualization=periods),
            empyrical.annual_return(returns, annualization=periods),
            **style.point_style(position),
        )
    style.legend(ax, handles, by_name)
    style.percent_axes(ax, "xy")
    ax.margins(0.2)
    return ax


def plot_frontier(frontier: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot mean return against risk along an efficient frontier.

    Parameters
    ----------
    frontier : DataFrame
        What ``efficient_frontier`` returns. Both axes are per period, unless the risk
        is of drawdowns.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rowa_strategy import efficient_frontier, load_prices
    >>> returns = load_prices("sample").pct_change().tail(120)
    >>> ax = plot_frontier(efficient_frontier(ROWAPortfolio(), returns, n_points=5))
    """
    if ("summary", "risk") not in getattr(frontier, "columns", ()):
        raise InputError("Give the table that efficient_frontier returns.")
    risk = (
        "drawdown risk (CDaR)" if frontier.attrs.get("risk") == "drawdown" else "risk"
    )
    ax = style.prepared(
        ax, f"Largest {risk} over the measures", "Mean return per period"
    )
    ax.plot(
        frontier["summary", "risk"],
        frontier["summary", "mean_return"],
        marker="o",
        markersize=4,
        **style.line_style(0),
    )
    style.percent_axes(ax, "xy")
    return ax


def plot_regret(
    model: ROWAPortfolio,
    returns: pd.DataFrame,
    *,
    betas: Sequence[float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot regret against the CVaR level, for ROWA and for single-level portfolios.

    Each single-level portfolio has no regret at its own level and more elsewhere.
    ROWA's highest regret inside its range, which is shaded, is the lowest possible.

    Parameters
    ----------
    model : ROWAPortfolio
        A copy is fitted. The single-level portfolios take over its limits.
    returns : DataFrame of shape (n_observations, n_assets)
        Simple returns to fit on. Regret is measured on all of them, whatever the
        regimes.
    betas : sequence of float, optional
        The single levels. By default the ends and the middle of the range.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> returns = load_prices("sample").pct_change().tail(120)
    >>> ax = plot_regret(ROWAPortfolio(), returns)
    """
    if not isinstance(model, ROWAPortfolio):
        raise InputError(f"Give a ROWAPortfolio, not {type(model).__name__}.")
    return draw_regret(regret_curves(model, returns, betas), ax=ax)
