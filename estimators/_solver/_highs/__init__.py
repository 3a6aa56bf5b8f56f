"""The solver for every linear program: HiGHS, shown only the part that matters.

In reading order:

- ``_driver``: the solver itself, which keeps what one program taught for the next.
- ``_search``: the two stages of a program.
- ``_offsets``: what the search asks of a block, and the blocks with given offsets.
- ``_best_risks``: best risks on demand, and bounds for those not solved.
- ``_regime``, ``_dual``: the best risk of one measure.
- ``_descent``: the loop that closes the gap between the master and a portfolio.
- ``_master``: a relaxation of the program, which grows where it is wrong.
- ``_tail_model``, ``_drawdown_model``: one tail sum inside the master, for each kind.
- ``_guess``: a rough portfolio, from which the LPs start.
- ``_priced``: the master's LP, which takes in variables as they pay.
"""

from ._driver import OnHighs as OnHighs
from ._priced import PricedLP as PricedLP, Solution as Solution
from ._search import LEAST_ROOM as LEAST_ROOM, Prices as Prices
