"""A search on one page."""

from rowa_strategy._report import Page, versions
from rowa_strategy._studies._tuning._tuning_result import (
    TuningResult,
    conclusion,
    intervals,
    readable,
    titles,
)

CAUTION = (
    "The winner was picked for its score in the search, so that score flatters it. "
    "Judge it by the final stretch."
)
UNITS = (
    "CVaR and regret are losses of one period; the other figures are yearly. Regret "
    "is against the best fixed portfolio in hindsight, at the levels 0.5 to 0.9."
)


def tuning_page(result: TuningResult, source: str) -> Page:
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
    page.heading("Settings and versions")
    rules = {k: v for k, v in result.settings.items() if not isinstance(v, list)}
    page.facts(rules | versions())
    return page
