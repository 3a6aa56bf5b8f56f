"""The report on a comparison of strategies."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator

from rowa_strategy._backtest import BacktestResult, Windowed, estimator_of, risk_free_of
from rowa_strategy._report import _plots as plots
from rowa_strategy._report._analysis import Analysis
from rowa_strategy._report._formatting import in_words
from rowa_strategy._report._page import Page, versions
from rowa_strategy._report._regret_curves import draw_regret, regret_curves
from rowa_strategy._report._risk_sections import add_attribution, add_forecasts
from rowa_strategy._report._terms import account_facts, members_facts
from rowa_strategy._trading import (
    AS_BACKTESTED,
    BACKTESTED_LEVEL,
    Decider,
    Decision,
    Rate,
    Timeline,
    TradingOptions,
    describe_table,
)
from rowa_strategy.bundles import Prices, read_prices
from rowa_strategy.estimators import (
    EqualWeightPortfolio,
    FixedWeightPortfolio,
    InfeasibleError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
    TimeLimitError,
    notes_on_risks,
)
from rowa_strategy.notices import Trait, kinds_with, muted, notice_table

_MOST_ASSETS = 40
_FILLS = {"next_close": "the next close", "same_close": "the close of the decision"}
_HOLDS = {"shares": "shares, so weights drift", "weights": "constant weights"}


@dataclass(frozen=True)
class Inputs:
    """What went into the backtests. The page leaves out what is not known."""

    prices: Prices | None
    source: str = ""
    command: str = ""
    settings_file: str = ""


def write_report(
    results: Mapping[str, BacktestResult],
    path: str | PathLike[str] = "rowa-report.html",
    *,
    baseline: str | None = None,
    risk_free: Rate = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
    groups: Any = None,
    strategies: Mapping[str, Any] | None = None,
    prices: pd.DataFrame | None = None,
) -> Path:
    """Write one HTML file that compares backtests and needs no network.

    Parameters
    ----------
    results : dict of BacktestResult by name
        What ``backtest_all`` returns. The finding is about the first.
    path : path, default "rowa-report.html"
    baseline : str, optional
        The name to judge the first against. By default the second.
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe and Sortino ratios; 0.03 is 3%.
    beta : float, optional
        Level of the realised CVaR. By default the backtest's ``beta``, or 0.9.
    groups : dict or Series, optional
        Split the first strategy's return and risk by these, as in ``attribution``.
    strategies : dict, optional
        What was passed to ``backtest_all``, so that the report can list it.
    prices : DataFrame of shape (n_dates, n_assets), optional
        The same, so that the report can identify the data. Given both, it also
        plots regret against the CVaR level for the first ``ROWAPortfolio``.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import tempfile
    >>> from rowa_strategy import BuyAndHold, backtest_all
    >>> results = backtest_all(
    ...     {"Held": BuyAndHold()}, "sample", start="2022-10-01", engine="vectorized"
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(results, f"{folder}/report.html").name
    'report.html'
    """
    inputs = Inputs(None if prices is None else read_prices(prices))
    analysis = Analysis(results, baseline, risk_free, strategies or {}, beta, groups)
    comparison_page(analysis, inputs).write(Path(path))
    return Path(path)


def comparison_page(analysis: Analysis, inputs: Inputs) -> Page:
    """Lay out the finding, the evidence, and what is needed to get it again."""
    others = list(analysis.results)[1:]
    rivals = in_words(others) if len(others) < 3 else f"{len(others)} other strategies"
    page = Page(
        f"{analysis.subject} against {rivals}" if rivals else analysis.subject,
        ", ".join(filter(None, [inputs.source, analysis.period])),
    )
    page.finding(analysis.headline, analysis.points)
    _add_tables(page, analysis)
    _add_plots(page, analysis)
    add_attribution(page, analysis)
    add_forecasts(page, analysis)
    _add_regret(page, analysis, inputs)
    _add_data(page, analysis, inputs)
    _add_settings(page, analysis, inputs)
    page.heading("Versions")
    page.facts(versions())
    return page


def _add_tables(page: Page, analysis: Analysis) -> None:
    page.heading("Figures")
    caption = (
        "Drawdown and CVaR are losses: less is better. The CVaR is the realised mean "
        f"loss in the worst {100 * (1 - analysis.level):.3g}% of the periods. Turnover "
        "is the share of wealth sold. The "
        "Herfindahl index (the sum of squared weights), the largest weight and the "
        "holdings are means over the decisions."
    )
    if "tracking_error" in analysis.summary:
        caption += (
            " Tracking error, relative CVaR and information ratio are the volatility, "
            "CVaR and Sharpe ratio of the return less the benchmark's."
        )
    page.table_in_parts(analysis.summary_text(), caption)
    for caveat in analysis.caveats:
        page.paragraph(caveat)
    if not analysis.differences.empty:
        page.heading("Are the differences real?")
        page.table_in_parts(
            analysis.differences_text(),
            "The first strategy of each pair minus the second, with a 95% "
            "interval from a paired block bootstrap. A difference whose interval "
            "holds zero could be chance. Each interval stands alone: among many, "
            "about one in twenty misses by luck.",
            width=3,
        )


def _add_plots(page: Page, analysis: Analysis) -> None:
    results = analysis.results
    height = 3.6 + 0.12 * len(results)  # the legend grows
    page.heading("Performance")
    for plot, caption in {
        plots.plot_wealth: "What 1 invested at the start grew to, after costs.",
        plots.plot_drawdown: "How far wealth stood below its highest so far.",
        plots.plot_risk_return: "Return against risk. Up and to the left is better.",
    }.items():
        page.plot(partial(plot, results), caption, height=height)
    page.heading("Returns by calendar year")
    page.table_in_parts(analysis.yearly_returns(), "After costs.", "+.1%")
    n_held = int(analysis.first.weights.any().sum())
    if n_held:
        page.heading("Holdings")
        page.plot(
            partial(plots.plot_holdings, analysis.first, max_assets=_MOST_ASSETS),
            f"The target weights of {analysis.subject}: a row for each asset, the "
            "largest on average first. White is not held.",
            height=1.5 + 0.17 * min(n_held, _MOST_ASSETS + 1),
        )


def _estimators(analysis: Analysis) -> dict[str, Any]:
    return {
        name: estimator_of(strategy)
        for name, strategy in analysis.strategies.items()
        if name in analysis.results
    }


def _fits(settings: Mapping[str, Any]) -> str:
    """Say which returns each fit sees."""
    if settings.get("expanding"):
        return f"all earlier returns, at least {settings['window']}"
    return f"the last {settings['window']} returns"


def _schedule(every: int | str | list[str]) -> str:
    if isinstance(every, list):
        return f"On the dates given: {in_words(every)}"
    if isinstance(every, str):
        period, edge = every.split("_")  # such as "month_end"
        which = {"start": "first", "end": "last"}[edge]
        return f"On the {which} trading day of each {period}"
    return "Every period" if every == 1 else f"Every {every} periods"


def _method(model: Any, settings: Mapping[str, Any]) -> str:
    """Say what an estimator minimises, if it is ROWA, and what it is fitted on."""
    seen = _fits(settings)
    scenarios = getattr(model, "scenarios", None)
    if scenarios is not None:
        seen = f"the scenarios that {scenarios!r} makes of {seen}"
    if isinstance(model, FixedWeightPortfolio):
        return "Traded back to its given weights at each decision"
    if isinstance(model, MaxReturnPortfolio):
        return f"The most expected return within the limits, on {seen}"
    if isinstance(model, MaxRatioPortfolio):
        return f"The most expected return over CVaR {model.beta:g}, on {seen}"
    if not isinstance(model, ROWAPortfolio):
        return f"Fitted on {seen}"
    if model.n_regimes > 1:
        seen = f"each of {model.n_regimes} blocks of {seen}"
    if model.risk_set is not None:
        return f"Regret over {model.risk_set}, on {seen}"
    low, high = model.beta_range
    return f"Regret over the CVaR levels from {low:g} to {high:g}, on {seen}"


def _last_fit(model: ROWAPortfolio, result: BacktestResult, prices: Prices) -> Decision:
    """Take the last decision again, from the holdings of that day."""
    date, options = (
        result.regret.dropna().index[-1],
        TradingOptions.among(result.settings),
    )
    options.periods_per_year, options.forecast = result.periods_per_year, False
    day = len(prices.closes.loc[:date]) - 1
    timeline = Timeline(prices, [day], day, options.window, options.expanding)
    window = timeline.under(options).window_at(day)
    held = result.holdings.reindex(index=[date], columns=prices.closes.columns)
    decider = Decider.following(options, model)
    return decider.decide(window, held.fillna(0).to_numpy()[0], with_model=True)


def _add_regret(page: Page, analysis: Analysis, inputs: Inputs) -> None:
    """Show why ROWA differs from minimum CVaR, on the window of its last decision."""
    models = _estimators(analysis)
    name = next((n for n, it in models.items() if isinstance(it, ROWAPortfolio)), None)
    if name is None or inputs.prices is None:
        return
    result = analysis.results[name]
    if result.regret.isna().all():
        return
    try:
        # The backtest has judged or told these.
        with muted(*kinds_with(Trait.JUDGED | Trait.REPEATED)):
            last = _last_fit(models[name], result, inputs.prices)
            if last.returns is None:  # It kept the holdings.
                return
            curves = regret_curves(last.model, last.returns)
            notes = notes_on_risks(last.model)
    except (InfeasibleError, TimeLimitError):  # The report is worth more than a plot.
        return
    page.heading("Regret")
    page.paragraph(
        "Regret is a portfolio's CVaR minus the lowest CVaR that any portfolio within "
        "the limits has at that level. A minimum-CVaR portfolio has none at its own "
        "level, and more at the others. ROWA makes the largest regret over its whole "
        "set of measures as small as it can be."
    )
    seen = f"the {len(last.returns)} returns up to the last decision"
    if last.model.scenarios is not None:
        seen = f"the scenarios made of {seen}"
    caption = (
        f"{name} and single-level portfolios, fitted and measured on {seen}, "
        f"{last.date:%Y-%m-%d}."
    )
    page.plot(partial(draw_regret, curves), " ".join([caption, *notes]))


def _add_data(page: Page, analysis: Analysis, inputs: Inputs) -> None:
    facts = {"Source": inputs.source}
    if inputs.prices is not None:
        prices = inputs.prices.closes
        first, last = prices.index[[0, -1]]
        facts["Prices"] = f"{len(prices):,} dates, {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        if inputs.prices.conversion is not None:
            facts["Currency"] = inputs.prices.conversion.currency
        facts[f"Assets ({prices.shape[1]})"] = in_words(
            list(prices.columns), at_most=100
        )
        rows = pd.util.hash_pandas_object(prices).to_numpy()
        facts["Fingerprint"] = hashlib.sha256(rows.tobytes()).hexdigest()[:16]
    facts["Periods a year"] = str(analysis.first.periods_per_year)
    facts["Data check"] = analysis.first.findings or "Nothing suspect."
    page.heading("Data")
    page.facts({name: fact for name, fact in facts.items() if fact})
    result = analysis.first
    page.notices(notice_table(result.notices), "Notices on the data and the settings")
    page.notices(
        result.events, f"Events that changed the trading of {analysis.subject}"
    )
    page.paragraph(
        "A backtest is no promise of returns. Prices that list only the companies "
        "that survived flatter every strategy."
    )


def _add_settings(page: Page, analysis: Analysis, inputs: Inputs) -> None:
    settings = analysis.settings
    page.heading("Settings")
    methods = {
        name: _method(model, analysis.results[name].settings)
        for name, model in _estimators(analysis).items()
        if hasattr(model, "fit") and not isinstance(model, EqualWeightPortfolio)
    }
    page.facts(methods or {"Fits": f"On {_fits(settings)}"})
    excluded = in_words([str(asset) for asset in settings.get("exclude", ())])
    page.facts(
        members_facts(settings)
        | ({"Never bought": excluded} if excluded else {})
        | {
            "Decisions": _schedule(settings["rebalance_every"]),
            "Orders fill at": _FILLS[settings["fill"]],
            "Held between fits": _HOLDS[settings["hold"]],
        }
        | account_facts(settings, risk_free_of(analysis.first, analysis.risk_free))
    )
    if inputs.command:
        page.rerun(inputs.settings_file, inputs.command)
        return
    page.paragraph("To run this again, pass these to backtest_all:")
    lines = []
    for name, table in {"strategies": analysis.strategies, "options": settings}.items():
        entries = [f"    {key!r}: {_in_full(value)}," for key, value in table.items()]
        if entries:
            lines += [f"{name} = {{", *entries, "}"]
    page.code("\n".join(lines))


def _in_full(value: Any) -> str:
    """Return a repr. scikit-learn would cut a long one short."""
    if isinstance(value, BaseEstimator):
        return str(value.__repr__(N_CHAR_MAX=100_000))
    if isinstance(value, pd.Series | pd.DataFrame):
        return f"<{describe_table(value)}>"
    if isinstance(value, Windowed):
        return f"Windowed({_in_full(value.estimator)}, {value.window})"
    return repr(value)
