"""From target weights to orders in whole shares."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq

from rowa_strategy.estimators import InputError
from rowa_strategy.notices import suggestion, tell

ByAsset = Mapping[str, float] | pd.Series
Vector = NDArray[np.float64]

_ROUNDING = 1e-9
_POOR_TRACKING = 0.05
_MOST_SHARES = 2**53


def plan_orders(
    weights: ByAsset,
    prices: ByAsset,
    *,
    cash: float,
    holdings: ByAsset | None = None,
    cost_bps: float = 0.0,
) -> pd.DataFrame:
    """Turn target weights into orders in whole shares that the cash can pay for.

    Each target is rounded down, then up again where that is nearer and the cash
    allows. A fraction of a share that is already held stays as it is.

    Parameters
    ----------
    weights : Series or dict
        Target shares of wealth by asset, such as ``model.allocation_``. They sum
        to at most 1; negative is short. A held asset that is absent is sold.
    prices : Series or dict
        What one share costs now, by asset, in the currency of ``cash``.
    cash : float
        Money at hand, beside the holdings. Negative is a sum to raise by selling.
    holdings : Series or dict, optional
        Shares held now, by asset.
    cost_bps : float, default 0
        Cost of trading, in basis points of the amount bought or sold.

    Returns
    -------
    DataFrame
        A row for each asset that is held or wanted, sales first: ``price``,
        ``held`` (shares), ``order`` (shares; negative sells), ``amount`` (order
        times price), ``cost``, ``weight`` (after trading) and ``target``.
        The sum of ``amount`` and ``cost`` is at most ``cash``.

    Examples
    --------
    >>> plan_orders({"A": 0.5, "B": 0.5}, {"A": 10, "B": 7}, cash=1000)["order"]
    asset
    A    50
    B    71
    Name: order, dtype: int64
    """
    if not 0 <= cost_bps < 10_000:
        raise InputError(f"cost_bps must be from 0 to 9999, but is {cost_bps!r}.")
    if not math.isfinite(cash):
        raise InputError(f"cash must be a finite number, but is {cash!r}.")
    plan = _positions(weights, prices, {} if holdings is None else holdings)
    price, held, target = (plan[name].to_numpy() for name in plan.columns)
    rate, whole = cost_bps / 1e4, np.trunc(held)
    wanted = _wanted_shares(target, price, whole, cash, rate) - whole
    plan.insert(2, "order", _round_within_cash(wanted, price, cash, rate))
    plan.insert(3, "amount", plan["order"] * price)
    plan.insert(4, "cost", plan["amount"].abs() * rate)
    wealth = cash + held @ price - plan["cost"].sum()
    plan.insert(5, "weight", (held + plan["order"]) * price / wealth)
    if (missed := (plan["weight"] - target).abs().sum()) > _POOR_TRACKING:
        tell(
            "rounding",
            f"A capital of {wealth:,.2f} is too small for whole shares to follow the "
            f"targets: the weights miss them by {missed:.0%} in all.",
        )
    return plan.sort_values("amount", key=lambda amount: amount >= 0, kind="stable")


def _by_asset(values: ByAsset, name: str) -> pd.Series:
    if not isinstance(values, Mapping | pd.Series):
        raise InputError(f"{name} must be a Series or a dict, by asset name.")
    series = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce")
    if series.index.has_duplicates:
        repeated = series.index[series.index.duplicated()][0]
        raise InputError(f"{name} lists {repeated!r} twice.")
    return series.astype(float)


def _nonzero(values: ByAsset, name: str) -> pd.Series:
    series = _by_asset(values, name)
    for asset in series.index[~np.isfinite(series)]:
        raise InputError(f"{name} has no number for {asset!r}.")
    return series[series != 0]


def prices_of(assets: pd.Index, prices: ByAsset) -> pd.Series:
    """Return the price of each of these assets, all of which must have one."""
    known = _by_asset(prices, "prices")
    for asset in assets:
        if asset not in known.index:
            hint = suggestion(asset, known.index)
            raise InputError(f"{asset!r} is not among the prices.{hint}")
        if not 0 < known[asset] < math.inf:
            raise InputError(
                f"{asset!r} has no current price above 0, so it cannot be valued or "
                "traded. Give it a price, or leave it out."
            )
    return known.reindex(assets)


def _positions(weights: ByAsset, prices: ByAsset, holdings: ByAsset) -> pd.DataFrame:
    target, held = _nonzero(weights, "weights"), _nonzero(holdings, "holdings")
    if target.sum() > 1 + 1e-6:
        raise InputError(
            f"The weights sum to {target.sum():g}. Give shares of wealth that sum "
            "to at most 1."
        )
    assets = pd.Index(list(dict.fromkeys([*target.index, *held.index])), name="asset")
    columns = {"price": prices_of(assets, prices), "held": held, "target": target}
    return pd.DataFrame(columns, index=assets).fillna(0.0)


def _wanted_shares(
    target: Vector, price: Vector, held: Vector, cash: float, rate: float
) -> Vector:
    """Return the real-valued positions that leave just enough to pay the costs."""
    values, target = held * price, target / max(target.sum(), 1.0)
    # The margin is more than rounding can add to the bill.
    wealth = cash + values.sum() - _ROUNDING * (abs(cash) + np.abs(values).sum())

    def overspent(invested: float) -> float:
        return float(
            invested + rate * np.abs(target * invested - values).sum() - wealth
        )

    if overspent(0.0) >= 0:
        raise InputError(
            f"There is nothing to invest: the holdings are worth {values.sum():,.2f} "
            f"and the cash is {cash:,.2f}."
        )
    shares: Vector = (
        target * brentq(overspent, 0.0, wealth, xtol=wealth * 1e-13) / price
    )
    if np.abs([*shares, *held]).max(initial=0) > _MOST_SHARES:
        raise InputError("The orders run to too many shares. Check the prices' unit.")
    return shares


def _round_within_cash(
    wanted: Vector, price: Vector, cash: float, rate: float
) -> NDArray[np.int64]:
    """Round orders down, then up by largest remainder. Money is counted exactly."""
    orders = np.floor(wanted).astype(np.int64)

    def bill(asset: int, shares: int) -> Fraction:
        return Fraction(price[asset]) * (shares + Fraction(rate) * abs(shares))

    left = Fraction(cash) - sum(bill(*order) for order in enumerate(orders.tolist()))
    remainders = wanted - orders
    for asset in np.argsort(-remainders, kind="stable")[: (remainders > 0.5).sum()]:
        shares = int(orders[asset])
        if (more := bill(asset, shares + 1) - bill(asset, shares)) <= left:
            orders[asset] += 1
            left -= more
    return orders
