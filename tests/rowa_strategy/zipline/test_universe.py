"""Universes that change, and the calendars and countries that they need."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
import zipline
from numpy.testing import assert_allclose
from zipline.pipeline import Pipeline
from zipline.pipeline.data import EquityPricing, USEquityPricing
from zipline.pipeline.domain import GB_EQUITIES, US_EQUITIES, EquityCalendarDomain
from zipline.pipeline.factors import AverageDollarVolume

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    Notice,
    RebalanceStrategy,
    ROWAPortfolio,
    ingest_prices,
)
from tests.rowa_strategy.backtest.helpers import Momentum, random_prices, spy
from tests.rowa_strategy.zipline.helpers import (
    RULES,
    bars,
    exchange_prices,
    ingest_foreign,
    run,
    shares,
)


def equal(assets):
    return RebalanceStrategy(EqualWeightPortfolio(), assets=assets, **RULES)


def held(perf):
    """Return the assets held on the day after each decision."""
    return [
        "".join(sorted(row.index[row != 0])) for _, row in shares(perf)[1::5].iterrows()
    ]


def quotes(exchange="XNYS"):
    """Return bars in which the trading moves from A to C on row 12."""
    closes, later = exchange_prices(18, "ABC", exchange), np.arange(18) >= 12
    volumes = [np.where(later, 1e5, 1e7), 1e6, np.where(later, 1e7, 1e5)]
    return {
        name: bars(closes[name], it) for name, it in zip("ABC", volumes, strict=True)
    }


def long_table(by_asset):
    return pd.concat(by_asset, names=["ticker"]).reset_index()


def liquid(**domain):
    return Pipeline(screen=AverageDollarVolume(window_length=2).top(2), **domain)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("exchange", "named", "domain"),
    [
        ("XNYS", None, None),
        ("XNYS", None, EquityCalendarDomain("ZZ", "test-liquid")),
        ("XNYS", "nyse", US_EQUITIES),
        ("XNYS", "nyse", EquityCalendarDomain("ZZ", "XNYS")),
        ("XLON", "XLON", GB_EQUITIES),
        ("XTKS", "XTKS", None),
        ("XETR", "XETR", "the bundle's"),
    ],
)
def test_an_asset_that_leaves_a_pipeline_is_sold(exchange, named, domain):
    table = long_table(quotes(exchange))
    bundle = ingest_prices(table, "test-liquid", exchange=named)
    domain = bundle.domain if isinstance(domain, str) else domain
    strategy = equal(liquid(domain=domain) if domain else liquid())
    dates, calendar = quotes(exchange)["A"].index[10:], zipline.get_calendar(exchange)
    assert held(run(bundle.name, dates, strategy, trading_calendar=calendar)) == [
        "AB",
        "BC",
    ]


@pytest.mark.quick
def test_a_screen_on_made_up_volume_is_told_once(us):
    with pytest.warns(Notice, match="no real ones") as told:
        run(*us, equal(liquid()))
    assert len(told) == 1


def test_two_pipelines_on_a_bundle_from_elsewhere():
    dates, days = quotes()["A"].index, list(quotes().values())
    name = ingest_foreign("test-foreign", dates, "ABC", days)
    thin = Pipeline(screen=USEquityPricing.volume.latest.bottom(1))
    strategies = equal(liquid()), equal(thin)
    run(name, dates[10:], *strategies)
    assert strategies[0].weights.to_numpy().tolist() == [[0.5, 0.5, 0], [0, 0.5, 0.5]]
    assert strategies[1].weights.to_numpy().tolist() == [[0, 0, 1], [1, 0, 0]]


@pytest.mark.parametrize(
    "form",
    [
        lambda assets: [asset.symbol.lower() for asset in assets],
        set,
        lambda assets: pd.DataFrame({"score": 1.0}, assets),
        lambda assets: pd.Series(True, assets),
    ],
    ids=["tickers", "assets", "a table", "a mask"],
)
def test_a_function_chooses_for_each_decision(us, form):
    choices = iter(["AB", "", "BCD"])
    strategy = equal(lambda context, data: form(context.symbols(*next(choices))))
    assert held(run(us[0], us[1][:12], strategy)) == ["AB", "", "BCD"]
    assert strategy.events["kind"].tolist() == ["empty universe"]


def test_limits_may_name_an_asset_that_is_out_today(us):
    choices, model = iter(["AB", "BC"]), ROWAPortfolio(max_weights={"A": 0.1, "C": 0.2})
    strategy = RebalanceStrategy(model, assets=lambda *_: list(next(choices)), **RULES)
    run(us[0], us[1][:7], strategy)
    assert (strategy.weights.max()[["A", "C"]] <= [0.1, 0.2]).all()


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        (lambda *_: None, "must return a list"),
        (lambda *_: ["AA"], "no asset 'AA'. Did you mean 'A'"),
        (liquid(domain=US_EQUITIES), "exchange='XNYS'"),
        (liquid(domain=EquityCalendarDomain("ZZ", "XLON")), "disagree on whether"),
    ],
)
def test_a_universe_that_cannot_work_is_explained(us, assets, message):
    with pytest.raises(InputError, match=message):
        run(*us, equal(assets))


def test_a_filter_alone_is_not_a_pipeline():
    with pytest.raises(InputError, match=r"Pipeline\(screen="):
        equal(EquityPricing.volume.latest > 0)


def test_tickers_that_are_numbers():
    prices = exchange_prices(14, "ABC").set_axis([7203, 6758, 1], axis=1)
    strategy = RebalanceStrategy(
        ROWAPortfolio(min_weights={"7203": 0.9}),
        assets=[7203, "6758", 1],
        exclude=[1],
        **RULES,
    )
    perf = run(ingest_prices(prices, "test-numbers").name, prices.index[10:], strategy)
    assert strategy.weights.iloc[0].to_dict()["7203"] >= 0.9
    assert "7203" in shares(perf)
    assert "1" not in shares(perf)


@pytest.mark.parametrize("exchange", ["XNYS", "XLON", "XHKG"])
def test_an_exchanges_calendar_works_where_the_dates_are_its_sessions(exchange):
    prices = exchange_prices(30, exchange=exchange)
    bundle = ingest_prices(prices, "test-calendar")
    calendars = bundle.calendar, zipline.get_calendar(exchange)
    own, theirs = (
        run(
            bundle.name,
            prices.index[20:],
            RebalanceStrategy(Momentum(), **RULES),
            trading_calendar=it,
        )
        for it in calendars
    )
    assert own["returns"].any()
    assert own["returns"].equals(theirs["returns"])


def test_a_calendar_with_which_zipline_reads_tomorrows_prices_is_refused(us):
    calendar = exchange_calendars.get_calendar("XNYS", "2021-01-04", "2021-12-31")
    with pytest.raises(InputError, match=r"zipline.get_calendar\('XNYS'\)"):
        run(*us, equal(None), trading_calendar=calendar)


@pytest.mark.parametrize("calendar", ["its own", "the newest"])
def test_bundle_timestamp_runs_on_an_older_ingestion(calendar):
    older, (estimator, seen) = random_prices(14).round(2), spy()
    first = ingest_prices(older, "test-dated")
    between = pd.Timestamp.now("UTC")
    newest = ingest_prices(random_prices(20, "EF", seed=1), "test-dated")
    options = {
        "trading_calendar": (first if calendar == "its own" else newest).calendar,
        "bundle_timestamp": between,
    }
    run(
        "test-dated", older.index[10:], RebalanceStrategy(estimator, **RULES), **options
    )
    assert_allclose(seen[0][0], older.pct_change()[1:11], atol=1e-12)


@pytest.mark.parametrize(("exchange", "country"), [(None, "ZZ"), ("XNYS", "US")])
def test_symbol_finds_a_ticker_in_the_bundles_country(prices, exchange, country):
    bundle, found = ingest_prices(prices, "test-country", exchange=exchange), []

    def look_up(context):
        found.extend(context.symbol("B", country_code=it) for it in (None, country))

    run(bundle.name, prices.index[:2], set_up=look_up)
    assert (bundle.country, [asset.sid for asset in found]) == (country, [1, 1])


@pytest.mark.parametrize("expanding", [False, True])
def test_assets_that_were_listed_before_the_first_bar(prices, expanding):
    dates, days = prices.index[:18], [bars(prices[it][:18]) for it in prices]
    listed = pd.Timestamp("2010-01-04")
    name = ingest_foreign("test-old", dates, prices.columns, days, start_date=listed)
    estimator, seen = spy()
    run(name, dates, RebalanceStrategy(estimator, expanding=expanding, **RULES))
    assert_allclose(seen[0][0], prices.pct_change()[1:11], atol=1e-12)
    assert len(seen[1][0]) == (15 if expanding else 10)


def test_on_the_futures_calendar_rebalance_sees_todays_close(prices):
    dates, (estimator, seen) = prices.index[10:], spy()
    days = [bars(prices[it]) for it in prices]
    name = ingest_foreign("test-futures", prices.index, prices.columns, days)
    strategy = RebalanceStrategy(estimator, **RULES)
    options = {"trading_calendar": zipline.get_calendar("us_futures"), "called": False}
    run(name, dates[:2], strategy, on_bar=strategy.rebalance, **options)
    assert_allclose(seen[-1][0], prices.pct_change()[2:12], atol=1e-12)


def test_a_calendar_on_which_zipline_reads_yesterdays_prices_is_told():
    prices = exchange_prices(14, "AB", "24/7")
    dates, days = prices.index, [bars(prices[it]) for it in prices]
    name = ingest_foreign("test-always", dates, "AB", days, calendar="24/7")
    estimator, seen = spy()
    strategy = RebalanceStrategy(estimator, **RULES)
    with pytest.warns(Notice, match="yesterday's prices"):
        run(name, dates[11:], strategy, trading_calendar=zipline.get_calendar("24/7"))
    assert_allclose(seen[0][0], prices.pct_change()[1:11], atol=1e-12)
    own = ingest_prices(f"bundle:{name}", "test-always-own")
    run(own.name, dates[11:], strategy, trading_calendar=own.calendar)
    assert_allclose(seen[1][0], prices.pct_change()[2:12], atol=1e-12)


def test_a_second_run_follows_the_estimators_new_benchmark(us, prices):
    (name, dates), model = us, ROWAPortfolio()
    strategy = RebalanceStrategy(model, assets=list("ABC"), **RULES)
    run(name, dates[:2], strategy)
    model.set_params(benchmark="D")
    run(name, dates[:2], strategy)
    model.fit(prices.pct_change()[1:11])
    assert_allclose(strategy.weights.iloc[0], model.weights_, atol=1e-6)
