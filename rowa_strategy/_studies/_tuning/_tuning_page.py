"""A search on one page."""

from collections.abc import Iterable

from rowa_strategy._report import Page, in_words, versions
from rowa_strategy._studies._tuning._score_plots import MOST_DOTS
from rowa_strategy._studies._tuning._tuning_result import (
    TuningResult,
    conclusion,
    intervals,
    readable,
    titles,
    varies_only_the_range,
)
from rowa_strategy._trading import plain_settings
from rowa_strategy.notices import Notice, notice_table

CAUTION = (
    "The winner was picked for its score in the search, so that score flatters it. "
    "Judge it by the final stretch."
)
UNITS = (
    "CVaR and regret are losses of one period; the other figures are yearly. Regret "
    "is against the best fixed long-only portfolio in hindsight, whatever the limits, "
    "at the levels 0.5 to 0.9."
)


def tuning_page(result: TuningResult, source: str, notices: Iterable[Notice]) -> Page:
    """Return a page that starts with the final stretch."""
    search, final = titles(result)
    varied = [name.replace("beta_range", "the range") for name in result.best_params]
    page = Page(f"A search over {in_words(varied)}", source)
    page.finding(conclusion(result), intervals(result))
    page.heading(final)
    page.table(readable(result.holdout, result.settings).T, caption=UNITS)
    page.heading(search)
    page.paragraph(CAUTION)
    n_tried = len(result.ranking)
    if varies_only_the_range(result):
        caption = "The winner is framed. On the diagonal, a range is one CVaR level."
        page.plot(result.plot, caption, height=4.2)
    else:
        caption = "The best candidates, the winner on top. The line is the default."
        page.plot(result.plot, caption, height=2 + 0.3 * min(n_tried, MOST_DOTS + 1))
    ranked = readable(result.ranking, result.settings)
    page.table(ranked, index=False, caption=f"All {n_tried} candidates, best first.")
    page.heading("Data, settings and versions")
    page.notices(notice_table(notices), "Notices on the data and the trading")
    rules = {
        k: v
        for k, v in plain_settings(result.settings).items()
        if not isinstance(v, list)
    }
    page.facts(rules | versions())
    return page
