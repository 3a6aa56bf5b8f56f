"""Carries a trader's wishes out as zipline orders."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Account, Mask, Trader, ruin
from rowa_strategy.estimators import Floats
from rowa_strategy.notices import tell

# The share of wealth that whole shares may miss the targets by without a warning.
_ROUNDING_TOLERANCE = 0.02


class Broker:
    """Orders whole shares of some assets, and leaves any other position alone.

    ``columns`` gives each zipline asset's place among the trader's assets.
    """

    def __init__(self, trader: Trader, columns: Mapping[Any, int]) -> None:
        self._trader = trader
        self._column = columns
        self._assets = {column: asset for asset, column in columns.items()}
        self._size = len(trader.decisions.assets)
        every = [self._assets.get(column) for column in range(self._size)]
        self._end_dates, self._close_dates = (
            pd.DatetimeIndex([getattr(asset, date, None) for asset in every])
            for date in ("end_date", "auto_close_date")
        )
        self._warned: set[tuple[str, str | None]] = set()

    def on_bar(
        self,
        context: Any,
        data: Any,
        day: int,
        *,
        decide: bool,
        closes: Floats | None = None,
    ) -> None:
        """Trade at this close, if the trader wants to.

        zipline is slow to read prices, so pass today's ``closes`` if they are at hand.
        """
        orders = self._open_orders(context, data)
        if self._trader.is_idle and not decide:
            return
        session = current_session(context)
        closes = self._closes(data) if closes is None else closes
        shares, values, wealth = self._account(context.portfolio)
        if not wealth > 0:
            raise ruin(session)
        delisted = self._delisted(session, shares)
        halted = np.isnan(closes) & ~delisted
        account = Account(np.where(delisted, 0, values / wealth), halted, delisted)
        weights = self._trader.act(day, account, decide=decide)
        if decide and orders:
            self._warn_unfilled(orders[0], session)
        if decide or weights is not None:
            for order in orders:
                context.cancel_order(order)
        if weights is not None:
            wanted = self._whole_shares(weights, closes, wealth, session)
            changes = np.where(np.isnan(closes), 0, wanted - shares)
            for column in np.flatnonzero(changes).tolist():
                context.order(self._assets[column], int(changes[column]))

    def _closes(self, data: Any) -> Floats:
        closes = np.full(self._size, np.nan)
        closes[list(self._assets)] = data.current(list(self._assets.values()), "close")
        return closes

    def _open_orders(self, context: Any, data: Any) -> list[Any]:
        """Return the orders still filling. Withdraw those that met no price.

        Left open, they would fill after the halt in a size chosen before it.
        """
        filling = []
        for asset, orders in context.get_open_orders().items():
            if asset not in self._column:
                continue
            if np.isnan(data.current(asset, "close")):
                self._trader.wait_for(np.arange(self._size) == self._column[asset])
                for order in orders:
                    context.cancel_order(order)
            else:
                filling += orders
        return filling

    def _account(self, portfolio: Any) -> tuple[Floats, Floats, float]:
        """Return shares and values by asset, and their sum with the cash."""
        shares, values = np.zeros((2, self._size))
        for asset, position in portfolio.positions.items():
            if (column := self._column.get(asset)) is not None:
                shares[column] = position.amount
                values[column] = position.amount * position.last_sale_price
        return shares, values, portfolio.cash + values.sum()

    def _delisted(self, session: pd.Timestamp, shares: Floats) -> Mask:
        """Mark the assets that have ended, once zipline has no position to keep."""
        ended, held = self._end_dates < session, shares != 0
        for column in np.flatnonzero(ended & held & self._close_dates.isna()).tolist():
            symbol = self._assets[column].symbol
            self._warn_once(
                "frozen",
                f"{symbol} has no price after {self._end_dates[column]:%Y-%m-%d}, and "
                "zipline can never sell it, as the bundle gives it no auto_close_date. "
                "The position stays at its last value.",
                symbol,
            )
        return np.asarray(ended & (~held | (self._close_dates <= session)))

    def _whole_shares(
        self, weights: Floats, closes: Floats, wealth: float, session: pd.Timestamp
    ) -> Floats:
        exact = weights * wealth / closes
        # Towards zero, so that the cash suffices; but 4999.9999999 is 5000.
        whole = np.trunc(exact.round(6))
        missed = np.nansum(np.abs(exact - whole) * closes) / wealth
        if missed > _ROUNDING_TOLERANCE:
            self._warn_once(
                "rounding",
                f"A capital of {wealth:,.0f} is too small for whole shares to follow "
                f"the targets: on {session:%Y-%m-%d} they miss by {missed:.1%} of it. "
                "Raise capital_base.",
            )
        return whole

    def _warn_unfilled(self, order: Any, session: pd.Timestamp) -> None:
        self._warn_once(
            "unfilled",
            f"An order for {order.sid.symbol} was still not filled at the next "
            f"decision, on {session:%Y-%m-%d}, so the holdings lag the targets. "
            "zipline fills nothing on a bar without volume, and by default a tenth "
            "of the volume at most: check the bundle's volumes and the slippage model.",
        )

    def _warn_once(self, kind: str, message: str, asset: str | None = None) -> None:
        if (kind, asset) not in self._warned:
            self._warned.add((kind, asset))
            tell(kind, message, asset)


def current_session(context: Any) -> pd.Timestamp:
    """Return the date of the current bar, without a time zone."""
    return pd.Timestamp(
        context.trading_calendar.minute_to_session(context.get_datetime())
    )
