"""Programs over risk measures, solved and certified. It knows arrays, not assets.

In reading order:

- ``_measures/``: CVaR, OWAs and CDaR, as weighted sums of tail sums.
- ``_problem``: the table of losses and the feasible polytope.
- ``_program``: what to solve, an objective and caps over measures.
- ``_certificate``: the bounds that an answer proves.
- ``_workspace``: scaling, the choice of solver, and the only class that callers need.
- ``_kernel/``: the compiled solver, for regret on small tables.
- ``_highs/``: the solver for every linear program.
- ``_integer/``: the solver for a limit on positions.
- ``_quadratic``: the one problem that is not linear, for minimum variance.
- ``_warm_lp``, ``_clock``: one HiGHS model, and the time that a fit may take.
"""

from ._clock import Clock as Clock
from ._highs import Prices as Prices
from ._measures import (
    Curve as Curve,
    Drawdowns as Drawdowns,
    EveryLevel as EveryLevel,
    Outcomes as Outcomes,
    PeriodLosses as PeriodLosses,
    TailPairs as TailPairs,
    Vertices as Vertices,
    drawdowns as drawdowns,
    rank_weights as rank_weights,
    tail_sums as tail_sums,
)
from ._problem import Polytope as Polytope, Problem as Problem
from ._program import Block as Block, PositionLimit as PositionLimit, Program as Program
from ._quadratic import Variance as Variance, least_variance as least_variance
from ._workspace import Certified as Certified, Workspace as Workspace
