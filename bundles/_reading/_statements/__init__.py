"""The second step for holdings: from lines of cells to what an account holds.

1. `_statement_tables` finds the tables of positions among a statement's sections.
   `_headings` names each row's cells, and `_trades` tells a list of trades, which is
   refused.
2. `_positions` turns those cells into numbers.
3. `_holdings` sorts the rows into holdings, cash, totals and other securities.
4. `_lots` adds up the rows of each holding, and counts none of them twice.
5. `_statement_date` finds the day. The result is a `_statement.Statement`.

Orders are sized from the result. So a row that holds value is counted, named in a
warning or refused, and never dropped in silence.
"""

from ._holdings import read_holdings as read_holdings
from ._statement import Statement as Statement
