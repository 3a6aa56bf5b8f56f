"""For the same prices, holdings and date, every way in gives the same targets."""

import json

import numpy as np
import pandas as pd
import pytest
import zipline
from zipline.finance import commission, slippage

import rowa_strategy as rs

pytestmark = pytest.mark.filterwarnings("ignore::rowa_strategy.notices.Notice")

RULES = {"window": 30, "rebalance_every": 10, "exclude": ["AMD"]}
FLAGS = "--window 30 --exclude AMD --min-weight 5% --max-weight 40% --max-turnover 10%"
MODEL = rs.ROWAPortfolio(
    min_weights=0.05, max_weights=0.4, constraints=[rs.TurnoverLimit(0.1)]
)


@pytest.fixture(scope="module")
def prices():
    """KO halts for five weeks, PG for two days, and JNJ's price is carried on."""
    table = rs.load_prices("sample").iloc[-100:][
        ["AAPL", "AMD", "JNJ", "KO", "PG", "XOM"]
    ]
    table.iloc[38:63, 3] = np.nan
    table.iloc[69:71, 4] = np.nan
    table.iloc[66:86, 2] = table.iloc[65, 2]
    return table


def check_fit_agrees(rowa, prices, targets, holdings):
    """Give `rowa fit` the shares of wealth that were held at each decision."""
    statuses = set()
    for date, expected in targets.iterrows():
        prices.loc[:date].to_csv("prices.csv")
        shares = 1e9 * holdings.loc[date] / prices.ffill().loc[date]
        shares.dropna().rename("shares").rename_axis("asset").to_csv("held.csv")
        line = f"fit prices.csv --json --holdings held.csv --capital 1e9 {FLAGS}"
        answer = json.loads(rowa(line).stdout)
        weights = pd.Series(answer["weights"]).reindex(expected.index, fill_value=0)
        assert weights.to_dict() == pytest.approx(expected.to_dict(), abs=1e-6), date
        statuses |= set(answer["statuses"].items())
    assert {("KO", "frozen"), ("JNJ", "frozen"), ("AMD", "out")} <= statuses


@pytest.mark.quick
@pytest.mark.parametrize("engine", ["vectorized", "zipline"])
def test_an_engine_and_rowa_fit(rowa, prices, engine):
    result = rs.backtest(MODEL, prices, engine=engine, **RULES)
    holdings = result.holdings.reindex(result.weights.index).fillna(0)
    check_fit_agrees(rowa, prices, result.weights, holdings)


@pytest.mark.quick
def test_rebalance_strategy_and_rowa_fit(rowa, prices):
    rs.ingest_prices(prices, "same-targets")
    strategy, held = rs.RebalanceStrategy(MODEL, **RULES), {}

    def initialize(context):
        context.set_slippage(slippage.NoSlippage())
        context.set_commission(commission.NoCommission())
        strategy.initialize(context)

    def handle_data(context, data):
        weights = context.portfolio.current_portfolio_weights
        today = context.get_datetime().tz_localize(None).normalize()
        held[today] = {asset.symbol: weight for asset, weight in weights.items()}
        strategy.handle_data(context, data)

    start, end = prices.index[[30, -1]]
    zipline.run_algorithm(
        start, end, initialize, 1e7, handle_data=handle_data, bundle="same-targets"
    )
    holdings = pd.DataFrame(held, index=prices.columns, dtype=float).T.fillna(0)
    check_fit_agrees(rowa, prices, strategy.weights, holdings)
