"""`plan_orders`: check the input, size and round the orders, tell what they miss."""

import math
from collections.abc import Collection, Hashable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading._given_rates import BASIS_POINTS
from rowa_strategy._trading._orders._limits import OrderLimits
from rowa_strategy._trading._orders._rounding import round_orders, round_plainly
from rowa_strategy._trading._orders._sizing import (
    BUDGET_TOLERANCE,
    SMALLEST_FRACTION,
    Sizing,
)
from rowa_strategy.estimators import (
    Assets,
    FittedLimits,
    Floats,
    InputError,
    flag,
    number,
    numbers_by_asset,
    weights_and_limits,
)
from rowa_strategy.notices import suggestion, tell

ByAsset = Mapping[str, float] | pd.Series

# Weights that miss the ideal ones by more than this in all are worth a warning.
_POOR_TRACKING = 0.05
# If plain rounding would miss by less than this share of that, the limits are to blame.
_SHARE_DUE_TO_ROUNDING = 0.25
_UNCHANGED = 1e-9  # a target this near a holding was left alone by the fit


def plan_orders(
    weights: ByAsset | Any,
    prices: ByAsset,
    *,
    cash: float,
    holdings: ByAsset | None = None,
    cost_bps: float | ByAsset = 0.0,
    fractional: bool = False,
    lot: float | ByAsset | None = None,
    min_trade: float = 0.0,
    cash_buffer: float = 0.0,
    frozen: Collection[Hashable] = (),
    budget: float = 1.0,
) -> pd.DataFrame:
    """Turn target weights into orders that the cash can pay for.

    Each order is rounded down to whole shares or lots, then up again where that is
    nearer and the cash allows. Given a fitted estimator, the orders keep to its
    limits too, and a `Notice` names any that they miss, with the amount. A cap on
    risk is checked, but does not steer the rounding.

    Parameters
    ----------
    weights : fitted estimator, Series or dict
        An estimator or pipeline brings its weights, limits, budget and frozen assets.
        Or the target shares of wealth by asset; negative is short. A held asset that
        is absent is sold.
    prices : Series or dict
        What one share costs now, by asset, in the currency of ``cash``. Whatever is
        given by asset may also be a pandas, polars or pyarrow table: of one row, or
        of a column of names and a column of numbers.
    cash : float
        Money at hand, beside the holdings. Negative is a sum to raise by selling.
    holdings : Series or dict, optional
        Shares held now, by asset.
    cost_bps : float, Series or dict, default 0
        Cost of trading, in basis points of the amount bought or sold: for all assets,
        or for those named.
    fractional : bool, default False
        Order millionths of a share, where no ``lot`` is given. Otherwise a fraction
        that is held stays, and counts as wealth.
    lot : float, Series or dict, optional
        Orders are multiples of this many shares: for all assets, or for those named.
    min_trade : float, default 0
        No order is for a smaller sum. A smaller trade is dropped, unless a limit
        needs it; then it is raised to this sum.
    cash_buffer : float, default 0
        The least share of wealth to leave in cash, such as 0.02.
    frozen : list of names, optional
        Assets that get no order, or flags for those of ``prices``. If the others must
        make room, purchases shrink first.
    budget : float, default 1
        The most that a Series or dict of weights may add up to. What they have above
        1 is borrowed.

    Returns
    -------
    DataFrame
        A row for each asset that is held or wanted, sales first: ``price``,
        ``held`` (shares), ``order`` (shares; negative sells), ``amount`` (order
        times price), ``cost``, ``weight`` (after trading) and ``target``.
        Without leverage, the sum of ``amount`` and ``cost`` is at most ``cash``,
        but for a float's last digits.

    Examples
    --------
    >>> plan_orders({"A": 0.5, "B": 0.5}, {"A": 10, "B": 7}, cash=1000)["order"]
    asset
    A    50
    B    71
    Name: order, dtype: int64

    In lots of 10, around a holding that must stay:

    >>> prices = {"A": 10, "B": 7, "C": 25}
    >>> account = {"cash": 8000, "holdings": {"C": 80}, "frozen": ["C"]}
    >>> plan = plan_orders({"A": 0.5, "B": 0.5}, prices, lot=10, **account)
    >>> plan["order"].to_dict()
    {'A': 400, 'B': 570, 'C': 0}
    """
    number("cash", cash)
    number("min_trade", min_trade, 0, hint=", a sum of money")
    number("cash_buffer", cash_buffer, 0, hint=", such as 0.02 for 2%", below=1)
    number("budget", budget, -20, 20, ", a share of wealth such as 1.3")
    flag("fractional", fractional)
    target, limits = _targets(weights, budget)
    quotes = numbers_by_asset("prices", prices)
    held = _nonzero({} if holdings is None else holdings, "holdings")
    held = _renamed(held, target.index)
    assets = pd.Index(list(dict.fromkeys([*target.index, *held.index])), name="asset")
    columns = {"price": prices_of(assets, quotes), "held": held, "target": target}
    plan = pd.DataFrame(columns, index=assets).fillna(0.0)
    priced = Assets(quotes.index)
    places = priced.places("weights", list(assets))
    is_frozen = priced.mask("frozen", frozen)[places] | assets.isin(limits.frozen)
    most_weight = limits.budget[1] if limits.budget else 1
    sizing = Sizing(
        price=plan["price"].to_numpy(),
        held=plan["held"].to_numpy(),
        target=plan["target"].to_numpy(),
        lot=_lots(lot, fractional, priced)[places],
        frozen=is_frozen,
        cash=float(cash),
        cost_rate=_cost_rates(cost_bps, priced)[places],
        min_trade=float(min_trade),
        cash_buffer=float(cash_buffer),
        unused_budget=max(float(most_weight - target.sum()), 0.0),
        buys_less_first=_avoids_trading(target, limits),
    )
    if sizing.wealth <= 0:
        raise sizing.nothing_to_invest()
    order_limits = OrderLimits(sizing, assets, limits)
    orders = round_orders(order_limits) + 0.0  # no negative zeros
    order_limits.tell_of_breaches(orders)
    if _is_estimator(weights):
        order_limits.tell_of_risks_over_caps(weights, orders)
    _tell_of_remainders(sizing, orders, assets)
    _tell_of_poor_tracking(sizing, orders)
    is_whole = not (fractional or (sizing.lot % 1).any())
    plan.insert(2, "order", orders.astype(np.int64) if is_whole else orders)
    plan.insert(3, "amount", orders * sizing.price)
    plan.insert(4, "cost", plan["amount"].abs() * sizing.cost_rate)
    plan.insert(5, "weight", sizing.weights(orders))
    return plan.sort_values("amount", key=lambda amount: amount >= 0, kind="stable")


def prices_of(assets: pd.Index, prices: "pd.Series[float]") -> "pd.Series[float]":
    """Return the price of each of these assets, all of which must have one."""
    priced = Assets(prices.index)
    for asset in assets:
        place = priced.find(asset)
        if place is None:
            hint = suggestion(asset, prices.index)
            raise InputError(f"{asset!r} is not among the prices.{hint}")
        if not 0 < prices.iloc[place] < math.inf:
            raise InputError(
                f"{asset!r} has no current price above 0, so it cannot be valued or "
                "traded. Give it a price, or leave it out."
            )
    return pd.Series(prices.to_numpy()[priced.places("holdings", list(assets))], assets)


def _renamed(numbers: "pd.Series[float]", names: pd.Index) -> "pd.Series[float]":
    """Spell each asset as ``names`` do, where they have it: 7203 may be "7203"."""
    known = Assets(names)
    places = [known.find(asset) for asset in numbers.index]
    spelt = [
        asset if place is None else names[place]
        for asset, place in zip(numbers.index, places, strict=True)
    ]
    return numbers_by_asset("holdings", numbers.set_axis(spelt))


def _nonzero(values: Any, name: str) -> "pd.Series[float]":
    series = numbers_by_asset(name, values)
    for asset in series.index[~np.isfinite(series)]:
        raise InputError(f"{name} has no number for {asset!r}.")
    return series[series != 0]


def _is_estimator(weights: Any) -> bool:
    return hasattr(type(weights), "fit")  # A Series may have an asset named "fit".


def _targets(weights: Any, budget: float) -> tuple["pd.Series[float]", FittedLimits]:
    limits = FittedLimits()
    if _is_estimator(weights):
        weights, limits = weights_and_limits(weights)
    target = _nonzero(weights, "weights")
    if limits.budget is None and target.sum() > budget + BUDGET_TOLERANCE:
        raise InputError(
            f"The weights sum to {target.sum():g}. Give shares of wealth that sum to "
            f"at most {budget:g}. To borrow, pass the fitted estimator, or budget=."
        )
    return target, limits


def _avoids_trading(target: "pd.Series[float]", limits: FittedLimits) -> bool:
    """Tell whether the fit limits its turnover, or chose to leave a holding alone."""
    held = pd.Series(limits.previous, limits.assets).drop(list(limits.frozen))
    is_limited = any(row.is_traded for row in limits.rows)
    return is_limited or bool(((held - target).abs() < _UNCHANGED).any())


def _for_each(
    what: str, given: Any, priced: Assets, default: float, **allowed: Any
) -> Floats:
    """Spread one number, or numbers by name, over the assets that have a price.

    Each is checked by `number`, with the keywords in ``allowed``.
    """
    if np.isscalar(given) or given is None or isinstance(given, Decimal):
        return np.full(len(priced), number(what, given, **allowed))
    named = numbers_by_asset(what, given)
    for asset, value in named.items():
        number(f"The {what} of {asset!r}", value, **allowed)
    return priced.align(what, named, default)


def _lots(lot: Any, fractional: bool, priced: Assets) -> Floats:
    usual = SMALLEST_FRACTION if fractional else 1.0
    given = usual if lot is None else lot
    return _for_each(
        "lot", given, priced, usual, low=SMALLEST_FRACTION, hint=", in shares"
    )


def _cost_rates(cost_bps: Any, priced: Assets) -> Floats:
    costs = _for_each("cost_bps", cost_bps, priced, 0.0, low=0, below=BASIS_POINTS)
    return costs / BASIS_POINTS


def _tell_of_remainders(sizing: Sizing, orders: Floats, assets: pd.Index) -> None:
    """Name what stays of each holding that was to be sold in full."""
    left = sizing.held + orders
    stays = (sizing.target == 0) & ~sizing.frozen & (left != 0)
    for at in np.flatnonzero(stays).tolist():
        if abs(left[at]) >= sizing.lot[at]:
            why = "no order of the sizes allowed sells them"
        elif sizing.lot[at] == 1:
            why = "less than a whole share"
        else:
            why = "less than a whole lot"
        tell(
            "remainder",
            f"{assets[at]} has a target of 0, but {left[at]:,.10g} shares stay, worth "
            f"{left[at] * sizing.price[at]:,.2f}: {why}.",
            assets[at],
        )


def _distance_from_ideal(sizing: Sizing, orders: Floats) -> float:
    return float(abs(sizing.weights(orders) - sizing.weights(sizing.ideal)).sum())


def _tell_of_poor_tracking(sizing: Sizing, orders: Floats) -> None:
    """Warn if the weights end far from the targets, and say why they do."""
    missed = _distance_from_ideal(sizing, orders)
    if missed <= _POOR_TRACKING:
        return
    by_rounding = _distance_from_ideal(sizing, round_plainly(sizing))
    if by_rounding < _SHARE_DUE_TO_ROUNDING * missed:
        cause = "The limits leave the orders no room"
    else:
        sizes = "whole lots" if (sizing.lot > 1).any() else "whole shares"
        if sizing.min_trade:
            sizes += f" in orders of at least {sizing.min_trade:,.2f}"
        capital = sizing.wealth_after(orders)
        cause = f"A capital of {capital:,.2f} is too small for {sizes}"
    tell(
        "rounding",
        f"{cause} to follow the targets: the weights miss them by {missed:.0%} in all.",
    )
