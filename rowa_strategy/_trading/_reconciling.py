"""Where a statement disagrees with the price table."""

import pandas as pd

from rowa_strategy.notices import tell

# The two may be some days apart.
_LARGEST_RATIO = 1.1


def compare_statement(positions: pd.DataFrame, prices: "pd.Series[float]") -> None:
    """Tell of prices that differ, and of holdings in several currencies."""
    ours = prices.reindex(positions.index)
    local, converted = ours / positions["price"], ours / positions["converted"]
    # The table may hold prices that were converted to the account's currency.
    is_converted = ((converted - 1).abs() < (local - 1).abs() - 1e-3) & _agree(
        converted
    )
    differs = (positions["price"] > 0) & ~_agree(local) & ~is_converted
    for asset in positions.index[differs]:
        ratio = local[asset]
        cause = "Check the ticker, the currency, the date, and any split."
        if _agree(pd.Series([ratio / 100, ratio * 100])).any():
            cause = "One is in pence or cents: put all prices in the cash's currency."
        tell(
            "price mismatch",
            f"The statement prices {asset} at {ours[asset] / ratio:,.6g}, and the "
            f"price table at {ours[asset]:,.6g}. {cause}",
            asset,
        )
    stated = positions[positions["currency"] != ""]
    base = stated["base"].where(stated["base"] != "")
    if base.isna().all() and len(stated):
        base = base.fillna(stated["currency"].value_counts(sort=False).idxmax())
    is_foreign = (
        (stated["currency"] != base) & base.notna() & ~is_converted[stated.index]
    )
    for asset in stated.index[is_foreign]:
        currency = stated["currency"][asset]
        tell(
            "currency",
            f"The statement has {asset} in {currency}, and the account in "
            f"{base[asset]}. Orders are right only if all prices and the cash are in "
            "one currency.",
            asset,
        )


def _agree(ratios: "pd.Series[float]") -> "pd.Series[bool]":
    return ratios.between(1 / _LARGEST_RATIO, _LARGEST_RATIO)
