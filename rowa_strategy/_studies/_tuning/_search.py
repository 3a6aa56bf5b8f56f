"""``tune``: rank the candidates on the earlier dates, and test the winner on the rest.

The best of many backtests owes part of its score to luck. So the search is given only
the prices up to a decision day. From that day on, the winner and the default are
traded afresh, and only their difference there is judged.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.base import clone

from rowa_strategy._backtest import (
    MORE_IS_BETTER,
    Progress,
    bootstrap_differences,
    check_yardstick,
    run_backtests,
)
from rowa_strategy._studies._tuning._measures import (
    CRITERIA,
    RELATIVE,
    Results,
    measure,
)
from rowa_strategy._studies._tuning._tuning_result import Range, TuningResult
from rowa_strategy._trading import (
    DateLike,
    Engine,
    Fill,
    Hold,
    OnInfeasible,
    Schedule,
    Timeline,
    TradingOptions,
)
from rowa_strategy.bundles import read_prices
from rowa_strategy.estimators import (
    Assets,
    CVaRRange,
    InputError,
    ROWAPortfolio,
    benchmark_columns,
    beta_range_grid,
    informed_clone,
    number,
)
from rowa_strategy.notices import suggestion

# The bootstrap needs this many.
_FEWEST_RETURNS = 10


def tune(
    estimator: ROWAPortfolio,
    prices: Any,
    *,
    ranges: Iterable[Range] | None = None,
    scoring: str = "cvar",
    holdout: float = 0.25,
    window: int = 120,
    expanding: bool = False,
    rebalance_every: Schedule = 20,
    exclude: Iterable[Hashable] = (),
    start: DateLike | None = None,
    end: DateLike | None = None,
    engine: Engine = "vectorized",
    fill: Fill = "next_close",
    hold: Hold = "shares",
    cost_bps: float = 0.0,
    on_infeasible: OnInfeasible = "raise",
    n_jobs: int | None = None,
    progress: Progress | None = None,
    risk_free: float = 0.0,
    **options: Any,
) -> TuningResult:
    """Backtest many ranges, and test the best on a final stretch kept from them.

    Parameters
    ----------
    estimator : ROWAPortfolio
        Gives the limits, and the default range that the winner is set beside.
    prices : DataFrame of shape (n_dates, n_assets), str or path
        Adjusted closes, or any source of ``load_prices``.
    ranges : list of (low, high), optional
        By default ``beta_range_grid()``. The estimator's own range always joins.
    scoring : {"cvar", "volatility", "sharpe", "regret"}, default "cvar"
        What ranks the backtests. CVaR is at the level 0.9. Regret is that of
        ``regret_scorer``, averaged over consecutive blocks of ``window`` returns.
        With a benchmark, regret is relative to it, and "relative_cvar",
        "tracking_error" and "information_ratio" may rank too.
    holdout : float, default 0.25
        The share of the refits, at the end, that the search does not see.
    window, expanding, rebalance_every, exclude, start, end, engine, fill, hold, \
cost_bps, on_infeasible
        As in ``backtest``, but the engine is "vectorized" by default.
    n_jobs : int, optional
        Processes to use; -1 for all cores. ``joblib.parallel_config`` applies.
    progress : callable, optional
        Called as ``progress(done, total)`` during the search.
    risk_free : float, default 0
        Yearly rate for the Sharpe ratio; 0.03 is 3%.
    **options
        Any other keyword of ``backtest``.

    Returns
    -------
    TuningResult

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, tune
    >>> ranges = [(0.8, 0.9)]
    >>> result = tune(ROWAPortfolio(), "sample", ranges=ranges, start="2022-01-01")
    >>> len(result.ranking), list(result.holdout.index)
    (2, ['winner', 'default'])
    """
    TradingOptions.check_keywords(tune, options)
    trading = replace(TradingOptions.among(locals()), **options)
    _check(estimator, scoring)
    check_yardstick(risk_free, 0.9)
    default = _checked_range(estimator.beta_range)
    grid = map(_checked_range, beta_range_grid() if ranges is None else ranges)
    # The default comes first, so that it wins a tie.
    candidates = {str(pair): pair for pair in (default, *grid)}
    timeline = Timeline.plan(read_prices(prices), trading)
    split = _first_unseen_decision(timeline, holdout)
    informed = informed_clone(estimator, universe=timeline.assets)
    # Each fit starts with a clone, which copies a list name by name.
    informed.universe = pd.Index(informed.universe)
    barred = [*trading.exclude, *benchmark_columns(estimator)]
    on_offer = timeline.prices.closes.loc[
        :, ~Assets(timeline.assets).mask("exclude or benchmark", barred)
    ]

    def table(ranges: Mapping[str, Range], results: Results) -> pd.DataFrame:
        ends = pd.DataFrame(ranges.values(), list(ranges), ["beta_low", "beta_high"])
        return ends.join(measure(results, on_offer, window, risk_free))

    seen, models = timeline.prices.rows(slice(split + 1)), _models(informed, candidates)
    searched = run_backtests(models, seen, trading, n_jobs, progress, together=True)
    ranking = _ranked(table(candidates, searched), scoring)

    best = (float(ranking["beta_low"].iloc[0]), float(ranking["beta_high"].iloc[0]))
    finalists = {"winner": best, "default": default}
    unseen = replace(trading, start=timeline.dates[split + 1])
    models = _models(estimator, finalists)
    final = run_backtests(models, timeline.prices, unseen, n_jobs, None)
    differences = bootstrap_differences(final, "default", risk_free=risk_free)
    rules = replace(trading, start=None, end=None).given()
    rules |= {"risk_free": risk_free} if risk_free else {}
    dates = {"search": _span(searched), "holdout": _span(final)}
    return TuningResult(
        best_range=best,
        default_range=default,
        ranking=ranking,
        holdout=table(finalists, final),
        differences=differences.droplevel("strategy"),
        backtests=final,
        settings={"scoring": scoring, **rules, **dates},
    )


def _check(estimator: object, scoring: str) -> None:
    if not isinstance(estimator, ROWAPortfolio) or estimator.risk_set is not None:
        raise InputError(
            "tune searches over beta_range, so it needs a ROWAPortfolio with no "
            "risk_set. For any other search, use scikit-learn's GridSearchCV."
        )
    if not isinstance(scoring, str) or scoring not in CRITERIA:
        raise InputError(
            f"scoring must be one of {', '.join(CRITERIA)}, not {scoring!r}."
            f"{suggestion(scoring, CRITERIA)}"
        )
    if scoring in RELATIVE and estimator.benchmark is None:
        raise InputError(f"scoring={scoring!r} needs an estimator with a benchmark.")


def _checked_range(pair: Range) -> Range:
    return CVaRRange(pair)._ends()


def _first_unseen_decision(timeline: Timeline, holdout: float) -> int:
    """Return the day on whose close the search ends and the final stretch begins."""
    hint = ", the share of the dates to keep back, such as 0.25"
    number("holdout", holdout, hint=hint, above=0, below=1)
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


def _models(
    estimator: ROWAPortfolio, ranges: Mapping[str, Range]
) -> dict[str, ROWAPortfolio]:
    return {
        name: clone(estimator).set_params(beta_range=pair)
        for name, pair in ranges.items()
    }


def _ranked(table: pd.DataFrame, scoring: str) -> pd.DataFrame:
    column = CRITERIA[scoring]
    if table[column].isna().all():
        raise InputError(
            f"No range has a {scoring} on these prices. Choose another scoring."
        )
    ascending = column not in MORE_IS_BETTER
    ranked = table.sort_values(column, ascending=ascending, kind="stable")
    return ranked.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))


def _span(results: Results) -> list[str]:
    settings = next(iter(results.values())).settings
    return [settings["start"], settings["end"]]
