"""The first step: from the bytes of a file, or a DataFrame, to a `Table` of cells.

1. `_unpacking` undoes compression, within the limits on size.
2. `_formats` tells the format from the first bytes. Parquet, `_matlab` and `_r` give
   typed columns at once.
3. Text (`_text`) and workbooks give lines of cells. `_titled` picks one of several
   tables, `_header` tells titles, header and data apart, and `_rows` gathers the data
   into columns.

Nothing here knows which column holds what. A cell is only ever asked whether it looks
like a number or a date, to find the delimiter and the header.
"""

from ._formats import (
    INDEX_TABLE as INDEX_TABLE,
    NoSuchTableError as NoSuchTableError,
    read_rows as read_rows,
    read_table as read_table,
    refuse_several_tables as refuse_several_tables,
)
from ._header import unescaped as unescaped
from ._table import (
    Table as Table,
    as_pandas as as_pandas,
    cell_text as cell_text,
    table_of_frame as table_of_frame,
)
from ._text import Line as Line, find_encoding as find_encoding
from ._unpacking import check_cells as check_cells
