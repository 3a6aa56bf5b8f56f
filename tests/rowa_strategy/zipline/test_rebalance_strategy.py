"""RebalanceStrategy under run_algorithm, on zipline's own csvdir bundle and on ours."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zipline
from numpy.testing import assert_allclose
from sklearn.feature_selection import VarianceThreshold
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from zipline.data import bundles
from zipline.data.bundles.csvdir import csvdir_equities
from zipline.finance import commission, slippage

from rowa_strategy import (
    EqualWeightPortfolio,
    InfeasibleError,
    InputError,
    RebalanceStrategy,
    ROWAPortfolio,
    backtest,
    ingest_prices,
)
from tests.rowa_strategy.backtest.helpers import (
    Momentum,
    changing_prices,
    random_prices,
    spy,
)

RULES = {"window": 10, "rebalance_every": 5}
SPLIT, DIVIDEND = 23, 33


def run(strategy, bundle, first=10, last=-1, *, set_up=None, **options):
    name, calendar, dates = bundle

    def initialize(context):
        context.set_slippage(slippage.NoSlippage())
        context.set_commission(commission.NoCommission())
        strategy.initialize(context)
        if set_up:
            set_up(context)

    options = {"capital_base": 1e6, "trading_calendar": calendar} | options
    return zipline.run_algorithm(
        dates[first],
        dates[last],
        initialize,
        handle_data=strategy.handle_data,
        bundle=name,
        default_extension=False,
        **options,
    )


@pytest.fixture(scope="module")
def total_returns():
    """Return adjusted prices on New York's sessions, which skip two holidays."""
    sessions = zipline.get_calendar("XNYS").sessions_in_range(
        "2021-01-04", "2021-06-01"
    )
    return random_prices(50, "ABC").set_axis(sessions[:50])


@pytest.fixture(scope="module")
def csvdir(total_returns, tmp_path_factory):
    """Ingest files in which A splits 2 for 1, B pays 4%, and Z has no volume."""
    folder = tmp_path_factory.mktemp("csvdir")
    (folder / "daily").mkdir()
    for name, close in total_returns.assign(Z=total_returns["C"]).items():
        close = close.copy()
        split, dividend = np.ones(50), np.zeros(50)
        if name == "A":
            close.iloc[:SPLIT] *= 2
            split[SPLIT] = 2
        if name == "B":
            close.iloc[:DIVIDEND] /= 0.96
            dividend[DIVIDEND] = 0.04 * close.iloc[DIVIDEND - 1]
        bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], close))
        bars.assign(
            volume=0 if name == "Z" else 1e7, dividend=dividend, split=split
        ).to_csv(folder / "daily" / f"{name}.csv")
    first, last = total_returns.index[[0, -1]]
    ingest = csvdir_equities(["daily"], str(folder))
    bundles.register("test-csvdir", ingest, "XNYS", first, last)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # zipline's ingest, about pandas
        bundles.ingest("test-csvdir")
    yield "test-csvdir", None, total_returns.index
    bundles.unregister("test-csvdir")


@pytest.fixture(scope="module")
def own():
    bundle = ingest_prices(changing_prices().rename(columns={"A": "a.x"}), "test-own")
    return bundle.name, bundle.calendar, changing_prices().index


@pytest.mark.quick
def test_fits_see_past_returns_adjusted_for_a_split_and_a_dividend(
    csvdir, total_returns
):
    estimator, seen = spy()
    perf = run(RebalanceStrategy(estimator, assets=["A", "B", "C"], **RULES), csvdir)
    assert [returns.index[-1] for returns, _ in seen] == list(csvdir[2][10:49:5])
    for returns, holdings in seen:
        expected = total_returns.pct_change()[: returns.index[-1]].tail(10)
        assert_allclose(returns, expected, atol=1e-4)
        day = perf.loc[f"{returns.index[-1]:%Y-%m-%d}"].iloc[0]
        values = {
            p["sid"].symbol: p["amount"] * p["last_sale_price"] for p in day.positions
        }
        real = {name: values.get(name, 0) / day.portfolio_value for name in "ABC"}
        assert holdings == pytest.approx(real)


@pytest.mark.quick
def test_rowa_at_a_million_follows_the_backtest_of_adjusted_prices(
    csvdir, total_returns
):
    model = ROWAPortfolio(min_weights=0.1)
    strategy = RebalanceStrategy(model, assets=["A", "B", "C"], **RULES)
    perf = run(strategy, csvdir)
    expected = backtest(model, total_returns, engine="vectorized", **RULES)
    assert_allclose(strategy.weights, expected.weights, atol=5e-3)
    # csvdir gives its dividends no pay date, so zipline never pays them.
    paid = np.arange(11, 50) == DIVIDEND
    assert_allclose(perf.returns[1:][~paid], expected.returns[~paid], atol=3e-4)
    assert_allclose(perf.regret[:-1:5], strategy.regret)
    recorded = pd.DataFrame(list(perf.target_weights[:-1:5]))
    assert_allclose(recorded, strategy.weights)


def test_sharpe_and_drawdown_equal_ziplines_own_columns():
    prices = random_prices()
    bundle = ingest_prices(prices * 1000, "test-columns")
    strategy = RebalanceStrategy(Momentum(), **RULES)
    perf = run(
        strategy, (bundle.name, bundle.calendar, prices.index), capital_base=1e13
    )
    summary = backtest(Momentum(), prices, **RULES).summary()
    assert summary["max_drawdown"] == pytest.approx(
        -perf.max_drawdown.iloc[-1], abs=1e-6
    )
    # zipline also counts the day of the first decision, with its return of 0.
    n, ratio = 49, summary["sharpe"] / 252**0.5
    padded = ratio * n / (n + 1) / ((n - 1) / n + ratio**2 / (n + 1)) ** 0.5
    assert padded * 252**0.5 == pytest.approx(perf.sharpe.iloc[-1], rel=1e-5)


def test_it_sells_what_leaves_the_portfolio(own):
    strategy = RebalanceStrategy(ROWAPortfolio((0, 0)), **RULES)
    perf = run(strategy, own, last=28)
    held = [{p["sid"].asset_name for p in day} for day in perf.positions[1::5]]
    assert held == [{name} for name in strategy.weights.idxmax(axis=1)]
    assert len(set.union(*held)) > 1


def test_the_users_commission_and_slippage_apply(own):
    def costs(context):
        context.set_commission(commission.PerDollar(0.01))
        context.set_slippage(slippage.FixedBasisPointsSlippage(50))

    strategy = RebalanceStrategy(EqualWeightPortfolio(), reserve_bps=150, **RULES)
    perf = run(strategy, own, last=12, set_up=costs)
    bought = perf.ending_value.iloc[1]
    assert 1e6 - perf.portfolio_value.iloc[1] == pytest.approx(0.01505 * bought, 1e-3)
    closes = changing_prices().iloc[10]
    ordered = sum(o["amount"] * closes.iloc[o["sid"].sid] for o in perf.orders.iloc[0])
    assert ordered == pytest.approx(1e6 / 1.015, rel=2e-4)


def test_a_search_over_a_pipeline_is_a_strategy(own):
    pipeline = make_pipeline(
        VarianceThreshold(), ROWAPortfolio(max_weights={"a.x": 0.1})
    )
    grid = {"rowaportfolio__beta_range": [(0.0, 0.2), (0.8, 1.0)]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2))
    strategy = RebalanceStrategy(search, window=20)
    run(strategy, own, first=20)
    prices = changing_prices().rename(columns={"A": "a.x"})
    expected = backtest(search, prices, window=20, engine="vectorized").weights
    assert_allclose(strategy.weights, expected, atol=5e-3)
    assert list(strategy.weights.columns) == list(prices.columns)


def test_it_waits_for_a_full_window_and_starts_afresh_in_each_run(own, caplog):
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    for _ in range(2):
        run(strategy, own, first=0, last=17)
        assert list(strategy.weights.index) == list(own[2][[10, 15]])
    assert "holds cash until 2021-01-18" in caplog.text


def test_infeasible_windows(own):
    model = ROWAPortfolio(max_weights=0.3)
    with pytest.raises(InfeasibleError, match="2021-01-18"):
        run(RebalanceStrategy(model, **RULES), own)
    strategy = RebalanceStrategy(model, on_infeasible="hold", **RULES)
    run(strategy, own, last=27)
    assert list(strategy.events["kind"]).count("infeasible") == 3


def test_a_small_capital_gets_a_warning(own):
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    with pytest.warns(UserWarning, match="capital of 500 is too small") as caught:
        run(strategy, own, last=22, capital_base=500)
    assert len(caught) == 1


def test_orders_that_never_fill_get_a_warning_and_do_not_pile_up(csvdir):
    strategy = RebalanceStrategy(EqualWeightPortfolio(), assets=["C", "Z"], **RULES)
    with pytest.warns(UserWarning, match="order for Z was still not filled"):
        perf = run(strategy, csvdir, last=17)
    statuses = [o["status"] for o in perf.orders.iloc[5] if o["sid"].symbol == "Z"]
    assert [status.name for status in statuses] == ["CANCELLED", "OPEN"]


def test_a_position_that_zipline_cannot_close_gets_a_warning():
    def ingest(environ, assets, minutes, days, adjustments, *rest):
        lives = {0: prices["A"], 1: prices["B"][:14]}
        fields = ["open", "high", "low", "close"]
        days.write(
            (sid, pd.DataFrame(dict.fromkeys(fields, close)).assign(volume=1e7))
            for sid, close in lives.items()
        )
        ends = [close.index[-1] for close in lives.values()]
        known = {"symbol": ["A", "B"], "start_date": prices.index[0], "end_date": ends}
        assets.write(pd.DataFrame(known).assign(exchange="NYSE"))
        adjustments.write()

    sessions = zipline.get_calendar("XNYS").sessions_in_range(
        "2021-03-01", "2021-03-31"
    )
    prices = random_prices(len(sessions), "AB").set_axis(sessions)
    bundles.register("test-frozen", ingest, "XNYS", sessions[0], sessions[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # zipline's ingest, about pandas
        bundles.ingest("test-frozen")
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    with pytest.warns(UserWarning, match="B has no price after 2021-03-18"):
        perf = run(strategy, ("test-frozen", None, sessions))
    bundles.unregister("test-frozen")
    assert perf.gross_leverage.iloc[-1] == pytest.approx(1, abs=0.01)


def test_a_restricted_asset_is_not_bought(own):
    from zipline.finance.asset_restrictions import StaticRestrictions

    def restrict(context):
        context.set_asset_restrictions(StaticRestrictions([context.symbol("C")]))

    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    run(strategy, own, last=12, set_up=restrict)
    assert strategy.weights.iloc[0].to_dict() == {"a.x": 0.5, "B": 0, "C": 0, "D": 0.5}


def test_a_benchmark_with_a_time_zone_is_not_lost(own):
    benchmark = pd.Series(0.01, own[2].tz_localize("UTC"))
    strategy = RebalanceStrategy(EqualWeightPortfolio(), **RULES)
    perf = run(strategy, own, last=12, benchmark_returns=benchmark)
    assert perf.benchmark_period_return.iloc[-1] == pytest.approx(1.01**3 - 1)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"window": 59}, {}, "needs at least 61 bars to trade once, but there are 60"),
        ({"assets": ["a.y"]}, {}, "no asset 'a.y'. Did you mean 'a.x'"),
        ({"assets": []}, {}, "nothing to trade"),
        ({"assets": ["D"]}, {}, "the prices end on 2021-03-04"),
        ({}, {"data_frequency": "minute"}, 'needs data_frequency="daily"'),
        ({}, {"trading_calendar": None, "first": 11}, "calendar of its own.*XNYS"),
    ],
)
def test_a_run_that_would_go_wrong_is_refused(own, settings, options, message):
    model = EqualWeightPortfolio()
    with pytest.raises(InputError, match=message):
        run(RebalanceStrategy(model, **RULES | settings), own, **options)


@pytest.mark.parametrize(
    "settings", [{"rebalance_every": 0}, {"assets": "A"}, {"hold": "cash"}]
)
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RebalanceStrategy(EqualWeightPortfolio(), **settings)


def test_the_example_runs_from_ziplines_command_line(tmp_path):
    example = Path(__file__).parents[3] / "examples" / "zipline_algorithm.py"
    text = example.read_text().split('"""')[1].replace("\\\n", "")
    commands = [
        line.split() for line in text.splitlines() if line.startswith("    zip")
    ]
    assert len(commands) == 2
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples" / example.name).write_bytes(example.read_bytes())
    for command in commands:
        done = subprocess.run(
            [sys.executable, "-m", *command],
            cwd=tmp_path,
            env=os.environ | {"ZIPLINE_ROOT": str(tmp_path / "zipline")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
    perf = pd.read_pickle(tmp_path / "perf.pickle")
    assert sum(perf.target_weights.iloc[-1].values()) == pytest.approx(1)
    assert perf.gross_leverage.iloc[1:].between(0.95, 1.05).all()
    assert perf.regret.nunique() > 1
