"""From target weights to orders in shares. In reading order.

- ``_plan``: `plan_orders`, which checks the user's input and tells of what is missed.
- ``_sizing``: the orders that would be ideal if shares were divisible.
- ``_limits``: the fit's limits, as inequalities on the account after the orders.
- ``_rounding``: whole shares or lots, by plain rounding if that keeps to the limits.
- ``_integer_program``: the search for nearby orders, if it does not.
"""

from rowa_strategy._trading._orders._plan import (
    plan_orders as plan_orders,
    prices_of as prices_of,
)
from rowa_strategy._trading._orders._sizing import shrink_targets as shrink_targets
