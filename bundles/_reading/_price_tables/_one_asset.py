"""Decide whether some columns are the fields of one asset, or several assets.

The header decides if it names fields, unless the numbers contradict it. Otherwise the
numbers decide: bars, a price with its volume, or the two sides of a quote are one
asset. Columns that only could be one asset stay assets, with a warning.
"""

import itertools
import re
from typing import NamedTuple

from rowa_strategy.notices import tell

from ..._errors import DataError, listing, option
from .._vocabulary import is_field_word, is_fund_word, is_quote_word
from . import _bars, _moves, _namesakes
from ._evidence import CLOSES, MOST_BESIDE_A_PRICE, TICKER, Evidence


class _Contradiction(NamedTuple):
    """The columns whose numbers do not fit their names as fields."""

    columns: list[int]
    shows_assets: bool = False  # it is so plain that each column must be an asset


def shows_one_asset(evidence: Evidence) -> bool:
    """Tell whether the columns are one asset's fields, and warn if that is in doubt."""
    bars = evidence.bars
    if evidence.is_named or (bars and evidence.roles[bars.high] == "high"):
        contradiction = _contradiction(evidence)
        if contradiction.shows_assets:
            return False
        if contradiction.columns:
            _warn_of_misnamed(evidence, contradiction.columns)
        if evidence.is_named:
            return True
    if bars:
        _refuse_two_assets_bars(evidence, bars)
        return True
    if evidence.sole_price is not None or _are_quotes(evidence):
        return True
    _warn_if_it_may_be_one(evidence)
    return False


def _contradiction(evidence: Evidence) -> _Contradiction:
    """Hold a header that names fields against the numbers under it."""
    bars, logs, name = evidence.bars, evidence.logs, evidence.table.name
    if bars and _bars.signs_within(bars, logs):
        return _Contradiction([])
    returns = _namesakes.columns_of_returns(name, evidence.numbers)
    if returns:
        # Beside a close, they may be the changes of one asset's bars.
        return _Contradiction(returns, shows_assets=evidence.named("close") is None)
    if bars and _namesakes.are_sorted_portfolios(bars, evidence.roles, logs):
        return _Contradiction(bars.inner)

    moving = [it for it in logs if _moves.typical_move(logs[it]) > 0]
    names = {it: name(it) for it in moving if is_field_word(name(it))}
    far = _namesakes.far_from_the_price(names, logs)
    misfits = far | _namesakes.out_of_order(names, logs)
    # Tickers are written in capitals. Other names out of order may just be swapped.
    like_assets = misfits if all(map(str.isupper, names.values())) else far
    pairs = itertools.permutations(logs.values(), 2)
    has_volume = any(_moves.is_larger_and_wilder(*pair) for pair in pairs)
    shows_assets = len(like_assets) > 1 and not (has_volume or _has_range(evidence))
    return _Contradiction(sorted(misfits), shows_assets)


def _has_range(evidence: Evidence) -> bool:
    """Tell whether the columns named high and low keep close, in either order."""
    high, low = evidence.named("high"), evidence.named("low")
    if high not in evidence.logs or low not in evidence.logs:
        return False
    return _namesakes.are_high_and_low(evidence.logs[high], evidence.logs[low])


def _are_quotes(evidence: Evidence) -> bool:
    """Tell whether all columns are named as sides of a quote, and move as one."""
    if not all(is_quote_word(evidence.table.name(it)) for it in evidence.columns):
        return False
    pairs = list(itertools.pairwise(evidence.logs.values()))
    return bool(pairs) and all(_moves.tracks(*it, _moves.LIKE_MOVES) for it in pairs)


def _may_be_fields(evidence: Evidence) -> bool:
    """Tell whether a few columns hang together too closely for several assets."""
    logs, roles = evidence.logs, evidence.roles
    if len(evidence.numbers) > MOST_BESIDE_A_PRICE or len(logs) < 2:
        return False
    if sorted(roles.values()) == ["high", "low"]:
        return _has_range(evidence)
    if _may_be_open_and_close(evidence):
        return True
    funds = [it for it in logs if is_fund_word(evidence.table.name(it))]
    closes = funds or [it for it in logs if roles[it] in CLOSES]
    if len(closes) != 1:
        return False
    (close,) = closes
    return all(
        evidence.is_field_of(close, column)
        or _namesakes.may_belong_to(logs[column], logs[close])
        for column in logs
        if column != close
    )


def _may_be_open_and_close(evidence: Evidence) -> bool:
    """Tell whether there are two prices, of which one starts where the other ended."""
    logs = evidence.logs
    prices = [it for it in logs if not _moves.is_volume(logs[it], logs[min(logs)])]
    if len(prices) != 2 or re.fullmatch(TICKER, evidence.table.name(prices[0])):
        return False
    one, other = (logs[column] for column in prices)
    move = _moves.typical_move(one)
    return _bars.continues(one, other, move) or _bars.continues(other, one, move)


def _refuse_two_assets_bars(evidence: Evidence, bars: _bars.Bars) -> None:
    other = evidence.bars_beside(bars)
    if other:
        raise DataError(
            f"the columns {listing(map(evidence.label, (bars.high, other.high)))} "
            "are the highs of two assets' bars. Give each asset a file, name the "
            f"columns like KO.Close, or pass {option('layout', 'wide')}."
        )


def _warn_of_misnamed(evidence: Evidence, columns: list[int]) -> None:
    tell(
        "guess",
        f"{evidence.source} is read as one asset, as its header says, but the "
        f"numbers of {listing(map(evidence.label, columns))} do not fit their "
        f"names. Pass {option('layout', 'wide')} if each column is an "
        f"asset, or else {option('layout', 'single')}.",
    )


def _warn_if_it_may_be_one(evidence: Evidence) -> None:
    bars = next(filter(evidence.may_be_bars, evidence.enclosures), None)
    if bars:
        columns = sorted(bars.columns)
        what = f"the {'open, ' if len(bars.inner) > 1 else ''}high, low and close"
    elif _may_be_fields(evidence):
        columns, what = list(evidence.numbers), "fields"
    else:
        return
    tell(
        "guess",
        f"{evidence.source}: the columns {listing(map(evidence.label, columns))} are "
        f"read as assets, but could be {what} of one. Name the close with "
        f"{option('field', ...)}, or pass {option('layout', 'wide')}.",
    )
