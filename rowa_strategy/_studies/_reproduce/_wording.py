"""The verdicts in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rowa_strategy._report import in_words
from rowa_strategy._studies._reproduce._paper import TABLE_NUMBERS
from rowa_strategy._studies._reproduce._rivals import (
    ALL,
    BASELINES,
    FILTERED,
    FILTERED_RIVAL,
    PAPER,
    TRADING,
    VARIANCE,
    WITHOUT_COSTS,
)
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
EXTENDED_METHOD = (
    "The number in a name is the window, in days; filtered days are 500 days rescaled "
    "to the day's volatility. ROWA has the range 0.5 to 0.9. All trade the same dates, "
    "from the 501st return. Figures are those of a day, and turnover that of a refit. "
    "The last two columns are the change in CVaR, with a 95% interval from a paired "
    "block bootstrap that draws the same dates in all markets. The filter's settings "
    "were first tried on these markets, so its gain here is not a fresh test."
)
_TRADING_TITLES = ("Without costs", "With next-close fills, drift and 10 basis points")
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
        parts = []
        for verdict, phrase in _PHRASES.items():
            markets = [MARKETS[name].title for name in found.index[found == verdict]]
            if markets:
                parts.append(f"{phrase} on {in_words(markets)}")
        sentences.append(f"{title}: the claim {'; '.join(parts)}.")
    return sentences


def verdict_table(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return one family's verdicts as text."""
    percent = verdicts[["change", "low", "high", "paper"]].map(
        "{:+z.1%}".format, na_action="ignore"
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


def _means(extended: pd.DataFrame, trading: str) -> pd.DataFrame:
    return pd.DataFrame(extended.xs(trading).xs(ALL))


def extended_headline(extended: pd.DataFrame) -> str:
    """Say where ROWA stands against minimum variance, without costs."""
    rows = _means(extended, WITHOUT_COSTS)

    def change(model: str, against: str, name: str) -> str:
        ends = [against, f"{against}_low", f"{against}_high"]
        size, low, high = rows[ends].loc[model].to_numpy(dtype=float)
        doubt = "" if high < 0 or low > 0 else ", which could be chance"
        side = "less" if size < 0 else "more"
        return f"{abs(size):.1%} {side} CVaR than {name}{doubt}."

    paper = "the paper's ROWA"
    return (
        "Without costs, "
        f"minimum variance had {change(VARIANCE, 'against_paper', paper)} "
        f"Filtered ROWA had {change(FILTERED, 'against_paper', paper)} "
        "Ledoit-Wolf on the same filtered days had "
        f"{change(FILTERED_RIVAL, 'against_filtered', 'filtered ROWA')}"
    )


def extended_tables(extended: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the extended study as text, by title."""
    tables = {}
    for trading, title in zip(TRADING, _TRADING_TITLES, strict=True):
        rows = _means(extended, trading)
        table = rows[["cvar", "sd", "mean"]].map("{:.3%}".format)
        table.columns = pd.Index(["CVaR 0.9", "SD", "Mean"])
        table["Turnover"] = rows["turnover"].map("{:.1%}".format)
        for against, model in BASELINES.items():
            cells = rows[[against, f"{against}_low", f"{against}_high"]].apply(
                lambda row: "{:+z.1%} ({:+z.1%} to {:+z.1%})".format(*row), axis=1
            )
            table[f"Against {model}"] = cells.mask(cells.index == model, "-")
        tables[f"{title}: means over the markets."] = table.rename_axis("Strategy")
    changes = extended.xs(WITHOUT_COSTS)["against_paper"].drop(ALL)
    by_market = {
        MARKETS[market].title: changes[market].drop(PAPER).map("{:+z.1%}".format)
        for market in changes.index.unique("market")
    }
    title = f"CVaR against {PAPER} in each market, without costs."
    return tables | {title: pd.DataFrame(by_market).rename_axis("Strategy")}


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
    for switch in ("all_refit_days", "investor", "extended"):
        if settings.get(switch):
            words.append(f"--{switch.replace('_', '-')}")
    if settings["engine"] == "zipline":
        words.append("--engine zipline")
    return " ".join(words)
