"""An estimator as a zipline algorithm."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from rowa_strategy._old_formats import upgrade_strategy
from rowa_strategy._trading import (
    Decider,
    Decisions,
    Hold,
    OnInfeasible,
    Rate,
    RateByAsset,
    Schedule,
    TradingOptions,
    basis_points,
    event_table,
)
from rowa_strategy._zipline._internals import (
    after_own_handle_data,
    at_end_of_each_bar,
    drop_time_zone_of_benchmark,
)
from rowa_strategy._zipline._params import Params, checked_params, refuse_stray_factors
from rowa_strategy._zipline._pipelines import Terms, has_terms
from rowa_strategy._zipline._run import Run
from rowa_strategy._zipline._set_up import (
    check_bars,
    check_calendar,
    tell_of_lost_shares,
)
from rowa_strategy._zipline._sleeves import Sleeves
from rowa_strategy._zipline._universe import Universe, checked_assets
from rowa_strategy.estimators import InputError, asset_names, number


class RebalanceStrategy:
    """Refit an estimator on a rolling window inside zipline, and trade its weights.

    Hand ``initialize`` and ``handle_data`` to ``zipline.run_algorithm``, or bind them
    to those names in a file for ``zipline run``; or call ``initialize`` and schedule
    ``rebalance``. It works on any daily or minute bundle, with the algorithm's own
    commission and slippage, and beside other strategies and orders. Each decision
    adds ``regret`` and ``target_weights`` (a dict by asset) to zipline's results.

    Parameters
    ----------
    estimator : estimator
        Anything whose ``fit`` sets ``weights_``, or a pipeline or search that ends
        in one. Copies of it are fitted, with the holdings as ``previous_weights``.
    window : int, default=120
        The number of returns that each fit sees. The first decision is on the first
        bar that has so many behind it.
    rebalance_every : int, str or list of dates, default=20
        The number of sessions from one decision of ``handle_data`` to the next, or
        "week_end", "month_start", "month_end", "quarter_end" or "year_end". A
        listed date that is no session stands for the next one.
    expanding : bool, default=False
        Fit on all earlier returns, with ``window`` as the least.
    assets : list, DataFrame, zipline Pipeline or callable(context, data), optional
        What it may trade, as tickers or ``Equity`` objects; by default every equity
        of the bundle. A table of flags by date and asset, a pipeline's screen or a
        function chooses anew for each decision, and an asset that they drop is sold.
    keep, exclude : list, optional
        Assets that get no orders, so that a holding stays; and assets never to hold.
        An excluded holding is sold, but your own short hedge in one is left alone.
    share : float, optional
        The part of the account's value that it manages. By default all that other
        strategies and positions leave.
    cash_buffer : float, default=0.0
        The part of that which stays cash. With a buffer or ``set_max_leverage(1)``,
        no purchase borrows more than the estimator's budget asks for.
    hold : {"shares", "weights"}, default="shares"
        Let the weights drift between decisions, or restore them on every bar.
    reserve_bps : float, default=0.0
        Cash to set aside for commission and slippage, in basis points of the amount
        traded. It charges nothing itself.
    on_infeasible : {"raise", "hold", "approach"}, default="raise"
        When no portfolio meets the limits: stop, naming the date, or keep the
        holdings until the next decision and record it in ``events``. "approach" trades
        as near to the limits as a turnover limit allows, and records ``misses``.
    params : dict or callable(context, data), optional
        The estimator's parameters for each decision: a dict of pipeline factors, such
        as ``{"expected_returns": alpha}``, or a function that returns a dict of
        values. An asset for which a factor or a Series has no finite figure is left
        out of that decision, and a holding of it is sold.
    cash_rate, loan_rate : float or Series by date, optional
        Yearly interest on cash, and on a loan, as in `backtest`.
    fee_rate, short_rate : float, numbers by asset or a table by date, default=0.0
        Yearly fees on each position's size, and on short ones. The fits weigh all four
        rates, but zipline's account pays and earns none of them.

    Examples
    --------
    >>> import zipline
    >>> from rowa_strategy import ROWAPortfolio, ingest_prices, load_prices
    >>> prices = load_prices("sample").iloc[-90:, :5]
    >>> bundle = ingest_prices(prices, "five")
    >>> strategy = RebalanceStrategy(ROWAPortfolio(), window=60)
    >>> def initialize(context):
    ...     strategy.initialize(context)
    ...     monthly = zipline.api.date_rules.month_start()
    ...     context.schedule_function(strategy.rebalance, monthly)
    >>> start, end = prices.index[[60, -1]]
    >>> perf = zipline.run_algorithm(start, end, initialize, 1e6, bundle="five")
    >>> strategy.weights.index.strftime("%Y-%m-%d").tolist()
    ['2022-12-01']
    """

    def __init__(
        self,
        estimator: Any,
        *,
        window: int = 120,
        rebalance_every: Schedule = 20,
        expanding: bool = False,
        assets: Any = None,
        keep: Iterable[Any] = (),
        exclude: Iterable[Any] = (),
        share: float | None = None,
        cash_buffer: float = 0.0,
        hold: Hold = "shares",
        reserve_bps: float = 0.0,
        on_infeasible: OnInfeasible = "raise",
        params: Any = None,
        cash_rate: Rate = 0.0,
        loan_rate: Rate | None = None,
        fee_rate: RateByAsset = 0.0,
        short_rate: RateByAsset = 0.0,
    ) -> None:
        refuse_stray_factors(estimator, [cash_rate, loan_rate, fee_rate, short_rate])
        reserve = basis_points("reserve_bps", reserve_bps)
        # Its assets may be more than a backtest's, such as a pipeline.
        others = {"cost_bps": reserve, "assets": None}
        self._options = TradingOptions.among(locals() | others)
        kept = asset_names("keep", keep)
        self._decider = Decider.following(self._options, estimator, kept)
        self._assets = _storable(checked_assets(assets))
        self._params = _storable(checked_params(params, estimator))
        if share is not None:
            hint = " (0.6 is 60%; for leverage, raise the budget)"
            number("share", share, high=1, hint=hint, above=0)
        number("cash_buffer", cash_buffer, 0, hint=", such as 0.02 for 2%", below=1)
        self._share, self._cash_buffer = share and float(share), float(cash_buffer)
        self._decisions = Decisions(pd.Index([]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrade_strategy(state))

    @property
    def weights(self) -> pd.DataFrame:
        """The targets of the latest run, decisions by assets."""
        return self._decisions.weights()

    @property
    def regret(self) -> pd.Series:
        """The in-sample regret of each decision, NaN where there is none."""
        return self._decisions.regret()

    @property
    def misses(self) -> pd.DataFrame:
        """How far each limit was missed under "approach", as in ``BacktestResult``."""
        return self._decisions.misses()

    @property
    def events(self) -> pd.DataFrame:
        """The latest run's events, as in ``BacktestResult``.

        A halt is recorded if it made a trade wait.
        """
        return event_table(self._decisions.events)

    def initialize(self, context: Any) -> None:
        """Check the run's set-up and start afresh. Call it from zipline's hook."""
        decider = replace(self._decider)  # the estimator may have new parameters
        universe = Universe(context, _as_given(self._assets), decider.benchmarks)
        check_calendar(context, universe.assets[0])
        check_bars(context, universe.lives, universe.names)
        sids = (asset.sid for asset in universe.assets)
        tell_of_lost_shares(context, dict(zip(sids, universe.names, strict=True)))
        drop_time_zone_of_benchmark(context)
        # Kept on the context, so that the strategy can be pickled and used again.
        if not hasattr(context, "rowa_strategies"):
            context.rowa_strategies = _Strategies(context)
        runs, sleeves = context.rowa_strategies.runs, context.rowa_strategies.sleeves
        sleeve = sleeves.add(self, self._share, self._cash_buffer)
        number = list(sleeves).index(sleeve) + 1
        suffix = f"_{number}" if number > 1 else ""
        params = Params(context, universe, _as_given(self._params))
        runs[self] = Run(
            context, universe, params, sleeve, decider, self._options, suffix
        )
        self._decisions = runs[self].decisions

    def handle_data(self, context: Any, data: Any) -> None:
        """Decide and trade as ``rebalance_every`` says. Call it on every bar."""
        run = self._run(context)
        is_scheduled = context.rowa_strategies.in_scheduled_function(context)
        run.handle_data(context, data, is_scheduled=is_scheduled)

    def rebalance(self, context: Any, data: Any) -> None:
        """Decide and trade now. Give it to ``schedule_function``.

        It needs no ``handle_data`` beside it, and holds cash until there is a full
        window.
        """
        self._run(context).rebalance(context, data)

    def _run(self, context: Any) -> Run:
        strategies: _Strategies | None = getattr(context, "rowa_strategies", None)
        if strategies is None or self not in strategies.runs:
            raise InputError(
                "Call the strategy's initialize(context) from the algorithm's own."
            )
        return strategies.runs[self]


class _Strategies:
    """The strategies of one algorithm. They get a turn at the end of every bar."""

    def __init__(self, context: Any) -> None:
        self.sleeves = Sleeves(context)
        self.runs: dict[RebalanceStrategy, Run] = {}
        self._handle_data_ended_at = None
        after_own_handle_data(context, self._note_end_of_handle_data)
        at_end_of_each_bar(context, self._after_bar)

    def in_scheduled_function(self, context: Any) -> bool:
        """Tell whether this bar has got past the algorithm's own ``handle_data``."""
        return bool(self._handle_data_ended_at == context.get_datetime())

    def _note_end_of_handle_data(self, context: Any, data: Any) -> None:
        self._handle_data_ended_at = context.get_datetime()

    def _after_bar(self, context: Any, data: Any) -> None:
        self.sleeves.follow_splits()
        for run in self.runs.values():
            run.after_bar(context, data)
        # Only now is it known which strategies give money up on this bar.
        overdrafts = self.sleeves.overdrafts()
        for run in self.runs.values():
            if run.sleeve in overdrafts:
                run.reduce(context, overdrafts[run.sleeve])
            run.sleeve.drawn = 0.0


def _storable(given: Any) -> Any:
    return Terms(given) if has_terms(given) else given


def _as_given(stored: Any) -> Any:
    return stored.get() if isinstance(stored, Terms) else stored
