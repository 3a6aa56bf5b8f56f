"""The warnings of ``rowa fit``: which are told, in how many lines, and ``--strict``.

They are held back until the run has them all. Then those that the settings have
answered are dropped, and many of one kind become one line.
"""

import json
import shlex
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from rowa_strategy._cli._fit._named_limits import limited_on_purpose
from rowa_strategy._cli._output import print_status
from rowa_strategy._cli._settings import Settings
from rowa_strategy._report import in_words
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import Notice, Trait, keep, kinds_with, tell

_FEWEST_IN_ONE_LINE = 3
_MOST_ACCEPTED_BY_NAME = 5  # beyond it, --strict suggests to accept the whole kind
# A money-market fund moves less than this in a year, even with its payouts left in.
_CASH_VOLATILITY = 0.02
# What prices that creep up by a cent now and then are otherwise blamed for.
_ABOUT_STANDING_STILL = ("rate", "stale", "stand-in")


@contextmanager
def told_at_the_end(notices: list[Notice], settings: Settings) -> Iterator[None]:
    """Print what the block adds to ``notices`` when it ends, even in an error."""
    n_told = len(notices)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _hold_back
            yield
    finally:
        for line in warning_lines(notices[n_told:], settings):
            print_status(line)


def _hold_back(message: Warning | str, *_: Any, **__: Any) -> None:
    """Show nothing yet. Ours are notices already, and another library's becomes one."""
    if not isinstance(message, Notice):
        keep([Notice("other", str(message))])


def warning_lines(notices: Iterable[Notice], settings: Settings) -> list[str]:
    """Return a line for each notice, or one for many of a kind about assets."""
    groups: dict[tuple[str, object], list[Notice]] = defaultdict(list)
    for notice in notices:
        label = "Accepted" if is_accepted(notice, settings) else "Warning"
        groups[label, notice if notice.asset is None else notice.kind].append(notice)
    lines = []
    for (label, kind), alike in groups.items():
        if len(alike) < _FEWEST_IN_ONE_LINE:
            lines += [f"{label}: {notice}" for notice in alike]
            continue
        assets = in_words(list(dict.fromkeys(str(each.asset) for each in alike)))
        lines.append(
            f"{label}: {alike[0]} That is one of {len(alike)} warnings of the kind "
            f"{kind!r}, about {assets}. --json lists them all."
        )
    return list(dict.fromkeys(lines))


def drop_answered(notices: list[Notice], prices: Prices, settings: Settings) -> None:
    """Remove the warnings that cash-like assets draw, where the user has limited them.

    Such an asset would take the whole account. Where nothing stops it, say what would.
    """
    limited = limited_on_purpose(settings, prices.dates[-1])

    def is_answered(notice: Notice) -> bool:
        asset = str(notice.asset)
        if notice.asset is None or asset not in limited:
            return False
        if notice.kind not in _ABOUT_STANDING_STILL:
            return notice.kind == "cash"
        return asset in (settings["exclude"] or ()) or _is_like_cash(asset, prices)

    notices[:] = [_with_advice(each) for each in notices if not is_answered(each)]


def _is_like_cash(asset: str, prices: Prices) -> bool:
    closes = prices.closes.filter([asset])
    if prices.conversion is not None:
        closes = prices.conversion.to_local(closes)
    moves = np.diff(np.log(closes.dropna().to_numpy().ravel()))
    if not len(moves):
        return False
    return bool(moves.std() * np.sqrt(prices.periods_per_year) < _CASH_VOLATILITY)


def _with_advice(notice: Notice) -> Notice:
    if notice.kind != "cash" or "--keep" in notice.message:
        return notice
    cap = shlex.quote(f"{notice.asset}=10%")
    advice = (
        "Excluding it sells any holding. To hold some of it, cap it, as with "
        f"--max-weight {cap}, or name it in --keep."
    )
    return replace(notice, message=f"{notice} {advice}")


def _words_for(kind: str, asset: object = None) -> str:
    """Return what follows ``--accept``, as the settings hold it."""
    word = kind.replace(" ", "-")
    return word if asset is None else f"{word}:{asset}"


def is_accepted(notice: Notice, settings: Settings) -> bool:
    """Tell whether ``--accept`` names the notice's kind, alone or with its asset."""
    spellings = {_words_for(notice.kind), _words_for(notice.kind, notice.asset)}
    return not spellings.isdisjoint(settings["accept"] or ())


def tell_of_unknown_accepted(
    notices: Sequence[Notice], assets: Iterable[object], settings: Settings
) -> None:
    """Name an accepted asset that is neither among the prices nor in any warning."""
    known = {*map(str, assets), *(str(notice.asset) for notice in notices)}
    for words in settings["accept"] or ():
        asset = words.partition(":")[2]
        if asset and asset not in known:
            tell("unused", f"--accept {words} changes nothing: no asset is so named.")


def refuse_doubts(
    notices: Sequence[Notice], settings: Settings, is_cash_given: bool
) -> None:
    """Raise if any notice casts doubt on the data, and was not accepted."""
    harmless = set(kinds_with(Trait.ADVICE))
    if is_cash_given:
        harmless.add("statement cash")
    doubts = [
        notice
        for notice in notices
        if notice.kind not in harmless and not is_accepted(notice, settings)
    ]
    if not doubts:
        return
    named = [f"{it.kind} ({it.asset})" if it.asset else it.kind for it in doubts]
    words = _words_to_accept(doubts)
    flags = " ".join(f"--accept {shlex.quote(each)}" for each in words)
    key = json.dumps([*(settings["accept"] or ()), *words], ensure_ascii=False)
    raise InputError(
        "--strict stops at the warnings about the data: "
        f"{in_words(list(dict.fromkeys(named)))}. No orders were written.\n"
        f"If you have checked them, add to the command: {flags}\n"
        f"Or put in the settings file: accept = {key}"
    )


def _words_to_accept(doubts: Sequence[Notice]) -> list[str]:
    """Return the narrowest words that accept these notices, within reason."""
    assets_by_kind: dict[str, dict[object, None]] = defaultdict(dict)
    for notice in doubts:
        assets_by_kind[notice.kind][notice.asset] = None
    words = []
    for kind, assets in assets_by_kind.items():
        if None in assets or len(assets) > _MOST_ACCEPTED_BY_NAME:
            words.append(_words_for(kind))
        else:
            words += [_words_for(kind, asset) for asset in assets]
    return words
