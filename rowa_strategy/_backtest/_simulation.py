"""One strategy through one engine, to a result.

Every kind of strategy ends as a ledger. An estimator, replayed targets, buy-and-hold
and an index all give decisions, which a ``Trader`` follows in the chosen engine. Only
a user's own zipline algorithm places its orders itself.

The zipline engine is imported where it is needed, as that takes seconds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest._result import BacktestResult
from rowa_strategy._backtest._strategies import BuyAndHold, MarketIndex, index_prices
from rowa_strategy._backtest._vectorized import run_vectorized
from rowa_strategy._trading import (
    Decider,
    Decision,
    Decisions,
    Ledger,
    Timeline,
    Trader,
    TradingOptions,
    Window,
    event_table,
    price_events,
)
from rowa_strategy._zipline import ZiplineAlgorithm
from rowa_strategy.bundles import without_assets
from rowa_strategy.estimators import (
    Assets,
    EqualWeightPortfolio,
    Floats,
    Mask,
    benchmarks_of,
)

_RATES_BY_ASSET = ("cost_bps", "fee_rate", "short_rate")

Decided = Mapping[int, Decision | None]
"""Decisions taken beforehand, by day."""


@dataclass(frozen=True)
class Refits:
    """An estimator's decisions. Those taken ahead stand if they suit the account."""

    decider: Decider
    window: int
    ahead: Decided = field(default_factory=dict)
    name: str = ""
    """What an error calls it, in a comparison."""
    ignores_holdings: bool = False
    """Its fits need not know the account, unless a holding is frozen or delisted."""

    def decide(self, window: Window, holdings: Floats, paid_out: Mask) -> Decision:
        """Decide during the run, exactly as it would have ahead where that suits."""
        window = window.assessed(trust_prices=self.decider.trust_prices)
        if self.ignores_holdings and self.decider.judge(window).suit(
            holdings, paid_out
        ):
            decision = self.decider.decide_ahead(window)
            if decision is not None:
                return decision
        return self.decider.decide(window._replace(delisted=paid_out.copy()), holdings)


@dataclass(frozen=True, kw_only=True)
class _Holds(Refits):
    """Fits on one date. Later it keeps the members' shares, and sells the others."""

    since: pd.Timestamp

    def decide(self, window: Window, holdings: Floats, paid_out: Mask) -> Decision:
        if window.date == self.since or window.outside is None:
            return super().decide(window, holdings, paid_out)
        members = window.closes.columns[~window.outside & (holdings != 0)].tolist()
        judged = replace(self.decider, keep=members).judge(window, holdings)
        return Decision(window.date, holdings * judged.frozen, judged=judged)


Strategy = Decided | Refits | BuyAndHold | MarketIndex | ZiplineAlgorithm


@dataclass(frozen=True)
class Simulation:
    """The dates and rules that the strategies of one comparison share."""

    timeline: Timeline
    options: TradingOptions
    on_day: Callable[[int], None] = lambda day: None
    """Called as the simulation reaches each decision day."""

    def run(self, strategy: Strategy) -> BacktestResult:
        """Trade the strategy."""
        if isinstance(strategy, BuyAndHold):
            return self._buy_and_hold()
        if isinstance(strategy, MarketIndex):
            return self._track(strategy)
        if isinstance(strategy, ZiplineAlgorithm):
            return self._run_algorithm(strategy)
        if isinstance(strategy, Refits):
            own = self.with_window(strategy.window)
            ledger, decisions = own._follow(strategy)
            result = own._result(ledger, decisions)
            if strategy.decider.forecast_beta is None:
                return result
            return replace(
                result,
                forecasts=decisions.forecasts(),
                _forecasts_are_relative=bool(benchmarks_of(strategy.decider.estimator)),
            )
        return self._result(*self._follow(strategy))

    def with_window(self, window: int) -> "Simulation":
        """Return the same days and rules, with another length of window."""
        if window == self.timeline.window == self.options.window:
            return self
        timeline = replace(self.timeline, window=window)
        return Simulation(timeline, replace(self.options, window=window), self.on_day)

    def _follow(self, strategy: Decided | Refits) -> tuple[Ledger, Decisions]:
        """Trade towards each decision, and take those that do not stand ready."""
        timeline, options = self.timeline, self.options
        ahead = strategy.ahead if isinstance(strategy, Refits) else strategy

        def decide(day: int, holdings: Floats) -> Decision:
            self.on_day(day)
            decision = ahead.get(day)
            if decision and decision.suits(holdings, trader.paid_out):
                return decision
            assert isinstance(strategy, Refits), "replayed targets suit any account"
            return strategy.decide(timeline.window_at(day), holdings, trader.paid_out)

        assets = timeline.assets
        trader = Trader(decide, assets, options, timeline.rates)
        if options.engine == "vectorized":
            return run_vectorized(trader, timeline, options), trader.decisions
        from rowa_strategy._zipline import run_trader

        return run_trader(trader, timeline, options), trader.decisions

    def _buy_and_hold(self) -> BacktestResult:
        """Buy equal weights, and decide again only to sell those that leave."""
        timeline, days = self.timeline, [self.timeline.first_day]
        if timeline.members is not None:
            stayed = np.logical_and.accumulate(list(timeline.members.values()))
            some_left = np.flatnonzero((stayed[1:] != stayed[:-1]).any(axis=1)) + 1
            days += [timeline.decision_days[it] for it in some_left]
        rarely = Simulation(
            replace(timeline, decision_days=days), replace(self.options, hold="shares")
        )
        equal = Decider(EqualWeightPortfolio(), "raise", exclude=self.options.exclude)
        ledger, decisions = rarely._follow(
            _Holds(equal, timeline.window, since=timeline.dates[days[0]])
        )
        events = Decisions(decisions.assets, events=decisions.events)
        return _weighted_by_holdings(self._result(ledger, events))

    def _track(self, index: MarketIndex) -> BacktestResult:
        """Put all the wealth in the index, as the one asset of a table of its own."""
        dates = self.timeline.dates[self.timeline.days]
        # The index is none of the assets, so of their rates it pays only a common one.
        by_asset = {name: getattr(self.options, name) for name in _RATES_BY_ASSET}
        unpaid: dict[str, Any] = {
            name: 0.0
            for name, it in by_asset.items()
            if not isinstance(it, float | pd.Series)
        }
        rules: dict[str, Any] = {
            "engine": "vectorized",
            "fill": "same_close",
            "hold": "shares",
            "assets": None,
        }
        options = replace(self.options, **rules, **unpaid)
        timeline = Timeline(index_prices(index, dates), [0], len(dates) - 1)
        alone = Simulation(timeline.under(options), options)
        ledger, _ = alone._follow({0: Decision(dates[0], np.ones(1))})
        return replace(self._result(ledger), events=event_table([]))

    def _run_algorithm(self, algorithm: ZiplineAlgorithm) -> BacktestResult:
        """Run a user's algorithm on the assets that are members, and not excluded."""
        from rowa_strategy._zipline import run_own_algorithm

        options = replace(self.options, engine="zipline")
        timeline, assets = self.timeline, self.timeline.assets
        offered = timeline.ever_members & ~Assets(assets).mask(
            "exclude", options.exclude
        )
        if not offered.all():
            timeline = replace(
                timeline,
                prices=without_assets(timeline.prices, assets[~offered].tolist()),
                given_rates=timeline.rates.of_some(offered),
                members=None,
            )
        ledger = run_own_algorithm(algorithm, timeline, options, self.on_day)
        positions = ledger.positions.reindex(columns=assets, fill_value=0.0)
        ledger = replace(ledger, positions=positions)
        return _weighted_by_holdings(replace(self, options=options)._result(ledger))

    def _result(
        self, ledger: Ledger, decisions: Decisions | None = None
    ) -> BacktestResult:
        timeline, dates = self.timeline, ledger.cash.index
        decisions = decisions or Decisions(timeline.assets)
        changes = price_events(
            timeline.prices.closes.loc[:, timeline.ever_members],
            timeline.window_start(timeline.first_day),
            timeline.last_day,
        )
        span: dict[str, Any] = {
            "start": f"{dates[1]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
        }
        return BacktestResult(
            weights=decisions.weights(),
            regret=decisions.regret(),
            events=event_table(decisions.events, changes),
            settings=replace(self.options, **span).given(),
            periods_per_year=self.options.periods_per_year or timeline.periods_per_year,
            _ledger=ledger,
            _refit_turnover=decisions.refit_turnover(),
            _misses=decisions.misses(),
        )


def _weighted_by_holdings(result: BacktestResult) -> BacktestResult:
    """Let the holdings stand in for the targets of a strategy that has none."""
    holdings = result.holdings
    return replace(result, weights=holdings[holdings.any(axis=1)].rename_axis("date"))
