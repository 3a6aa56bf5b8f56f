"""CSV that is safe to open in a spreadsheet, and JSON that any parser reads."""

import csv
import json
import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._report._formatting import format_value

FORMAT_VERSION = 1


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def csv_bytes(table: pd.DataFrame, *, index: bool = True) -> bytes:
    """Return a table's file, with its numbers in full and all of its text quoted."""
    safe = table.rename(index=_as_text, columns=_as_text)
    safe.index.names = [_as_text(name) for name in safe.index.names]
    safe.columns.names = [_as_text(name) for name in safe.columns.names]
    for position, dtype in enumerate(safe.dtypes):
        may_hold_text = dtype.kind == "O"
        if may_hold_text:
            safe.isetitem(position, safe.iloc[:, position].map(_as_text).to_numpy())
    text = safe.to_csv(index=index, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _plain(value: Any) -> Any:
    """Turn tables, arrays and dates into the dicts, lists and text of JSON."""
    if isinstance(value, pd.DataFrame):
        value = dict(zip(value.index, value.to_dict("records"), strict=True))
    if isinstance(value, Mapping | pd.Series):
        return {_key(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, date):
        return format_value(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _key(key: Any) -> str:
    return format_value(key) if isinstance(key, date | tuple) else str(key)


def to_json(content: Mapping[str, Any]) -> str:
    """Return one versioned object. NaN is null, and a table is keyed by its rows."""
    versioned = _plain({"format_version": FORMAT_VERSION, **content})
    return json.dumps(versioned, indent=2, allow_nan=False, default=str)


def json_bytes(content: Mapping[str, Any]) -> bytes:
    """Return the file of what `to_json` gives."""
    return f"{to_json(content)}\n".encode()
