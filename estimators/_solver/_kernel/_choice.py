"""The rule of ``solver="auto"``. The benchmark ``grid`` times both solvers against it.

For measures of one or two tails the kernel is at least as fast at every size, as it
too works on a part of the table only. HiGHS wins where it can leave out far more.
"""

from .._measures import FEW_TAILS, TailPairs
from .._problem import Problem
from .._program import Program
from ._best_risks import MOST_TAILS

# The kernel solves every pair of an orness interval, and HiGHS skips nearly all. This
# counts vertices times periods times variables: about 120 periods of 35 assets.
_MOST_PAIR_CELLS = 20_000_000
# The kernel's cutting planes for one measure work on all variables, and HiGHS's only on
# those that are held. HiGHS also models a few tails exactly, which makes it win sooner.
_MOST_VARIABLES_FEW_TAILS, _MOST_VARIABLES_MANY_TAILS = 600, 3000


def is_faster(problem: Problem, program: Program) -> bool:
    """Guess whether the kernel beats HiGHS on a program that both can take."""
    n_periods, n_variables = len(problem.offsets), len(problem.start)
    vertices = program.objective[0].vertices
    if isinstance(vertices, TailPairs):
        return vertices.n_vertices * n_periods * n_variables <= _MOST_PAIR_CELLS
    n_tails = vertices.sizes.shape[1]
    if n_tails <= MOST_TAILS:
        return True
    if n_tails <= FEW_TAILS:
        return n_variables <= _MOST_VARIABLES_FEW_TAILS
    return n_variables <= _MOST_VARIABLES_MANY_TAILS
