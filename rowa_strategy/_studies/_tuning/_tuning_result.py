"""What ``tune`` returns, and the same in words and tables."""

import textwrap
from collections.abc import Mapping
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
from rowa_strategy._studies._tuning._candidates import RANGE, Parameters
from rowa_strategy._studies._tuning._measures import (
    CRITERIA,
    HEADINGS,
    heading_and_format,
)
from rowa_strategy.estimators import CVaRRange, ROWAPortfolio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range = tuple[float, float]
_ENDS = ["beta_low", "beta_high"]
_CLEAR = ("better", "worse")
# Of a value in a table. A longer one is cut short.
_MOST_LETTERS, _MOST_PAIRS = 48, 3


@dataclass(frozen=True, eq=False, repr=False)
class TuningResult:
    """The ranking of the candidates, and how its winner did on dates it never saw.

    The figures are those of ``BacktestResult.summary``, and ``regret`` as ``tune``
    describes it. All are fractions; ``cvar`` and ``regret`` are losses of a period.

    Attributes
    ----------
    best_range, default_range : tuple of float, or None
        The ``beta_range`` of the winner and of the default, if they have one.
    ranking : DataFrame of shape (n_candidates, n_parameters + n_figures)
        The parameters that were varied, then the figures of the search, by rank from
        1. A range is the two columns ``beta_low`` and ``beta_high``.
        The winner's figures here were picked for being best, so they flatter it.
    holdout : DataFrame of shape (2, n_parameters + n_figures)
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

    best_range: Range | None
    default_range: Range | None
    ranking: pd.DataFrame
    holdout: pd.DataFrame
    differences: pd.DataFrame
    backtests: dict[str, BacktestResult]
    settings: dict[str, Any]

    @property
    def best_params(self) -> Parameters:
        """The winner's value of each parameter that was varied."""
        return _parameters(self.holdout)[0]

    @property
    def default_params(self) -> Parameters:
        """The default's value of each parameter that was varied."""
        return _parameters(self.holdout)[1]

    def __repr__(self) -> str:
        best = labels(self.holdout)[0]
        return f"<TuningResult: {best}, of {len(self.ranking)} candidates>"

    def _repr_html_(self) -> str:
        search, final = titles(self)
        tables = {
            final: readable(self.holdout, self.settings),
            f"{search}: the best": readable(self.ranking.head(10), self.settings),
        }
        return notebook_html(conclusion(self), tables)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the search's scores: a heat map of ranges, or else a dot for each."""
        from rowa_strategy._studies._tuning._score_plots import draw_dots, draw_heat_map

        column = CRITERIA[self.settings["scoring"]]
        heading, spec = heading_and_format(column, self.settings)
        if varies_only_the_range(self):
            return draw_heat_map(self.ranking, column, heading, spec, ax)
        texts = _parameter_texts(self.ranking)
        names = pd.Index(texts.agg(" | ".join, axis=1), name=" | ".join(texts.columns))
        default = " | ".join(_parameter_texts(self.holdout).iloc[1])
        scores = self.ranking[column].set_axis(names)
        return draw_dots(scores, default, heading, spec, ax)


def range_of(estimator: Any) -> Range | None:
    """Return the range of levels that an estimator regrets over, if it has one."""
    if isinstance(estimator, ROWAPortfolio) and estimator.risk_set is None:
        return CVaRRange(estimator.beta_range)._ends()
    return None


def varies_only_the_range(result: TuningResult) -> bool:
    """Tell whether the candidates differ in nothing else."""
    return result.best_params.keys() == {RANGE}


def parameter_table(by_name: Mapping[str, Parameters]) -> pd.DataFrame:
    """Return a row for each candidate. A range takes two columns."""
    columns: dict[str, Any] = {}
    for parameter in next(iter(by_name.values())):
        values = [each[parameter] for each in by_name.values()]
        if parameter == RANGE:
            columns.update(zip(_ENDS, zip(*values, strict=True), strict=True))
        else:
            # Only values of one plain type share a dtype, so that None or 20 stay so.
            kinds = {type(value) for value in values}
            is_plain = len(kinds) == 1 and pd.api.types.is_number(values[0])
            columns[parameter] = pd.Series(values, dtype=None if is_plain else object)
    return pd.DataFrame(columns).set_axis(list(by_name))


def _parameters(table: pd.DataFrame) -> list[Parameters]:
    """Invert `parameter_table`, for a table that also has the figures."""
    varied = [name for name in table.columns if name not in HEADINGS]
    rows = []
    for values in zip(*(table[name].tolist() for name in varied), strict=True):
        row = dict(zip(varied, values, strict=True))
        if _ENDS[0] in row:
            row = {RANGE: tuple(row.pop(end) for end in _ENDS)} | row
        rows.append(row)
    return rows


def _value_text(name: str, value: Any) -> str:
    if name == RANGE:
        return "{:g} to {:g}".format(*value)
    if isinstance(value, list | tuple):
        return ", ".join(_value_text(name, part) for part in value) or "none"
    if isinstance(value, Mapping) and 0 < len(value) <= _MOST_PAIRS:
        return ", ".join(f"{key}={_value_text(name, it)}" for key, it in value.items())
    if isinstance(value, str | int | float):
        return format_value(value, "g" if isinstance(value, float) else "")
    text = "none" if value is None else repr(value)
    return textwrap.shorten(text, _MOST_LETTERS, placeholder=" ...")


def labels(table: pd.DataFrame) -> list[str]:
    """Name each row's candidate, as in "range 0.5 to 0.9, window 60"."""
    return [
        ", ".join(
            f"{'range' if name == RANGE else name} {_value_text(name, value)}"
            for name, value in parameters.items()
        )
        for parameters in _parameters(table)
    ]


def _parameter_texts(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {name: _value_text(name, value) for name, value in parameters.items()}
        for parameters in _parameters(table)
    ]
    return pd.DataFrame(rows, table.index).rename(columns={RANGE: "Range"})


def readable(table: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Return the ranking or the final stretch as text for people."""
    shown = _parameter_texts(table)
    for figure in filter(table.__contains__, HEADINGS):
        heading, spec = heading_and_format(figure, settings)
        shown[heading] = table[figure].apply(format_value, spec=spec)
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
    """Say how many were tried, which won, and how it then did beside the default."""
    column = CRITERIA[result.settings["scoring"]]
    heading, spec = heading_and_format(column, result.settings)
    best, default = labels(result.holdout)
    n_tried = len(result.ranking)
    if _default_won(result):
        tried = "No other candidate was tried"
        if n_tried > 1:
            tried = f"Of {n_tried} candidates, none beat it on {heading} in the search"
        return f"Keep the default ({default}). {tried}."
    ours, theirs = (format_value(value, spec) for value in result.holdout[column])
    verdict = "That difference could be chance"
    if column not in result.differences.index:
        verdict = "There is no test of whether that difference is chance"
    elif not _is_short(result) and _verdict(result, column) in _CLEAR:
        verdict = f"It did {_verdict(result, column)} by more than chance would explain"
    return (
        f"Of {n_tried} candidates, the search chose {best}. On the final stretch its "
        f"{heading} was {ours}, against {theirs} for the default ({default}). "
        f"{verdict}."
    )


def _default_won(result: TuningResult) -> bool:
    """Go by the names, and by the figures, as a name may cut a long value short."""
    best, default = labels(result.holdout)
    figures = result.holdout.filter(list(HEADINGS))
    return best == default and len(figures.drop_duplicates()) == 1


def _verdict(result: TuningResult, figure: str) -> str:
    return Difference(figure, *result.differences.loc[figure]).verdict


def _is_short(result: TuningResult) -> bool:
    return len(result.backtests["default"].returns) < FEWEST_TO_JUDGE


def intervals(result: TuningResult) -> list[str]:
    """Say of each difference on the final stretch whether chance could explain it."""
    if _default_won(result):
        return []
    if _is_short(result):
        return [
            f"The final stretch has fewer than {FEWEST_TO_JUDGE} returns, so any "
            "difference could be chance."
        ]
    sentences = []
    for figure, row in result.differences.iterrows():
        heading, spec = heading_and_format(str(figure), result.settings)
        difference, low, high = (format_value(value, f"+{spec}") for value in row)
        is_clear = _verdict(result, str(figure)) in _CLEAR
        judged = "is more than chance" if is_clear else "could be chance"
        sentences.append(
            f"{heading}, winner minus default: {difference}, which {judged} "
            f"(95% interval {low} to {high})."
        )
    return sentences
