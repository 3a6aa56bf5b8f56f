"""Minimax regret by decomposition, on HiGHS. It knows arrays, not assets.

From the bottom up:

- ``_vertices``: risk measures as weighted sums of tail sums.
- ``_highs``: one warm LP, and the clock that bounds a fit.
- ``_problem``: the losses and the feasible polytope.
- ``_dual``: the best risk of a vertex with few tails.
- ``_priced``, ``_master``: a growing relaxation of the regret, with a proven bound.
- ``_descent``: the loop that closes the gap between that bound and a portfolio.
- ``_best_risks``: best risks on demand, and bounds for those not solved.
- ``_regret``: the two stages.
- ``_workspace``: scaling, the certificate, and the only class that callers need.
"""

from ._highs import Clock as Clock
from ._holdings import Holdings as Holdings
from ._levels import EveryLevel as EveryLevel
from ._pairs import TailPairs as TailPairs
from ._problem import Polytope as Polytope, Problem as Problem
from ._vertices import Vertices as Vertices, rank_weights as rank_weights
from ._workspace import Blocks as Blocks, Workspace as Workspace
