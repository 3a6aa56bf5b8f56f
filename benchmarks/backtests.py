"""Full Dow Jones backtests: against plain zipline, and on two cores against one."""

from statistics import median

import numpy as np
import zipline

from benchmarks.harness import Row, duration, timed
from rowa_strategy import (
    RebalanceStrategy,
    ROWAPortfolio,
    backtest,
    ingest_prices,
    load_prices,
)
from rowa_strategy._backtest import replay
from rowa_strategy._trading import TradingOptions
from rowa_strategy.bundles import read_prices

WINDOW, REBALANCE_EVERY = 120, 20


def run() -> list[Row]:
    prices = load_prices("dowjones")
    return [*against_plain_zipline(prices), two_cores(prices)]


def plain_initialize(context):
    context.assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
    context.bar = 0


def plain_handle_data(context, data):
    if context.bar % REBALANCE_EVERY == 0:
        assets = [asset for asset in context.assets if data.can_trade(asset)]
        for asset in assets:
            context.order_target_percent(asset, 1 / len(assets))
    context.bar += 1


def against_plain_zipline(prices) -> list[Row]:
    bundle = ingest_prices("dowjones")

    def run_algorithm(initialize, handle_data):
        return zipline.run_algorithm(
            prices.index[WINDOW],
            prices.index[-1],
            initialize,
            handle_data=handle_data,
            capital_base=1e6,
            bundle=bundle.name,
            trading_calendar=bundle.calendar,
        )

    # Identical zipline runs vary by a fifth, so each takes its best of two rounds.
    strategy, rounds = RebalanceStrategy(ROWAPortfolio()), []
    for _ in range(2):
        plain, _ = timed(run_algorithm, plain_initialize, plain_handle_data)
        inside, _ = timed(run_algorithm, strategy.initialize, strategy.handle_data)
        engine, result = timed(backtest, ROWAPortfolio(), prices)
        rounds.append((plain, inside, engine))
    plain, inside, engine = map(min, zip(*rounds, strict=True))
    traded = result.weights, read_prices(prices), TradingOptions(engine="vectorized")
    replays = [timed(replay, *traded) for _ in range(5)]
    vectorized = median(seconds for seconds, _ in replays)
    np.testing.assert_allclose(replays[0][1].returns, result.returns, rtol=0, atol=1e-6)
    return [
        Row(
            case=f"Dow Jones backtest of ROWA, {how}",
            ours=duration(seconds),
            baseline=f"plain equal-weight zipline algorithm: {duration(plain)}",
            ratio=seconds / plain,
            target=f"at most {most}",
            met=seconds / plain <= most,
        )
        for how, seconds, most in [
            ("RebalanceStrategy in run_algorithm", inside, 1.3),
            ("backtest with the zipline engine", engine, 0.4),
            ("vectorized engine, given the targets", vectorized, 0.01),
        ]
    ]


def two_cores(prices) -> Row:
    """Time the walk-forward, once the worker processes have started."""

    def walk_forward(n_jobs):
        return backtest(ROWAPortfolio(), prices, engine="vectorized", n_jobs=n_jobs)

    cold, parallel = timed(walk_forward, 2)
    assert parallel.returns.equals(walk_forward(1).returns)
    pairs = [[timed(walk_forward, n_jobs)[0] for n_jobs in (1, 2)] for _ in range(3)]
    one, two = map(median, zip(*pairs, strict=True))
    return Row(
        case="Dow Jones walk-forward of ROWA on two cores",
        ours=f"{duration(two)} ({duration(cold)} with starting the workers)",
        baseline=f"one core: {duration(one)}",
        ratio=one / two,
        target="at least 1.6",
        met=one / two >= 1.6,
    )
