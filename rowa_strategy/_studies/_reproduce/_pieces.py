"""The two kinds of work in the study: fitting windows, and trading the targets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import (
    Refits,
    Tally,
    Windowed,
    estimator_of,
    fit_ahead,
    replay,
)
from rowa_strategy._studies._reproduce._paper import strategies
from rowa_strategy._studies._reproduce._rivals import EXTENDED, rivals
from rowa_strategy._trading import Decider, Engine, Timeline, TradingOptions
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import Floats

Arrays = dict[str, Floats]


def family_members(family: str) -> dict[str, Any]:
    """Return the strategies of one of the paper's families, or of ours."""
    return rivals() if family == EXTENDED else strategies(family)


@dataclass(frozen=True)
class Fits:
    """Every strategy of a family, on each window of a stretch of prices."""

    prices: pd.DataFrame
    family: str
    window: int
    rebalance_every: int

    @property
    def effort(self) -> int:
        """The number of windows."""
        return len(range(self.window, len(self.prices) - 1, self.rebalance_every))

    def run(self) -> Arrays:
        """Return the targets, of shape (n_windows, n_strategies, n_assets)."""
        last_day = len(self.prices) - 1
        days = list(range(self.window, last_day, self.rebalance_every))
        timeline = Timeline(Prices(self.prices), days, last_day)
        members = [
            Refits(
                Decider(estimator_of(it), "raise", trust_prices=True),
                it.window if isinstance(it, Windowed) else self.window,
            )
            for it in family_members(self.family).values()
        ]
        # No decision is put off, as these limits can always be met.
        fitted: list[Any] = fit_ahead(members, timeline, Tally(), together=True)
        targets = [[it.ahead[day].weights for it in fitted] for day in days]
        return {"targets": np.array(targets)}


@dataclass(frozen=True)
class Trades:
    """One strategy's targets, traded through one market."""

    prices: pd.DataFrame
    targets: pd.DataFrame
    engine: Engine
    investor: bool

    @property
    def effort(self) -> int:
        """The time that it takes, counted in fitted windows."""
        return trading_effort(self.engine, len(self.targets))

    def run(self) -> Arrays:
        """Return each period's return, and the share sold at each later refit."""
        options = TradingOptions(engine=self.engine, **conditions(self.investor))
        result = replay(self.targets, Prices(self.prices), options)
        if self.investor:
            # Each period's trades belong to the last refit before it.
            refit = self.targets.index.searchsorted(result.turnover.index) - 1
            sold = np.bincount(refit, result.turnover, len(self.targets))[1:]
        else:
            # The paper does not count the daily trades that keep weights constant.
            sold = np.abs(np.diff(self.targets, axis=0)).sum(axis=1) / 2
        return {
            "returns": result.returns.to_numpy(float),
            "turnover": sold.astype(float),
        }


#: A piece's fields are all that its result depends on.
Piece = Fits | Trades


def conditions(investor: bool) -> dict[str, Any]:
    """Return the rules of trading: an investor's, or the paper's."""
    if investor:
        return {"fill": "next_close", "hold": "shares", "cost_bps": 10.0}
    return {"fill": "same_close", "hold": "weights", "cost_bps": 0.0}


def trading_effort(engine: Engine, n_refits: int) -> int:
    """Count a backtest in fitted windows: zipline takes about one for each refit."""
    return n_refits if engine == "zipline" else 1
