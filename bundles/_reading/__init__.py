"""From bytes to a table of prices or of holdings. The only place that guesses."""

from ._formats import INDEX_TABLE as INDEX_TABLE, NoSuchTableError as NoSuchTableError
from ._holdings import read_holdings as read_holdings
from ._reader import (
    Reading as Reading,
    decode as decode,
    read_files as read_files,
    read_folder as read_folder,
    read_frame as read_frame,
)
from ._reader_options import ReaderOptions as ReaderOptions
from ._table import as_pandas as as_pandas
