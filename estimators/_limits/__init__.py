"""The limits that users write, and the feasible set that they make.

Each `Limit` expands into `Bound`s on single weights and `LimitRow`s across them. With
the budget, those make the `FeasibleSet`, which `Segments` states in the solver's
variables.
"""

from ._approach import approached_caps as approached_caps
from ._benchmark import names_a_column as names_a_column
from ._budget import LARGEST_TOTAL as LARGEST_TOTAL, budget_range as budget_range
from ._caps import (
    CapUse as CapUse,
    cap_blocks as cap_blocks,
    cap_uses as cap_uses,
    hint_at_scales as hint_at_scales,
    reference_in as reference_in,
    risk_set_of as risk_set_of,
    unmet_caps as unmet_caps,
)
from ._clashes import widen_or_raise as widen_or_raise
from ._context import Context as Context
from ._costs import as_checked as as_checked
from ._expected_returns import sample_means as sample_means
from ._feasible_set import FeasibleSet as FeasibleSet, typical_size as typical_size
from ._forms import (
    Bound as Bound,
    LimitRow as LimitRow,
    Positions as Positions,
    RiskCap as RiskCap,
)
from ._parameters import (
    LimitParameters as LimitParameters,
    MeasuredWeights as MeasuredWeights,
)
from ._positions import (
    has_no_portfolio as has_no_portfolio,
    highest_mean as highest_mean,
    solver_holdings as solver_holdings,
)
from ._risk_limits import (
    CVaRLimit as CVaRLimit,
    DominanceLimit as DominanceLimit,
    DrawdownLimit as DrawdownLimit,
)
from ._user_limits import (
    Approach as Approach,
    GroupLimit as GroupLimit,
    HoldingsLimit as HoldingsLimit,
    LeverageLimit as LeverageLimit,
    Limit as Limit,
    LinearLimit as LinearLimit,
    TurnoverLimit as TurnoverLimit,
    listed_limits as listed_limits,
)
