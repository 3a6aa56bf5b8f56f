"""Find the price among the fields of one asset, and the bars that go with it.

The price is the column that the user names, or else the adjusted close, or else the
close. Where no name tells the open from the close, the order of the days does: an open
lies near the close before it. The last resort is their position, with a warning.
"""

import itertools

import numpy as np

from rowa_strategy.notices import tell

from ..._errors import DataError, option, quoted
from .._vocabulary import PRICE_WORDS, RETURN_WORDS, WEAK_PRICE_WORDS, plain
from . import _bars, _moves
from ._bars import Bars
from ._columns import (
    best_named,
    column_named,
    describe_columns,
    holds_text,
    warn_of_adjustments,
)
from ._evidence import CLOSES, Evidence
from ._moves import ADJUSTED_MOVES, Logs

BARS = ("open", "high", "low", "volume")
_LIKELY_ORDER = 2.5  # standard deviations of `open_close_score`


def choose_fields(evidence: Evidence) -> tuple[int, dict[str, list[int]]]:
    """Choose the price, and find its bars, "unadjusted" and "delisting"."""
    found = {role: evidence.named(role) for role in BARS}
    close = evidence.named(*CLOSES)
    if evidence.bars:
        found |= {"high": evidence.bars.high, "low": evidence.bars.low}
        found["open"], close = _open_and_close(evidence, evidence.bars)
    elif close is None:
        close = evidence.sole_price
    price = _price(evidence, close)
    if found["volume"] not in evidence.logs and close in evidence.logs:
        volumes = (
            column
            for column, logs in evidence.logs.items()
            if evidence.roles[column] == "volume"
            or _moves.is_volume(logs, evidence.logs[close])
        )
        found["volume"] = next(volumes, None)
    name = evidence.table.name(price)
    if plain(name) in ("ret", "retx"):
        found["delisting"] = best_named(
            evidence.table, evidence.columns, ["dl" + plain(name)]
        )
    if (
        price == _adjusted(evidence, close)
        or plain(name) in RETURN_WORDS
        or evidence.roles.get(price) == "adjusted"
    ):
        found["unadjusted"] = close
    elif "adj" not in plain(name):
        warn_of_adjustments(evidence.table, evidence.columns, evidence.source)
    return price, {
        role: [it] for role, it in found.items() if it is not None and it != price
    }


def _price(evidence: Evidence, close: int | None) -> int:
    """Return the column of values, given the one that seems to be the close."""
    if evidence.options.field:
        return column_named(evidence.table, evidence.options.field, "field")
    named = best_named(evidence.table, evidence.columns, PRICE_WORDS)
    if named is not None and evidence.roles[named] not in CLOSES:
        # Beside bars, Value is the money traded. But RET is better than any close.
        word = plain(evidence.table.name(named))
        is_return = word.endswith(("ret", "retx"))
        if is_return or not (evidence.bars and word in WEAK_PRICE_WORDS):
            return named
        named = None
    for column in (
        _adjusted(evidence, close),
        close if evidence.bars else named,
        close,
        named,
    ):
        if column is not None and (column == named or _has_no_rival(evidence, column)):
            return column
    numeric = [it for it in evidence.columns if not holds_text(evidence.table, it)]
    if len(numeric) != 1:
        raise DataError(
            f"it is not clear which column holds the prices. Name it with "
            f"{option('field', ...)}: {describe_columns(evidence.table)}."
        )
    return numeric[0]


def _has_no_rival(evidence: Evidence, column: int) -> bool:
    """Tell a close from one of several, such as Bid Close and Ask Close."""
    role = evidence.roles[column]
    rivals = [it for it in evidence.logs if evidence.roles[it] == role]
    return evidence.bars is not None or not role or rivals == [column]


def _adjusted(evidence: Evidence, close: int | None) -> int | None:
    """Return the column that is this close, adjusted."""
    if close not in evidence.logs:
        return None
    for column, logs in evidence.logs.items():
        if evidence.roles[column] == "adjusted" and _moves.tracks(
            logs, evidence.logs[close], ADJUSTED_MOVES
        ):
            return column
    if evidence.bars and evidence.roles[close] not in CLOSES:
        high, low, inner = evidence.bars
        taken = (high, low, *(inner if len(inner) < 3 else ()))
        for column, logs in evidence.logs.items():
            if column not in taken and _moves.is_adjusted(logs, evidence.logs[close]):
                return column
    return None


def _named_close(
    evidence: Evidence, inner: list[int], logs: dict[int, Logs]
) -> int | None:
    """Return the close, if a name tells it from the other `inner` columns."""
    # A settlement price may lie out of range, and is still the close.
    for column in (
        evidence.named("close", among=inner),
        evidence.named("close"),
        evidence.named("last", among=inner),
    ):
        if column is not None:
            return column
    if len(inner) == 1 and evidence.roles[inner[0]] not in CLOSES:
        return evidence.named(*CLOSES)
    # The word for a price is in the names of opens too.
    prices = [column for column in inner if evidence.roles[column] == "price"]
    if len(prices) == 1 and all(
        _bars.open_close_score(logs[prices[0]], logs[it]) <= _LIKELY_ORDER
        for it in inner
    ):
        return prices[0]
    return None


def _open_and_close(evidence: Evidence, bars: Bars) -> tuple[int | None, int | None]:
    """Tell them apart by their names, or else as `_by_numbers` does."""
    has_range = evidence.logs[bars.high] > evidence.logs[bars.low]
    logs = {it: np.where(has_range, evidence.logs[it], np.nan) for it in bars.inner}
    inner = _without_adjusted(evidence, bars, logs)
    opening = evidence.named("open", among=inner)
    close = _named_close(evidence, inner, logs)
    others = [column for column in inner if column not in (opening, close)]
    if close is not None:
        if opening is None and len(others) == 1:
            opening = others[0]
        return opening, close
    if len(others) < 2:
        return opening, next(iter(others), None)
    return _by_numbers(evidence, bars._replace(inner=inner), logs, opening)


def _without_adjusted(
    evidence: Evidence, bars: Bars, logs: dict[int, Logs]
) -> list[int]:
    """Return the inner columns but for an adjusted close, named or nameless."""
    inner = [it for it in bars.inner if evidence.roles[it] != "adjusted"] or bars.inner
    for close, twin in itertools.combinations(inner, 2):
        is_spare = len(inner) > 2 and not evidence.roles[twin]
        if is_spare and _moves.is_twin(logs[twin], logs[close]):
            inner = [column for column in inner if column != twin]
    return inner


def _by_numbers(
    evidence: Evidence, bars: Bars, logs: dict[int, Logs], opening: int | None
) -> tuple[int | None, int | None]:
    """Tell the open from the close by the order of the days, or else by position."""

    def overnight_moves(pair: tuple[int, int]) -> float:
        return float(np.nansum(np.abs(logs[pair[0]][1:] - logs[pair[1]][:-1])))

    inner = bars.inner
    pairs = [it for it in itertools.permutations(inner, 2) if opening in (None, it[0])]
    pair = min(pairs, key=overnight_moves)
    is_likely = _bars.open_close_score(logs[pair[0]], logs[pair[1]]) > _LIKELY_ORDER
    if len(inner) == 2 and is_likely:
        return pair
    if len(inner) == 2 and inner[0] < bars.high < bars.low < inner[1]:
        pair = (inner[0], inner[1])
    elif evidence.options.field:
        return None, None
    elif not is_likely:
        choices = " or ".join(option("field", evidence.label(it)) for it in inner)
        raise DataError(
            "these are the bars of one asset, and nothing tells its open from its "
            f"close. Name the close: {choices}."
        )
    if not evidence.options.field:
        tell(
            "guess",
            f"{evidence.source} holds the bars of one asset. Column "
            f"{quoted(evidence.label(pair[1]))} is taken for the close; if it is not, "
            f"pass {option('field', ...)}, or {option('layout', 'wide')} if each "
            "column is an asset.",
        )
    return pair
