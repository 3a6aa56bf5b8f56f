"""What ``tune`` returns, and the same in words and tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rowa_strategy._backtest import BacktestResult
from rowa_strategy._report import (
    FEWEST_TO_JUDGE,
    Difference,
    format_value,
    notebook_html,
)
from rowa_strategy._studies._tuning._measures import CRITERIA, HEADINGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range = tuple[float, float]
_CLEAR = ("better", "worse")


@dataclass(frozen=True, eq=False, repr=False)
class TuningResult:
    """The ranking of the ranges, and how its winner did on dates it never saw.

    The figures are those of ``BacktestResult.summary``, and ``regret`` as ``tune``
    describes it. All are fractions; ``cvar`` and ``regret`` are losses of a period.

    Attributes
    ----------
    best_range, default_range : tuple of float
        The winner, and the estimator's own range.
    ranking : DataFrame of shape (n_ranges, n_figures)
        ``beta_low``, ``beta_high`` and the figures of the search, by rank from 1.
        The winner's figures here were picked for being best, so they flatter it.
    holdout : DataFrame of shape (2, n_figures)
        The same columns on the final stretch, for "winner" and "default".
    differences : DataFrame with columns difference, low, high
        The winner less the default on the final stretch, with a 95% bootstrap
        interval, for ``annual_volatility``, ``cvar`` and ``sharpe``.
    backtests : dict of BacktestResult
        Of "winner" and "default" on the final stretch.
    settings : dict
        ``scoring``, the rules of trading, and the first and last date of the
        ``search`` and of the ``holdout``.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, tune
    >>> result = tune(ROWAPortfolio(), "sample", ranges=[(0.9, 1)], start="2022-06-01")
    >>> result.holdout.index.tolist()
    ['winner', 'default']
    """

    best_range: Range
    default_range: Range
    ranking: pd.DataFrame
    holdout: pd.DataFrame
    differences: pd.DataFrame
    backtests: dict[str, BacktestResult]
    settings: dict[str, Any]

    def __repr__(self) -> str:
        return f"<TuningResult: {self.best_range} of {len(self.ranking)} ranges>"

    def _repr_html_(self) -> str:
        search, final = titles(self)
        tables = {
            final: readable(self.holdout),
            f"{search}: the best ranges": readable(self.ranking.head(10)),
        }
        return notebook_html(conclusion(self), tables)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the search's scores as a heat map of beta_low against beta_high."""
        from rowa_strategy._studies._tuning._heat_map import draw_heat_map

        return draw_heat_map(self.ranking, CRITERIA[self.settings["scoring"]], ax)


def _label(pair: Range) -> str:
    return "{:g} to {:g}".format(*pair)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking or the final stretch as text for people."""
    ends = table[["beta_low", "beta_high"]].itertuples(index=False, name=None)
    columns = {
        heading: table[name].apply(format_value, spec=spec)
        for name, (heading, spec) in HEADINGS.items()
        if name in table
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
    column = CRITERIA[result.settings["scoring"]]
    heading, spec = HEADINGS[column]
    best, default = _label(result.best_range), _label(result.default_range)
    if result.best_range == result.default_range:
        return f"No range beat the default, {default}, on {heading} in the search."
    ours, theirs = (format_value(value, spec) for value in result.holdout[column])
    outcome = f"it cannot be told from the default, {default}"
    if column not in result.differences.index:
        outcome = f"it is not tested against the default, {default}"
    elif not _is_short(result) and (side := _verdict(result, column)) in _CLEAR:
        outcome = f"it did {side} than the default, {default}, beyond chance"
    return (
        f"The range {best} won the search. On the final stretch {outcome}: {heading} "
        f"was {ours} against {theirs}."
    )


def _verdict(result: TuningResult, figure: str) -> str:
    return Difference(figure, *result.differences.loc[figure]).verdict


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
        judged = "beyond" if _verdict(result, str(figure)) in _CLEAR else "within"
        sentences.append(
            f"{heading}, winner less default: {difference}, {judged} chance "
            f"(95% interval {low} to {high})."
        )
    return sentences
