"""Numbers as people and spreadsheets write them."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._errors import DataError, option, quoted

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "<na>", "nat", "null", "none", "nil", "\\n"}
    | {"-", "--", "–", "—", ".", "?", "#n/a", "#na", "#n/a n/a", "#nv", "#value!"}
    | {"..", ":", "nd", "n.d.", "n/d", "k.a.", "s.o.", "#n/d", "#n/b", "#н/д"}
    | {"#div/0!", "#ref!", "#num!", "#null!", "#name?"}
    | {"#n/a invalid security", "#n/a field not applicable", "#n/a history"}
)

# These patterns serve both Python's re and Arrow's RE2.
_SPACE = "[ \u00a0\u2009\u202f]"
_CURRENCY = (
    "(?:[A-Z]{0,2}[$¢£¤¥₠-₿]|USD|EUR|GBP|GBp|GBX|CHF|JPY|CNY|HKD|CAD|AUD|SEK|NOK|DKK"
    r"|PLN|INR|BRL|kr\.?|zł|Kč|Fr\.|Rs\.?)"
)
_DECORATION = (
    f"^(?P<before>[-+(]*){_SPACE}*{_CURRENCY}?{_SPACE}*(?P<sign>[-+(]?)"
    f"(?P<digits>[.,]?[0-9](?:[0-9.,'\u2019]|{_SPACE}[0-9]{{3}})*(?:[eE][-+]?[0-9]+)?)"
    f"{_SPACE}*(?P<percent>%?){_CURRENCY}?(?P<after>[-)]?){_SPACE}*{_CURRENCY}?$"
)
_NUMBER = re.compile(_DECORATION)
_MULTIPLES = {
    **dict.fromkeys(("k", "tsd", "천"), 1e3),
    **dict.fromkeys(("m", "mn", "mio", "mln"), 1e6),
    **dict.fromkeys(("b", "bn", "mrd", "md", "mld"), 1e9),
    **{"t": 1e12, "万": 1e4, "萬": 1e4, "亿": 1e8, "億": 1e8},
}
_BLOCK = 50_000  # cells at a time, which saves memory
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


class Numbers(NamedTuple):
    """Parsed cells."""

    values: NDArray[np.float64]  # NaN where missing; 5% is 0.05
    percent: NDArray[np.bool_]  # which cells had a percent sign
    decimal: str


def is_missing(cell: str) -> bool:
    """Tell whether a trimmed cell says that there is no value."""
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    """Tell whether a trimmed cell looks like a number in any spelling."""
    return bool(_NUMBER.match(cell.replace("−", "-")))


def parse_numbers(
    cells: Sequence[str] | pa.ChunkedArray,
    locate: Callable[[int], str],
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> Numbers:
    """Parse trimmed cells that share one decimal mark.

    `locate` names a cell by its position, for errors. The file's `delimiter` helps
    to tell the mark where no cell settles it.
    """
    if not isinstance(cells, pa.ChunkedArray):
        cells = pa.chunked_array([cells], pa.string())
    if decimal == "." or (decimal is None and delimiter != ";"):
        for spellings in ([""], _cased(MISSING)):
            if (values := _plain_numbers(cells, spellings)) is not None:
                return Numbers(values, np.zeros(len(values), bool), ".")

    text = cells.cast(pa.large_string()).combine_chunks()
    filled = np.flatnonzero(~_mask(pc.is_in(pc.utf8_lower(text), pa.array(MISSING))))

    def describe(position: int) -> str:
        cell = int(filled[position])
        return f"{locate(cell)}: {quoted(text[cell].as_py())}"

    values, percent = np.full(len(text), np.nan), np.zeros(len(text), bool)
    digits, factor, percent[filled] = _undecorated(text.take(filled), describe)
    decimal = decimal or _decimal_mark(digits, delimiter, describe)
    values[filled] = factor * _floats(digits, decimal, describe)
    values[percent] /= 100
    return Numbers(values, percent, decimal)


def parse_leniently(
    cells: pa.ChunkedArray, *, decimal: str | None = None, delimiter: str | None = None
) -> NDArray[np.float64]:
    """Parse a column that must never stop a read: NaN for what is no number.

    Multiples such as 1,2M are read too.
    """
    if pa.types.is_floating(cells.type):
        return np.array(cells, dtype=float)
    values = np.full(len(cells), np.nan)
    if not pa.types.is_string(cells.type):
        return values
    with contextlib.suppress(DataError):
        return parse_numbers(cells, str, decimal=decimal, delimiter=delimiter).values
    suffix = f"(?i)^(.*[0-9]){_SPACE}*({'|'.join(_MULTIPLES)})[.]?$"
    digits = pc.replace_substring_regex(cells, suffix, r"\1")
    words = pc.utf8_lower(pc.replace_substring_regex(cells, suffix, r"\2"))
    found = pc.index_in(words, pa.array(list(_MULTIPLES))).fill_null(len(_MULTIPLES))
    digits = pc.if_else(pc.match_substring_regex(digits, _DECORATION), digits, "")
    # A volume is whole, so a mark that nothing settles parts its thousands.
    commas = pc.any(pc.match_substring(digits, ",")).as_py()
    for mark in (decimal, None, "." if commas else ","):
        with contextlib.suppress(DataError):
            values = parse_numbers(
                digits, str, decimal=mark, delimiter=delimiter
            ).values
            break
    values *= np.array([*_MULTIPLES.values(), 1.0])[np.asarray(found)]
    return values


def _cased(words: frozenset[str]) -> list[str]:
    return [*words, *map(str.upper, words), *map(str.title, words)]


def _plain_numbers(
    text: pa.ChunkedArray, missing: list[str]
) -> NDArray[np.float64] | None:
    """Parse at full speed, if every cell is spelt as a program would spell it."""
    values, nulls = np.empty(len(text)), pa.array(missing)
    for start in range(0, len(text), _BLOCK):
        cells = text[start : start + _BLOCK].combine_chunks()
        if len(missing) > 1 or not pc.min(pc.binary_length(cells)).as_py():
            cells = pc.if_else(pc.is_in(cells, nulls), None, cells)
        try:
            values[start : start + _BLOCK] = np.asarray(cells.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
    return values


def _mask(flags: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(flags, dtype=bool)


def _matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return _mask(pc.match_substring_regex(text, pattern))


def _undecorated(
    text: pa.Array, describe: Callable[[int], str]
) -> tuple[pa.Array, NDArray[np.float64], NDArray[np.bool_]]:
    """Split cells into their digits, their sign and whether they are percentages."""
    if _matches(text, "^[0-9.,]+$").all():
        return text, np.ones(len(text)), np.zeros(len(text), bool)
    text = pc.replace_substring(text, "−", "-")
    signs = pc.replace_substring_regex(text, "[eE][-+]|[^-+()]", "")
    valid = _matches(text, _DECORATION) & _matches(signs, r"^([-+]|\(\))?$")
    if not valid.all():
        raise DataError(
            f"{describe(int(valid.argmin()))} is not a number. Correct the cell, or "
            "empty it if there is no value."
        )
    digits = pc.replace_substring_regex(text, _DECORATION, r"\3")
    digits = pc.replace_substring_regex(digits, f"{_SPACE}|['\u2019]", "")
    return digits, np.where(_matches(signs, "[-(]"), -1.0, 1.0), _matches(text, "%")


def _valid_with(digits: pa.Array, decimal: str) -> NDArray[np.bool_]:
    group = "," if decimal == "." else "[.]"
    grouped = f"[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}}"
    # A number with an exponent has no groups, so its mark may be either.
    scientific = "([0-9]+[.,]?[0-9]*|[.,][0-9]+)[eE][-+]?[0-9]+"
    fixed = f"([0-9]+|{grouped})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return _matches(digits, f"^({fixed}|{scientific})$")


def _decimal_mark(
    digits: pa.Array, delimiter: str | None, describe: Callable[[int], str]
) -> str:
    """Tell the decimal mark from the cells that only one mark makes valid."""
    point, comma = _valid_with(digits, "."), _valid_with(digits, ",")
    if (point != comma).any():
        return "." if point.sum() >= comma.sum() else ","
    # Every mark is followed by three digits, as in 1.234.
    commas = _matches(digits, "^[0-9]+,[0-9]{3}$")
    points = _matches(digits, "^[0-9]+[.][0-9]{3}$")
    if not commas.any() and (delimiter != ";" or points.all() or not points.any()):
        return "."
    if delimiter == ";" and commas.all():
        return ","
    raise unclear_mark(describe(int((commas | points).argmax())))


def unclear_mark(cell: str) -> DataError:
    """Return the error for a cell such as 1,234."""
    return DataError(
        f"{cell} has either decimals or a thousands separator, and no other cell "
        f"settles which. Pass {option('decimal', '.')} or {option('decimal', ',')}."
    )


def _floats(
    digits: pa.Array, decimal: str, describe: Callable[[int], str]
) -> NDArray[np.float64]:
    valid = _valid_with(digits, decimal)
    if not valid.all():
        raise DataError(
            f"{describe(int(valid.argmin()))} is not a number with a "
            f"{_MARK_NAMES[decimal]}. Correct the cell, or pass "
            f"{option('decimal', ...)}."
        )
    ungrouped = pc.replace_substring(digits, "," if decimal == "." else ".", "")
    digits = pc.if_else(pc.match_substring_regex(digits, "[eE]"), digits, ungrouped)
    return np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
