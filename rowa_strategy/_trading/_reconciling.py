"""Where a statement disagrees with the price table.

The orders are sized at the table's prices. The statement's own are a check on them:
they show a wrong ticker, a split, pence for pounds, or another currency.
"""

import datetime

import numpy as np
import pandas as pd

from rowa_strategy.bundles import Conversion, major_unit
from rowa_strategy.notices import tell

# Two prices agree up to this ratio, as they may be some days apart.
_LARGEST_RATIO = 1.1
# A converted price must be nearer by this much, or rounding alone would choose it.
_CLEARLY_NEARER = 1e-3


def compare_statement(
    positions: pd.DataFrame,
    prices: "pd.Series[float]",
    conversion: Conversion | None,
    today: datetime.date,
) -> None:
    """Tell of prices that differ, and of currencies that no conversion accounts for."""
    positions = positions[positions.index.isin(prices.dropna().index)]
    ours = prices.reindex(positions.index)
    if conversion is not None:
        ours = _in_stated_money(ours, positions, conversion, today)
    to_local, to_converted = ours / positions["price"], ours / positions["converted"]
    # The table may hold prices that were converted to the account's currency.
    is_nearer = (to_converted - 1).abs() < (to_local - 1).abs() - _CLEARLY_NEARER
    is_converted = is_nearer & _agree(to_converted)
    differs = (positions["price"] > 0) & ~_agree(to_local) & ~is_converted
    for asset in positions.index[differs]:
        _tell_of_mismatch(asset, positions["price"][asset], ours[asset])
    if conversion is None:
        _tell_of_currencies(positions, is_converted)
    else:
        _tell_of_unconverted(positions[~is_converted], conversion)


def _in_stated_money(
    prices: "pd.Series[float]",
    positions: pd.DataFrame,
    conversion: Conversion,
    today: datetime.date,
) -> "pd.Series[float]":
    """Turn converted prices into the money in which the statement has each."""
    restated = prices.copy()
    for asset in prices.index.intersection(list(conversion.foreign)):
        code, stated = conversion.currency_of(asset), positions["currency"][asset]
        if stated == conversion.currency:
            continue
        # A statement that names no currency may be in any of these.
        codes = [major_unit(code)[0]]
        if not stated:
            codes += [code, conversion.currency]
        rates = np.array([conversion.rate(each, today) for each in codes])
        candidates = prices[asset] / rates
        distances = np.abs(candidates - positions["price"][asset])
        restated[asset] = candidates[np.nan_to_num(distances).argmin()]
    return restated


def _agree(ratios: "pd.Series[float]") -> "pd.Series[bool]":
    return ratios.between(1 / _LARGEST_RATIO, _LARGEST_RATIO)


def _tell_of_mismatch(asset: str, stated: float, ours: float) -> None:
    ratio = ours / stated
    cause = "Check the ticker, the currency, the date, and any split."
    if _agree(pd.Series([ratio / 100, ratio * 100])).any():
        cause = "One is in pence or cents: put all prices in the cash's currency."
    tell(
        "price mismatch",
        f"The statement prices {asset} at {stated:,.6g}, and the price table at "
        f"{ours:,.6g}. {cause}",
        asset,
    )


def _tell_of_currencies(
    positions: pd.DataFrame, is_converted: "pd.Series[bool]"
) -> None:
    """Name each holding in another currency than the account's, or the commonest."""
    stated = positions[positions["currency"] != ""]
    base = stated["base"].where(stated["base"] != "")
    if base.isna().all() and len(stated):
        base = base.fillna(stated["currency"].value_counts(sort=False).idxmax())
    is_foreign = (stated["currency"] != base) & base.notna()
    for asset in stated.index[is_foreign & ~is_converted[stated.index]]:
        tell(
            "currency",
            f"The statement has {asset} in {stated['currency'][asset]}, and the "
            f"account in {base[asset]}. Orders are right only if all prices and the "
            f"cash are in one currency. To convert them, give --currency {base[asset]} "
            "and the rates, as --fx or as columns of the prices.",
            asset,
        )


def _tell_of_unconverted(positions: pd.DataFrame, conversion: Conversion) -> None:
    """Name each foreign holding whose prices were taken to be in another currency."""
    for asset, stated in positions["currency"].items():
        assumed = major_unit(conversion.currency_of(asset))[0]
        if stated not in ("", assumed, conversion.currency):
            tell(
                "currency",
                f"The statement has {asset} in {stated}, but its prices are taken to "
                f"be in {assumed}. If they are not, add --currencies {asset}={stated}.",
                asset,
            )
