"""The checks on the newest prices, before money moves on them.

A backtest can live with a bad price, but orders cannot. These checks serve
``rowa fit``: they look for a last row that is unfinished or old, for faults in the
window that was fitted, and for wrong prices among those that size the orders.
"""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rowa_strategy._trading._window import Window
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import Notice, tell

_RECENT_ROWS = 10  # two weeks of daily prices: what the last row is compared with
_OLD_DAYS = 10  # longer than any market's holidays, and than a row of weekly prices
_LARGEST_PAYOUT = 1.25  # a greater step between the two closes is no usual dividend


def without_unfinished_rows(prices: Prices) -> Prices:
    """Set aside the last rows that most assets lack, as a download still running."""
    counts = prices.closes.iloc[-_RECENT_ROWS:].count(axis=1)
    usual, end = max(counts, default=0), len(prices.closes)
    for date, count in zip(prices.dates[::-1], counts[::-1], strict=False):
        if count >= usual / 2:
            break
        end -= 1
        tell(
            "unfinished row",
            f"Only {count} of {usual} assets have a price on {date:%Y-%m-%d}, so that "
            "row is set aside.",
            date=date,
        )
    return prices.rows(slice(end))


def window_findings(
    prices: Prices, window: Window, fitted: pd.Index
) -> Iterator[Notice]:
    """Give what looks wrong in the prices that a fit used."""
    fitted = fitted.difference(window.closes.columns[window.quality().cash], sort=False)
    closes, today = window.closes[fitted].copy(), prices.dates[-1]
    # A gap that began earlier is then found too.
    closes.iloc[0] = prices.closes.loc[: closes.index[0], fitted].ffill().iloc[-1]
    yield from replace(prices, closes=closes, unadjusted=None, bars={}).findings
    for asset in fitted[closes.iloc[-1].isna()]:
        yield no_price(asset, prices, today)


def price_findings(
    prices: Prices, planned: pd.Index, fitted: pd.Index
) -> Iterator[Notice]:
    """Give what looks wrong in the prices that size orders, and that no fit saw.

    One wrong price of a holding changes the wealth, and so every order.
    """
    for asset in planned:
        if asset not in fitted:
            yield from _recent_jumps(prices.closes[[asset]].dropna())
        if prices.unadjusted is not None and not prices.from_returns:
            ratios = (prices.unadjusted[asset] / prices.closes[asset]).dropna()
            yield from _parting_closes(asset, ratios.iloc[-_RECENT_ROWS:])


def _recent_jumps(closes: pd.DataFrame) -> Iterator[Notice]:
    """Give the spikes and splits among one asset's last prices."""
    since = closes.index[-_RECENT_ROWS:][0]
    for notice in Prices(closes).findings:
        if notice.kind in ("spike", "split") and notice.date >= since:
            yield notice


def _parting_closes(asset: str, ratios: "pd.Series[float]") -> Iterator[Notice]:
    """Tell if the close has just moved away from the adjusted close.

    ``ratios`` has the one over the other. A real split brings the two together.
    """
    apart = np.abs(np.log(ratios.to_numpy()))
    if len(apart) and apart[-1] - apart.min() > np.log(_LARGEST_PAYOUT):
        nearest = int(apart.argmin())
        yield Notice(
            "price mismatch",
            f"The close of {asset} is {ratios.iloc[-1]:.4g} times its adjusted "
            f"close on {ratios.index[-1]:%Y-%m-%d}, but was {ratios.iloc[nearest]:.4g} "
            f"times it on {ratios.index[nearest]:%Y-%m-%d}. Orders are sized at the "
            "close: check its unit, and any split.",
            asset,
        )


def no_price(asset: str, prices: Prices, today: pd.Timestamp) -> Notice:
    """Return the notice of an asset whose last price is older than the others'."""
    last = prices.closes[asset].dropna().index[-1]
    if last == today and prices.unadjusted is not None:
        last = prices.unadjusted[asset].dropna().index[-1]
    return Notice(
        "no price",
        f"{asset} has no price on {today:%Y-%m-%d}, so it gets no order. Its last is "
        f"of {last:%Y-%m-%d}.",
        asset,
        today,
    )


def quoted_closes(prices: Prices) -> pd.DataFrame:
    """Return what a share cost: the closes, unadjusted where the source has them."""
    closes, unadjusted = prices.closes, prices.unadjusted
    if unadjusted is not None:
        lacking = unadjusted.isna().all() & (not prices.from_returns)
        return unadjusted.fillna(closes.loc[:, lacking])
    if prices.from_returns:
        raise InputError(
            "Orders need the real price of a share, and this source holds returns. "
            "Use a file of prices, or leave out --holdings, --capital and --cash to "
            "get the weights alone."
        )
    first = closes.bfill().iloc[0]
    if len(first) > 1 and first.nunique() == 1:
        tell(
            "rescaled",
            f"Every asset starts at {first.iloc[0]:g}, so these prices look "
            "rescaled. The orders are right only if they are real prices.",
        )
    return closes


def tell_if_old(date: pd.Timestamp) -> None:
    """Warn of orders that are sized at the prices of long ago."""
    age = (datetime.date.today() - date.date()).days
    if age > _OLD_DAYS:
        tell(
            "old prices",
            f"The orders are sized at the prices of {date:%Y-%m-%d}, which are {age:,} "
            "days old. Get today's before you send them.",
            date=date,
        )
