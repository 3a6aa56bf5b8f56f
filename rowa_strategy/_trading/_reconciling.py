"""Where a statement disagrees with the price table.

The orders are sized at the table's prices. The statement's own are a check on them:
they show a wrong ticker, a split, pence for pounds, or another currency.
"""

import pandas as pd

from rowa_strategy.notices import tell

# Two prices agree up to this ratio, as they may be some days apart.
_LARGEST_RATIO = 1.1
# A converted price must be nearer by this much, or rounding alone would choose it.
_CLEARLY_NEARER = 1e-3


def compare_statement(positions: pd.DataFrame, prices: "pd.Series[float]") -> None:
    """Tell of prices that differ, and of holdings in several currencies."""
    ours = prices.reindex(positions.index)
    to_local, to_converted = ours / positions["price"], ours / positions["converted"]
    # The table may hold prices that were converted to the account's currency.
    is_nearer = (to_converted - 1).abs() < (to_local - 1).abs() - _CLEARLY_NEARER
    is_converted = is_nearer & _agree(to_converted)
    differs = (positions["price"] > 0) & ~_agree(to_local) & ~is_converted
    for asset in positions.index[differs]:
        _tell_of_mismatch(asset, positions["price"][asset], ours[asset])
    _tell_of_currencies(positions, is_converted)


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
            "cash are in one currency.",
            asset,
        )
