"""The limits that users write, and the feasible set that they make."""

from rowa_strategy.estimators._limits._constraints import (
    GroupLimit as GroupLimit,
    LeverageLimit as LeverageLimit,
    Limit as Limit,
    LinearLimit as LinearLimit,
    TurnoverLimit as TurnoverLimit,
)
from rowa_strategy.estimators._limits._mandate import (
    LimitParameters as LimitParameters,
    highest as highest,
    net_mean as net_mean,
)
from rowa_strategy.estimators._limits._region import (
    Mandate as Mandate,
    Region as Region,
    typical_size as typical_size,
)
from rowa_strategy.estimators._limits._rules import Bound as Bound
