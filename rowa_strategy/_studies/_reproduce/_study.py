"""Plan the paper's experiment, run it, and gather the results.

1. A plan is made for each market, family of strategies and first refit day.
2. Each plan's windows are fitted, in small batches that can run anywhere.
3. Each strategy's targets are traded through the market.
4. The runs are averaged into the paper's tables, and its claims are judged.

Steps 2 and 3 are pieces of work, which `Work` keeps on disk so that a run can resume.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from rowa_strategy._backtest import Progress, Tally
from rowa_strategy._studies._reproduce._paper import TABLE_NUMBERS
from rowa_strategy._studies._reproduce._pieces import (
    Arrays,
    Fits,
    Trades,
    conditions,
    family_members,
    trading_effort,
)
from rowa_strategy._studies._reproduce._reproduction import Reproduction
from rowa_strategy._studies._reproduce._rivals import (
    EXTENDED,
    TRADING,
    WITH_COSTS,
    WITHOUT_COSTS,
    rivals_table,
)
from rowa_strategy._studies._reproduce._tables import Run, Runs, tables
from rowa_strategy._studies._reproduce._verdicts import verdicts
from rowa_strategy._studies._reproduce._work import Work
from rowa_strategy._trading import Engine
from rowa_strategy.bundles import MARKETS, load_prices
from rowa_strategy.estimators import FILTERED_WINDOW, InputError, choice
from rowa_strategy.notices import suggestion

# Small enough to spread over workers, and to lose little when a run is stopped.
_WINDOWS_PER_PIECE = 12
# Fewer refits say nothing about turnover.
_FEWEST_REFITS = 10


def reproduce(
    markets: str | Iterable[str] | None = None,
    *,
    families: str | Iterable[str] | None = None,
    all_refit_days: bool = False,
    investor: bool = False,
    extended: bool = False,
    engine: Engine = "vectorized",
    work_dir: str | PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Run the experiment of Benati and Conde (2024) and judge its claims.

    Parameters
    ----------
    markets : str or list of str, optional
        Names of the paper's markets. By default all six.
    families : str or list of str, optional
        ``"min-risk"`` (Tables 1 and 2), ``"risk-return"`` (Tables 3 and 4), or by
        default both.
    all_refit_days : bool, default False
        Repeat the study from each possible first refit (20, or 4 for the weekly
        ``mibtel``), and average every figure over them.
    investor : bool, default False
        Fill at the next close, let weights drift and pay 10 basis points. The paper
        trades free at the same close, and holds weights constant.
    extended : bool, default False
        Also set ROWA beside filtered ROWA and minimum variance, which the paper
        leaves out, with and without costs. It needs 500 returns before the first
        refit, so it passes over the weekly ``mibtel``.
    engine : {"vectorized", "zipline"}, default "vectorized"
        What simulates the trading.
    work_dir : path, optional
        A folder that keeps finished work, so that a later call resumes. Work is
        reused only if its prices, settings and code are unchanged.
    n_jobs : int, optional
        Processes to use; -1 for all cores. ``joblib.parallel_config`` applies.
    progress : callable, optional
        Called as ``progress(done, total)``.

    Returns
    -------
    Reproduction
        The tables and the verdicts. Its ``save`` writes them and the report.

    Examples
    --------
    The first run downloads the market.

    >>> study = reproduce("mibtel", families="min-risk")  # doctest: +SKIP
    >>> study.tables[1].loc["mibtel", "sd"].idxmax()  # doctest: +SKIP
    '1/N'
    """
    markets = _chosen("market", markets, MARKETS)
    families = _chosen("family", families, TABLE_NUMBERS)
    choice("engine", engine, get_args(Engine))
    work = Work(None if work_dir is None else Path(work_dir), n_jobs)
    plans = list(_plans(markets, families, all_refit_days, bool(investor), extended))
    if extended and not any(plan.family == EXTENDED for plan in plans):
        raise InputError(
            f"The extended study needs {FILTERED_WINDOW} returns before its first "
            f"refit and {_FEWEST_REFITS} refits, and {' and '.join(markets)} cannot "
            "give them. Add a daily market, such as hangseng."
        )
    settings = {
        "markets": markets,
        "families": families,
        "all_refit_days": bool(all_refit_days),
        "investor": bool(investor),
        "extended": bool(extended),
        "engine": engine,
        **conditions(investor),
    }
    runs = _carry_out(plans, work, engine, progress)
    beyond = {trading: runs.pop(trading) for trading in TRADING if trading in runs}
    returns = {
        family: {market: starts[0].returns for market, starts in by_market.items()}
        for family, by_market in runs.items()
    }
    rivals = rivals_table(beyond) if extended else None
    return Reproduction(tables(runs), verdicts(runs, n_jobs), returns, settings, rivals)


def _chosen(
    kind: str, names: str | Iterable[str] | None, known: Collection[str]
) -> list[str]:
    """Return the names that the user chose, checked; by default all."""
    if names is None:
        return list(known)
    chosen = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    on_offer = f"Choose from {', '.join(known)}."
    for name in chosen:
        if name not in known:
            raise InputError(
                f"The paper's study has no {kind} {name!r}."
                f"{suggestion(name, known)} {on_offer}"
            )
    if not chosen:
        raise InputError(f"No {kind} was named. {on_offer}")
    return chosen


@dataclass(frozen=True)
class _Plan:
    """One family on one market, with the rows of prices at which it refits."""

    market: str
    family: str
    prices: pd.DataFrame
    refits: range
    window: int
    investor: bool

    @property
    def group(self) -> str:
        """The family, or for the extended study the way of trading."""
        if self.family != EXTENDED:
            return self.family
        return WITH_COSTS if self.investor else WITHOUT_COSTS

    def fits(self) -> Iterator[Fits]:
        """Cut the refits into batches, each with the prices that it needs."""
        window = self.window
        for first in range(0, len(self.refits), _WINDOWS_PER_PIECE):
            rows = self.refits[first : first + _WINDOWS_PER_PIECE]
            # A decision needs one later price, or it would never be traded.
            stretch = self.prices.iloc[rows[0] - window : rows[-1] + 2]
            yield Fits(stretch, self.family, window, rows.step)

    def targets(self, fitted: Iterator[Arrays]) -> dict[str, pd.DataFrame]:
        """Take this plan's results from ``fitted``, and split them by strategy."""
        weights = np.concatenate([next(fitted)["targets"] for _ in self.fits()])
        dates = self.prices.index[list(self.refits)]
        return {
            name: pd.DataFrame(weights[:, position], dates, self.prices.columns)
            for position, name in enumerate(family_members(self.family))
        }

    def run(self, targets: dict[str, pd.DataFrame], traded: Iterator[Arrays]) -> Run:
        """Take this plan's results from ``traded``."""
        results = dict(zip(targets, islice(traded, len(targets)), strict=True))
        dates = self.prices.index[self.refits[0] + 1 :]
        returns, herfindahl, max_weight, turnover = {}, {}, {}, {}
        for name, weights in targets.items():
            returns[name] = results[name]["returns"]
            turnover[name] = results[name]["turnover"]
            herfindahl[name] = (weights**2).sum(axis=1)
            max_weight[name] = weights.max(axis=1)
        return Run(
            returns=pd.DataFrame(returns, dates),
            herfindahl=pd.DataFrame(herfindahl),
            max_weight=pd.DataFrame(max_weight),
            turnover=pd.DataFrame(turnover),
        )


def _plans(
    markets: list[str],
    families: list[str],
    all_refit_days: bool,
    investor: bool,
    extended: bool,
) -> Iterator[_Plan]:
    """Yield a plan for each market, family and first refit day."""
    for name in markets:
        # The paper carries a price over a gap; a user's own file may have some.
        market, prices = MARKETS[name], load_prices(name).ffill(limit_area="inside")
        needed = market.first_traded_return + _FEWEST_REFITS * market.rebalance_every
        if len(prices) < needed:
            raise InputError(
                f"The study needs at least {needed} prices of {name}, and "
                f"{market.original} has {len(prices)}."
            )
        every = market.rebalance_every
        studies = [
            (it, market.first_traded_return, market.window, investor) for it in families
        ]
        if extended and len(prices) >= FILTERED_WINDOW + _FEWEST_REFITS * every:
            # The two share their fits, as equal pieces of work run once.
            for pays_costs in (False, True):
                studies.append((EXTENDED, FILTERED_WINDOW, FILTERED_WINDOW, pays_costs))
        for family, first, window, pays_costs in studies:
            for delay in range(every if all_refit_days else 1):
                refits = range(first + delay, len(prices) - 1, every)
                yield _Plan(name, family, prices, refits, window, pays_costs)


def _carry_out(
    plans: list[_Plan],
    work: Work,
    engine: Engine,
    progress: Progress | None,
) -> Runs:
    """Fit every plan's windows, then trade every strategy's targets."""
    total = sum(
        len(plan.refits)
        + len(family_members(plan.family)) * trading_effort(engine, len(plan.refits))
        for plan in plans
    )
    tally = Tally(progress, total)
    fits = [piece for plan in plans for piece in plan.fits()]
    fitted = iter(work.run(fits, "batches of fits", tally))
    targets = [plan.targets(fitted) for plan in plans]
    trades = [
        Trades(plan.prices, weights, engine, plan.investor)
        for plan, by_strategy in zip(plans, targets, strict=True)
        for weights in by_strategy.values()
    ]
    traded = iter(work.run(trades, "backtests", tally))
    runs: Runs = {}
    for plan, by_strategy in zip(plans, targets, strict=True):
        by_market = runs.setdefault(plan.group, {})
        by_market.setdefault(plan.market, []).append(plan.run(by_strategy, traded))
    return runs
