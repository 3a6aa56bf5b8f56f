"""What a program minimises or caps.

Every measure ranks some *outcomes* of a portfolio, one for each period, and weights the
worst most. The kind of outcome makes the kind of measure: losses give CVaR and the
OWAs, and drawdowns give CDaR.

- ``_outcomes``: the interface of a kind, and the kind that is the losses themselves.
- ``_drawdowns``: the other kind.
- ``_tail_sums``: the arithmetic of ranks, with and without probabilities.
- ``_measure``: one measure, with its value, a subgradient and the check of its duals.
- ``_vertices``: many measures as arrays, which one sort evaluates together.
- ``_levels``, ``_pairs``: sets with too many measures to list.
"""

from ._drawdowns import Drawdowns as Drawdowns, drawdowns as drawdowns
from ._levels import EveryLevel as EveryLevel
from ._measure import Measure as Measure
from ._outcomes import (
    Outcomes as Outcomes,
    PeriodLosses as PeriodLosses,
    Ranking as Ranking,
)
from ._pairs import Edge as Edge, TailPairs as TailPairs
from ._tail_sums import (
    Curve as Curve,
    periods_within as periods_within,
    rank_weights as rank_weights,
    tail_sums as tail_sums,
    worst_periods as worst_periods,
)
from ._vertices import FEW_TAILS as FEW_TAILS, Vertices as Vertices
