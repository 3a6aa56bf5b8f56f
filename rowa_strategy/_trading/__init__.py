"""When to decide, what may be fitted or traded, targets to orders, the account."""

from rowa_strategy._trading._decisions import (
    Decider as Decider,
    Decision as Decision,
    Window as Window,
    name_the_date as name_the_date,
    usable_returns as usable_returns,
)
from rowa_strategy._trading._events import (
    Event as Event,
    delisting as delisting,
    event_table as event_table,
    listing as listing,
    universe_events as universe_events,
)
from rowa_strategy._trading._ledger import (
    Ledger as Ledger,
    ruin as ruin,
    transaction_table as transaction_table,
)
from rowa_strategy._trading._options import (
    Execution as Execution,
    Schedule as Schedule,
    basis_points as basis_points,
    check_choice as check_choice,
    whole_number as whole_number,
)
from rowa_strategy._trading._orders import (
    plan_orders as plan_orders,
    prices_of as prices_of,
)
from rowa_strategy._trading._timeline import (
    Timeline as Timeline,
    final_day as final_day,
)
from rowa_strategy._trading._trader import (
    Book as Book,
    Journal as Journal,
    Trader as Trader,
    wealth_after_costs as wealth_after_costs,
)
from rowa_strategy._trading._types import (
    Array as Array,
    DateLike as DateLike,
    Engine as Engine,
    Fill as Fill,
    Hold as Hold,
    Mask as Mask,
    OnInfeasible as OnInfeasible,
)
from rowa_strategy._trading._window import latest_returns as latest_returns
