"""Minimax regret, on a compiled kernel or on HiGHS. It knows arrays, not assets.

In reading order:

- ``_vertices``, ``_levels``, ``_pairs``: risk measures as weighted sums of tail sums.
- ``_problem``: the losses and the feasible polytope.
- ``_certificate``: the bounds that an answer proves.
- ``_workspace``: scaling, the choice of solver, and the only class that callers need.
- ``_kernel``: the compiled solver for small tables.
- ``_on_highs``: the solver for everything, which is made of the rest.
- ``_highs``: one warm LP, and the clock that bounds a fit.
- ``_dual``: the best risk of a vertex with few tails.
- ``_priced``, ``_tail_model``, ``_master``: a growing relaxation of the regret.
- ``_descent``: the loop that closes the gap between that bound and a portfolio.
- ``_best_risks``: best risks on demand, and bounds for those not solved.
- ``_regret``: the two stages.
- ``_holdings``, ``_last_place``, ``_branching``: the search under a limit on holdings.
- ``_quadratic``: the one program that is not linear, for minimum variance.
"""

from ._highs import Clock as Clock
from ._holdings import Holdings as Holdings
from ._levels import EveryLevel as EveryLevel
from ._pairs import TailPairs as TailPairs
from ._problem import Polytope as Polytope, Problem as Problem
from ._quadratic import least_quadratic as least_quadratic
from ._vertices import Vertices as Vertices, rank_weights as rank_weights
from ._workspace import Blocks as Blocks, Workspace as Workspace
