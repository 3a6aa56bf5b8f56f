"""What the adapter assumes of zipline. A failure here names what zipline changed."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from zipline.assets import ASSET_DB_VERSION
from zipline.finance import commission
from zipline.finance.asset_restrictions import StaticRestrictions
from zipline.pipeline.domain import US_EQUITIES
from zipline.utils.paths import data_path

from rowa_strategy import _zipline
from rowa_strategy._zipline import _internals
from tests.rowa_strategy.zipline.helpers import (
    bars,
    exchange_prices,
    ingest_foreign,
    run,
    shares,
    split,
)

PRICES = exchange_prices(6, "AB")
DATES = PRICES.index
UNDOCUMENTED = {
    "account_controls",
    "add_event",
    "benchmark_returns",
    "blotter",
    "data_portal",
    "default_pipeline_domain",
    "event_manager",
    "metrics_tracker",
    "restrictions",
    "sim_params",
}


@pytest.fixture(scope="module")
def bundle():
    days = [bars(PRICES[name]) for name in PRICES]
    splits = split(1, DATES[3], 0.5)
    return ingest_foreign("test-internals", DATES, "AB", days, splits=splits)


def reaches_inside(source):
    """List the attributes that are undocumented, or private to another object."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            is_own = ast.unparse(node.value) == "self"
            is_private = node.attr.startswith("_") and not node.attr.endswith("__")
            is_foreign = is_private and not is_own and node.attr != "_replace"
            if is_foreign or node.attr in UNDOCUMENTED:
                found.append(node.attr)
    return found


@pytest.mark.quick
def test_only_the_adapter_reaches_inside_zipline():
    assert reaches_inside("context.blotter; data._portal; self._own") == [
        "blotter",
        "_portal",
    ]
    folder = Path(_zipline.__file__).parent
    files = [*folder.glob("*.py"), *folder.parents[1].glob("bundles/_store/*.py")]
    assert files
    found = {it.name: reaches_inside(it.read_text("utf-8")) for it in files}
    assert {name: names for name, names in found.items() if names} == {}


@pytest.mark.quick
def test_what_a_running_algorithm_tells(bundle):
    seen = []

    def set_up(context):
        assert _internals.leverage_cap(context) == np.inf
        context.set_max_leverage(3)
        context.set_max_leverage(2)
        context.set_asset_restrictions(StaticRestrictions([context.symbol("B")]))

    def look(context, data):
        a, b = context.symbols("A", "B")
        today = _internals.current_session(context)
        assert _internals.span_of_run(context) == (DATES[2], DATES[4])
        assert _internals.first_bar(context) == DATES[0]
        assert _internals.has_daily_bars(context)
        assert _internals.leverage_cap(context) == 2
        assert _internals.default_domain(context) is US_EQUITIES
        assert _internals.are_restricted(context, [a, b]) == [False, True]
        assert _internals.last_price(context, a) == pytest.approx(PRICES["A"][today])
        splits = _internals.splits_on(context, today, {a, b})
        seen.append((today, [(asset.symbol, ratio) for asset, ratio in splits]))

    run(bundle, DATES[2:5], set_up=set_up, on_bar=look)
    assert seen == [(DATES[2], []), (DATES[3], [("B", 0.5)]), (DATES[4], [])]


def test_a_live_order_follows_its_fill(bundle):
    orders, seen = [], []

    def trade(context, data):
        if not orders:
            order_id = context.order(context.symbol("A"), 7)
            orders.append(_internals.live_order(context, order_id))
        seen.append((orders[0].open_amount, list(_internals.open_orders(context))))

    run(bundle, DATES[:2], on_bar=trade)
    assert seen == [(7, orders), (0, [])]


def test_the_hooks_of_a_bar_come_in_order(bundle):
    calls = []

    def note(name):
        return lambda context, data: calls.append(name)

    def set_up(context):
        context.schedule_function(note("early"))
        _internals.at_end_of_each_bar(context, note("end"))
        _internals.after_own_handle_data(context, note("after"))
        context.schedule_function(note("late"))

    run(bundle, DATES[:2], set_up=set_up, on_bar=note("own"))
    assert calls == ["own", "after", "early", "late", "end"] * 2


def test_an_approver_sees_all_offers_at_once_and_decides_the_fills(bundle):
    seen = []

    def trade(context, data):
        def halve(offers):
            cash = _internals.cash_before_fills(context)
            for order, fill in reversed(offers):
                fee = _internals.commission_on(context, order, fill)
                half = _internals.part_of_fill(context, order, fill, fill.amount // 2)
                yield order, half
                seen.append((order.asset.symbol, cash, fee, order.commission))

        _internals.approve_fills(context, halve)
        context.order(context.symbol("A"), 10)
        context.order(context.symbol("B"), 20)

    def costs(context):
        context.set_commission(commission.PerShare(1))

    perf = run(bundle, DATES[:2], set_up=costs, on_bar=trade)
    assert seen == [("B", 1e6, 20, 10), ("A", 1e6, 10, 5)]
    assert shares(perf).iloc[-1].to_dict() == {"A": 5, "B": 10}


def test_a_benchmark_can_be_replaced_in_initialize(bundle):
    returns = pd.Series(0.01, DATES.tz_localize("UTC"))
    set_up = _internals.drop_time_zone_of_benchmark
    perf = run(bundle, DATES[:2], set_up=set_up, benchmark_returns=returns)
    assert perf["benchmark_period_return"].iloc[-1] == pytest.approx(0.0201)


def test_an_ingestion_has_the_files_that_the_store_reads_and_writes(bundle):
    (folder,) = Path(data_path([bundle])).glob("2*")
    assert {file.name for file in folder.iterdir()} == {
        "adjustments.sqlite",
        f"assets-{ASSET_DB_VERSION}.sqlite",
        "daily_equities.bcolz",
        "minute_equities.bcolz",
    }
