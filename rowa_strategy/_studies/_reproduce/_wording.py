"""The verdicts in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rowa_strategy._report import in_words
from rowa_strategy._studies._reproduce._paper import TABLE_NUMBERS
from rowa_strategy._studies._reproduce._verdicts import CLAIMS
from rowa_strategy.bundles import MARKETS

METHOD = (
    "For the lowest SD, the change is the best realistic ROWA against the best other "
    "strategy; the paper does not claim it for Hang Seng. For the other claims it is "
    "the mean of the three realistic ranges against CVaR. From and To bound a 95% "
    "interval, from a paired stationary bootstrap. A claim holds if that lies below "
    "zero, fails if it lies above, and is otherwise unclear. A clear fall of under "
    "5%, where 10% is claimed, is called weaker."
)
_PHRASES = {
    "holds": "holds",
    "weaker": "is weaker",
    "unclear": "is unclear",
    "fails": "fails",
}


def headline(verdicts: pd.DataFrame) -> str:
    """Sum up one family's verdicts."""
    sd = verdicts.xs("sd", level="claim")
    others = verdicts.drop(index="sd", level="claim")
    return (
        f"Realistic ROWA has the lowest SD in {(sd['change'] < 0).sum()} of "
        f"{len(sd)} markets, and beyond chance in {(sd['high'] < 0).sum()}. The "
        f"claimed fall in concentration and turnover holds in "
        f"{(others['verdict'] == 'holds').sum()} of {len(others)} cases."
    )


def findings(verdicts: pd.DataFrame) -> list[str]:
    """Say of each claim in which markets it holds, for one family."""
    sentences = []
    for claim, title in CLAIMS.items():
        found = verdicts.xs(claim, level="claim")["verdict"]
        parts = [
            f"{phrase} on {in_words([MARKETS[name].title for name in markets])}"
            for verdict, phrase in _PHRASES.items()
            if len(markets := found.index[found == verdict])
        ]
        sentences.append(f"{title}: the claim {'; '.join(parts)}.")
    return sentences


def verdict_table(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return one family's verdicts as text."""
    percent = verdicts[["change", "low", "high", "paper"]].map(
        "{:+.1%}".format, na_action="ignore"
    )
    table = pd.DataFrame(
        {
            "Verdict": verdicts["verdict"],
            "Change": percent["change"],
            "From": percent["low"],
            "To": percent["high"],
            "Paper": percent["paper"],
        }
    ).dropna(axis=1, how="all")
    if verdicts["starts"].max() > 1:
        counts = verdicts[["starts_lower", "starts"]].astype(str)
        table["Lower on"] = counts["starts_lower"] + " of " + counts["starts"]
    titles = {name: market.title for name, market in MARKETS.items()}
    return table.rename(index=titles | CLAIMS).rename_axis(["Market", "Claim"])


def protocol(settings: Mapping[str, Any]) -> str:
    """Say under which conditions the study ran."""
    trading = (
        "Next-close fills, drifting weights and 10 basis points of cost"
        if settings["investor"]
        else "Same-close fills, constant weights and no costs, as in the paper"
    )
    days = (
        "Figures are means over every possible refit day"
        if settings["all_refit_days"]
        else "One schedule of refits"
    )
    return f"{trading}. {days}."


def command(settings: Mapping[str, Any]) -> str:
    """Return the command that runs this study again."""
    words = ["rowa reproduce"]
    if settings["markets"] != list(MARKETS):
        words += settings["markets"]
    if len(settings["families"]) < len(TABLE_NUMBERS):
        words += [f"--family {family}" for family in settings["families"]]
    words += ["--all-refit-days"] * settings["all_refit_days"]
    words += ["--investor"] * settings["investor"]
    words += ["--engine zipline"] * (settings["engine"] == "zipline")
    return " ".join(words)
