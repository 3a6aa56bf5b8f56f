"""How values and tables read, the same in the terminal and on a page."""

import html
import re
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

#: A format spec such as ".2%" for every column, or one for each column by name.
Formats = str | Mapping[Any, str]

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Text that lines up as a number does, such as "12%", "1e-05" a dash or "none".
_NUMBER = re.compile(r"[-+]?[\d.,]+(e.\d+)?%?|-|none")


#: A column's heading, its cells as text, and whether it is numeric.
TextColumn = tuple[str, list[str], bool]


def printable(text: object) -> str:
    """Spell out control characters, which a terminal would obey."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], str(text))


def format_value(value: Any, spec: str = "") -> str:
    """Return a cell's text. A missing value is a dash, and no zero is negative."""
    if isinstance(value, tuple):
        return " ".join(format_value(part) for part in value).strip()
    if pd.isna(value) is True:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, int | np.integer):
        return format(value, spec)
    if isinstance(value, float | np.floating):
        text = format(value, spec or ".4g")
        rounds_to_zero = not re.search("[1-9]|inf", text)
        return text.removeprefix("-") if rounds_to_zero else text
    return printable(value)


def text_columns(
    table: pd.DataFrame, formats: Formats = "", *, index: bool = True
) -> list[TextColumn]:
    """Return the levels of the index, which are labels, and then the columns."""
    columns = []
    if index:
        for level, name in enumerate(table.index.names):
            labels = [format_value(it) for it in table.index.get_level_values(level)]
            columns.append((_heading(name), labels, False))
    for name, values in table.items():
        spec = formats if isinstance(formats, str) else formats.get(name, "")
        cells = [format_value(value, spec) for value in values]
        is_numeric = all(_NUMBER.fullmatch(cell) for cell in cells)
        columns.append((_heading(name), cells, is_numeric))
    return columns


def _heading(name: Hashable) -> str:
    return "" if name is None else format_value(name)


def notebook_html(finding: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """Return a finding and tables under their titles, for ``_repr_html_``."""
    parts = [f"<p><strong>{html.escape(finding)}</strong></p>"]
    for title, table in tables.items():
        parts += [f"<p>{html.escape(title)}</p>", table.map(format_value).to_html()]
    return "\n".join(parts)


def in_words(items: Sequence[str], *, at_most: int = 8) -> str:
    """Return "a, b and c". A long list ends in a count of the rest."""
    if len(items) > at_most:
        items = [*items[: at_most - 1], f"{len(items) - at_most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
