"""The ways in which zipline's users name assets, hedge and schedule."""

from pathlib import Path

import pandas as pd
import pytest
from zipline.api import date_rules
from zipline.data.bundles import to_bundle_ingest_dirname
from zipline.utils.paths import data_path

from rowa_strategy import (
    EqualWeightPortfolio,
    GroupLimit,
    Notice,
    RebalanceStrategy,
    ROWAPortfolio,
    ingest_prices,
)
from tests.rowa_strategy.zipline.helpers import RULES, run, shares, weights


def equal(**options):
    return RebalanceStrategy(EqualWeightPortfolio(), **RULES, **options)


def hedge_once(context, data):
    if not context.portfolio.positions:
        context.order(context.symbol("D"), -5000)


@pytest.mark.quick
def test_a_hedge_in_an_excluded_asset_is_left_alone(us, prices):
    name, dates = us
    perf = run(name, dates[:12], equal(exclude=["D"]), on_bar=hedge_once)
    assert (shares(perf)["D"].iloc[1:] == -5000).all()
    assert weights(perf, prices).iloc[-1, :3].sum() == pytest.approx(1, abs=0.05)


@pytest.mark.quick
def test_a_hedge_that_the_strategy_undoes_is_told_once(us):
    name, dates = us

    def hedge(context, data):
        context.order_target(context.symbol("D"), -5000)

    with pytest.warns(Notice, match=r"short position in D.*exclude=\['D'\]") as told:
        run(name, dates[:12], equal(), on_bar=hedge)
    assert len(told) == 1


def test_two_rules_that_meet_on_a_bar_make_one_decision(us):
    (name, dates), strategy = us, equal()

    def schedule(context):
        context.schedule_function(strategy.rebalance, date_rules.every_day())
        context.schedule_function(strategy.rebalance, date_rules.week_end())

    run(name, dates[:6], strategy, set_up=schedule, called=False)
    assert strategy.weights.index.tolist() == dates[:6].tolist()


@pytest.mark.parametrize(
    "chosen",
    [
        {"A": True, "B": False, "C": True},
        pd.Series({"A": True, "B": False, "C": True, "D": None}, dtype="boolean"),
        pd.Series({"A": True, "B": False, "C": True, "D": None}, dtype=object),
        pd.Series(["A", "C"], dtype="string"),
        pd.Series(["A", "C"], dtype="category"),
        pd.Series({"A": 1.5, "C": 0.0}),
        pd.Series({"A": 1, "B": 0, "C": 1}),
    ],
)
def test_a_function_may_return_a_mask_or_a_list_of_any_type(us, chosen):
    (name, dates), strategy = us, equal(assets=lambda context, data: chosen)
    run(name, dates[:2], strategy)
    assert strategy.weights.iloc[0].tolist() == [0.5, 0, 0.5, 0]


def test_exclude_may_name_more_of_the_bundle_than_assets(us):
    (name, dates), strategy = us, equal(assets=["A", "B"], exclude=["B", "C"])
    run(name, dates[:2], strategy)
    assert strategy.weights.iloc[0].tolist() == [1, 0]
    with pytest.raises(ValueError, match="exclude names 'E'"):
        run(name, dates[:2], equal(exclude=["E"]))


def test_limits_may_name_ziplines_assets(us):
    name, dates = us

    def start(context):
        a, b = context.symbols("A", "B")
        limits = [GroupLimit([b], min_weight=0.4)]
        model = ROWAPortfolio(min_weights={a: 0.6}, constraints=limits)
        strategy = RebalanceStrategy(model, **RULES)
        strategy.initialize(context)
        context.schedule_function(strategy.rebalance)

    targets = run(name, dates[:2], set_up=start)["target_weights"].iloc[0]
    assert targets == pytest.approx({"A": 0.6, "B": 0.4})


@pytest.mark.parametrize(
    ("zone", "options", "message"),
    [
        ("UTC", {}, "object has no attribute 'key'"),
        (None, {"trading_calendar": "XNYS"}, "no attribute 'sessions_distance'"),
    ],
)
def test_the_manual_quotes_ziplines_own_errors(us, zone, options, message):
    name, dates = us
    with pytest.raises(AttributeError, match=message):
        run(name, dates.tz_localize(zone), equal(), **options)
    page = Path(__file__).parents[3] / "docs/zipline-reference.md"
    assert message in page.read_text("utf-8")


def test_an_empty_ingestion_hides_a_bundle_until_the_next_ingest(prices):
    name, dates = ingest_prices(prices, "test-hidden").name, prices.index[10:12]
    now = pd.Timestamp.now("UTC").tz_localize(None)
    Path(data_path([name, to_bundle_ingest_dirname(now)])).mkdir()
    with pytest.raises(ValueError, match=r"assets-7\.sqlite.* doesn't exist"):
        run(name, dates, equal())
    ingest_prices(prices, name)
    assert (shares(run(name, dates, equal())).iloc[-1] > 0).sum() == 4
