"""What several backtests show, as tables and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rowa_strategy._backtest import BacktestResult, bootstrap_differences, summary_table
from rowa_strategy._export import to_json, write_csv
from rowa_strategy._formats import format_value, in_words
from rowa_strategy.estimators._errors import InputError, suggestion

# Blocks drawn from fewer returns give intervals that are too narrow to trust.
_FEWEST_RETURNS = 60

_FIGURES = {
    "annual_return": ("Annual return", ".2%"),
    "annual_volatility": ("Annual volatility", ".2%"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "sortino": ("Sortino ratio", ".2f"),
    "max_drawdown": ("Largest drawdown", ".1%"),
    "calmar": ("Calmar ratio", ".2f"),
    "cvar": ("CVaR 0.9 of a period", ".3%"),
    "annual_turnover": ("Annual turnover", ".0%"),
    "annual_cost": ("Annual costs", ".2%"),
    "herfindahl": ("Herfindahl index", ".3f"),
    "largest_weight": ("Largest weight", ".1%"),
    "n_holdings": ("Holdings", ".1f"),
    "max_leverage": ("Highest leverage", ".2f"),
}


class _Tested(NamedTuple):
    noun: str
    lower_is_better: bool


_TESTED = {
    "annual_volatility": _Tested("volatility", True),
    "cvar": _Tested("CVaR", True),
    "sharpe": _Tested("Sharpe ratio", False),
}


def _shown(figure: str, value: float, sign: str = "") -> str:
    return format_value(value, sign + _FIGURES[figure][1])


def _interval(figure: str, row: "pd.Series[float]") -> str:
    if row.isna().any():
        return "-"
    size, low, high = (
        _shown(figure, row[k], "+") for k in ("difference", "low", "high")
    )
    return f"{size}, {_verdict(figure, row)}\n{low} to {high}"


def _verdict(figure: str, row: "pd.Series[float]") -> str:
    if row.isna().any():
        return "undefined"
    if row["low"] <= 0 <= row["high"]:
        return "unclear"
    return "better" if (row["high"] < 0) == _TESTED[figure].lower_is_better else "worse"


@dataclass(frozen=True)
class Analysis:
    """Judges the first result against the others, and above all the baseline."""

    results: Mapping[str, BacktestResult]
    baseline: str | None = None
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        results = self.results.values() if isinstance(self.results, Mapping) else ()
        if not results or not all(isinstance(r, BacktestResult) for r in results):
            raise InputError("Give a dict of results by name, as backtest_all returns.")
        for name, result in self.results.items():
            if not result.returns.index.equals(self.first.returns.index):
                raise InputError(
                    f"{name!r} and {self.subject!r} cover different dates. Run them "
                    "together with backtest_all."
                )
        if self.baseline is not None and self.baseline not in self._rivals:
            raise InputError(
                f"The baseline must be a strategy other than the first, not "
                f"{self.baseline!r}.{suggestion(self.baseline, self._rivals)}"
            )

    @property
    def subject(self) -> str:
        """The name of the strategy that the finding is about."""
        return next(iter(self.results))

    @property
    def first(self) -> BacktestResult:
        """The subject's result."""
        return self.results[self.subject]

    @property
    def _rivals(self) -> list[str]:
        """The other strategies, the baseline first."""
        return sorted(list(self.results)[1:], key=lambda name: name != self.baseline)

    @property
    def period(self) -> str:
        """The dates and the trading rules, in one line."""
        dates, settings = self.first.returns.index, self.first.settings
        costs = f"costs of {bps:g} bps" if (bps := settings["cost_bps"]) else "no costs"
        return (
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} returns, "
            f"{settings['engine']} engine, {costs}"
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row of figures for each strategy."""
        return summary_table(self.results, risk_free=self.risk_free)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Intervals for the subject against each rival, and each against the baseline.

        The index is (strategy, against, figure). Empty if nothing can be tested.
        """
        names = ["strategy", "against", "figure"]
        rows: dict[tuple[str, str, str], Any] = {}
        if len(self.first.returns) >= _FEWEST_RETURNS:
            for rival in self._rivals:
                judged = self.results if rival == self._rivals[0] else [self.subject]
                pair = {name: self.results[name] for name in [*judged, rival]}
                table = bootstrap_differences(pair, rival, risk_free=self.risk_free)
                for (name, figure), row in zip(table.index, table.values, strict=True):
                    rows[name, rival, figure] = row
        index = pd.MultiIndex.from_tuples(list(rows), names=names)
        return pd.DataFrame(list(rows.values()), index, ["difference", "low", "high"])

    def _difference(self, name: str, rival: str, figure: str) -> "pd.Series[float]":
        return self.differences.T[name, rival, figure]

    def summary_text(self) -> pd.DataFrame:
        """Return the summary for reading, with a column for each strategy."""
        rows = {
            label: [_shown(figure, value) for value in self.summary[figure]]
            for figure, (label, _) in _FIGURES.items()
        }
        return pd.DataFrame(rows, index=list(self.results)).T

    def differences_text(self) -> pd.DataFrame:
        """Return the intervals for reading, with a row for each pair."""
        rows: dict[str, dict[str, str]] = {}
        for (name, rival, figure), row in self.differences.T.to_dict("series").items():
            cell = _interval(figure, row)
            rows.setdefault(f"{name} against {rival}", {})[_FIGURES[figure][0]] = cell
        return pd.DataFrame(rows).T

    @property
    def headline(self) -> str:
        """The finding, in a sentence or two."""
        if not self.differences.empty:
            return self._against(self._rivals[0])
        gain, risk = (
            _shown(figure, self.summary[figure].iloc[0])
            for figure in ("annual_return", "annual_volatility")
        )
        sentence = f"{self.subject} returned {gain} a year at a volatility of {risk}."
        if self._rivals:
            sentence += (
                f" With fewer than {_FEWEST_RETURNS} returns, no difference between "
                "the strategies can be told from chance."
            )
        return sentence

    @property
    def points(self) -> list[str]:
        """The evidence for the headline, the other rivals, and where they won."""
        if self.differences.empty:
            return self._defeats()
        evidence = [self._evidence(figure) for figure in _TESTED]
        return [*evidence, *map(self._against, self._rivals[1:]), *self._defeats()]

    def _against(self, rival: str) -> str:
        found: dict[str, list[str]] = {"better": [], "worse": [], "unclear": []}
        for figure, (noun, lower_is_better) in _TESTED.items():
            verdict = _verdict(figure, self._difference(self.subject, rival, figure))
            if verdict in ("better", "worse"):
                lower = lower_is_better == (verdict == "better")
                noun = f"a {'lower' if lower else 'higher'} {noun}"
            found.setdefault(verdict, []).append(noun)
        better, worse, unclear = (in_words(found[k]) for k in list(found)[:3])
        if not better and not worse:
            return f"{self.subject} and {rival} cannot be told apart in {unclear}."
        clear = ", but ".join(filter(None, [better, worse]))
        sentence = f"Against {rival}, {self.subject} had {clear}."
        if len(found["unclear"]) > 1:
            return f"{sentence} The differences in {unclear} could be chance."
        if unclear:
            return f"{sentence} The difference in {unclear} could be chance."
        return sentence

    def _evidence(self, figure: str) -> str:
        rival = self._rivals[0]
        ours, theirs = (
            _shown(figure, self.summary[figure][name]) for name in (self.subject, rival)
        )
        row = self._difference(self.subject, rival, figure)
        sentence = f"{_FIGURES[figure][0]}: {ours} against {theirs}"
        if row.isna().any():
            return f"{sentence}."
        low, high = (_shown(figure, row[end], "+") for end in ("low", "high"))
        return f"{sentence}; the gap's 95% interval is {low} to {high}."

    def _defeats(self) -> list[str]:
        """Name the winners in the untested figures that people look at first."""
        contests = {
            "annual_return": ("highest annual return", 1),
            "max_drawdown": ("smallest drawdown", -1),
        }
        sentences = []
        for figure, (prize, sign) in contests.items():
            values = self.summary[figure]
            best = int((sign * values).fillna(-float("inf")).argmax())
            theirs, ours = (_shown(figure, values.iloc[at]) for at in (best, 0))
            if theirs != ours:
                sentences.append(
                    f"{values.index[best]} had the {prize}: {theirs}, against {ours} "
                    f"for {self.subject}."
                )
        return sentences

    def overview(self) -> dict[str, Any]:
        """Return all but the series, for JSON."""
        return {
            "finding": [self.headline, *self.points],
            "summary": self.summary,
            "differences": self.differences.reset_index().to_dict("records"),
            "settings": {**self.first.settings, "risk_free": self.risk_free},
        }

    def export(self, folder: Path) -> None:
        """Write the tables as CSV files, and all of them as one JSON file."""
        returns = {name: result.returns for name, result in self.results.items()}
        weights = {name: result.weights for name, result in self.results.items()}
        stacked = {name: table for name, table in weights.items() if not table.empty}
        tables = {
            "summary": self.summary,
            "differences": self.differences,
            "returns": pd.DataFrame(returns).rename_axis("date"),
            "weights": pd.concat(stacked or weights, names=["strategy", "date"]),
        }
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        content = {**self.overview(), "returns": returns, "weights": weights}
        (folder / "results.json").write_text(to_json(content) + "\n", encoding="utf-8")


def export_results(
    results: Mapping[str, BacktestResult],
    folder: str | PathLike[str],
    *,
    baseline: str | None = None,
    risk_free: float = 0.0,
) -> None:
    """Write the summary, differences, returns and weights as CSV and JSON.

    Text that a spreadsheet would run as a formula gets a leading apostrophe in the
    CSV files. Numbers are fractions, written in full.

    Parameters
    ----------
    results : dict of BacktestResult by name
        What ``backtest_all`` returns.
    folder : path
        Gets ``summary.csv``, ``differences.csv``, ``returns.csv``, ``weights.csv``
        and ``results.json``. It is made if need be.
    baseline : str, optional
        The name that differences are taken against. By default the second.
    risk_free : float, default 0
        Yearly rate for the Sharpe and Sortino ratios; 0.03 is 3%.
    """
    Analysis(results, baseline, risk_free).export(Path(folder))
