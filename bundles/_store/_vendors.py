"""What a bundle from elsewhere says of its assets, but zipline does not apply.

The table of assets may date them from a listing decades before their first bar, give
them no end, or list some that have no bars. So their spans are read off the bars.

zipline pays a stock dividend into the account, but leaves it out of the history, where
the fall of the price on the ex-date looks like a loss. So its ratio is worked out here.
"""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

# Decades of closes for so many assets take about 30 MB.
_ASSETS_AT_ONCE = 500


def priced_spans(daily_bars: Any, sids: list[int]) -> pd.DataFrame:
    """Return each sid's ``first`` and ``last`` date with a close, or NaT for none."""
    spans = pd.DataFrame(index=sids, columns=["first", "last"], dtype="datetime64[ns]")
    stored = list(compress(sids, has_bars(daily_bars, sids)))
    if not stored:
        return spans
    sessions = daily_bars.sessions[daily_bars.sessions >= daily_bars.first_trading_day]
    for begin in range(0, len(stored), _ASSETS_AT_ONCE):
        some = pd.Index(stored[begin : begin + _ASSETS_AT_ONCE])
        (closes,) = daily_bars.load_raw_arrays(["close"], *sessions[[0, -1]], some)
        priced = ~np.isnan(closes)
        ever = priced.any(axis=0)
        spans.loc[some[ever], "first"] = sessions[priced.argmax(axis=0)[ever]]
        spans.loc[some[ever], "last"] = sessions[-1 - priced[::-1].argmax(axis=0)[ever]]
    return spans


def has_bars(daily_bars: Any, sids: list[int]) -> list[bool]:
    """Tell for each sid whether the reader has any rows of it."""
    return [code is not None for code in daily_bars.currency_codes(sids)]


def stock_dividends(adjustments: Any, daily_bars: Any) -> pd.DataFrame:
    """Return a row for each ``sid`` and ``ex_date`` on which shares were handed out.

    ``ratio`` is what the earlier prices must be multiplied by, as for a split:
    1 / (1 + the value handed out for each unit of value held). For a spin-off, that
    takes the first closes of both companies from the ex-date on, so it is only
    ``known`` from their date. The ratio is NaN if there are none. ``in_kind`` marks
    those that are paid in the asset's own shares.
    """
    paid = adjustments.get_df_from_table("stock_dividend_payouts", convert_dates=True)
    if len(paid):
        # A vendor that knows of zipline's gap adjusts the prices by a "merger".
        mergers = adjustments.get_df_from_table("mergers", convert_dates=True)
        adjusted = set(zip(mergers["sid"], mergers["effective_date"], strict=True))
        keys = zip(paid["sid"], paid["ex_date"], strict=True)
        paid = paid[[key not in adjusted for key in keys]]
    paid = paid.assign(
        worth=paid["ratio"],
        known=paid["ex_date"],
        in_kind=paid["sid"] == paid["payment_sid"],
    )
    for row, spin_off in paid[~paid["in_kind"]].iterrows():
        price_ratio, known = _price_ratio(daily_bars, spin_off)
        paid.loc[row, ["worth", "known"]] = spin_off["ratio"] * price_ratio, known
    by_day = paid.groupby(["sid", "ex_date"])
    worth = by_day["worth"].sum().where(by_day["worth"].count() == by_day.size())
    columns = {
        "ratio": 1 / (1 + worth),
        "known": by_day["known"].max(),
        "in_kind": by_day["in_kind"].all(),
    }
    return pd.DataFrame(columns).reset_index()


def _price_ratio(daily_bars: Any, spin_off: Any) -> tuple[float, pd.Timestamp]:
    """Return the new company's first close over its parent's, and the date of both."""
    pair = pd.Index([spin_off["sid"], spin_off["payment_sid"]])
    sessions = daily_bars.sessions[daily_bars.sessions >= spin_off["ex_date"]]
    if len(sessions) and all(has_bars(daily_bars, pair.tolist())):
        (closes,) = daily_bars.load_raw_arrays(["close"], *sessions[[0, -1]], pair)
        for row in np.flatnonzero(~np.isnan(closes).any(axis=1))[:1]:
            return closes[row, 1] / closes[row, 0], sessions[row]
    return np.nan, spin_off["ex_date"]


def unvalued_spin_off(name: object, ex_date: pd.Timestamp) -> str:
    """Return the warning for a stock dividend that has no ratio."""
    return (
        f"On {ex_date:%Y-%m-%d}, {name} handed out shares that have no daily price in "
        "the bundle, so its fall that day counts as a loss. Ingest their prices, or a "
        "merger of that date with the ratio of the fall."
    )
