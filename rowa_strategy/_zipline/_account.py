"""zipline's one account, whole or shared among strategies.

zipline keeps a single position in each asset and never checks the cash. A sleeve
keeps count of its own shares, and its purchases fill only as its sales pay for them.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from copy import deepcopy
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.estimators import InputError

Lots = Mapping[Any, tuple[int, float]]
"""A number of shares and a price, by asset."""

# A loan of less than this share of the wealth holds no purchase back.
_TOLERATED_LOAN = 0.01


class WholeAccount:
    """An account that one trader has to itself, and may borrow on."""

    def __init__(self) -> None:
        self._orders: dict[str, Any] = {}

    def state(self, context: Any) -> tuple[Lots, float]:
        """Return the positions, and the wealth that targets are shares of."""
        portfolio = context.portfolio
        positions = {
            asset: (held.amount, held.last_sale_price)
            for asset, held in portfolio.positions.items()
        }
        return positions, portfolio.portfolio_value

    def place(self, context: Any, trades: Lots, stuck: float) -> None:
        """Order these shares at market. ``stuck`` is the value that cannot trade."""
        for asset, (amount, _) in trades.items():
            if (key := context.order(asset, amount)) is not None:
                self._orders[key] = context.blotter.orders[key]

    def unfilled(self) -> list[Any]:
        """Return its orders that have shares left, also if zipline cancelled them."""
        self._orders = {key: it for key, it in self._orders.items() if it.open_amount}
        return list(self._orders.values())

    def withdraw(self, context: Any, order: Any) -> None:
        """Cancel one of its orders."""
        context.cancel_order(order.id)
        del self._orders[order.id]

    def drop_unaffordable(self, context: Any) -> None:
        """Cancel the purchases that no sale will pay for."""


class Sleeve(WholeAccount):
    """One strategy's part of an account.

    ``adopts`` holds the assets in which it takes over a position that nobody claims.
    In those that are ``excluded``, a short one is the user's hedge and stays.
    """

    def __init__(
        self, shared: "SharedAccount", share: float | None, cash_buffer: float
    ) -> None:
        super().__init__()
        self.share = share
        self.shares: Counter[Any] = Counter()
        self.adopts: Collection[Any] = ()
        self.excluded: Collection[Any] = ()
        self.adopted_shorts: set[Any] = set()
        self.planned_loan = 0.0
        self.drawn = 0.0
        """What its orders of this bar take from the account, beyond what it had."""
        self._shared = shared
        self._cash_buffer = cash_buffer
        self._wealth = self._cash = 0.0
        self._quotes: dict[Any, float] = {}
        self._held_back: set[str] = set()
        self._sales: list[Any] = []
        self._never_borrows = self._sales_lagged = False

    def state(self, context: Any) -> tuple[Lots, float]:
        """Return its own positions, and its wealth less the cash buffer."""
        self._shared.settle(context)
        self._wealth = self._shared.wealth_of(self, context)
        if self._wealth <= 0 < context.portfolio.portfolio_value:
            raise InputError(
                f"On {current_session(context):%Y-%m-%d}, other positions and orders "
                "leave the strategy no part of the account. Give it one with share=."
            )
        return self.positions(context), self._wealth * (1 - self._cash_buffer)

    def positions(self, context: Any) -> Lots:
        """Return its own positions."""
        return {it: (n, _price(context, it)) for it, n in self.shares.items() if n}

    def equity(self, context: Any) -> float:
        """Return what the wealth of its last trade has grown to."""
        return _value(self.positions(context)) + self._cash

    def give_up(self, amount: float) -> float:
        """Lower its wealth for this bar, and return the part that was to invest."""
        self._wealth -= amount
        return amount * (1 - self._cash_buffer)

    def place(self, context: Any, trades: Lots, stuck: float) -> None:
        """Order these shares, and note the cash that the purchases may count on."""
        self._shared.watch_fills(context)
        caps = (getattr(it, "max_leverage", np.inf) for it in context.account_controls)
        self._never_borrows = self._cash_buffer > 0 or any(cap <= 1 for cap in caps)
        # It cannot give up what it cannot sell.
        equity = self.equity(context)
        top_up = max(self._wealth, min(stuck, equity)) - equity
        self._cash, self.drawn = self._cash + top_up, self.drawn + top_up
        # Leverage that the targets ask for is not what purchases wait for.
        self.planned_loan = max(_value(trades) - self._cash, 0)
        self._quotes = {asset: price for asset, (_, price) in trades.items()}
        self._held_back.clear()
        self._sales_lagged = False
        super().place(context, trades, stuck)
        self._sales = [order for order in self._orders.values() if order.amount < 0]

    def drop_unaffordable(self, context: Any) -> None:
        """Cancel the purchases that no sale will pay for."""
        if not self._held_back:
            return
        payers = self._shared.sleeves.values()
        if not any(sale.open for sleeve in payers for sale in sleeve._sales):
            for order in self.unfilled():
                if order.id in self._held_back:
                    self.withdraw(context, order)

    def owns(self, order: Any) -> bool:
        """Tell whether it placed this order."""
        return order.id in self._orders

    def allowed(
        self, order: Any, fill: Any, commission: Any, slow: Callable[[], set["Sleeve"]]
    ) -> int:
        """Return how many shares of a fill it takes. ``slow`` finds whose sales lag."""
        # NoSlippage offers the whole order, also after a part of it has filled.
        amount = int(min(fill.amount, order.open_amount, key=abs))
        if amount < 0:
            return amount
        # It borrows for a rise, as a backtest does, but not for a sale that is missing.
        lagging = slow()
        self._sales_lagged |= self in lagging
        if not (self._never_borrows or self._sales_lagged or lagging):
            return amount
        cash = self._cash + self.planned_loan
        if self._never_borrows or lagging - {self}:
            cash = min(cash, self._shared.spare_cash())
        # Asked of a copy, as a model may count what it has charged.
        cash -= deepcopy(commission).calculate(order, fill)
        if amount * fill.price <= cash:
            self._held_back.discard(order.id)
            return amount
        self._held_back.add(order.id)
        return max(int(cash / fill.price), 0)

    def book(self, asset: Any, amount: int, paid: float) -> None:
        """Take note of one of its fills."""
        self.shares[asset] += amount
        self._cash -= paid
        if amount < 0:  # The purchases get another try.
            for sleeve in self._shared.sleeves.values():
                sleeve._held_back.clear()

    def sales_lag(self) -> bool:
        """Tell whether too much of its sales is still unfilled."""
        self._sales = [it for it in self._sales if it.open_amount]
        unsold = -sum(it.open_amount * self._quotes[it.asset] for it in self._sales)
        return bool(unsold > _TOLERATED_LOAN * self._wealth)


class SharedAccount:
    """The sleeves of one run."""

    def __init__(self, context: Any) -> None:
        self.sleeves: dict[Any, Sleeve] = {}
        self._context = context
        self._session = context.sim_params.start_session
        self._cash = 0.0

    def join(self, key: object, share: float | None, cash_buffer: float) -> Sleeve:
        """Give a strategy its sleeve."""
        self.sleeves[key] = Sleeve(self, share, cash_buffer)
        shares = [sleeve.share for sleeve in self.sleeves.values()]
        given = round(sum(filter(None, shares)), 9)
        if given > 1 or (given == 1 and None in shares):
            raise InputError(
                f"The strategies of this algorithm have the shares {shares}, which "
                "need more than the whole account. Make them add up to 1 at most."
            )
        return self.sleeves[key]

    def wealth_of(self, sleeve: Sleeve, context: Any) -> float:
        """Return a sleeve's share. Those that state none divide what is left."""
        value = float(context.portfolio.portfolio_value)
        if sleeve.share is not None:
            return sleeve.share * value
        shares = [each.share for each in self.sleeves.values()]
        left = value * (1 - sum(filter(None, shares))) - self._tied_up(context)
        return left / shares.count(None)

    def overdrafts(self, context: Any) -> dict[Sleeve, float]:
        """Return what sleeves drew on this bar of money that others still hold."""
        sleeves = self.sleeves.values()
        drawn = {each: each.drawn for each in sleeves if each.drawn > 0}
        if not drawn or len(sleeves) == 1:
            return {}
        value = context.portfolio.portfolio_value
        allotted = sum(self.wealth_of(each, context) for each in sleeves)
        available = max(allotted, value - self._tied_up(context))
        excess = sum(each.equity(context) for each in sleeves) - available
        if excess <= _TOLERATED_LOAN * value:
            return {}
        part = min(excess / sum(drawn.values()), 1)
        return {each: part * amount for each, amount in drawn.items()}

    def _tied_up(self, context: Any) -> float:
        """Return the money in positions and orders that belong to no sleeve."""
        portfolio, sleeves = context.portfolio, self.sleeves.values()
        outside = (
            (held.amount - sum(each.shares[asset] for each in sleeves))
            * held.last_sale_price
            for asset, held in portfolio.positions.items()
            if not _is_future(asset)
        )
        on_order = sum(
            order.open_amount * _price(context, asset)
            for asset, orders in context.blotter.open_orders.items()
            for order in orders
            if _is_purchase(order) and not self._owner(order)
        )
        # Other holdings tie money up, but the proceeds of a short sale are not ours.
        return float(on_order + sum(max(value, 0) for value in outside))

    def spare_cash(self) -> float:
        """Return the account's cash amid the fills of a bar, with the planned loans."""
        return self._cash + sum(each.planned_loan for each in self.sleeves.values())

    def follow_splits(self, session: pd.Timestamp) -> None:
        """Split the sleeves' shares as zipline has split the positions."""
        if session == self._session:
            return
        self._session = session
        for shares in (sleeve.shares for sleeve in self.sleeves.values()):
            for asset, ratio in self._context.data_portal.get_splits(shares, session):
                shares[asset] = int(shares[asset] / ratio)

    def settle(self, context: Any) -> None:
        """Make the sleeves' shares add up to the account's.

        What came about without their orders, such as a stop order's sale or a stock
        dividend, falls on the sleeves that hold the asset, in proportion.
        """
        self.follow_splits(current_session(context))
        sleeves, positions = self.sleeves.values(), context.portfolio.positions
        for asset in set(positions).union(*(each.shares for each in sleeves)):
            holders = [each for each in sleeves if each.shares[asset]]
            held = positions[asset].amount if asset in positions else 0
            takers = [it for it in sleeves if held > 0 or asset not in it.excluded]
            holders = holders or [it for it in takers if asset in it.adopts][:1]
            missing = held - sum(each.shares[asset] for each in holders)
            gross = sum(abs(each.shares[asset]) for each in holders)
            for each in holders:
                own = each.shares[asset]
                part = missing * abs(own) // gross if gross else missing
                each.shares[asset] += part
                if own >= 0 > own + part:
                    each.adopted_shorts.add(asset)
                missing, gross = missing - part, gross - abs(own)

    def watch_fills(self, context: Any) -> None:
        """Stand between the blotter and the slippage model, which is final by now."""
        from zipline.assets import Equity

        models = context.blotter.slippage_models
        if not isinstance(models[Equity], _Watched):
            models[Equity] = _Watched(models[Equity], self, context.blotter)

    def approve(self, offers: list[Any], now: Any) -> Iterator[tuple[Any, Any]]:
        """Pass a bar's fills on: sales first, then what purchases the cash allows."""
        from zipline.finance.transaction import create_transaction

        context = self._context
        self.follow_splits(current_session(context))
        # context.portfolio would reprice the positions before the bar's fills.
        self._cash = context.metrics_tracker.portfolio.cash
        offers.sort(key=lambda it: (it[1].amount > 0, bool(self._owner(it[0]))))
        # First asked after the bar's sales, so the answer holds for all its purchases.
        slow = cache(lambda: {it for it in self.sleeves.values() if it.sales_lag()})
        for order, offered in offers:
            amount, charged = offered.amount, order.commission
            if sleeve := self._owner(order):
                commission = context.blotter.commission_models[type(order.asset)]
                amount = sleeve.allowed(order, offered, commission, slow)
            if amount:
                yield order, create_transaction(order, now, offered.price, amount)
                paid = amount * offered.price + order.commission - charged
                self._cash -= paid
                if sleeve:
                    sleeve.book(order.asset, amount, paid)

    def _owner(self, order: Any) -> Sleeve | None:
        return next((it for it in self.sleeves.values() if it.owns(order)), None)


class _Watched:
    """The user's slippage model, whose fills go by the shared account."""

    def __init__(self, model: Any, shared: SharedAccount, blotter: Any) -> None:
        self._model = model
        self._shared = shared
        self._blotter = blotter

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_model"), name)

    def simulate(self, data: Any, asset: Any, orders: Any) -> Iterator[tuple[Any, Any]]:
        # zipline asks asset by asset. Answering for all at the first lets every sale
        # come before the purchases, also where strategies trade both ways in an asset.
        queue = self._blotter.open_orders
        equities = (it for it in queue if type(it) is type(asset))
        if asset == next(equities):
            fills = (
                self._model.simulate(data, it, queue[it]) for it in (asset, *equities)
            )
            yield from self._shared.approve(
                list(chain.from_iterable(fills)), data.current_dt
            )


def _is_purchase(order: Any) -> bool:
    """Tell whether an order is about to spend cash. A future costs none."""
    is_live = order.open_amount > 0 and order.triggered
    return bool(is_live and not _is_future(order.asset))


def _is_future(asset: Any) -> bool:
    return hasattr(asset, "root_symbol")


def _price(context: Any, asset: Any) -> float:
    if asset in (held := context.portfolio.positions):
        return float(held[asset].last_sale_price)
    now, frequency = context.get_datetime(), context.data_frequency
    last = context.data_portal.get_spot_value(asset, "price", now, frequency)
    return float(np.nan_to_num(last))


def _value(lots: Lots) -> float:
    return sum(amount * price for amount, price in lots.values())


def current_session(context: Any) -> pd.Timestamp:
    """Return the date of the current bar, without a time zone."""
    return pd.Timestamp(
        context.trading_calendar.minute_to_session(context.get_datetime())
    )
