"""The one rule that turns a window of prices into target weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading._ledger import Mask
from rowa_strategy._trading._options import OnInfeasible
from rowa_strategy.estimators import (
    Floats,
    InfeasibleError,
    InputError,
    SolverError,
    fit_allocation,
    fit_together,
)
from rowa_strategy.notices import Notice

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
    weights: Floats | None
    regret: float = np.nan
    events: tuple[Notice, ...] = ()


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

    def decide(self, window: Window, holdings: Floats | None = None) -> Decision:
        """Decide at the window's last close, given the shares of wealth held."""
        assets, date = window.closes.columns, window.closes.index[-1]
        returns = usable_returns(*window)
        events = _left_out(window, returns)
        try:
            weights, regret = self._fit(returns, assets, holdings)
        except Exception as error:
            if isinstance(error, InfeasibleError) and self.on_infeasible == "hold":
                kept = Notice("infeasible", f"holdings kept: {error}", date=date)
                return Decision(date, None, events=(*events, kept))
            _name_the_date(error, date, f"{type(self.estimator).__name__} fit")
            raise
        return Decision(date, weights, regret, events)

    def _fit(
        self, returns: pd.DataFrame, assets: pd.Index, holdings: Floats | None
    ) -> tuple[Floats, float]:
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


def decide_together(deciders: Sequence[Decider], window: Window) -> list[Decision]:
    """Decide for estimators of ours that ignore the holdings, sharing their work."""
    assets, date = window.closes.columns, window.closes.index[-1]
    returns = usable_returns(*window)
    try:
        models = fit_together([each.estimator for each in deciders], returns)
    except (ValueError, SolverError):  # alone, each names the date or keeps holdings
        return [each.decide(window) for each in deciders]
    targets = np.zeros((len(models), len(assets)))
    targets[:, assets.get_indexer(returns.columns)] = [it.weights_ for it in models]
    events = _left_out(window, returns)
    return [
        Decision(date, weights, getattr(model, "regret_", np.nan), events)
        for weights, model in zip(targets, models, strict=True)
    ]


def _left_out(window: Window, returns: pd.DataFrame) -> tuple[Notice, ...]:
    assets, date = window.closes.columns, window.closes.index[-1]
    return tuple(
        Notice("left out", "over a third of the window has no price", asset, date)
        for asset in assets[window.listed & ~assets.isin(returns.columns)]
    )


def _name_the_date(error: Exception, date: pd.Timestamp, what: str) -> None:
    """Make the error of a fit say which decision it stopped, keeping its type."""
    place = f"The {what} on {date:%Y-%m-%d} failed."
    if isinstance(error, InfeasibleError):
        remedy = 'Set on_infeasible to "hold" to keep the holdings on such dates.'
        error.args = (f"{place} {error} {remedy}",)
    elif isinstance(error, InputError | SolverError):
        error.args = (f"{place} {error}",)
    else:
        error.add_note(place)
