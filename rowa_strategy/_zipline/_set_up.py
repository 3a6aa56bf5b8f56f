"""Checks of a run's set-up, for the mistakes that zipline lets pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._zipline._internals import adjustments, span_of_run
from rowa_strategy._zipline._lives import Lives
from rowa_strategy.bundles import CALENDAR_PREFIX
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import tell


def is_ours(asset: Any) -> bool:
    """Tell whether an asset is from a bundle that this package wrote."""
    return bool(asset.exchange_full.startswith(CALENDAR_PREFIX))


def check_calendar(context: Any, asset: Any) -> None:
    """Refuse a calendar on which zipline would skip bars or read the wrong ones."""
    from zipline.utils.calendar_utils import get_calendar

    calendar = context.trading_calendar
    if calendar.side != "right":
        raise InputError(
            "This calendar is from exchange_calendars, and with it zipline reads "
            f"tomorrow's prices. Pass zipline.get_calendar({calendar.name!r})."
        )
    if calendar.name.startswith("24/") and context.data_frequency == "daily":
        tell(
            "calendar",
            f"On the calendar {calendar.name}, zipline shows an algorithm yesterday's "
            "prices and fills its orders at them. Run on the bundle and the calendar "
            'that ingest_prices("bundle:NAME", "NEW") gives.',
        )
    if not is_ours(asset):
        return
    if context.data_frequency != "daily":
        raise InputError(
            'This bundle has no minute bars, so the run needs data_frequency="daily".'
        )
    own = asset.exchange_full
    day = _first_difference(get_calendar(own).sessions, calendar.sessions)
    _, end = span_of_run(context)
    if day is not None and day <= end:
        raise InputError(
            f"This bundle has a calendar of its own, but the run uses {calendar.name}, "
            f"and they disagree on whether {day:%Y-%m-%d} is a trading day. Pass "
            f"trading_calendar=zipline.get_calendar({own!r}), or --trading-calendar "
            f"{own}. The bundle's name stands for the calendar of its newest ingestion."
        )


def check_bars(context: Any, lives: Lives, names: pd.Index) -> None:
    """Refuse a run that has no prices, or would go on without them."""
    if np.all(lives.first.isna()):
        raise InputError(
            f"The bundle has no {context.data_frequency} bars of {names[0]} or of any "
            "other asset of the strategy. Check data_frequency and assets."
        )
    last_price = lives.last_price.max()
    _, end = span_of_run(context)
    if end > last_price:
        raise InputError(
            f"The run ends on {end:%Y-%m-%d}, but the prices end on "
            f"{last_price:%Y-%m-%d}. End it by then, or ingest newer prices."
        )


def tell_of_lost_shares(context: Any, names: Mapping[int, str]) -> None:
    """Warn of new shares that zipline will never book, as their day is no session.

    ``names`` has those of the strategy's assets, by sid.
    """
    reader, (start, end) = adjustments(context), span_of_run(context)
    if reader is None:
        return
    for what, table, column in [
        ("split", "splits", "effective_date"),
        ("stock dividend", "stock_dividend_payouts", "pay_date"),
    ]:
        actions = reader.get_df_from_table(table, convert_dates=True)
        days = actions[column]
        is_lost = days.between(start, end) & ~days.isin(
            context.trading_calendar.sessions
        )
        for sid, day in zip(actions["sid"][is_lost], days[is_lost], strict=True):
            if sid in names:
                tell(
                    "calendar",
                    f"The bundle dates a {what} of {names[sid]} on {day:%Y-%m-%d}, "
                    "which is no session, so zipline will not apply it to a holding. "
                    "Ingest it with the date of the next session.",
                    names[sid],
                    day,
                )


def check_pipeline_days(domain: Any, sessions: pd.DatetimeIndex) -> None:
    """Refuse a domain on other days than the prices, which it would get shifted."""
    day = _first_difference(domain.sessions(), sessions)
    if day is not None:
        raise InputError(
            f"The pipeline's domain, {domain!r}, and the prices disagree on whether "
            f"{day:%Y-%m-%d} is a trading day. Leave the domain out, or use the "
            "bundle's own: domain=bundle.domain."
        )


def _first_difference(one: pd.Index, other: pd.Index) -> pd.Timestamp | None:
    """Return the first day, in the span of both, that only one of them has."""
    days = one.symmetric_difference(other)
    days = days[(days >= max(one[0], other[0])) & (days <= min(one[-1], other[-1]))]
    return days[0] if len(days) else None
