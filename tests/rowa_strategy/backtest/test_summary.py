"""Each figure against a case worked by hand, and the hand-over to pyfolio."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rowa_strategy import (
    EqualWeightPortfolio,
    InputError,
    ROWAPortfolio,
    backtest,
    bootstrap_differences,
    compare,
    sharpe_scorer,
)
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    changing_prices,
    random_prices,
    replay,
    table,
)

# Four quarters, which return 10%, -20%, 25% and -5%.
YEAR = table("QE", A=[100, 100, 100, 110, 88, 110, 104.5])
RULES = {"window": 2, "fill": "same_close", "engine": "vectorized"}


@pytest.mark.quick
def test_figures_of_the_returns():
    summary = backtest(Fixed([1]), YEAR, **RULES).summary(beta=0.625)
    deviation = ((0.075**2 + 0.225**2 + 0.225**2 + 0.075**2) / 3) ** 0.5
    expected = {
        "annual_return": 0.045,
        "annual_volatility": 2 * deviation,
        "sharpe": 2 * 0.025 / deviation,
        "sortino": 2 * 0.025 / ((0.2**2 + 0.05**2) / 4) ** 0.5,
        "max_drawdown": 0.2,
        "calmar": 0.045 / 0.2,
        "cvar": (0.2 + 0.05 / 2) / 1.5,
    }
    assert summary[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.quick
def test_the_risk_free_rate_is_yearly():
    summary = compare({"a": Fixed([1])}, YEAR, risk_free=1.01**4 - 1, **RULES).loc["a"]
    assert summary["sharpe"] == pytest.approx(2 * 0.015 / 0.0375**0.5)
    assert summary["sortino"] == pytest.approx(0.03 / ((0.21**2 + 0.06**2) / 4) ** 0.5)


def test_the_realised_cvar_counts_a_fractional_period():
    prices = table(A=np.cumprod([100, 1, 1, *(1 - np.arange(1, 11) / 100)]))
    summary = backtest(Fixed([1]), prices, **RULES).summary(beta=0.75)
    assert summary["cvar"] == pytest.approx(0.092)


@both_engines
def test_figures_of_the_trading(engine):
    prices = table("QE", A=[10, 20, 20, 20, 20], B=[10] * 5, C=[10] * 5)
    targets = pd.DataFrame(
        [[0.5, 0.5, 0], [0.25, 0.25, 0.5]], prices.index[[0, 2]], prices.columns
    )
    free, costly = (
        replay(
            targets, prices, engine=engine, fill="same_close", cost_bps=bps
        ).summary()
        for bps in (0, 100)
    )
    expected = {
        "annual_turnover": (2 / 3 - 1 / 4) + (1 / 3 - 1 / 4),
        "refit_turnover": 0.5,
        "annual_cost": 0,
        "herfindahl": (0.5 + 0.375) / 2,
        "largest_weight": 0.5,
        "n_holdings": 2.5,
        "max_leverage": 1,
    }
    assert free[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)
    # Both times the amount traded is the whole wealth.
    assert costly["annual_cost"] == pytest.approx(0.01 / 1.01 + 0.01, abs=1e-8)


@both_engines
def test_a_strategy_that_stays_in_cash_has_no_ratios(engine):
    result = backtest(Fixed([0]), YEAR, window=2, engine=engine)
    summary = result.summary(0.02)
    assert summary[["sharpe", "calmar", "refit_turnover"]].isna().all()
    assert (summary[["annual_return", "annual_turnover", "max_leverage"]] == 0).all()
    assert result.to_pyfolio()[2].empty


def test_compare_has_a_row_for_each_strategy_in_order():
    strategies = {"z": Momentum(), "a": EqualWeightPortfolio()}
    rules = {"window": 10, "engine": "vectorized", "cost_bps": 10}
    rows = compare(strategies, random_prices(), **rules)
    assert list(rows.index) == ["z", "a"]
    for name, strategy in strategies.items():
        alone = backtest(strategy, random_prices(), **rules).summary()
        assert_allclose(rows.loc[name], alone)


@both_engines
@pytest.mark.parametrize("fill", ["same_close", "next_close"])
def test_pyfolios_tables_add_up(engine, fill):
    prices = changing_prices()
    result = backtest(
        Momentum(), prices, window=10, rebalance_every=5, engine=engine, fill=fill
    )
    returns, positions, transactions = result.to_pyfolio(capital=1000)
    assert {str(t.index.tz) for t in (returns, positions, transactions)} == {"UTC"}
    assert_allclose(positions.sum(axis=1), 1000 * (1 + returns).cumprod())
    shares = transactions.groupby("symbol")["amount"].sum()
    values = shares * prices.ffill().iloc[-1]
    assert_allclose(values, positions.iloc[-1].drop("cash"), atol=1e-5)
    spent = transactions["amount"] @ transactions["price"]
    assert positions["cash"].iloc[-1] == pytest.approx(1000 - spent, abs=1e-6)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_the_tear_sheet_works_with_a_benchmark_in_any_time_zone(zone):
    import matplotlib.pyplot as plt
    import pyfolio

    result = backtest(Momentum(), random_prices(300), window=10, engine="vectorized")
    index = random_prices(300).iloc[:, 0].pct_change().dropna().tz_localize(zone)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyfolio's own, about pandas and seaborn
        *tables, aligned = result.to_pyfolio(benchmark=index)
        pyfolio.create_simple_tear_sheet(*tables, benchmark_rets=aligned)
    assert_allclose(aligned, index.iloc[-len(aligned) :])
    titles = {axes.get_title() for axes in plt.gcf().axes}
    plt.close("all")
    assert {"Cumulative returns", "Daily turnover", "Exposure"} <= titles


@pytest.fixture(scope="module")
def held():
    return backtest(Momentum(), random_prices(400), window=10, engine="vectorized")


def test_a_benchmark_that_pyfolio_could_not_align_is_refused(held):
    with pytest.raises(InputError, match="needs returns from"):
        held.to_pyfolio(benchmark=held.returns[:-1])
    with pytest.raises(InputError, match="looks like levels"):
        held.to_pyfolio(benchmark=held.wealth)
    with pytest.raises(InputError, match="indexed by date"):
        held.to_pyfolio(benchmark=[0.01, 0.02])


def test_relative_figures_are_those_of_the_active_return(held):
    assert "tracking_error" not in held.summary()
    active = np.resize([0.002, -0.001, 0.002], len(held.returns))
    summary = replace(held, benchmark_returns=held.returns - active).summary(0.05)
    error = active.std(ddof=1) * 252**0.5
    assert summary["tracking_error"] == pytest.approx(error)
    assert summary["relative_cvar"] == pytest.approx(0.001)
    assert summary["information_ratio"] == pytest.approx(252 * active.mean() / error)
    copy = replace(held, benchmark_returns=held.returns + 1e-17).summary()
    assert copy["tracking_error"] == 0
    assert np.isnan(copy["information_ratio"])


def test_yearly_returns_are_the_changes_of_wealth(held):
    ends = held.wealth.resample("YE").last()
    assert held.yearly_returns.index.tolist() == ends.index.year.tolist()
    assert_allclose(held.yearly_returns, ends / ends.shift(fill_value=1) - 1)


def test_a_notebook_shows_the_summary(held):
    volatility = held.summary()["annual_volatility"]
    html = " ".join(held._repr_html_().split())
    assert f"<th>Annual volatility</th> <td>{volatility:.2%}</td>" in html


@both_engines
@pytest.mark.filterwarnings("ignore:.*(hardly moves|look like prices)")
def test_a_constant_return_has_no_ratio_to_its_risk(engine):
    days = np.arange(40)
    prices = table(DEPOSIT=100 * 1.0002**days, INDEX=50 * 1.0001**days)
    model = ROWAPortfolio(benchmark="INDEX")
    result = backtest(model, prices, **RULES | {"engine": engine})
    ratios = ["sharpe", "sortino", "calmar", "information_ratio"]
    assert result.summary()[ratios].isna().all()
    assert result.summary()["annual_return"] == pytest.approx(1.0002**252 - 1, 1e-5)
    assert np.isnan(result.summary(risk_free=1.0002**252 - 1)["sortino"])


@pytest.mark.filterwarnings("ignore:.*(hardly moves|look like prices)")
def test_a_constant_return_has_no_score_and_no_interval():
    returns = table(A=100 * 1.0002 ** np.arange(80)).pct_change().iloc[1:]
    model = EqualWeightPortfolio().fit(returns)
    assert np.isnan([model.score(returns), sharpe_scorer(model, returns)]).all()
    returns["B"] = random_prices(80)["A"].pct_change()
    assert bootstrap_differences(returns, "B").loc["A", "sharpe"].isna().all()
