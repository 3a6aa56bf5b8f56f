"""Choose the columns of a table that hold its assets' prices."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ..._errors import listing, quoted
from .._cells import Table
from .._reader_options import ReaderOptions
from .._vocabulary import (
    OTHER_FIELD_WORDS,
    PRICE_WORDS,
    WEAK_PRICE_WORDS,
    is_field_word,
    plain,
    role_of,
)
from . import _columns
from ._evidence import CLOSES, Evidence
from ._fields import BARS, choose_fields
from ._one_asset import shows_one_asset

_FIELD = "|".join(
    r"[\W_]?".join(word)
    for word in sorted(PRICE_WORDS + OTHER_FIELD_WORDS, key=len)[::-1]
)
_JOINED_NAMES = (  # KO.Close, and Close_KO
    re.compile(rf"(\(['\"])?(?P<asset>.+?)[\W_]+(?P<field>{_FIELD})\W*", re.IGNORECASE),
    re.compile(rf"\W*(?P<field>{_FIELD})[\W_]+(?P<asset>.+?)\W*", re.IGNORECASE),
)


class Selection(NamedTuple):
    """The columns of values, their assets, and the field that they are."""

    columns: list[int]
    assets: list[str]
    field: str | None = None
    companions: Mapping[str, Sequence[int | None]] = {}  # by role, then asset


def select_columns(
    table: Table,
    columns: list[int],
    rows: NDArray[np.intp],
    options: ReaderOptions,
    source: str,
    asset: str,
) -> Selection:
    """Choose among the columns. `rows` are in the order of their dates."""
    may_be_joined = options.layout is None and options.field not in (table.names or ())
    if may_be_joined and not table.fields:
        table = _with_names_split(table, columns)
    if table.fields:
        return _by_field(table, table.fields, columns, options, source)
    if options.layout in (None, "single"):
        evidence = Evidence(table, columns, rows, options, source)
        if options.layout or options.field or shows_one_asset(evidence):
            price, companions = choose_fields(evidence)
            name = table.name(price) or str(price + 1)
            return Selection([price], [asset], name, companions)
    remarks = [column for column in columns if _columns.holds_remarks(table, column)]
    if remarks and len(remarks) < len(columns):
        labels = listing(map(table.label, remarks))
        tell("left out", f"{source}: left out {labels}, with text and no numbers.")
        columns = [column for column in columns if column not in remarks]
    if table.names:
        return Selection(columns, [table.name(column) for column in columns])
    return Selection(columns, [f"asset_{it + 1}" for it in range(len(columns))])


def _with_names_split(table: Table, columns: list[int]) -> Table:
    """Make two header rows of names that join an asset and a field."""
    for pattern in _JOINED_NAMES:
        if not pattern.fullmatch(table.name(columns[0])):
            continue
        parts = {it: pattern.fullmatch(table.name(it)) for it in columns}
        found = {it: part for it, part in parts.items() if part}
        assets = {part["asset"] for part in found.values()}
        priced = {
            part["asset"]
            for part in found.values()
            if plain(part["field"]) in set(PRICE_WORDS) - set(WEAK_PRICE_WORDS)
        }
        # Open Price and Close Price are not two assets.
        is_clear = len(assets) > 1 or all(map(_is_ticker, assets))
        is_clear &= not all(is_field_word(it) or plain(it) == "adj" for it in assets)
        if len(found) == len(columns) > len(assets) and priced == assets and is_clear:
            names, fields = ([""] * len(table.columns) for _ in range(2))
            for column, part in found.items():
                names[column], fields[column] = part["asset"], part["field"]
            return replace(table, names=names, fields=fields)
    return table


def _is_ticker(name: str) -> bool:
    """Tell the KO of KO.Close from the Daily of Daily Close and the PX of PX_LAST."""
    return name == name.upper() and not is_field_word(f"{name} last")


def _by_field(
    table: Table,
    fields: list[str],
    columns: list[int],
    options: ReaderOptions,
    source: str,
) -> Selection:
    # yfinance adds an empty Adj Close for a ticker that failed to download.
    filled = [it for it in columns if not _columns.is_blank(table, it)] or columns
    field = _columns.choose_field([fields[it] for it in filled], options.field)
    chosen = [column for column in columns if fields[column] == field]
    assets = [table.name(column) for column in chosen]
    if lacking := sorted(set(map(table.name, filled)) - {"", *assets}):
        tell(
            "left out",
            f"{source}: left out {listing(lacking)}, with no {quoted(field)}.",
        )
    roles = {name: role_of(name) for name in set(fields)}
    places = {(roles[fields[it]], table.name(it)): it for it in reversed(filled)}
    wanted = {role: role for role in BARS if role in roles.values()}
    close = next((role for role in CLOSES if role in roles.values()), None)
    if close and roles[field] == "adjusted":
        wanted["unadjusted"] = close
    companions = {
        name: [places.get((role, asset)) for asset in assets]
        for name, role in wanted.items()
    }
    return Selection(chosen, assets, field, companions)
