"""zipline's one account, divided among strategies.

zipline keeps a single position in each asset and never checks the cash. So each
strategy gets a sleeve, which keeps count of its own shares and cash. On each bar:

1. Sales fill first. Each purchase then fills as far as its sleeve can pay for it.
2. Before a sleeve trades, the counts are reconciled with zipline's positions.
3. After all have traded, a sleeve that drew on money which others still hold has to
   give it back.

The shares of a stock dividend count as held from the ex-date, when the price falls,
though zipline books them only on the pay date.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from rowa_strategy._zipline import _internals
from rowa_strategy._zipline._capital import Capital, Lots, value_of
from rowa_strategy.estimators import InputError

# A loan of less than this share of the wealth holds no purchase back. Prices move
# about as much between an order and its fill.
_TOLERATED_LOAN = 0.01


class Sleeve(Capital):
    """One strategy's part of the capital: ``share`` of it, or None for what is left."""

    def __init__(
        self, sleeves: "Sleeves", share: float | None, cash_buffer: float
    ) -> None:
        super().__init__()
        self.share = share
        self.shares: Counter[Any] = Counter()
        self.adopts: Collection[Any] = ()
        """The assets in which it takes over a position that no sleeve claims."""
        self.excluded: Collection[Any] = ()
        """The assets in which a short position is the user's hedge, and stays."""
        self.adopted_shorts: set[Any] = set()
        """The assets in which trades that were not its own left it short."""
        self.planned_loan = 0.0
        """The loan that its targets ask for, under a budget above 1."""
        self.drawn = 0.0
        """What its orders of this bar take from the account, beyond what it had."""
        self.held_back: set[str] = set()
        """The ids of its purchases that were last cut short for lack of cash."""
        self._sleeves = sleeves
        self._cash_buffer = cash_buffer
        self._wealth = 0.0
        self._cash = 0.0
        self._quotes: dict[Any, float] = {}
        self._sales: list[Any] = []
        self._never_borrows = False
        self._sales_have_lagged = False

    def state(self, context: Any) -> tuple[Lots, float]:
        """Return its own positions, and its wealth less the cash buffer."""
        self._sleeves.reconcile()
        self._wealth = self._sleeves.wealth_of(self)
        if self._wealth <= 0 < context.portfolio.portfolio_value:
            today = _internals.current_session(context)
            raise InputError(
                f"On {today:%Y-%m-%d}, other positions and orders leave the strategy "
                "no part of the account. Give it one with share=."
            )
        return self.positions(context), self._wealth * (1 - self._cash_buffer)

    def positions(self, context: Any) -> Lots:
        """Return its own positions."""
        return {
            asset: (amount, _internals.last_price(context, asset))
            for asset, amount in self.shares.items()
            if amount
        }

    def equity(self, context: Any) -> float:
        """Return what the wealth of its last trade has grown to."""
        return value_of(self.positions(context)) + self._cash

    def give_up(self, amount: float) -> float:
        """Lower its wealth for this bar, and return the part that was to invest."""
        self._wealth -= amount
        return amount * (1 - self._cash_buffer)

    def place(self, context: Any, trades: Lots, stuck: float) -> None:
        """Order these shares, and note the cash that the purchases may count on."""
        _internals.approve_fills(context, self._sleeves.approve)
        trades = _without_undelivered(context, trades)
        is_capped = _internals.leverage_cap(context) <= 1
        self._never_borrows = is_capped or self._cash_buffer > 0
        # Its equity is brought to its share, but it cannot give up what it cannot sell.
        equity = self.equity(context)
        top_up = max(self._wealth, min(stuck, equity)) - equity
        self._cash += top_up
        self.drawn += top_up
        self.planned_loan = max(value_of(trades) - self._cash, 0)
        self._quotes = {asset: price for asset, (_, price) in trades.items()}
        self.held_back.clear()
        self._sales_have_lagged = False
        super().place(context, trades, stuck)
        self._sales = [order for order in self._orders.values() if order.amount < 0]

    def drop_unaffordable(self, context: Any) -> None:
        """Cancel the purchases that no sale will pay for."""
        if not self.held_back or any(each.is_selling() for each in self._sleeves):
            return
        for order in self.unfilled():
            if order.id in self.held_back:
                self.withdraw(context, order)

    def is_selling(self) -> bool:
        """Tell whether any of its sales may still fill."""
        return any(sale.open for sale in self._sales)

    def sales_lag(self) -> bool:
        """Tell whether too much of its sales is unfilled, or was cancelled."""
        self._sales = [it for it in self._sales if it.open_amount]
        unsold = -sum(it.open_amount * self._quotes[it.asset] for it in self._sales)
        return bool(unsold > _TOLERATED_LOAN * self._wealth)

    def affordable(
        self, context: Any, order: Any, fill: Any, lagging: set["Sleeve"]
    ) -> int:
        """Return how many shares of an offered purchase it can pay for.

        ``lagging`` holds the sleeves whose sales lag on this bar.
        """
        offered = _shares_offered(order, fill)
        cash = self._cash_for_purchases(lagging)
        if cash == np.inf:
            return offered
        cash -= _internals.commission_on(context, order, fill)
        if offered * fill.price <= cash:
            self.held_back.discard(order.id)
            return offered
        self.held_back.add(order.id)
        return max(int(cash / fill.price), 0)

    def _cash_for_purchases(self, lagging: set["Sleeve"]) -> float:
        """Return the most that it may spend now.

        As a rule there is no limit: like a backtest, it borrows what prices have risen
        since the order. But no loan may stand in for a sale that has not filled.
        """
        if self in lagging:
            self._sales_have_lagged = True  # until its next orders
        own_cash = self._cash + self.planned_loan
        others_lag = bool(lagging - {self})
        if self._never_borrows or others_lag:
            # Some of its cash may still be in the positions that others are selling.
            return min(own_cash, self._sleeves.spare_cash())
        if self._sales_have_lagged:
            return own_cash
        return np.inf

    def book(self, asset: Any, amount: int, paid: float) -> None:
        """Take note of one of its fills."""
        self.shares[asset] += amount
        self._cash -= paid


class Sleeves:
    """The sleeves of one run, in the order in which they were added."""

    def __init__(self, context: Any) -> None:
        self._by_owner: dict[object, Sleeve] = {}
        self._context = context
        self._splits_followed_on, _ = _internals.span_of_run(context)
        self._cash = 0.0
        """The account's cash, kept up to date while the fills of a bar come in."""

    def __iter__(self) -> Iterator[Sleeve]:
        return iter(self._by_owner.values())

    def add(self, owner: object, share: float | None, cash_buffer: float) -> Sleeve:
        """Give a strategy its sleeve, in place of any that it had."""
        self._by_owner[owner] = Sleeve(self, share, cash_buffer)
        shares = [sleeve.share for sleeve in self]
        stated = round(self._stated_shares(), 9)
        if stated > 1 or (stated == 1 and None in shares):
            raise InputError(
                f"The strategies of this algorithm have the shares {shares}, which "
                "need more than the whole account. Make them add up to 1 at most."
            )
        return self._by_owner[owner]

    def wealth_of(self, sleeve: Sleeve) -> float:
        """Return a sleeve's share. Those that state none divide what is left."""
        value = self._total_value()
        if sleeve.share is not None:
            return sleeve.share * value
        left = value * (1 - self._stated_shares()) - self._tied_up()
        return left / sum(each.share is None for each in self)

    def overdrafts(self) -> dict[Sleeve, float]:
        """Return what sleeves drew on this bar of money that others still hold."""
        drawn = {each: each.drawn for each in self if each.drawn > 0}
        if not drawn or len(self._by_owner) == 1:
            return {}
        value = self._total_value()
        allotted = sum(self.wealth_of(each) for each in self)
        available = max(allotted, value - self._tied_up())
        excess = sum(each.equity(self._context) for each in self) - available
        if excess <= _TOLERATED_LOAN * value:
            return {}
        part = min(excess / sum(drawn.values()), 1)
        return {each: part * amount for each, amount in drawn.items()}

    def spare_cash(self) -> float:
        """Return the account's cash amid the fills of a bar, with the planned loans."""
        return self._cash + sum(each.planned_loan for each in self)

    def follow_splits(self) -> None:
        """Split the sleeves' shares as zipline has split the positions, once a day."""
        today = _internals.current_session(self._context)
        if today == self._splits_followed_on:
            return
        self._splits_followed_on = today
        for shares in (sleeve.shares for sleeve in self):
            for asset, ratio in _internals.splits_on(self._context, today, shares):
                shares[asset] = int(shares[asset] / ratio)

    def reconcile(self) -> None:
        """Make the sleeves' shares add up to zipline's positions."""
        self.follow_splits()
        held = self._total_shares()
        for asset in set(held).union(*(each.shares for each in self)):
            _share_out(asset, held[asset], self._holders(asset, held[asset]))

    def approve(self, offers: list[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
        """Pass a bar's fills on: sales first, then what purchases the cash allows."""
        self.follow_splits()
        self._cash = _internals.cash_before_fills(self._context)
        # The user's own orders go before those of the sleeves, and are never cut.
        offers.sort(key=lambda offer: self._owner(offer[0]) is not None)
        sales = [(order, fill) for order, fill in offers if fill.amount < 0]
        purchases = [(order, fill) for order, fill in offers if fill.amount > 0]
        for order, fill in sales:
            is_ours = self._owner(order) is not None
            amount = _shares_offered(order, fill) if is_ours else fill.amount
            yield from self._pass_on(order, fill, amount)
        lagging = {each for each in self if each.sales_lag()}
        for order, fill in purchases:
            sleeve, amount = self._owner(order), fill.amount
            if sleeve is not None:
                amount = sleeve.affordable(self._context, order, fill, lagging)
            yield from self._pass_on(order, fill, amount)

    def _pass_on(self, order: Any, fill: Any, amount: int) -> Iterator[tuple[Any, Any]]:
        """Hand zipline so many shares of a fill, and book what they cost."""
        if not amount:
            return
        charged_before = order.commission
        yield order, _internals.part_of_fill(self._context, order, fill, amount)
        paid = amount * fill.price + order.commission - charged_before
        self._cash -= paid
        sleeve = self._owner(order)
        if sleeve is None:
            return
        sleeve.book(order.asset, amount, paid)
        if amount < 0:  # With this cash, every purchase gets another try.
            for each in self:
                each.held_back.clear()

    def _total_shares(self) -> Counter[Any]:
        """Return zipline's positions, with the shares that the account is owed."""
        shares = _internals.shares_owed(self._context)
        for asset, held in self._context.portfolio.positions.items():
            shares[asset] += int(held.amount)
        return shares

    def _total_value(self) -> float:
        """Return the account's value, with the shares that it is owed."""
        context = self._context
        owed = _internals.shares_owed(context).items()
        due = sum(amount * _internals.last_price(context, it) for it, amount in owed)
        return float(context.portfolio.portfolio_value + due)

    def _stated_shares(self) -> float:
        return sum(each.share for each in self if each.share is not None)

    def _tied_up(self) -> float:
        """Return the money in positions and orders that belong to no sleeve.

        Long positions tie money up, but the proceeds of a short sale free none.
        """
        tied_up = 0.0
        for asset, held in self._total_shares().items():
            unclaimed = held - sum(each.shares[asset] for each in self)
            if unclaimed > 0 and not _is_future(asset):
                tied_up += unclaimed * _internals.last_price(self._context, asset)
        for order in _internals.open_orders(self._context):
            if _is_purchase(order) and self._owner(order) is None:
                price = _internals.last_price(self._context, order.asset)
                tied_up += order.open_amount * price
        return tied_up

    def _holders(self, asset: Any, held: int) -> list[Sleeve]:
        """Return the sleeves that hold an asset, or else the first that adopts it."""
        holders = [each for each in self if each.shares[asset]]
        if holders:
            return holders
        for each in self:
            is_hedge = held <= 0 and asset in each.excluded
            if asset in each.adopts and not is_hedge:
                return [each]
        return []

    def _owner(self, order: Any) -> Sleeve | None:
        return next((each for each in self if each.owns(order)), None)


def _without_undelivered(context: Any, trades: Lots) -> Lots:
    """Cut each sale to the shares that are there, while a stock dividend is due."""
    possible, positions = dict(trades), context.portfolio.positions
    for asset, owed in _internals.shares_owed(context).items():
        if owed > 0 and asset in trades:
            amount, price = trades[asset]
            delivered = positions[asset].amount if asset in positions else 0
            possible[asset] = max(amount, -max(int(delivered), 0)), price
    return possible


def _share_out(asset: Any, held: int, holders: list[Sleeve]) -> None:
    """Bring the holders' shares of an asset to ``held`` in all.

    What came about without their orders, such as a stop order's sale or a stock
    dividend, falls on them in proportion to their positions.
    """
    missing = held - sum(each.shares[asset] for each in holders)
    gross = sum(abs(each.shares[asset]) for each in holders)
    for each in holders:
        own = each.shares[asset]
        part = missing * abs(own) // gross if gross else missing
        each.shares[asset] += part
        if own >= 0 > own + part:
            each.adopted_shorts.add(asset)
        missing -= part
        gross -= abs(own)


def _shares_offered(order: Any, fill: Any) -> int:
    """Return a fill's shares. NoSlippage offers a whole order, even if part filled."""
    return int(min(fill.amount, order.open_amount, key=abs))


def _is_purchase(order: Any) -> bool:
    """Tell whether an order is about to spend cash. A future costs none."""
    is_live = order.open_amount > 0 and order.triggered
    return bool(is_live and not _is_future(order.asset))


def _is_future(asset: Any) -> bool:
    return hasattr(asset, "root_symbol")
