"""A backtest's forecasts of risk against its losses: in a table, words and a plot."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from rowa_strategy._backtest import BacktestResult, forecast_periods
from rowa_strategy._report import _plot_style as style
from rowa_strategy._report._formatting import format_value

# A test's p-value below this is taken for more than chance.
_SIGNIFICANT = 0.05
_ROWS = {
    "breaches": ("Losses beyond the VaR", ",.0f"),
    "expected_breaches": ("Expected", ",.1f"),
    "breach_share": ("Share of the periods", ".1%"),
    "kupiec_p": ("Kupiec's p", ".3f"),
    "christoffersen_p": ("Christoffersen's p", ".3f"),
    "cvar_ratio": ("Realised / forecast CVaR", ".2f"),
    "in_sample_ratio": ("Realised / in-sample CVaR", ".2f"),
}


def risk_checks(results: Mapping[str, BacktestResult]) -> pd.DataFrame:
    """Return a row for each strategy that has forecasts to check."""
    checks = {
        name: result.risk_check()
        for name, result in results.items()
        if result.forecasts is not None and len(forecast_periods(result))
    }
    return pd.DataFrame(checks).T.rename_axis("strategy")


def risk_check_text(checks: pd.DataFrame) -> pd.DataFrame:
    """Return the checks for reading, with a column for each strategy."""
    rows = {
        label: [format_value(value, spec) for value in checks[figure]]
        for figure, (label, spec) in _ROWS.items()
    }
    return pd.DataFrame(rows, index=list(checks.index)).T


def risk_check_verdict(name: str, check: "pd.Series[float]") -> str:
    """Say how one strategy's forecasts fared."""
    judged = "That is within chance."
    if check["kupiec_p"] < _SIGNIFICANT:
        is_low = check["breaches"] > check["expected_breaches"]
        judged = f"That is too {'many' if is_low else 'few'} to be chance."
    sentences = [
        f"{name} lost more than its forecast VaR at {check['beta']:g} in "
        f"{check['breaches']:,.0f} of {check['n_periods']:,.0f} periods, where about "
        f"{check['expected_breaches']:,.0f} were expected.",
        judged,
    ]
    if check["independence_p"] < _SIGNIFICANT:
        sentences.append(
            "Such losses were not independent, as when a crisis brings many."
        )
    if pd.notna(check["cvar_ratio"]):
        sentences.append(
            f"Its realised CVaR was {check['cvar_ratio']:.2f} times the forecast."
        )
    return " ".join(sentences)


def plot_forecasts(result: BacktestResult, *, ax: Axes | None = None) -> Axes:
    """Plot the forecast VaR and CVaR through time, and the losses beyond that VaR.

    Parameters
    ----------
    result : BacktestResult
        Of a backtest with ``forecast=True``.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, backtest
    >>> options = {"start": "2022-07-01", "engine": "vectorized", "forecast": True}
    >>> ax = plot_forecasts(backtest(ROWAPortfolio(), "sample", **options))
    """
    beta, periods = result.risk_check()["beta"], forecast_periods(result)
    is_loss = periods["loss"] > 0
    within, breaches = periods[is_loss & ~periods["breach"]], periods[periods["breach"]]
    # Periods with no forecast stay as gaps in the lines.
    lines = periods.reindex(result.returns.index)
    ax = style.prepared(ax, "", "Loss in a period")
    handles = [
        *ax.plot(lines["cvar"], drawstyle="steps-mid", **style.line_style(0)),
        *ax.plot(lines["var"], drawstyle="steps-mid", **style.line_style(2)),
        *ax.plot(breaches["loss"], "x", color=style.colour(1), markersize=3.5),
        *ax.plot(within["loss"], ".", color="#B8BFC7", markersize=2.5, zorder=1),
    ]
    names = [f"Forecast CVaR {beta:g}", f"Forecast VaR {beta:g}"]
    style.legend(ax, handles, [*names, "Loss beyond the VaR", "Other loss"])
    style.date_axis(ax)
    style.percent_axes(ax, "y")
    return ax
