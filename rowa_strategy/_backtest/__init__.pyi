from ._api import (
    backtest as backtest,
    backtest_all as backtest_all,
    compare as compare,
)
from ._attribution import ACCOUNT_ROWS as ACCOUNT_ROWS
from ._bootstrap import (
    bootstrap_differences as bootstrap_differences,
    margin_of_error as margin_of_error,
)
from ._catalog import (
    strategy_by_name as strategy_by_name,
    unbound_strategies as unbound_strategies,
    untaken_settings as untaken_settings,
)
from ._comparison import run_backtests as run_backtests
from ._parallel import Progress as Progress, Tally as Tally, run_tasks as run_tasks
from ._replay import fit_ahead as fit_ahead, replay as replay
from ._result import (
    BacktestResult as BacktestResult,
    by_calendar_year as by_calendar_year,
    forecast_periods as forecast_periods,
    level_of as level_of,
    risk_free_of as risk_free_of,
    summary_table as summary_table,
    yardstick_of as yardstick_of,
)
from ._simulation import Refits as Refits
from ._skfolio import SkfolioAdapter as SkfolioAdapter
from ._statistics import (
    FIGURES as FIGURES,
    MORE_IS_BETTER as MORE_IS_BETTER,
    Yardstick as Yardstick,
    check_yardstick as check_yardstick,
)
from ._strategies import (
    BuyAndHold as BuyAndHold,
    MarketIndex as MarketIndex,
    Windowed as Windowed,
    estimator_of as estimator_of,
)
