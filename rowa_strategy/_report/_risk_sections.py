"""The sections of a report that check the forecasts, and that split return and risk."""

from functools import partial

import pandas as pd

from rowa_strategy._backtest import ACCOUNT_ROWS
from rowa_strategy._report._analysis import Analysis
from rowa_strategy._report._forecasts import plot_forecasts
from rowa_strategy._report._page import Page

_MOST_PARTS = 12


def add_forecasts(page: Page, analysis: Analysis) -> None:
    """Set the forecasts of risk against the losses, if there are any."""
    checks = analysis.risk_checks
    if checks.empty:
        return
    name, beta = str(checks.index[0]), checks["beta"].iloc[0]
    page.heading("Did the risk forecasts hold?")
    page.paragraph(analysis.forecast_verdict)
    result = analysis.results[name]
    caption = (
        f"At each decision, {name}'s risk was forecast from earlier returns only. The "
        f"VaR is the loss that {100 * (1 - beta):.3g}% of the periods should exceed, "
        "and the CVaR is their mean loss."
    )
    page.plot(partial(plot_forecasts, result), caption)
    caption = (
        "Kupiec's test asks if the number of losses beyond the VaR fits the forecast, "
        "and Christoffersen's also if they came independently. A p below 0.05 speaks "
        "against the forecast. A ratio of 1 is right, and above 1 the risk was "
        "understated. The in-sample CVaR is the one that the fit itself saw."
    )
    if result.benchmark_returns is not None:
        caption += " A strategy with a benchmark is judged on its losses against that."
    page.table_in_parts(analysis.risk_checks_text(), caption)


def add_attribution(page: Page, analysis: Analysis) -> None:
    """Split the first strategy's return and CVaR, the largest risks first."""
    table = analysis.attribution
    own, account = table.drop(list(ACCOUNT_ROWS)), table.loc[list(ACCOUNT_ROWS)]
    own = own[own.any(axis=1)].sort_values("cvar", key=abs, ascending=False)
    if len(own) > _MOST_PARTS + 1:
        rest = own.iloc[_MOST_PARTS:]
        pooled = rest.sum().to_frame(f"{len(rest)} more").T
        own = pd.concat([own.iloc[:_MOST_PARTS], pooled])
    total = table.sum().to_frame("Total").T
    shown = pd.concat([own, account.rename(index=str.capitalize), total])
    formats = {
        "Mean weight": ".1%",
        "Return": "+.2%",
        f"CVaR {analysis.level:g}": ".3%",
    }
    shown.columns = pd.Index(list(formats))
    page.heading("Where the return and the risk came from")
    page.table(
        shown.rename_axis(str(table.index.name).capitalize()),
        formats=formats,
        caption=f"Each row's part of {analysis.subject}'s return over the whole "
        "backtest, and of its mean loss in the worst periods. A negative part of the "
        "CVaR softened those losses. Cash earns interest, and costs include any fees.",
    )
