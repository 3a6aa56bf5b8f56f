"""When to trade and how much: the rules that every engine follows.

An engine shows the ``Trader`` its account at a close, and gets back the shares of
wealth to hold. These are the latest decision's targets, shrunk to pay for the trades
and to make room for the holdings that cannot trade.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rowa_strategy._trading._decisions import Decision
from rowa_strategy._trading._ledger import Account
from rowa_strategy._trading._options import TradingOptions
from rowa_strategy._trading._orders import shrink_targets
from rowa_strategy._trading._rates import ByDay, Rates
from rowa_strategy._trading._statuses import is_held
from rowa_strategy.estimators import FORECAST_FIGURES, Floats, Mask
from rowa_strategy.notices import Notice

# A smaller share of wealth is rounding, and not worth waiting for.
_DUST = 1e-6
# Each round multiplies the error of the costs by the cost rate, at most a tenth.
_MOST_ROUNDS = 50
_SETTLED = 1e-14


@dataclass
class Decisions:
    """The decisions taken so far."""

    assets: pd.Index
    taken: list[Decision] = field(default_factory=list)
    targets: list[Floats] = field(default_factory=list)
    events: list[Notice] = field(default_factory=list)

    def add(self, decision: Decision, holdings: Floats) -> None:
        """Record a decision. One that keeps the holdings has them as its targets."""
        self.taken.append(decision)
        self.targets.append(holdings if decision.weights is None else decision.weights)
        for event in decision.events:
            if not self._repeats_cash(event):
                self.events.append(event)

    def _repeats_cash(self, event: Notice) -> bool:
        """Tell whether the event says again that an asset counts as cash."""
        return event.kind == "cash" and any(
            (it.kind, it.asset) == ("cash", event.asset) for it in self.events
        )

    def weights(self) -> pd.DataFrame:
        """Return a row of targets for each decision."""
        rows = np.reshape(self.targets, (len(self.targets), len(self.assets)))
        return pd.DataFrame(rows, self._dates(), self.assets)

    def regret(self) -> "pd.Series[float]":
        """Return the regret of each decision."""
        regrets = [decision.regret for decision in self.taken]
        return pd.Series(regrets, self._dates(), dtype=float, name="regret")

    def misses(self) -> pd.DataFrame:
        """Return how far each limit was missed, by the decisions that approached it."""
        missed = [decision for decision in self.taken if decision.misses]
        dates = pd.DatetimeIndex([decision.date for decision in missed], name="date")
        return pd.DataFrame([it.misses for it in missed], dates, dtype=float).fillna(
            0.0
        )

    def forecasts(self) -> pd.DataFrame:
        """Return the forecast of each decision, NaN where it made no fit."""
        none = pd.Series(np.nan, FORECAST_FIGURES)
        rows = [none if it.forecast is None else it.forecast for it in self.taken]
        return pd.DataFrame(np.array(rows), self._dates(), list(FORECAST_FIGURES))

    def refit_turnover(self) -> float:
        """Return the mean share of wealth that moves from one fit to the next."""
        fitted = [each.weights for each in self.taken if each.weights is not None]
        if len(fitted) < 2:
            return np.nan
        return float(np.abs(np.diff(fitted, axis=0)).sum(axis=1).mean() / 2)

    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex([each.date for each in self.taken], name="date")


class Trader:
    """Follows the targets that ``decide(day, holdings)`` gives.

    It trades after a decision, at every close if it holds weights, and when an
    asset that it could not trade has a price again.
    """

    def __init__(
        self,
        decide: Callable[[int, Floats], Decision],
        assets: pd.Index,
        options: TradingOptions,
        rates: Rates | None = None,
    ) -> None:
        self.decisions = Decisions(assets)
        self.target: Floats | None = None
        self.frozen = np.zeros(len(assets), dtype=bool)
        """The assets that get no order until the next decision."""
        self.paid_out = np.zeros(len(assets), dtype=bool)
        """The delisted assets that it held. Knowing of others would look ahead."""
        self.waiting = np.zeros(len(assets), dtype=bool)
        """The assets that it would have traded, had they had a price."""
        self._owned = np.zeros(len(assets), dtype=bool)
        self._decide = decide
        self._hold = options.hold
        if rates is None:
            self._cost_rates = ByDay(np.full((1, len(assets)), options.cost_rate))
        else:
            self._cost_rates = rates.cost
        self._ordered = np.zeros(len(assets), dtype=bool)

    @property
    def trades_daily(self) -> bool:
        """Whether it trades back to the target at every close."""
        return self.target is not None and self._hold == "weights"

    @property
    def is_idle(self) -> bool:
        """Whether nothing can make it trade before the next decision."""
        return not (self.trades_daily or self.waiting.any())

    def act(self, day: int, account: Account, *, decide: bool) -> Floats | None:
        """Return the shares of wealth to hold after this close, or None to rest."""
        if decide:
            self._take_decision(day, account)
        resumed = (self.waiting & ~account.halted).any()
        if self.target is None or not (decide or resumed or self.trades_daily):
            return None
        target = np.where(account.delisted, 0.0, self.target)
        self._ordered = (np.abs(target - account.holdings) > _DUST) & ~self.frozen
        self.waiting = self._ordered & account.halted
        return self._affordable(target, account, self._cost_rates[day])

    def wait_for(self, unfilled: Mask) -> None:
        """Take note of orders that found no price."""
        self.waiting |= unfilled & self._ordered

    def _take_decision(self, day: int, account: Account) -> None:
        self.paid_out |= account.delisted & self._owned
        decision = self._decide(day, account.holdings)
        if decision.events and account.delisted.any():
            # Their delisting is an event already.
            ended = set(self.decisions.assets[account.delisted])
            events = tuple(it for it in decision.events if it.asset not in ended)
            decision = decision._replace(events=events)
        self.decisions.add(decision, account.holdings)
        self.target = decision.weights
        self._owned = is_held(account.holdings) | is_held(self.decisions.targets[-1])
        if decision.judged is not None:
            self.frozen = decision.frozen
        self.waiting[:] = self._ordered[:] = False

    def _affordable(
        self, target: Floats, account: Account, cost_rates: Floats
    ) -> Floats:
        """Shrink the target to pay its costs, and to keep to its total weight.

        Where holdings that cannot trade are above their targets, the other long
        positions give way, purchases first; where they are below, the short ones.
        """
        holdings, stuck = account.holdings, account.halted | self.frozen
        if not stuck.any():
            return target * wealth_after_costs(target, holdings, cost_rates)
        excess = (holdings - target)[stuck].sum()
        target = shrink_targets(np.where(stuck, 0.0, target), holdings, excess)
        if not cost_rates.any():
            return np.where(stuck, holdings, target)
        # The costs come out of the wealth that is not stuck, if that can bear them.
        free_target, free_held = target[~stuck], holdings[~stuck]
        free_rates = cost_rates[~stuck]
        most_cost = (np.abs(free_target) + np.abs(free_held)) @ free_rates
        least_wealth = max(2 * most_cost, _DUST)
        free_wealth = max(1 - holdings[stuck].sum(), least_wealth)
        kept = wealth_after_costs(
            free_target / free_wealth, free_held / free_wealth, free_rates
        )
        return np.where(stuck, holdings, target * kept)


def wealth_after_costs(target: Floats, holdings: Floats, cost_rates: Floats) -> Floats:
    """Return the share of wealth left after trading to ``target`` and paying for it.

    Paying shrinks the positions to buy, which changes the cost in turn: a fixed
    point. ``holdings`` and ``cost_rates`` may have a row for each of several days.
    """
    kept = np.ones((*holdings.shape[:-1], 1))
    if not cost_rates.any():
        return kept
    for _ in range(_MOST_ROUNDS):
        costs = cost_rates * np.abs(target * kept - holdings)
        kept, before = 1 - costs.sum(axis=-1, keepdims=True), kept
        if np.abs(kept - before).max() < _SETTLED:
            break
    return kept
