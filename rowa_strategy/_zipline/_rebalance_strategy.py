"""An estimator as a zipline algorithm."""

import logging
from collections.abc import Iterable
from itertools import compress
from typing import Any

import pandas as pd

from rowa_strategy._trading import (
    Decider,
    Decision,
    Decisions,
    Hold,
    OnInfeasible,
    Trader,
    TradingOptions,
    basis_points,
    event_table,
)
from rowa_strategy._zipline._broker import Broker, current_session
from rowa_strategy._zipline._universe import Universe
from rowa_strategy.estimators import Floats, InputError
from rowa_strategy.notices import Notice

_log = logging.getLogger("rowa_strategy")


class RebalanceStrategy:
    """Refit an estimator on a rolling window inside zipline, and trade its weights.

    Hand ``initialize`` and ``handle_data`` to ``zipline.run_algorithm``, or bind them
    to those names in a file for ``zipline run``. It works on any daily bundle, with
    the algorithm's own commission and slippage. Each decision adds ``regret`` and
    ``target_weights`` (a dict by asset) to zipline's results.

    Parameters
    ----------
    estimator : estimator
        Anything whose ``fit`` sets ``weights_``, or a pipeline or search that ends
        in one. Copies of it are fitted, with the holdings as ``previous_weights``.
    window : int, default=120
        The number of returns that each fit sees. The first decision is on the first
        bar that has so many behind it.
    rebalance_every : int, default=20
        The number of bars from one decision to the next.
    assets : list of str or of zipline Equity, optional
        What it may trade; by default every equity of the bundle.
    hold : {"shares", "weights"}, default="shares"
        Let the weights drift between decisions, or restore them on every bar.
    reserve_bps : float, default=0.0
        Cash to set aside for commission and slippage, in basis points of the amount
        traded. It charges nothing itself.
    on_infeasible : {"raise", "hold"}, default="raise"
        When no portfolio meets the limits: stop, naming the date, or keep the
        holdings until the next decision and record it in ``events``.
    """

    def __init__(
        self,
        estimator: Any,
        *,
        window: int = 120,
        rebalance_every: int = 20,
        assets: Iterable[Any] | None = None,
        hold: Hold = "shares",
        reserve_bps: float = 0.0,
        on_infeasible: OnInfeasible = "raise",
    ) -> None:
        if isinstance(assets, str):
            raise InputError(f"assets must be a list of names, such as [{assets!r}].")
        reserve = basis_points("reserve_bps", reserve_bps)
        self._options = TradingOptions.among({**locals(), "cost_bps": reserve})
        self._decider = Decider(estimator, on_infeasible)
        self._assets = None if assets is None else list(assets)
        self._decisions = Decisions(pd.Index([]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_schedule" in state:  # Pickled by version 0.1.0.
            state["_options"] = TradingOptions(
                **vars(state.pop("_schedule")),
                hold=state.pop("_hold"),
                cost_bps=state.pop("_reserve") * 10_000,
            )
            old = state.pop("_journal")
            state["_decisions"] = Decisions(
                old.assets, old.decisions, old.targets, old.events
            )
        vars(self).update(state)

    @property
    def weights(self) -> pd.DataFrame:
        """The targets of the latest run, decisions by assets."""
        return self._decisions.weights()

    @property
    def regret(self) -> "pd.Series[float]":
        """The in-sample regret of each decision, NaN where there is none."""
        return self._decisions.regret()

    @property
    def events(self) -> pd.DataFrame:
        """The latest run's events, as in ``BacktestResult``.

        A halt is recorded if it made a trade wait.
        """
        return event_table(self._decisions.events)

    def initialize(self, context: Any) -> None:
        """Check the run's set-up and start afresh. Call it from zipline's hook."""
        universe = Universe(context, self._assets)
        _check_run(context, universe)
        _drop_time_zone_of_benchmark(context)
        run = _Run(context, universe, self._decider, self._options)
        # Kept on the context, so that the strategy can be pickled and used again.
        context.rowa_strategy_run = run
        self._decisions = run.decisions

    def handle_data(self, context: Any, data: Any) -> None:
        """Decide and trade as the schedule says. Call it on every bar."""
        if not hasattr(context, "rowa_strategy_run"):
            raise InputError(
                "Call the strategy's initialize(context) from the algorithm's own."
            )
        context.rowa_strategy_run.on_bar(context, data)


class _Run:
    """The state of one zipline run. Days are positions in the calendar's sessions."""

    def __init__(
        self,
        context: Any,
        universe: Universe,
        decider: Decider,
        options: TradingOptions,
    ) -> None:
        self._universe = universe
        self._decider = decider
        self._options = options
        self._sessions = context.trading_calendar.sessions
        self._last_day = self._sessions.get_loc(context.sim_params.end_session)
        self._first_day = self._find_first_day(context.sim_params.start_session)
        self._trader = Trader(
            self._decide, universe.names, options.hold, options.cost_rate
        )
        columns = {asset: column for column, asset in enumerate(universe.assets)}
        self._broker = Broker(self._trader, columns)
        self.decisions = self._trader.decisions
        self.decisions.events += universe.events(
            *self._sessions[[self._first_day - options.window, self._last_day]]
        )

    def on_bar(self, context: Any, data: Any) -> None:
        session = current_session(context)
        day = self._sessions.get_loc(session)
        # An order on the last bar could never fill.
        if not self._first_day <= day < self._last_day:
            return
        waited = self._trader.waiting
        if (day - self._first_day) % self._options.rebalance_every:
            self._broker.on_bar(context, data, day, decide=False)
        else:
            self._rebalance(context, data, day)
        for name in compress(self._universe.names, self._trader.waiting & ~waited):
            self.decisions.events.append(
                Notice("halted", "no price; its trades wait", name, session)
            )

    def _rebalance(self, context: Any, data: Any, day: int) -> None:
        self._window = self._universe.window(context, data, day, self._options.window)
        closes = self._window.closes.to_numpy()[-1]
        self._broker.on_bar(context, data, day, decide=True, closes=closes)
        targets = zip(self._universe.names, self.decisions.targets[-1], strict=True)
        context.record(
            regret=self.decisions.taken[-1].regret,
            target_weights={name: float(weight) for name, weight in targets if weight},
        )

    def _decide(self, day: int, holdings: Floats) -> Decision:
        return self._decider.decide(self._window, holdings)

    def _find_first_day(self, start_session: pd.Timestamp) -> int:
        sessions, window = self._sessions, self._options.window
        born = int(sessions.searchsorted(self._universe.first_dates.min()))
        start = int(sessions.get_loc(start_session))
        if born + window >= self._last_day:
            raise InputError(
                f"A window of {window} returns needs at least {window + 2} bars to "
                f"trade once, but there are {max(self._last_day - born + 1, 0)} up to "
                "the end of the run. Shorten the window or end later."
            )
        if start < born + window:
            _log.warning(
                f"The strategy holds cash until {sessions[born + window]:%Y-%m-%d}, "
                f"the first bar with {window} returns behind it."
            )
        return max(start, born + window)


def _check_run(context: Any, universe: Universe) -> None:
    universe.check_calendar(context.trading_calendar)
    if context.sim_params.data_frequency != "daily":
        raise InputError('RebalanceStrategy needs data_frequency="daily".')
    end, last = context.sim_params.end_session, universe.last_dates.max()
    if end > last:
        raise InputError(
            f"The run ends on {end:%Y-%m-%d}, but the prices end on {last:%Y-%m-%d}. "
            "End it by then, or ingest newer prices."
        )


def _drop_time_zone_of_benchmark(context: Any) -> None:
    """Keep zipline from reading a benchmark with a time zone as all zeros."""
    returns = context.benchmark_returns
    if returns is not None and getattr(returns.index, "tz", None) is not None:
        dates = returns.index.tz_localize(None).normalize()
        context.benchmark_returns = returns.set_axis(dates)
