"""When to decide, what may be fitted or traded, targets to orders, the account."""

from rowa_strategy._trading._decisions import (
    Decider as Decider,
    Decision as Decision,
    decide_together as decide_together,
)
from rowa_strategy._trading._events import (
    delisting as delisting,
    event_table as event_table,
    listing as listing,
    price_events as price_events,
)
from rowa_strategy._trading._failures import naming as naming
from rowa_strategy._trading._given_rates import (
    AS_BACKTESTED as AS_BACKTESTED,
    Rate as Rate,
    RateByAsset as RateByAsset,
    basis_points as basis_points,
    read_risk_free as read_risk_free,
)
from rowa_strategy._trading._latest import (
    no_price as no_price,
    price_findings as price_findings,
    quoted_closes as quoted_closes,
    tell_if_old as tell_if_old,
    window_findings as window_findings,
    without_unfinished_rows as without_unfinished_rows,
)
from rowa_strategy._trading._ledger import (
    Account as Account,
    Ledger as Ledger,
    ruin as ruin,
    transaction_table as transaction_table,
)
from rowa_strategy._trading._members import (
    benchmark_weights as benchmark_weights,
    members_by_date as members_by_date,
    read_members as read_members,
)
from rowa_strategy._trading._options import (
    BACKTESTED_LEVEL as BACKTESTED_LEVEL,
    Engine as Engine,
    Fill as Fill,
    Hold as Hold,
    OnInfeasible as OnInfeasible,
    TradingOptions as TradingOptions,
    describe_table as describe_table,
    plain_settings as plain_settings,
)
from rowa_strategy._trading._orders import (
    plan_orders as plan_orders,
    prices_of as prices_of,
)
from rowa_strategy._trading._rates import Rates as Rates
from rowa_strategy._trading._reconciling import compare_statement as compare_statement
from rowa_strategy._trading._schedule import (
    Calendar as Calendar,
    DateLike as DateLike,
    Schedule as Schedule,
    decision_days as decision_days,
)
from rowa_strategy._trading._timeline import (
    Timeline as Timeline,
    final_day as final_day,
)
from rowa_strategy._trading._trader import (
    Decisions as Decisions,
    Trader as Trader,
    wealth_after_costs as wealth_after_costs,
)
from rowa_strategy._trading._window import (
    Window as Window,
    usable_returns as usable_returns,
)
from rowa_strategy._trading._worth import Worth as Worth, worth_of as worth_of
