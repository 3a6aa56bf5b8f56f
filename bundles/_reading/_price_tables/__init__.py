"""The second step for prices: from a `Table` of cells to prices by date and asset.

1. `_columns` finds the dates and, in a long table, the tickers.
2. `_selection` chooses the columns of values. They are either several assets, or the
   fields of one, such as its open, close and volume. `_one_asset` decides which, on the
   `_evidence` of their names and of the tests in `_bars`, `_moves` and `_namesakes`.
   `_fields` then picks the close.
3. `_layout` drives the steps above, and arranges the values as a `_panel.Panel`: by
   date and asset, each with the line that it came from.
4. `_kinds` tells prices from returns, compounds returns, and checks the result.
5. `_companions` shapes the bars and the unadjusted closes like the prices.
"""

from ._companions import companions_of as companions_of
from ._kinds import prices_of as prices_of
from ._layout import (
    arrange as arrange,
    warn_of_respelt_tickers as warn_of_respelt_tickers,
)
