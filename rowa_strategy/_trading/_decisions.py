"""The one rule that turns a window of prices into target weights.

A decision has four steps: give each asset its status, cut out the returns that the
fit may see, fit a fresh copy of the estimator on them, and spread its weights over
all the assets. What the user should know of these becomes the decision's events.

Most decisions do not depend on the account, so a backtest takes them ahead, in
parallel. ``Decision.suits`` later tells whether one must be taken again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy._trading._events import miss_events
from rowa_strategy._trading._failures import (
    add_to_message,
    found_no_portfolio,
    is_stuck,
    left_out_sentence,
    listed,
    remedy,
    stuck_sentence,
)
from rowa_strategy._trading._members import benchmark_weights
from rowa_strategy._trading._options import OnInfeasible, TradingOptions
from rowa_strategy._trading._statuses import Names, Statuses, is_held, judge
from rowa_strategy._trading._window import Window
from rowa_strategy.estimators import (
    Assets,
    Floats,
    InfeasibleError,
    InputError,
    Mask,
    MeasuredWeights,
    SolverError,
    as_dated,
    benchmark_columns,
    fit_allocation,
    fit_together,
    forecast_allocation,
    informed_clone,
    names_a_column,
    yardsticks_of,
)
from rowa_strategy.notices import Notice, Trait, kinds_with, muted

_MUTED_IN_FITS = kinds_with(Trait.JUDGED | Trait.EVENT)
_EVENTS = kinds_with(Trait.EVENT)


class Decision(NamedTuple):
    """Target weights for every asset, or None to keep the holdings."""

    date: pd.Timestamp
    weights: Floats | None
    regret: float = np.nan
    events: tuple[Notice, ...] = ()
    judged: Statuses | None = None
    model: Any = None
    """The fitted clone, if it was asked for."""
    returns: pd.DataFrame | None = None
    """What that clone saw."""
    misses: dict[str, float] | None = None
    """How far the targets are from each limit that they could only approach."""
    forecast: "pd.Series[float] | None" = None
    """The risk of the next period, if it was asked for."""

    @property
    def statuses(self) -> NDArray[np.str_]:
        """For each asset, "candidate", "frozen", "out" or "delisted"."""
        assert self.judged is not None, "replayed targets have no statuses"
        masks = [self.judged.candidate, self.judged.frozen, self.judged.delisted]
        return np.select(masks, ["candidate", "frozen", "delisted"], "out")

    @property
    def frozen(self) -> Mask:
        """The assets that get no order. Their targets are their holdings."""
        assert self.judged is not None, "replayed targets have no statuses"
        return self.judged.frozen

    def suits(self, holdings: Floats, delisted: Mask) -> bool:
        """Tell whether a decision taken ahead is still right for these holdings."""
        return self.judged is None or self.judged.suit(holdings, delisted)


@dataclass(frozen=True)
class Decider:
    """Fits a fresh copy of an estimator on each window.

    With ``on_infeasible=None`` the errors of a fit pass unchanged. ``trust_prices``
    takes prices that were carried on for real ones, as the paper does.
    """

    estimator: Any
    on_infeasible: OnInfeasible | None
    keep: Names = ()
    exclude: Names = ()
    trust_prices: bool = False
    forecast_beta: float | None = None
    """The level at which to forecast each decision's risk, if at all."""

    def __post_init__(self) -> None:
        if isinstance(self.estimator, type):
            name = self.estimator.__name__
            raise InputError(f"Pass an instance, {name}(), and not the class {name}.")
        if not hasattr(self.estimator, "fit"):
            raise InputError(
                "A strategy needs a fit method that sets weights_, as "
                f"ROWAPortfolio() has. Got {self.estimator!r}."
            )

    @classmethod
    def following(
        cls, options: TradingOptions, estimator: Any, keep: Names = ()
    ) -> Self:
        """Return the decider that a backtest's or a strategy's options ask for."""
        beta = options.level if options.forecast else None
        return cls(
            estimator, options.on_infeasible, keep, options.exclude, forecast_beta=beta
        )

    @cached_property
    def benchmarks(self) -> Names:
        """The columns that the estimator measures itself against."""
        return benchmark_columns(self.estimator)

    @cached_property
    def _benchmarks_by_weight(self) -> list[Any]:
        return [it for it in yardsticks_of(self.estimator) if not names_a_column(it)]

    def benchmark_members(
        self, assets: pd.Index, date: pd.Timestamp | None = None
    ) -> Mask:
        """Mark the assets that have a weight in a benchmark, on a date or ever."""
        members = np.zeros(len(assets), dtype=bool)
        for weights in self._benchmarks_by_weight:
            dated = as_dated(weights)
            if dated is None:
                members |= Assets(assets).align("benchmark", weights) != 0
                continue
            dates = pd.DatetimeIndex(
                dated.index.sort_values() if date is None else [date]
            )
            with muted(*kinds_with(Trait.REPEATED)):  # The fit tells if they are old.
                members |= benchmark_weights(weights, dates, assets).any(axis=0)
        return members

    def decide(
        self,
        window: Window,
        holdings: Floats | None = None,
        with_model: bool = False,
    ) -> Decision:
        """Decide at the window's last close, given the shares of wealth held."""
        window = window.assessed(trust_prices=self.trust_prices)
        judged = self.judge(window, holdings, name_all=with_model)
        if window.outside is not None and window.outside.all():
            return _sell_all(window.date, judged, holdings)
        try:
            decision = self._fit_or_approach(window, judged, holdings)
        except Exception as error:
            if found_no_portfolio(error):
                return self._keep_holdings_or_raise(error, window, judged, holdings)
            self._name_the_date(error, window.date)
            raise
        return decision if with_model else decision._replace(model=None, returns=None)

    def decide_ahead(self, window: Window) -> Decision | None:
        """Decide before the account is known. ``Decision.suits`` checks it later.

        Return None for limits that fail now, but that the account might yet meet.
        """
        try:
            return self.decide(window)
        except Exception as error:
            if found_no_portfolio(error) and self.judge(window).frozen_if_held.any():
                return None
            raise

    def judge(
        self, window: Window, holdings: Floats | None = None, *, name_all: bool = False
    ) -> Statuses:
        """Return each asset's status, without a fit."""
        return judge(
            window,
            holdings,
            keep=self.keep,
            exclude=self.exclude,
            benchmarks=self.benchmarks,
            trust_prices=self.trust_prices,
            name_all=name_all,
        )

    def _fit_or_approach(
        self, window: Window, judged: Statuses, holdings: Floats | None
    ) -> Decision:
        """Fit, or if asked come as near to the limits as the turnover allows."""
        try:
            return self._fit(window, judged, holdings)
        except InfeasibleError:
            if self.on_infeasible != "approach" or holdings is None:
                raise
        return self._fit(window, judged, holdings, approach=True)

    def _fit(
        self,
        window: Window,
        judged: Statuses,
        holdings: Floats | None,
        *,
        approach: bool = False,
    ) -> Decision:
        """Fit a copy of the estimator, telling it what is held, frozen and sold."""
        assets = window.closes.columns
        tracked = self._tracked(window, judged)
        returns = self._returns(window, judged, tracked)
        previous, sold = None, np.zeros_like(tracked)
        if holdings is not None:
            named = judged.candidate | (holdings != 0)
            pairs = zip(assets[named].tolist(), holdings[named].tolist(), strict=True)
            previous = MeasuredWeights(pairs)
            sold = tracked & is_held(holdings) & ~judged.frozen
        account: dict[str, Any] = {
            "previous_weights": previous,
            "universe": assets,
            "frozen": assets[judged.frozen | (tracked & ~sold)].tolist(),
            "exclude": assets[sold].tolist(),
            "financing": window.financing,
            "approach": approach,
        }
        forecast = None
        with muted(*_MUTED_IN_FITS) as told:
            allocation = fit_allocation(self.estimator, returns, **account)
            if self.forecast_beta is not None:
                forecast = forecast_allocation(
                    self.estimator, allocation, returns, self.forecast_beta, **account
                )
        weights = _spread(
            np.asarray(allocation.weights), allocation.weights.index, assets
        )
        if holdings is not None:
            weights[judged.frozen] = holdings[judged.frozen]
        misses = dict(allocation.misses)
        events = (
            *_events(judged, told, window.date),
            *miss_events(misses, window.date),
        )
        regret, model = allocation.regret, allocation.fitted
        return Decision(
            window.date,
            weights,
            regret,
            events,
            judged,
            model,
            returns,
            misses,
            forecast,
        )

    def _keep_holdings_or_raise(
        self,
        error: Exception,
        window: Window,
        judged: Statuses,
        holdings: Floats | None,
    ) -> Decision:
        """Deal with limits that no portfolio meets, as ``on_infeasible`` says.

        A backtest whose wealth is all frozen has no choice to make, and goes on.
        """
        may_keep = self.on_infeasible == "hold"
        if holdings is not None and is_stuck(holdings, judged.frozen):
            error.args = (stuck_sentence(window.closes.columns[judged.frozen]),)
            may_keep = self.on_infeasible is not None
        else:
            judged_all = self.judge(window, holdings, name_all=True)
            why = left_out_sentence(window, judged_all, self.exclude, str(error))
            add_to_message(error, after=why)
        if not may_keep:
            self._name_the_date(error, window.date)
            raise error
        kept = Notice("infeasible", f"holdings kept: {error}", date=window.date)
        return Decision(window.date, None, np.nan, (*judged.notices, kept), judged)

    def _name_the_date(self, error: Exception, date: pd.Timestamp) -> None:
        """Make the error of a fit say which decision it stopped, keeping its type."""
        if self.on_infeasible is None:
            return
        place = f"The {type(self.estimator).__name__} fit on {date:%Y-%m-%d} failed."
        add_to_message(error, place, remedy(error, self.on_infeasible))

    def _tracked(self, window: Window, judged: Statuses) -> Mask:
        """Mark the members of a benchmark that may not be bought.

        The fit needs their returns to measure the benchmark, and gives them no weight.
        """
        members = self.benchmark_members(window.closes.columns, window.date)
        return members & judged.measurable & ~judged.candidate

    def _returns(self, window: Window, judged: Statuses, tracked: Mask) -> pd.DataFrame:
        """Return those of the candidates, the benchmark and the frozen assets."""
        assets = window.closes.columns
        if not judged.measurable.any():
            raise InfeasibleError("No asset has a full window of real prices.")
        if not judged.candidate.any():
            raise InfeasibleError(
                "No asset is left to fit. Each that has enough prices "
                f"({listed(assets[judged.measurable])}) is named in keep or exclude, "
                "is the benchmark, is no member, or may not be traded today."
            )
        benchmark = Assets(assets).mask("benchmark", self.benchmarks)
        lacking = benchmark & ~judged.measurable
        if lacking.any():
            raise InfeasibleError(
                f"The benchmark {assets[lacking][0]!r} has too few real prices in the "
                "window."
            )
        seen = judged.candidate | benchmark | (judged.frozen & judged.measurable)
        return window.returns(seen | tracked, judged.gapped)


def decide_together(
    deciders: Sequence[Decider], window: Window
) -> list[Decision] | None:
    """Decide ahead for estimators of ours, sharing their work.

    They must agree in all that decides the statuses. Return None if each
    must decide alone.
    """
    assets, date = window.closes.columns, window.date
    window = window.assessed(trust_prices=deciders[0].trust_prices)
    judged = deciders[0].judge(window)
    tracked = deciders[0]._tracked(window, judged)
    if tracked.any():
        return None
    estimators = [each.estimator for each in deciders]
    if window.financing is not None:
        estimators = [
            informed_clone(it, financing=window.financing) for it in estimators
        ]
    try:
        returns = deciders[0]._returns(window, judged, tracked)
        with muted(*_MUTED_IN_FITS) as told:
            models = fit_together(estimators, returns)
    except (ValueError, SolverError):  # alone, each names the date or keeps holdings
        return None
    targets = _spread(np.array([it.weights_ for it in models]), returns.columns, assets)
    events = _events(judged, told, date)
    return [
        Decision(date, weights, getattr(model, "regret_", np.nan), events, judged)
        for weights, model in zip(targets, models, strict=True)
    ]


def _sell_all(
    date: pd.Timestamp, judged: Statuses, holdings: Floats | None
) -> Decision:
    """Decide on a day with no members: only what cannot be traded stays."""
    weights = np.where(judged.frozen, 0.0 if holdings is None else holdings, 0.0)
    empty = Notice("empty universe", "all is sold", date=date)
    return Decision(date, weights, np.nan, (empty,), judged)


def _events(
    judged: Statuses, told: list[Notice], date: pd.Timestamp
) -> tuple[Notice, ...]:
    """Return the notices of the statuses, then those of the fit, dated."""
    dated = (replace(it, date=date) for it in told if it.kind in _EVENTS)
    return (*judged.notices, *dict.fromkeys(dated))


def _spread(weights: Floats, fitted: pd.Index, assets: pd.Index) -> Floats:
    """Give 0 to the assets that were not fitted."""
    if fitted.equals(assets):
        return weights.copy()
    spread = np.zeros((*weights.shape[:-1], len(assets)))
    spread[..., assets.get_indexer(fitted)] = weights
    return spread
