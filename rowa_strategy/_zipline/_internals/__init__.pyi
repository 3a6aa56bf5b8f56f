from ._assets import dated_equities as dated_equities
from ._fills import (
    approve_fills as approve_fills,
    cash_before_fills as cash_before_fills,
    commission_on as commission_on,
    part_of_fill as part_of_fill,
)
from ._running import (
    adjustments as adjustments,
    after_own_handle_data as after_own_handle_data,
    are_restricted as are_restricted,
    at_end_of_each_bar as at_end_of_each_bar,
    current_session as current_session,
    daily_bars as daily_bars,
    default_domain as default_domain,
    drop_time_zone_of_benchmark as drop_time_zone_of_benchmark,
    first_bar as first_bar,
    has_daily_bars as has_daily_bars,
    has_minute_bars as has_minute_bars,
    last_price as last_price,
    leverage_cap as leverage_cap,
    live_order as live_order,
    open_orders as open_orders,
    shares_owed as shares_owed,
    span_of_run as span_of_run,
    splits_on as splits_on,
)
from ._table_run import ArrayPortal as ArrayPortal, TableRun as TableRun
