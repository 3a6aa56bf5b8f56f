"""zipline's own OLMAR example, pointed at whatever assets the bundle has.

The example trades a fixed list of tickers and fails on a missing price, so its list
is renewed here on each bar.
"""

from typing import Any

import numpy as np

from rowa_strategy._zipline._algorithm import ZiplineAlgorithm
from rowa_strategy._zipline._internals import current_session


def initialize(context: Any) -> None:
    """Set what the example's own ``initialize`` sets, with its default options."""
    context.eps = 1
    context.window_length = 5
    context.init = True
    context.days = context.window_length
    context.sids, context.b_t = [], np.empty(0)
    context.universe = context.asset_finder.retrieve_all(context.asset_finder.sids)


def handle_data(context: Any, data: Any) -> None:
    """Run the example on the assets that are listed today."""
    from zipline.examples import olmar

    # It would repeat its order on each day of a halt, and all of them would fill.
    for orders in context.get_open_orders().values():
        for order in orders:
            context.cancel_order(order)
    listed = _listed(context)
    if not listed:
        return
    if listed != context.sids:
        held = dict(zip(context.sids, context.b_t, strict=True))
        weights = np.array([held.get(asset, 0.0) for asset in listed])
        context.b_t = weights + (1 - weights.sum()) / len(listed)
        context.sids, context.m = listed, len(listed)
    olmar.handle_data(context, data)


def _listed(context: Any) -> list[Any]:
    """Return the assets that were listed on all days of the moving average."""
    today, sessions = current_session(context), context.trading_calendar.sessions
    begin = sessions.get_loc(today) - context.window_length + 1
    return [
        asset
        for asset in context.universe
        if begin >= 0
        and asset.start_date <= sessions[begin]
        and today <= asset.end_date
    ]


OLMAR = ZiplineAlgorithm(initialize, handle_data)
