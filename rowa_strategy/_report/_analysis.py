"""What several backtests show, as tables, in words and as files.

The first strategy is the subject, and the others are its rivals. One rival is the
baseline. The subject is tested against every rival, and every strategy against the
baseline. The terminal, the page and the exports all read this one analysis.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy._backtest import (
    FIGURES,
    BacktestResult,
    Windowed,
    bootstrap_differences,
    by_calendar_year,
    estimator_of,
    level_of,
    risk_free_of,
    summary_table,
    unbound_strategies,
)
from rowa_strategy._files import write_together
from rowa_strategy._report._export import csv_bytes, json_bytes
from rowa_strategy._report._forecasts import (
    risk_check_text,
    risk_check_verdict,
    risk_checks,
)
from rowa_strategy._report._formatting import in_words
from rowa_strategy._report._sentences import (
    Difference,
    defeats,
    evidence,
    incomplete_mix,
    judgement,
    shown,
    tracking,
    uneven_limits,
)
from rowa_strategy._report._terms import costs_in_brief
from rowa_strategy._trading import AS_BACKTESTED, BACKTESTED_LEVEL, Rate, plain_settings
from rowa_strategy.estimators import InputError, benchmarks_of
from rowa_strategy.notices import suggestion

EXPORTED_FILES = (
    "summary.csv",
    "differences.csv",
    "returns.csv",
    "weights.csv",
    "results.json",
    "forecasts.csv",  # only if there are any
)

# Blocks drawn from fewer returns give intervals that are too narrow to trust.
FEWEST_TO_JUDGE = 60
# Holidays and a weekend can take the first and the last days of a whole year.
_LATEST_OPENING, _EARLIEST_CLOSING = (1, 4), (12, 29)  # month and day


@dataclass(frozen=True)
class Analysis:
    """Judges the first result against the others, and above all the baseline."""

    results: Mapping[str, BacktestResult]
    baseline: str | None = None
    risk_free: Rate = AS_BACKTESTED
    strategies: Mapping[str, Any] = field(default_factory=dict)
    """What was backtested, by name, as far as it is known."""
    beta: float = BACKTESTED_LEVEL
    groups: Any = None
    """The groups of assets by which to split the return and the risk."""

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
    def level(self) -> float:
        """The level of every realised CVaR."""
        return level_of(self.first, self.beta)

    def _label(self, figure: str) -> str:
        return FIGURES[figure][0].format(beta=self.level)

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat the run. A ``Windowed`` brings its own window."""
        shared = (
            result.settings["window"]
            for name, result in self.results.items()
            if not isinstance(self.strategies.get(name), Windowed)
        )
        own = self.first.settings
        return own | {"window": next(shared, own["window"])}

    @property
    def _rivals(self) -> list[str]:
        """The other strategies, the baseline first."""
        return sorted(list(self.results)[1:], key=lambda name: name != self.baseline)

    @property
    def period(self) -> str:
        """The dates and the trading rules, in one line."""
        dates, settings = self.first.returns.index, self.first.settings
        return (
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} returns, "
            f"{settings['engine']} engine, {costs_in_brief(settings)}"
        )

    @property
    def caveats(self) -> list[str]:
        """Say which strategies are free of limits, lack part of a mix, or track."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for name, limits in unbound_strategies(self.strategies).items():
            alike.setdefault(tuple(limits), []).append(name)
        caveats = [uneven_limits(names, list(its)) for its, names in alike.items()]
        for name, result in self.results.items():
            left_out = result.events.loc[result.events["kind"] == "mix", "asset"]
            if len(left_out):
                caveats.append(incomplete_mix(name, list(map(str, left_out.unique()))))
        trackers = [
            name
            for name, strategy in self.strategies.items()
            if benchmarks_of(estimator_of(strategy))
        ]
        return [*caveats, tracking(trackers)] if trackers else caveats

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row of figures for each strategy."""
        return summary_table(self.results, risk_free=self.risk_free, beta=self.level)

    @cached_property
    def attribution(self) -> pd.DataFrame:
        """The parts of the subject's return and CVaR."""
        return self.first.attribution(self.groups, beta=self.level)

    @cached_property
    def risk_checks(self) -> pd.DataFrame:
        """A row for each strategy that forecast its risk. It may be empty."""
        return risk_checks(self.results)

    def risk_checks_text(self) -> pd.DataFrame:
        """Return those checks for reading, with a column for each strategy."""
        return risk_check_text(self.risk_checks)

    @property
    def forecast_verdict(self) -> str:
        """How the forecasts fared, for the first strategy that made any."""
        name, check = next(self.risk_checks.iterrows())
        return risk_check_verdict(str(name), check)

    @cached_property
    def _tested(self) -> dict[tuple[str, str], list[Difference]]:
        """The subject against each rival, then the others against the baseline."""
        if len(self.first.returns) < FEWEST_TO_JUDGE:
            return {}
        tested: dict[tuple[str, str], list[Difference]] = {
            (self.subject, rival): [] for rival in self._rivals
        }
        for rival in self._rivals:
            is_baseline = rival == self._rivals[0]
            judged = self.results if is_baseline else [self.subject]
            pair = {name: self.results[name] for name in [*judged, rival]}
            table = bootstrap_differences(
                pair, rival, risk_free=self.risk_free, beta=self.level
            )
            for name, *difference in table.reset_index().itertuples(index=False):
                tested.setdefault((name, rival), []).append(Difference(*difference))
        return tested

    @property
    def differences(self) -> pd.DataFrame:
        """A row for each pair and figure. Empty if nothing can be tested."""
        rows = [
            (*pair, *difference)
            for pair, tested in self._tested.items()
            for difference in tested
        ]
        return pd.DataFrame(rows, columns=["strategy", "against", *Difference._fields])

    def summary_text(self) -> pd.DataFrame:
        """Return the summary for reading, with a column for each strategy."""
        rows = {
            self._label(figure): [
                shown(figure, value) for value in self.summary[figure]
            ]
            for figure in FIGURES
            if figure in self.summary
        }
        return pd.DataFrame(rows, index=list(self.results)).T

    def yearly_returns(self) -> pd.DataFrame:
        """Return a row for each calendar year, named so that a part of one shows."""
        table = pd.DataFrame({n: r.yearly_returns for n, r in self.results.items()})
        benchmark = self.first.benchmark_returns
        if benchmark is not None:
            table["The benchmark"] = by_calendar_year(benchmark)
        first, last = self.first.returns.index[[0, -1]]
        labels = {year: str(year) for year in table.index}
        if (first.month, first.day) > _LATEST_OPENING:
            labels[first.year] += f" from {first.day} {first:%b}"
        if (last.month, last.day) < _EARLIEST_CLOSING:
            labels[last.year] += f" to {last.day} {last:%b}"
        return table.rename(index=labels).rename_axis("Year")

    def differences_text(self) -> pd.DataFrame:
        """Return the intervals for reading, with a row for each pair."""
        rows = {
            f"{name} against {rival}": {
                self._label(it.figure): it.cell for it in tested
            }
            for (name, rival), tested in self._tested.items()
        }
        return pd.DataFrame(rows).T

    @property
    def headline(self) -> str:
        """The finding, in a sentence or two."""
        if self._tested:
            return self._against(self._rivals[:1])
        gain, risk = (
            shown(figure, self.summary[figure].iloc[0])
            for figure in ("annual_return", "annual_volatility")
        )
        sentence = f"{self.subject} returned {gain} a year at a volatility of {risk}."
        if self._rivals:
            sentence += (
                f" With fewer than {FEWEST_TO_JUDGE} returns, any difference between "
                "the strategies could be chance."
            )
        return sentence

    @property
    def points(self) -> list[str]:
        """The evidence for the headline, the other rivals, and where they won."""
        if not self._tested:
            return defeats(self.summary)
        baseline, *others = self._rivals
        alike: dict[tuple[str, ...], list[str]] = {}
        for rival in others:
            verdicts = tuple(
                difference.verdict for difference in self._tested[self.subject, rival]
            )
            alike.setdefault(verdicts, []).append(rival)
        ours, theirs = self.summary.T[self.subject], self.summary.T[baseline]
        return [
            *(
                evidence(difference, ours, theirs)
                for difference in self._tested[self.subject, baseline]
            ),
            *map(self._against, alike.values()),
            *defeats(self.summary),
        ]

    def _against(self, rivals: list[str]) -> str:
        """Judge the subject against rivals that all get the same verdicts."""
        names = in_words(rivals, at_most=len(rivals))
        return judgement(self.subject, names, self._tested[self.subject, rivals[0]])

    def overview(self) -> dict[str, Any]:
        """Return all but the series, for JSON."""
        checks = {} if self.risk_checks.empty else {"risk_check": self.risk_checks}
        return {
            "finding": [self.headline, *self.points],
            "caveats": self.caveats,
            "summary": self.summary,
            "differences": self.differences.to_dict("records"),
            "beta": self.level,
            "attribution": self.attribution,
            **checks,
            "settings": plain_settings(
                {**self.settings, "risk_free": risk_free_of(self.first, self.risk_free)}
            ),
        }

    def export(self, folder: Path) -> None:
        """Write the tables as CSV files, and all of them as one JSON file."""
        returns = {name: result.returns for name, result in self.results.items()}
        weights = {name: result.weights for name, result in self.results.items()}
        stacked = {name: table for name, table in weights.items() if not table.empty}
        tables = [
            self.summary,
            self.differences.set_index("strategy"),
            pd.DataFrame(returns).rename_axis("date"),
            pd.concat(stacked or weights, names=["strategy", "date"]),
        ]
        content = {**self.overview(), "returns": returns, "weights": weights}
        forecasts = {
            name: result.forecasts
            for name, result in self.results.items()
            if result.forecasts is not None
        }
        if forecasts:
            content["forecasts"] = forecasts
        contents = [*map(csv_bytes, tables), json_bytes(content)]
        *paths, forecasts_path = (folder / name for name in EXPORTED_FILES)
        files = dict(zip(paths, contents, strict=True))
        if forecasts:
            stacked_forecasts = pd.concat(forecasts, names=["strategy", "date"])
            files[forecasts_path] = csv_bytes(stacked_forecasts)
        # An earlier run's forecasts would pass for this one's.
        is_stale = not forecasts and (folder / "results.json").exists()
        write_together(files, obsolete=[forecasts_path] if is_stale else [])


def export_results(
    results: Mapping[str, BacktestResult],
    folder: str | PathLike[str],
    *,
    baseline: str | None = None,
    risk_free: Rate = AS_BACKTESTED,
    beta: float = BACKTESTED_LEVEL,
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
        and ``results.json``, and ``forecasts.csv`` if there are forecasts. It is made
        if need be.
    baseline : str, optional
        The name that differences are taken against. By default the second.
    risk_free : float or Series by date, optional
        Yearly rate for the Sharpe and Sortino ratios; 0.03 is 3%.
    beta : float, optional
        Level of the realised CVaR. By default the backtest's ``beta``, or 0.9.

    Examples
    --------
    >>> import tempfile
    >>> from rowa_strategy import BuyAndHold, backtest_all
    >>> results = backtest_all(
    ...     {"Held": BuyAndHold()}, "sample", start="2022-10-01", engine="vectorized"
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export_results(results, folder)
    ...     sorted(path.name for path in Path(folder).iterdir())
    ['differences.csv', 'results.json', 'returns.csv', 'summary.csv', 'weights.csv']
    """
    Analysis(results, baseline, risk_free, beta=beta).export(Path(folder))
