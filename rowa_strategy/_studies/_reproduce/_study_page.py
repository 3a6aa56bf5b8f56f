"""The study on one page: the verdicts first, then the tables and figures."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from rowa_strategy._report import Page, versions
from rowa_strategy._studies._reproduce import _figures as figures, _wording as wording
from rowa_strategy._studies._reproduce._paper import EQUAL, FAMILY_TITLES, TABLE_NUMBERS
from rowa_strategy._studies._reproduce._tables import COMPOSITION
from rowa_strategy.bundles import MARKETS

_STATISTICS = ("Min", "Q1", "Median", "Q3", "Max", "Mean", "SD", "Sharpe")
_HEADINGS = {heading.lower(): heading for heading in _STATISTICS} | COMPOSITION


def report(
    tables: Mapping[int, pd.DataFrame],
    verdicts: pd.DataFrame,
    returns: Mapping[str, Mapping[str, pd.DataFrame]],
    settings: Mapping[str, Any],
    extended: pd.DataFrame | None,
) -> Page:
    """Return the page."""
    page = Page("Benati and Conde's ROWA study, reproduced", wording.protocol(settings))
    first = next(iter(returns))
    leading = verdicts.loc[[first]].droplevel("family")
    page.finding(
        f"{FAMILY_TITLES[first].capitalize()} family. {wording.headline(leading)}",
        wording.findings(leading),
    )
    if extended is not None:
        _add_extended(page, extended)
    for family, by_market in returns.items():
        page.heading(f"The {FAMILY_TITLES[family]} family")
        _add_verdicts(page, verdicts.loc[[family]].droplevel("family"))
        of_returns, of_composition = TABLE_NUMBERS[family]
        _add_figures(page, tables[of_returns], tables[of_composition], by_market)
    for number, table in tables.items():
        _add_table(page, number, table)
    _add_sources(page, returns[first], settings)
    return page


def _add_extended(page: Page, extended: pd.DataFrame) -> None:
    page.heading("Beyond the paper: minimum variance and filtered days")
    page.paragraph(wording.extended_headline(extended))
    for title, table in wording.extended_tables(extended).items():
        page.paragraph(title)
        page.table(table.map(lambda cell: cell.replace(" (", "\n(")))
    page.paragraph(wording.EXTENDED_METHOD)


def _add_verdicts(page: Page, verdicts: pd.DataFrame) -> None:
    page.plot(
        partial(figures.draw_verdicts, verdicts),
        "Left of zero, realistic ROWA does better.",
        height=5.0,
    )
    page.table(wording.verdict_table(verdicts), caption=wording.METHOD)


def _add_figures(
    page: Page,
    of_returns: pd.DataFrame,
    of_composition: pd.DataFrame,
    returns: Mapping[str, pd.DataFrame],
) -> None:
    plot = partial(page.plot, height=figures.height(len(returns)))
    plot(
        partial(figures.draw_wealth, returns),
        "What 1 grew to from the paper's start day, for one strategy of each kind. "
        "The scale is logarithmic where wealth spans more than a factor of three.",
    )
    optimised = of_composition.drop(index=EQUAL, level="model")
    for column in ("max_weight", "turnover"):
        plot(
            partial(figures.draw_scatter, optimised, "herfindahl", column),
            f"{_HEADINGS[column]} against the Herfindahl index. 1/N lies far off to "
            "the lower left, and is not shown.",
        )
    plot(
        partial(figures.draw_scatter, of_returns, "sd", "mean"),
        "The mean of a period's return against its SD.",
    )


def _add_table(page: Page, number: int, table: pd.DataFrame) -> None:
    family = next(name for name, pair in TABLE_NUMBERS.items() if number in pair)
    of_returns = "sd" in table
    subject = "returns" if of_returns else "composition"
    page.heading(f"Table {number}: {subject}, {FAMILY_TITLES[family]}")
    page.paragraph(
        "Returns of one period, in percent. Sharpe is 100 times the mean over the SD."
        if of_returns
        else "Means over the refits. Turnover is the share of wealth sold at a refit."
    )
    if number == 1:
        page.paragraph(
            "The paper's figure is in brackets. Of the public markets, only the Dow "
            "Jones can match it: the others hold other stocks, and Mibtel is weekly."
        )
    for market, rows in table.groupby("market", sort=False):
        text = rows.droplevel("market").rename_axis(MARKETS[str(market)].title)
        text = text.map("{:.3f}".format)
        shown = text.filter(list(_HEADINGS))
        if number == 1:
            printed = text.filter(like="paper_").set_axis(shown.columns, axis=1)
            shown = shown + " (" + printed + ")"
        page.table(shown.rename(columns=_HEADINGS))


def _add_sources(
    page: Page, returns: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]
) -> None:
    page.heading("Data, settings and versions")
    page.paragraph(
        "The study is S. Benati and E. Conde, A robust ordered weighted averaging "
        "loss model for portfolio optimization, Computers & Operations Research, "
        "2024. The public prices stand in for the paper's, and list survivors "
        "only, which flatters returns. RR-CVaR cuts the window into 3 or 5 "
        "consecutive blocks; that is our reading of the paper's samples."
    )
    page.facts(
        {
            MARKETS[name].title: f"{len(table):,} returns traded, from "
            f"{table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}. Refit every "
            f"{MARKETS[name].rebalance_every} on the last {MARKETS[name].window}. "
            f"{_origin(name)}"
            for name, table in returns.items()
        }
    )
    page.code(wording.command(settings))
    page.facts(versions())


def _origin(market: str) -> str:
    own = MARKETS[market].original
    return f"From the file {own.name}." if own else MARKETS[market].credit
