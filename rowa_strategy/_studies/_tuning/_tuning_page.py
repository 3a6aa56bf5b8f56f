"""A search in words and tables, for the terminal and for a page."""

from typing import Any

import pandas as pd

from rowa_strategy._report import (
    FEWEST_TO_JUDGE,
    Page,
    format_value,
    notebook_html,
    versions,
)
from rowa_strategy._studies._tuning._criteria import CRITERIA, HEADINGS
from rowa_strategy._studies._tuning._tuning_result import Range, TuningResult

FORMATS = dict(HEADINGS.values())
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
    columns = {
        heading: table[name] for name, (heading, _) in HEADINGS.items() if name in table
    }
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
    heading, spec = HEADINGS[column]
    best, default = _label(result.best_range), _label(result.default_range)
    if result.best_range == result.default_range:
        return f"No range beat the default, {default}, on {heading} in the search."
    ours, theirs = (format_value(value, spec) for value in result.holdout[column])
    outcome = f"it cannot be told from the default, {default}"
    if column not in result.differences.index:
        outcome = f"it is not tested against the default, {default}"
    elif _is_clear(gap := result.differences.loc[column], result):
        side = "better" if (gap["difference"] > 0) == more_is_better else "worse"
        outcome = f"it did {side} than the default, {default}, beyond chance"
    return (
        f"The range {best} won the search. On the final stretch {outcome}: {heading} "
        f"was {ours} against {theirs}."
    )


def _is_clear(gap: Any, result: TuningResult) -> bool:
    """Tell whether an interval leaves out 0, and has the returns to be trusted."""
    return not _is_short(result) and bool(gap["low"] > 0 or gap["high"] < 0)


def _is_short(result: TuningResult) -> bool:
    return len(result.backtests["default"].returns) < FEWEST_TO_JUDGE


def intervals(result: TuningResult) -> list[str]:
    """Say of each difference on the final stretch whether chance could explain it."""
    if result.best_range == result.default_range:
        return []
    if _is_short(result):
        return [
            f"With fewer than {FEWEST_TO_JUDGE} returns in the final stretch, no "
            "difference can be told from chance."
        ]
    sentences = []
    for figure, row in result.differences.iterrows():
        heading, spec = HEADINGS[str(figure)]
        difference, low, high = (format_value(value, f"+{spec}") for value in row)
        judged = "beyond" if _is_clear(row, result) else "within"
        sentences.append(
            f"{heading}, winner less default: {difference}, {judged} chance "
            f"(95% interval {low} to {high})."
        )
    return sentences


def in_notebook(result: TuningResult) -> str:
    """Return the conclusion, the final stretch and the best ranges as HTML."""
    search, final = titles(result)
    return notebook_html(
        conclusion(result),
        {
            final: readable(result.holdout),
            f"{search}: the best ranges": readable(result.ranking.head(10)),
        },
        FORMATS,
    )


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
