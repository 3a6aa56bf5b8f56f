"""The engine's short cuts against zipline's own ways, and what an algorithm sees."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from zipline.data import bundles
from zipline.data.data_portal import DataPortal
from zipline.finance import commission
from zipline.pipeline import Pipeline
from zipline.pipeline.domain import GB_EQUITIES, US_EQUITIES
from zipline.pipeline.factors import AverageDollarVolume

from rowa_strategy import InputError, ZiplineAlgorithm, backtest, ingest_prices
from rowa_strategy._zipline._internals import ArrayPortal
from rowa_strategy.bundles import read_prices, temporary_bundle
from rowa_strategy.bundles._store._temporary import ArrayBarReader
from tests.rowa_strategy.backtest.helpers import Momentum, changing_prices
from tests.rowa_strategy.zipline.helpers import (
    RULES,
    bars,
    exchange_prices,
    ingest_foreign,
    run,
)

PRICES = changing_prices().round(2)


@pytest.fixture(scope="module")
def bundle():
    return ingest_prices(PRICES, "test-engine")


@pytest.fixture(scope="module")
def ours():
    with temporary_bundle(read_prices(PRICES), human_scale=True) as bundle:
        yield ArrayPortal(bundle, PRICES.to_numpy())


@pytest.mark.quick
@pytest.mark.parametrize("field", ["close", "price", "volume"])
def test_the_portal_answers_as_ziplines_own(bundle, ours, field):
    stored, calendar = bundles.load(bundle.name), bundle.calendar
    theirs = DataPortal(
        stored.asset_finder,
        calendar,
        calendar.first_session,
        equity_daily_reader=stored.equity_daily_bar_reader,
        adjustment_reader=stored.adjustment_reader,
    )
    assets = stored.asset_finder.retrieve_all(stored.asset_finder.sids)
    for method in ("get_spot_value", "get_scalar_asset_spot_value"):
        found, expected = (
            [
                getattr(portal, method)(asset, field, at, "daily")
                for asset in assets
                for at in (*calendar.closes, calendar.first_minutes.iloc[30])
            ]
            for portal in (ours, theirs)
        )
        assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.quick
def test_a_run_equals_run_algorithm(bundle):
    def trade(context, data):
        assets = context.symbols(*"ABCD")
        recent = data.history(assets, "price", 5, "1d").pct_change(fill_method=None)
        if not context.get_open_orders():
            for asset, rank in recent.mean().rank().dropna().items():
                if data.can_trade(asset):
                    context.order_target_percent(asset, rank / 10)

    def costs(context):
        context.set_commission(commission.PerDollar(0.001))
        context.set_symbol_lookup_date(PRICES.index[20])

    options = {"on_bar": trade, "set_up": costs, "trading_calendar": bundle.calendar}
    expected = run(bundle.name, PRICES.index[10:], **options)["returns"][1:]
    algorithm = ZiplineAlgorithm(costs, trade, capital=1e6)
    found = backtest(algorithm, PRICES, window=10, cost_bps=10).returns
    assert expected.abs().max() > 0.01
    assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_zipline_still_asks_the_portal_for_every_close(monkeypatch):
    """If it went round the array, the results would stay and the speed would go."""
    reads, get_value = [], ArrayBarReader.get_value
    monkeypatch.setattr(
        ArrayBarReader, "get_value", lambda *it: reads.append(it) or get_value(*it)
    )
    assert backtest(Momentum(), PRICES, **RULES).turnover.any()
    assert not reads
    ask = ZiplineAlgorithm(
        lambda context: None, lambda context, data: data.current(context.sid(0), "high")
    )
    with pytest.warns(UserWarning, match="never invested"):
        backtest(ask, PRICES, window=55)
    assert len(reads) == 5


@pytest.fixture(scope="module", params=["ours", "from elsewhere", "a table"])
def quotes(request):
    closes = exchange_prices(14, "AB")
    days = {
        name: bars(closes[name], np.arange(14) * (1000 if name == "A" else 10)).assign(
            open=closes[name] - 0.25, high=closes[name] + 1, low=closes[name] - 0.5
        )
        for name in closes
    }
    source = pd.concat(days, names=["ticker"]).reset_index()
    if request.param == "ours":
        source = ingest_prices(source, "test-quotes").name
    elif request.param == "from elsewhere":
        source = ingest_foreign("test-theirs", closes.index, "AB", list(days.values()))
    return source, days


@pytest.mark.parametrize("domain", [{}, {"domain": US_EQUITIES}], ids=["any", "US"])
def test_an_algorithm_sees_the_real_bars(quotes, domain):
    (source, days), seen, traded = quotes, [], []
    pipeline = Pipeline({"money": AverageDollarVolume(window_length=1)}, **domain)

    def look(context, data):
        seen.append(data.current(context.symbol("A"), list(days["A"])))
        traded.append(context.pipeline_output("p")["money"].iloc[1])
        context.order_target_percent(context.symbol("B"), 1)

    algorithm = ZiplineAlgorithm(
        lambda context: context.attach_pipeline(pipeline, "p"), look
    )
    result = backtest(algorithm, source, window=10, fill="same_close")
    assert_allclose(seen, days["A"][10:])
    assert_allclose(traded, (days["B"]["close"] * days["B"]["volume"])[9:-1])
    assert_allclose(result.returns, days["B"]["close"].pct_change()[11:], atol=1e-9)


def test_a_pipeline_on_other_days_than_the_table_is_refused():
    pipeline = Pipeline(domain=GB_EQUITIES)
    algorithm = ZiplineAlgorithm(lambda context: context.attach_pipeline(pipeline, "p"))
    with pytest.raises(InputError, match="disagree on whether 2021-04-05"):
        backtest(algorithm, exchange_prices(30), window=10)
