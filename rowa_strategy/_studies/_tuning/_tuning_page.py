"""A search in words and tables, for the terminal and for a page."""

import pandas as pd

from rowa_strategy._report import Page, format_value, versions
from rowa_strategy._studies._tuning._criteria import CRITERIA, FIGURES
from rowa_strategy._studies._tuning._tuning_result import Range, TuningResult

FORMATS = dict(FIGURES.values())
CAUTION = (
    "The winner was picked for its score in the search, so that score flatters it. "
    "Judge it by the final stretch."
)
UNITS = (
    "CVaR and regret are losses of one period; the other figures are yearly. Regret "
    "is against the best fixed portfolio in hindsight, at the levels 0.5 to 0.9."
)


def _label(pair: Range) -> str:
    return "{:g} to {:g}".format(*pair)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking or the final stretch with headings for people."""
    ends = table[["beta_low", "beta_high"]].itertuples(index=False, name=None)
    columns = {heading: table[name] for name, (heading, _) in FIGURES.items()}
    shown = pd.DataFrame({"Range": list(map(_label, ends)), **columns})
    return shown.rename_axis("Rank" if table.index.name == "rank" else None)


def titles(result: TuningResult) -> tuple[str, str]:
    """Return the titles of the search and of the final stretch."""
    return (
        "The search, {} to {}".format(*result.settings["search"]),
        "The final stretch, unseen by the search, {} to {}".format(
            *result.settings["holdout"]
        ),
    )


def conclusion(result: TuningResult) -> str:
    """Say which range won, and how it then did beside the default."""
    column, more_is_better = CRITERIA[result.settings["scoring"]]
    heading, spec = FIGURES[column]
    best, default = _label(result.best_range), _label(result.default_range)
    if result.best_range == result.default_range:
        return f"No range beat the default, {default}, on {heading} in the search."
    ours, theirs = result.holdout[column]
    outcome = "better" if (ours > theirs) == more_is_better else "worse"
    if format_value(ours, spec) == format_value(theirs, spec):
        outcome = "no better"
    return (
        f"The range {best} won the search. On the final stretch it did {outcome} "
        f"than the default, {default}: {heading} was {format_value(ours, spec)} "
        f"against {format_value(theirs, spec)}."
    )


def intervals(result: TuningResult) -> list[str]:
    """Say of each difference on the final stretch whether chance could explain it."""
    if result.best_range == result.default_range:
        return []
    sentences = []
    for figure, row in result.differences.iterrows():
        heading, spec = FIGURES[str(figure)]
        difference, low, high = (format_value(value, f"+{spec}") for value in row)
        judged = "beyond" if row["low"] > 0 or row["high"] < 0 else "within"
        sentences.append(
            f"{heading}, winner less default: {difference}, {judged} chance "
            f"(95% interval {low} to {high})."
        )
    return sentences


def tuning_page(result: TuningResult, source: str) -> Page:
    """Return a page that starts with the final stretch."""
    search, final = titles(result)
    page = Page("A search over ranges of CVaR levels", source)
    page.finding(conclusion(result), intervals(result))
    page.heading(final)
    page.table(readable(result.holdout), formats=FORMATS, caption=UNITS)
    page.heading(search)
    page.paragraph(CAUTION)
    page.plot(
        lambda ax: result.plot(ax=ax),
        "The winner is framed. On the diagonal, a range is a single CVaR level.",
        height=4.2,
    )
    ranked = readable(result.ranking).set_index("Range")
    page.table(ranked, formats=FORMATS, caption="Best first.")
    page.heading("Settings and versions")
    rules = {k: v for k, v in result.settings.items() if not isinstance(v, list)}
    page.facts(rules | versions())
    return page
