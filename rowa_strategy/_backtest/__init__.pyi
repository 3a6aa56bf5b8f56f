from ._api import (
    backtest as backtest,
    backtest_all as backtest_all,
    compare as compare,
)
from ._bootstrap import bootstrap_differences as bootstrap_differences
from ._catalog import (
    STRATEGY_NAMES as STRATEGY_NAMES,
    strategy_by_name as strategy_by_name,
)
from ._comparison import run_backtests as run_backtests
from ._parallel import Progress as Progress, run_tasks as run_tasks
from ._replay import replay as replay
from ._result import (
    BacktestResult as BacktestResult,
    by_calendar_year as by_calendar_year,
    summary_table as summary_table,
)
from ._skfolio import SkfolioAdapter as SkfolioAdapter
from ._statistics import FIGURES as FIGURES, check_yardstick as check_yardstick
from ._strategies import (
    BuyAndHold as BuyAndHold,
    MarketIndex as MarketIndex,
    Windowed as Windowed,
)
