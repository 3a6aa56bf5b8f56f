"""`plan_orders`: check the input, size and round the orders, tell what they miss."""

import math
from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading._orders._limits import OrderLimits
from rowa_strategy._trading._orders._rounding import round_orders, round_plainly
from rowa_strategy._trading._orders._sizing import (
    BUDGET_TOLERANCE,
    SMALLEST_FRACTION,
    Sizing,
)
from rowa_strategy.estimators import (
    FittedLimits,
    Floats,
    InputError,
    as_frame,
    flag,
    number,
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
    cost_bps: float = 0.0,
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
    limits too, and a `Notice` names any that they miss, with the amount.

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
    cost_bps : float, default 0
        Cost of trading, in basis points of the amount bought or sold.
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
        Assets that get no order. If the others must make room, purchases shrink first.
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
    number("cost_bps", cost_bps, 0, below=10_000)
    number("cash", cash)
    number("min_trade", min_trade, 0, hint=", a sum of money")
    number("cash_buffer", cash_buffer, 0, hint=", such as 0.02 for 2%", below=1)
    number("budget", budget, -20, 20, ", a share of wealth such as 1.3")
    flag("fractional", fractional)
    target, limits = _targets(weights, budget)
    quotes = _by_asset(prices, "prices")
    held = _nonzero({} if holdings is None else holdings, "holdings")
    assets = pd.Index(list(dict.fromkeys([*target.index, *held.index])), name="asset")
    columns = {"price": prices_of(assets, quotes), "held": held, "target": target}
    plan = pd.DataFrame(columns, index=assets).fillna(0.0)
    frozen = [frozen] if isinstance(frozen, str) else list(frozen)
    _check_names("frozen: ", frozen, quotes.index)
    lots = _lots(lot, fractional, quotes.index).reindex(assets)
    most_weight = limits.budget[1] if limits.budget else 1
    sizing = Sizing(
        price=plan["price"].to_numpy(),
        held=plan["held"].to_numpy(),
        target=plan["target"].to_numpy(),
        lot=np.asarray(lots, np.float64),
        frozen=assets.isin([*frozen, *limits.frozen]),
        cash=float(cash),
        cost_rate=float(cost_bps) / 1e4,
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
    _check_names("", assets, prices.index)
    for asset, price in prices.reindex(assets).items():
        if not 0 < price < math.inf:
            raise InputError(
                f"{asset!r} has no current price above 0, so it cannot be valued or "
                "traded. Give it a price, or leave it out."
            )
    return prices.reindex(assets)


def _check_names(prefix: str, names: Collection[Hashable], known: pd.Index) -> None:
    for asset in names:
        if asset not in known:
            hint = suggestion(asset, known)
            raise InputError(f"{prefix}{asset!r} is not among the prices.{hint}")


def _by_asset(values: Any, name: str) -> "pd.Series[float]":
    if not isinstance(values, Mapping | pd.Series):
        values = _from_table(as_frame(values), name)
    series = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce")
    if series.index.has_duplicates:
        repeated = series.index[series.index.duplicated()][0]
        raise InputError(f"{name} lists {repeated!r} twice.")
    return series.astype(float)


def _from_table(table: Any, name: str) -> Any:
    if isinstance(table, pd.DataFrame):
        labels = table.select_dtypes(["object", "string", "category"]).columns
        if len(labels) == 1 and table.shape[1] == 2:
            table = table.set_index(labels[0])
        if table.shape[1] == 1 and table.index.inferred_type in (
            "string",
            "categorical",
        ):
            return table.set_axis(table.index.astype(object)).iloc[:, 0]
        if len(table) == 1:
            return table.iloc[0]
    raise InputError(
        f"{name} must be given by asset name: a pandas Series, a dict, a table of one "
        "row, or a table with a column of names and a column of numbers."
    )


def _nonzero(values: Any, name: str) -> "pd.Series[float]":
    series = _by_asset(values, name)
    for asset in series.index[~np.isfinite(series)]:
        raise InputError(f"{name} has no number for {asset!r}.")
    return series[series != 0]


def _targets(weights: Any, budget: float) -> tuple["pd.Series[float]", FittedLimits]:
    limits = FittedLimits()
    if hasattr(type(weights), "fit"):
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


def _lots(lot: Any, fractional: bool, assets: pd.Index) -> "pd.Series[float]":
    lots = pd.Series(SMALLEST_FRACTION if fractional else 1.0, assets)
    hint = ", in shares"
    if isinstance(lot, Real | str):
        number("lot", lot, SMALLEST_FRACTION, hint=hint)
        lots[:] = float(lot)
    elif lot is not None:
        named = _by_asset(lot, "lot")
        _check_names("lot: ", named.index, assets)
        for asset, size in named.items():
            number(f"The lot of {asset!r}", size, SMALLEST_FRACTION, hint=hint)
        lots.update(named)
    return lots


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
