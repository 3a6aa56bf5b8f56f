"""Rank the candidates on the earlier dates, and test the winner on the rest.

The best of many backtests owes part of its score to luck. So the search is given only
the prices up to a decision day. From that day on, the winner and the default are
traded afresh, and only their difference there is judged.

All candidates trade the same dates: they start once the longest window is full, and
each makes its first decision on that day, whatever its schedule.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import joblib
import pandas as pd

from rowa_strategy._backtest import (
    MORE_IS_BETTER,
    BacktestResult,
    Progress,
    Windowed,
    bootstrap_differences,
    run_backtests,
)
from rowa_strategy._studies._tuning._candidates import RANGE, Candidate
from rowa_strategy._studies._tuning._measures import (
    CRITERIA,
    RELATIVE,
    Results,
    measure,
)
from rowa_strategy._studies._tuning._tuning_result import (
    TuningResult,
    parameter_table,
    range_of,
)
from rowa_strategy._trading import Timeline, TradingOptions, members_by_date
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import (
    Assets,
    InputError,
    benchmark_columns,
    benchmarks_of,
    informed_clone,
)
from rowa_strategy.notices import suggestion, tell

# The bootstrap needs this many.
_FEWEST_RETURNS = 10
_LONGEST_NAME = 200  # A value may be a whole table.


def search(
    candidates: Sequence[Candidate],
    prices: Prices,
    *,
    scoring: str,
    holdout: float,
    n_jobs: int | None,
    progress: Progress | None,
) -> TuningResult:
    """Carry out ``tune``. The first candidate is the default."""
    default = candidates[0]
    _check_scoring(scoring, candidates)
    longest = max(candidate.options.window for candidate in candidates)
    timeline = Timeline.plan(prices, replace(default.options, window=longest))
    split = _first_unseen_decision(timeline, holdout)
    on_offer = _on_offer(default, prices)

    def table(named: Mapping[str, Candidate], results: Results) -> pd.DataFrame:
        parameters = parameter_table({k: it.parameters for k, it in named.items()})
        figures = measure(results, on_offer, default.options.window)
        return parameters.join(figures)

    named = {_name(it, number): it for number, it in enumerate(candidates, 1)}
    # Forecasts change no trade, and only the final stretch's results are kept.
    plain = {
        name: replace(it, options=replace(it.options, forecast=False))
        for name, it in named.items()
    }
    seen = _Stretch(prices.rows(slice(split + 1)), timeline.first_day)
    searched = seen.backtest(plain, n_jobs, progress)
    ranking = _feasible_first(_ranked(table(named, searched), scoring), searched)

    finalists = {"winner": named[ranking.index[0]], "default": default}
    final = _Stretch(prices, split).backtest(finalists, n_jobs)
    differences = bootstrap_differences(final, "default")
    rules = replace(default.options, start=None, end=None).given()
    dates = {"search": _span(searched), "holdout": _span(final)}
    return TuningResult(
        best_range=range_of(finalists["winner"].estimator),
        default_range=range_of(default.estimator),
        ranking=ranking.set_axis(pd.RangeIndex(1, len(ranking) + 1, name="rank")),
        holdout=table(finalists, final),
        differences=differences.droplevel("strategy"),
        backtests=final,
        settings={"scoring": scoring, **rules, **dates},
    )


@dataclass(frozen=True)
class _Stretch:
    """Prices, and the day of the first decision on them."""

    prices: Prices
    first_day: int

    def backtest(
        self,
        candidates: Mapping[str, Candidate],
        n_jobs: int | None,
        progress: Progress | None = None,
    ) -> dict[str, BacktestResult]:
        """Backtest each candidate. Those that trade by the same rules run together."""
        groups: dict[str | None, dict[str, Candidate]] = {}
        for name, candidate in candidates.items():
            rules = joblib.hash(vars(candidate.options) | {"window": None})
            groups.setdefault(rules, {})[name] = candidate
        results: dict[str, BacktestResult] = {}
        for position, group in enumerate(groups.values()):
            own = progress and partial(_show_part, progress, position, len(groups))
            results |= self._backtest_alike(group, n_jobs, own)
        return {name: results[name] for name in candidates}

    def _backtest_alike(
        self,
        group: Mapping[str, Candidate],
        n_jobs: int | None,
        progress: Progress | None,
    ) -> dict[str, BacktestResult]:
        first = next(iter(group.values()))
        # Ranges under the same limits solve each level's best risk only once.
        together = first.parameters.keys() == {RANGE} and not first.options.forecast
        strategies = {}
        for name, candidate in group.items():
            model = candidate.estimator
            if together:
                model = informed_clone(model, universe=self.prices.closes.columns)
                # Each fit starts with a clone, which copies a list name by name.
                model.universe = pd.Index(model.universe)
            strategies[name] = Windowed(model, candidate.options.window)
        options = self._from_first_day(first.options)
        return run_backtests(
            strategies, self.prices, options, n_jobs, progress, together=together
        )

    def _from_first_day(self, options: TradingOptions) -> TradingOptions:
        """Start here, with one more decision if the schedule would begin later."""
        dates = self.prices.dates
        options = replace(options, start=dates[self.first_day + 1])
        days = Timeline.plan(self.prices, options).decision_days
        if days[0] == self.first_day:
            return options
        return replace(options, rebalance_every=list(dates[[self.first_day, *days]]))


def _show_part(
    progress: Progress, part: int, n_parts: int, done: int, total: int
) -> None:
    progress(part * total + done, n_parts * total)


def _name(candidate: Candidate, number: int) -> str:
    """Return the name by which an error in a backtest refers to the candidate."""
    values = (f"{name}={value!r}" for name, value in candidate.parameters.items())
    return textwrap.shorten(f"candidate {number}: {', '.join(values)}", _LONGEST_NAME)


def _check_scoring(scoring: str, candidates: Sequence[Candidate]) -> None:
    if not isinstance(scoring, str) or scoring not in CRITERIA:
        raise InputError(
            f"scoring must be one of {', '.join(CRITERIA)}, not {scoring!r}."
            f"{suggestion(scoring, CRITERIA)}"
        )
    if scoring in RELATIVE and not all(
        benchmarks_of(it.estimator) for it in candidates
    ):
        raise InputError(f"scoring={scoring!r} needs an estimator with a benchmark.")


def _on_offer(default: Candidate, prices: Prices) -> pd.DataFrame:
    """Return the prices of the assets that the best portfolio in hindsight may hold."""
    barred = [*default.options.exclude, *benchmark_columns(default.estimator)]
    is_barred = Assets(prices.closes.columns).mask("exclude or benchmark", barred)
    closes = prices.closes
    if default.options.assets is not None:
        members = members_by_date(default.options.assets, prices.dates, closes.columns)
        closes = closes.where(members)
    return closes.loc[:, ~is_barred]


def _first_unseen_decision(timeline: Timeline, holdout: float) -> int:
    """Return the day on whose close the search ends and the final stretch begins."""
    if not isinstance(holdout, Real) or not 0 < holdout < 1:
        raise InputError(
            f"holdout is the share of the dates to keep back, between 0 and 1, such "
            f"as 0.25. Got {holdout!r}."
        )
    days = timeline.decision_days
    split = days[min(round(len(days) * (1 - holdout)), len(days) - 1)]
    n_seen, n_unseen = split - timeline.first_day, timeline.last_day - split
    if min(n_seen, n_unseen) < _FEWEST_RETURNS:
        raise InputError(
            f"The search would have {n_seen} returns and the final stretch "
            f"{n_unseen}, but each needs {_FEWEST_RETURNS}. Give more dates, or change "
            "holdout or rebalance_every."
        )
    return split


def _ranked(table: pd.DataFrame, scoring: str) -> pd.DataFrame:
    column = CRITERIA[scoring]
    if table[column].isna().all():
        raise InputError(
            f"No candidate has a {scoring} on these prices. Choose another scoring."
        )
    ascending = column not in MORE_IS_BETTER
    return table.sort_values(column, ascending=ascending, kind="stable")


def _feasible_first(ranking: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Put last the candidates whose limits were never met. Cash has no risk to rank.

    A winner that could not decide on some dates stays, with a notice.
    """
    n_missed = {
        name: int((result.events["kind"] == "infeasible").sum())
        for name, result in results.items()
    }
    idle = [
        it for it in ranking.index if n_missed[it] and not results[it].leverage.any()
    ]
    for name in idle:
        tell(
            "infeasible", f"{name} is ranked last, as no portfolio ever met its limits."
        )
    ranking = ranking.loc[[*ranking.index.drop(idle), *idle]]
    winner = ranking.index[0]
    if n_missed[winner] and winner not in idle:
        tell(
            "infeasible",
            f"The winner, {winner}, found no portfolio within its limits at "
            f"{n_missed[winner]} of its decisions, and kept its holdings or its cash. "
            "Its score is partly due to that.",
        )
    return ranking


def _span(results: Results) -> list[Any]:
    settings = next(iter(results.values())).settings
    return [settings["start"], settings["end"]]
