"""Carries a trader's wishes out as zipline orders.

On each bar the broker withdraws its orders that cannot fill, shows the trader what is
held, and orders the whole shares that lead to the weights that the trader wants.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading import Account, Trader, ruin
from rowa_strategy._zipline._capital import Capital
from rowa_strategy._zipline._internals import current_session
from rowa_strategy._zipline._lives import last_order_dates
from rowa_strategy.estimators import Floats, Mask
from rowa_strategy.notices import tell

# The share of wealth that whole shares may miss the targets by without a warning.
_ROUNDING_TOLERANCE = 0.02


class _Plan(NamedTuple):
    """What one bar's orders are worked out from. The arrays go by asset."""

    values: Floats
    """The money to hold."""
    closes: Floats
    """NaN where no order can go."""
    shares: Floats
    """Those held now."""
    wealth: float
    stuck: float
    """The value of the holdings that cannot be traded."""


class Broker:
    """Orders whole shares on some capital, and cancels no orders but its own.

    ``columns`` gives each zipline asset's place among the trader's assets.
    """

    def __init__(
        self, trader: Trader, columns: Mapping[Any, int], capital: Capital
    ) -> None:
        self._trader = trader
        self._capital = capital
        self._column = columns
        self._assets = {column: asset for asset, column in columns.items()}
        self._size = len(trader.decisions.assets)
        every = [self._assets.get(column) for column in range(self._size)]
        self._end_dates = last_order_dates(every)
        self._close_dates = pd.DatetimeIndex(
            [getattr(asset, "auto_close_date", None) for asset in every]
        )
        self._warned: set[tuple[str, str | None]] = set()
        self._plan: _Plan

    def on_bar(
        self, context: Any, day: int, quote: Callable[[], Floats], *, decide: bool
    ) -> None:
        """Trade on this bar, if the trader wants to.

        ``quote`` gives the prices, NaN for what cannot be traded now. zipline is slow
        to read them, so it is called only if they are needed.
        """
        quote = cache(quote)
        self._withdraw_halted(context, quote)
        self._capital.drop_unaffordable(context)
        if self._trader.is_idle and not decide:
            return
        session, closes = current_session(context), quote()
        positions, wealth = self._capital.state(context)
        if not wealth > 0:
            raise ruin(session)
        shares, values = np.zeros((2, self._size))
        for asset, (amount, price) in positions.items():
            column = self._column[asset]
            shares[column], values[column] = amount, amount * price
        delisted = self._delisted(session, shares)
        halted = np.isnan(closes) & ~delisted
        account = Account(np.where(delisted, 0, values / wealth), halted, delisted)
        weights = self._trader.act(day, account, decide=decide)
        if decide or weights is not None:
            self._withdraw_all(context, warn=decide)
        if weights is not None:
            closes = np.where(self._trader.frozen, np.nan, closes)
            stuck = values[np.isnan(closes) & ~delisted].sum()
            self._plan = _Plan(weights * wealth, closes, shares, wealth, stuck)
            self._order(context, self._plan)

    def reduce(self, context: Any, amount: float) -> None:
        """Replace this bar's orders by those for so much less wealth."""
        self._withdraw_all(context, warn=False)
        plan = self._plan
        kept = 1 - amount / max(plan.wealth - plan.stuck, amount)
        self._order(context, plan._replace(values=plan.values * kept))

    def _order(self, context: Any, plan: _Plan) -> None:
        wanted = self._whole_shares(plan, current_session(context))
        changes = np.where(np.isnan(plan.closes), 0, wanted - plan.shares)
        trades = {
            self._assets[column]: (int(changes[column]), plan.closes[column])
            for column in np.flatnonzero(changes).tolist()
        }
        self._capital.place(context, trades, plan.stuck)

    def _withdraw_all(self, context: Any, *, warn: bool) -> None:
        """Make way for new orders. ``warn`` tells of those from an earlier bar."""
        for order in self._capital.unfilled():
            if warn and order.created < context.get_datetime():
                self._warn_unfilled(order, current_session(context))
            self._capital.withdraw(context, order)

    def _withdraw_halted(self, context: Any, quote: Callable[[], Floats]) -> None:
        """Withdraw the orders that met no price.

        Left open, they would fill after the halt in a size chosen before it.
        """
        for order in self._capital.unfilled():
            column = self._column[order.asset]
            if np.isnan(quote()[column]):
                self._trader.wait_for(np.arange(self._size) == column)
                self._capital.withdraw(context, order)

    def _delisted(self, session: pd.Timestamp, shares: Floats) -> Mask:
        """Mark the assets that have ended, once zipline has no position to keep."""
        ended, held = self._end_dates < session, shares != 0
        for column in np.flatnonzero(ended & held & self._close_dates.isna()).tolist():
            symbol = self._assets[column].symbol
            self.warn_once(
                "frozen",
                f"{symbol} has no price after {self._end_dates[column]:%Y-%m-%d}, and "
                "zipline can never sell it, as the bundle gives it no auto_close_date. "
                "The position stays at its last value.",
                symbol,
            )
        return np.asarray(ended & (~held | (self._close_dates <= session)))

    def _whole_shares(self, plan: _Plan, session: pd.Timestamp) -> Floats:
        closes, wealth = plan.closes, plan.wealth
        exact = plan.values / closes
        # Towards zero, so that the cash suffices; but 4999.9999999 is 5000.
        whole = np.trunc(exact.round(6))
        missed = np.nansum(np.abs(exact - whole) * closes) / wealth
        if missed > _ROUNDING_TOLERANCE:
            self.warn_once(
                "rounding",
                f"A capital of {wealth:,.0f} is too small for whole shares to follow "
                f"the targets: on {session:%Y-%m-%d} they miss by {missed:.1%} of it. "
                "Raise capital_base.",
            )
        return whole

    def _warn_unfilled(self, order: Any, session: pd.Timestamp) -> None:
        why = "It was cancelled, by the algorithm or its cancel policy."
        if order.open:
            why = (
                "zipline fills nothing on a bar without volume, and by default a tenth "
                "of the volume at most: check the volumes and the slippage model."
            )
        self.warn_once(
            "unfilled",
            f"An order for {order.asset.symbol} was still not filled at the next "
            f"decision, on {session:%Y-%m-%d}, so the holdings lag the targets. {why}",
        )

    def warn_once(self, kind: str, message: str, asset: str | None = None) -> None:
        """Tell of each kind and asset once in a run."""
        if (kind, asset) not in self._warned:
            self._warned.add((kind, asset))
            tell(kind, message, asset)
