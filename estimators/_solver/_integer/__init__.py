"""The solver for programs with a limit on positions, by branch and bound.

- ``_branching``: the search tree, whose nodes are LPs on HiGHS.
- ``_choices``: which assets are held, as bounds and rows of those LPs.
- ``_last_place``: rules most assets out of the last free place without an LP.
"""

from ._branching import ByBranching as ByBranching
