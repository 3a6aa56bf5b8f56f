"""What a running algorithm knows, but ``zipline.api`` does not tell.

Each function takes the ``context`` that zipline hands to an algorithm, which is its
``TradingAlgorithm``. zipline is imported inside the functions, as that takes seconds.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

Hook = Callable[[Any, Any], None]
"""A function of ``(context, data)``."""


def span_of_run(context: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the run's first and last session."""
    return context.sim_params.start_session, context.sim_params.end_session


def current_session(context: Any) -> pd.Timestamp:
    """Return the date of the current bar, without a time zone."""
    now = context.get_datetime()
    return pd.Timestamp(context.trading_calendar.minute_to_session(now))


def first_bar(context: Any) -> pd.Timestamp:
    """Return the earliest session that ``data.history`` may reach."""
    first = context.data_portal._first_trading_day
    return pd.Timestamp(first or context.trading_calendar.first_session)


def has_daily_bars(context: Any) -> bool:
    """Tell whether the bundle has daily bars. One of minutes need not."""
    reader = context.data_portal._get_pricing_reader("daily")
    return not pd.isna(reader.first_trading_day)


def daily_bars(context: Any) -> Any:
    """Return the bundle's own reader of daily bars."""
    return _equity_reader(context, "daily")


def adjustments(context: Any) -> Any:
    """Return the reader of the bundle's splits and dividends, or None."""
    return context.data_portal.adjustment_reader


def has_minute_bars(context: Any, asset: Any) -> bool:
    """Tell whether the bundle has any minutes of an asset."""
    from zipline.data.bar_reader import NoDataForSid

    try:
        _equity_reader(context, "minute").table_len(asset.sid)
    except NoDataForSid:
        return False
    return True


def _equity_reader(context: Any, frequency: str) -> Any:
    from zipline.assets import Equity
    from zipline.data.resample import ReindexBarReader

    reader = context.data_portal._get_pricing_reader(frequency)._readers[Equity]
    # zipline wraps it if the run's calendar has another name than the bundle's.
    return reader._reader if isinstance(reader, ReindexBarReader) else reader


def shares_owed(context: Any) -> Counter[Any]:
    """Return the stock dividends, by asset, that are earned but not yet paid."""
    unpaid = context.metrics_tracker._ledger.position_tracker._unpaid_stock_dividends
    owed: Counter[Any] = Counter()
    for pay_date, payments in unpaid.items():
        if pay_date > context.get_datetime():  # One that was no session is never paid.
            for payment in payments:
                owed[payment["payment_asset"]] += int(payment["share_count"])
    return owed


def last_price(context: Any, asset: Any) -> float:
    """Return an asset's latest price, or 0. It needs no ``data`` to be at hand."""
    positions = context.portfolio.positions
    if asset in positions:
        return float(positions[asset].last_sale_price)
    now, frequency = context.get_datetime(), context.data_frequency
    price = context.data_portal.get_spot_value(asset, "price", now, frequency)
    return float(np.nan_to_num(price))


def splits_on(
    context: Any, session: pd.Timestamp, assets: Collection[Any]
) -> list[tuple[Any, float]]:
    """Return those of the assets that split, each with old shares per new share."""
    return list(context.data_portal.get_splits(assets, session))


def are_restricted(context: Any, assets: list[Any]) -> list[bool]:
    """Tell for each asset whether ``set_asset_restrictions`` bars it now.

    This is far faster than ``data.can_trade``, which reads each price again.
    """
    return list(context.restrictions.is_restricted(assets, context.get_datetime()))


def leverage_cap(context: Any) -> float:
    """Return the lowest cap of ``set_max_leverage``, or infinity."""
    caps = [getattr(it, "max_leverage", np.inf) for it in context.account_controls]
    return float(min(caps, default=np.inf))


def live_order(context: Any, order_id: str) -> Any:
    """Return the order that zipline goes on updating. ``get_order`` gives a copy."""
    return context.blotter.orders[order_id]


def open_orders(context: Any) -> Iterator[Any]:
    """Yield every open order of the algorithm, live."""
    for orders in context.blotter.open_orders.values():
        yield from orders


def default_domain(context: Any) -> Any:
    """Return the domain that zipline gives a pipeline that has none."""
    return context.default_pipeline_domain(context.trading_calendar)


def drop_time_zone_of_benchmark(context: Any) -> None:
    """Keep zipline from reading a benchmark with a time zone as all zeros."""
    returns = context.benchmark_returns
    if returns is not None and getattr(returns.index, "tz", None) is not None:
        dates = returns.index.tz_localize(None).normalize()
        context.benchmark_returns = returns.set_axis(dates)


def after_own_handle_data(context: Any, hook: Hook) -> None:
    """Call a hook on each bar, between ``handle_data`` and the scheduled functions.

    zipline keeps them all in one list of events, with ``handle_data`` first.
    """
    events = context.event_manager._events
    handle_data = events[0].callback

    def handle_data_then_hook(context: Any, data: Any) -> None:
        handle_data(context, data)
        hook(context, data)

    events[0] = events[0]._replace(callback=handle_data_then_hook)


def at_end_of_each_bar(context: Any, hook: Hook) -> None:
    """Call a hook on each bar, after ``handle_data`` and the scheduled functions."""
    from zipline.utils.events import Always

    # The algorithm may go on scheduling functions, so the hook joins the list of
    # events only on the first bar. zipline reaches it on that same bar.
    has_joined = False

    def join(context: Any, data: Any) -> None:
        nonlocal has_joined
        if not has_joined:
            has_joined = True
            context.add_event(Always(), hook)

    context.add_event(Always(), join)
