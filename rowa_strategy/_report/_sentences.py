"""Figures and their intervals, put into words.

A difference between two strategies is clear if its 95% interval leaves out zero.
Only a clear difference is called better or worse.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._backtest import FIGURES, MORE_IS_BETTER
from rowa_strategy._report._formatting import format_value, in_words

_NOUNS = {
    "annual_volatility": "volatility",
    "cvar": "CVaR",
    "sharpe": "Sharpe ratio",
    "tracking_error": "tracking error",
    "relative_cvar": "relative CVaR",
    "information_ratio": "information ratio",
}
_LIMITS = {
    "min_return": "the floor on the mean return",
    "min_weights": "the floor on each weight",
    "max_weights": "the cap on each weight",
    "budget": "the limit on the total invested",
    "GroupLimit": "the limits on groups of assets",
    "LinearLimit": "the limits on exposures",
    "TurnoverLimit": "the limit on turnover",
    "LeverageLimit": "the limit on leverage",
    "HoldingsLimit": "the limit on the number and size of holdings",
    "CVaRLimit": "the cap on CVaR",
    "DrawdownLimit": "the cap on drawdowns",
    "DominanceLimit": "the rule to be no riskier than the reference",
}
# Figures without an interval that people look at first, and the sign of "better".
_CONTESTS = {
    "annual_return": ("highest annual return", 1),
    "max_drawdown": ("smallest drawdown", -1),
}


def shown(figure: str, value: float, *, signed: bool = False) -> str:
    """Return a figure's value as it is printed."""
    return format_value(value, ("+" if signed else "") + FIGURES[figure][1])


class Difference(NamedTuple):
    """One strategy's figure minus another's, with its 95% interval."""

    figure: str
    difference: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        """Better, worse, unclear, or undefined as the Sharpe ratio of cash is."""
        if np.isnan([self.difference, self.low, self.high]).any():
            return "undefined"
        if self.low <= 0 <= self.high:
            return "unclear"
        more_is_better = self.figure in MORE_IS_BETTER
        return "better" if (self.low > 0) == more_is_better else "worse"

    @property
    def interval(self) -> str:
        """The two ends."""
        ends = (shown(self.figure, end, signed=True) for end in (self.low, self.high))
        return " to ".join(ends)

    @property
    def cell(self) -> str:
        """The size and the verdict, over the interval."""
        if self.verdict == "undefined":
            return "-"
        size = shown(self.figure, self.difference, signed=True)
        return f"{size}, {self.verdict}\n{self.interval}"


def judgement(subject: str, rival: str, tested: list[Difference]) -> str:
    """Say where the subject is clearly better, clearly worse, and neither."""
    better, worse = (
        in_words(
            [
                f"a {'higher' if it.low > 0 else 'lower'} {_NOUNS[it.figure]}"
                for it in tested
                if it.verdict == verdict
            ]
        )
        for verdict in ("better", "worse")
    )
    unclear = [_NOUNS[it.figure] for it in tested if it.verdict == "unclear"]
    if not better and not worse:
        return (
            f"{subject} was not clearly better or worse than {rival}. The "
            f"{_differences_in(unclear)} could be chance."
        )
    clear = ", but ".join(filter(None, [better, worse]))
    sentence = f"Against {rival}, {subject} had {clear}."
    if not unclear:
        return sentence
    return f"{sentence} The {_differences_in(unclear)} could be chance."


def _differences_in(figures: list[str]) -> str:
    noun = "differences" if len(figures) > 1 else "difference"
    return f"{noun} in {in_words(figures)}"


def uneven_limits(strategies: list[str], limits: list[str]) -> str:
    """Say that some strategies are free of limits that bind others."""
    verb = "ignore" if len(strategies) > 1 else "ignores"
    named = [_LIMITS.get(limit, f"the limit {limit}") for limit in limits]
    return (
        f"{in_words(strategies, at_most=len(strategies))} {verb} {in_words(named)}, "
        "which other strategies here must keep. So the comparison is not like for like."
    )


def incomplete_mix(strategy: str, assets: list[str]) -> str:
    """Say that a fixed mix was not the one given, on some dates or on all."""
    return (
        f"{strategy} held cash in place of {in_words(assets)}, at some decisions or at "
        "all. A mix cannot buy what is excluded, is no member, or has too few prices."
    )


def tracking(strategies: list[str]) -> str:
    """Say that a benchmark changes what these strategies hold."""
    verb = "track" if len(strategies) > 1 else "tracks"
    return (
        f"{in_words(strategies, at_most=len(strategies))} now {verb} the benchmark: "
        "risk here means falling behind it, and not losing money. To compare with it "
        "and not track it, give it as --mix A=W,... or add index to --strategies."
    )


def evidence(difference: Difference, ours: pd.Series, theirs: pd.Series) -> str:
    """Give the two values behind a difference, and its interval."""
    noun = _NOUNS[difference.figure]
    if difference.verdict == "undefined":
        return f"The {noun}s cannot be compared."
    figure = difference.figure
    return (
        f"{noun[0].upper()}{noun[1:]}: {shown(figure, ours[figure])} for {ours.name}, "
        f"{shown(figure, theirs[figure])} for {theirs.name}. With 95% confidence, the "
        f"difference is {difference.interval}."
    )


def defeats(summary: pd.DataFrame) -> list[str]:
    """Name those that beat the first strategy in return or in drawdown."""
    sentences = []
    for figure, (prize, sign) in _CONTESTS.items():
        values = summary[figure]
        best = int((sign * values).fillna(-np.inf).argmax())
        theirs, ours = (shown(figure, values.iloc[at]) for at in (best, 0))
        if theirs != ours:
            sentences.append(
                f"{values.index[best]} had the {prize}: {theirs}, against {ours} "
                f"for {values.index[0]}."
            )
    return sentences
