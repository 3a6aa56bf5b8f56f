"""From bytes to a table of prices or of holdings. The only place that guesses.

There is a subfolder for each step:

- `_cells`: bytes to cells. It unpacks, decodes and splits, and finds the header.
- `_price_tables`: cells to prices by date and asset.
- `_statements`: cells to the holdings and the cash of an account.

`_reader` runs the first two on a file, a folder or a DataFrame. The other modules here
say what a single cell means, for every step: `_numbers`, `_dates`, `_times` and, for
the words of a header, `_vocabulary`.

Every step follows one rule. What the input settles is read in silence, what it makes
likely is read with a warning, and what it leaves open is an error. Both name the
option of `ReaderOptions` that settles the matter.
"""

from ._cells import (
    INDEX_TABLE as INDEX_TABLE,
    NoSuchTableError as NoSuchTableError,
    as_pandas as as_pandas,
)
from ._reader import (
    Reading as Reading,
    decode as decode,
    read_files as read_files,
    read_folder as read_folder,
    read_frame as read_frame,
)
from ._reader_options import ReaderOptions as ReaderOptions
from ._statements import Statement as Statement, read_holdings as read_holdings
