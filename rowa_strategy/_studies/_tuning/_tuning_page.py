"""A search on one page."""

from collections.abc import Iterable

from rowa_strategy._report import Page, versions
from rowa_strategy._studies._tuning._tuning_result import (
    TuningResult,
    conclusion,
    intervals,
    readable,
    titles,
)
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
    page = Page("A search over ranges of CVaR levels", source)
    page.finding(conclusion(result), intervals(result))
    page.heading(final)
    page.table(readable(result.holdout), caption=UNITS)
    page.heading(search)
    page.paragraph(CAUTION)
    page.plot(
        result.plot,
        "The winner is framed. On the diagonal, a range is a single CVaR level.",
        height=4.2,
    )
    ranked = readable(result.ranking).set_index("Range")
    page.table(ranked, caption="Best first.")
    page.heading("Data, settings and versions")
    page.notices(notice_table(notices), "Notices on the data and the trading")
    rules = {k: v for k, v in result.settings.items() if not isinstance(v, list)}
    page.facts(rules | versions())
    return page
