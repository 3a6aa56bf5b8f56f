"""Walk-forward backtests, in zipline or in numpy. Importing this loads no zipline."""

from rowa_strategy._backtest._api import backtest, backtest_all, compare
from rowa_strategy._backtest._bootstrap import bootstrap_differences
from rowa_strategy._backtest._catalog import STRATEGY_NAMES, strategy_by_name
from rowa_strategy._backtest._rebalance_strategy import RebalanceStrategy
from rowa_strategy._backtest._replay import decision_windows, replay
from rowa_strategy._backtest._result import BacktestResult, summary_table
from rowa_strategy._backtest._strategies import (
    BuyAndHold,
    MarketIndex,
    ZiplineAlgorithm,
)

__all__ = [
    "STRATEGY_NAMES",
    "BacktestResult",
    "BuyAndHold",
    "MarketIndex",
    "RebalanceStrategy",
    "ZiplineAlgorithm",
    "backtest",
    "backtest_all",
    "bootstrap_differences",
    "compare",
    "decision_windows",
    "replay",
    "strategy_by_name",
    "summary_table",
]
