"""The one rule that turns a window of prices into target weights."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading._events import Event
from rowa_strategy._trading._types import Array, Mask, OnInfeasible
from rowa_strategy.estimators import (
    InfeasibleError,
    InputError,
    SolverError,
    fit_allocation,
)

# A gap reads as zero returns, so an asset with many would look safer than it is.
_MOST_MISSING = 1 / 3


class Window(NamedTuple):
    """All that a decision may see of the market.

    ``closes`` ends on the day of the decision and has a column for every asset.
    ``listed`` marks those that were listed on all of its days.
    """

    closes: pd.DataFrame
    listed: Mask


class Decision(NamedTuple):
    """Target weights for every asset, or None to keep the holdings."""

    date: pd.Timestamp
    weights: Array | None
    regret: float = np.nan
    events: tuple[Event, ...] = ()


def usable_returns(closes: pd.DataFrame, listed: Mask) -> pd.DataFrame:
    """Return the returns of the listed assets that have enough prices.

    A price is carried over a gap, so no asset costs another one a row.
    """
    missing = np.isnan(closes.to_numpy())
    usable = listed & (missing.mean(axis=0) <= _MOST_MISSING)
    if missing.any():
        closes = closes.ffill().bfill()
    prices = closes.to_numpy()[:, usable]
    return pd.DataFrame(
        prices[1:] / prices[:-1] - 1, closes.index[1:], closes.columns[usable]
    )


@dataclass(frozen=True)
class Decider:
    """Fits a fresh copy of an estimator on each window."""

    estimator: Any
    on_infeasible: OnInfeasible

    def __post_init__(self) -> None:
        if isinstance(self.estimator, type):
            name = self.estimator.__name__
            raise InputError(f"Pass an instance, {name}(), and not the class {name}.")
        if not hasattr(self.estimator, "fit"):
            raise InputError(
                "A strategy needs a fit method that sets weights_, as "
                f"ROWAPortfolio() has. Got {self.estimator!r}."
            )

    def decide(self, window: Window, holdings: Array | None = None) -> Decision:
        """Decide at the window's last close, given the shares of wealth held."""
        assets, date = window.closes.columns, window.closes.index[-1]
        returns = usable_returns(*window)
        events = tuple(
            Event(date, asset, "left out", "over a third of the window has no price")
            for asset in assets[window.listed & ~assets.isin(returns.columns)]
        )
        try:
            weights, regret = self._fit(returns, assets, holdings)
        except Exception as error:
            if isinstance(error, InfeasibleError) and self.on_infeasible == "hold":
                kept = Event(date, "", "infeasible", f"holdings kept: {error}")
                return Decision(date, None, events=(*events, kept))
            name_the_date(error, date, f"{type(self.estimator).__name__} fit")
            raise
        return Decision(date, weights, regret, events)

    def _fit(
        self, returns: pd.DataFrame, assets: pd.Index, holdings: Array | None
    ) -> tuple[Array, float]:
        if returns.empty:
            raise InfeasibleError("No asset has a full window of prices.")
        previous = None
        if holdings is not None:
            relevant = assets.isin(returns.columns) | (holdings != 0)
            previous = pd.Series(holdings[relevant], assets[relevant])
        allocation = fit_allocation(
            self.estimator, returns, previous_weights=previous, universe=assets
        )
        weights = allocation.weights.reindex(assets, fill_value=0.0)
        return np.asarray(weights, dtype=float), allocation.regret


def name_the_date(error: Exception, date: pd.Timestamp, what: str = "fit") -> None:
    """Make the error of a fit say which decision it stopped, keeping its type."""
    place = f"The {what} on {date:%Y-%m-%d} failed."
    if isinstance(error, InfeasibleError):
        remedy = 'Set on_infeasible to "hold" to keep the holdings on such dates.'
        error.args = (f"{place} {error} {remedy}",)
    elif isinstance(error, InputError | SolverError):
        error.args = (f"{place} {error}",)
    else:
        error.add_note(place)
