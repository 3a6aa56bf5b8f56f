"""One record for all that a user should be told, and the one way to tell it.

The same notices reach Python's ``warnings``, standard error, ``warnings`` in the
JSON of the command line, the report, and a result's ``events`` or ``notices``.
``_kinds.py`` is the table of their kinds.
"""

import datetime
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from rowa_strategy.notices._kinds import (
    KINDS as KINDS,
    TOPICS as TOPICS,
    Trait as Trait,
    check_kind,
    kinds_with as kinds_with,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Notice", "collect_notices"]

# The share of their letters that two names must have in common: two of three.
_LEAST_LIKENESS = 0.65
_OURS = "rowa_strategy."
_collectors: ContextVar[tuple[list["Notice"], ...]] = ContextVar("notices", default=())
_muted: ContextVar[dict[str, list["Notice"]] | None] = ContextVar("muted", default=None)


@dataclass(unsafe_hash=True)
class Notice(UserWarning):
    """Something that the user should know. It is also the category of our warnings.

    Attributes
    ----------
    kind : str
        A word or two that a program can test, such as ``"split"`` or ``"halted"``.
    message : str
        The same for people: whole sentences, or a phrase about the asset and date.
    asset : name or None
        The asset that it is about, if it is about one.
    date : date or None
        When it begins, if it has a date.

    Examples
    --------
    >>> import datetime
    >>> print(Notice("gap", "no price for 3 rows", "KO", datetime.date(2024, 3, 1)))
    KO, 2024-03-01, gap: no price for 3 rows.
    """

    kind: str
    message: str
    asset: Hashable | None = None
    date: datetime.date | None = None

    def __str__(self) -> str:
        if self.message.endswith((".", "?")):
            return self.message
        subject = [self.asset, self.date and f"{self.date:%Y-%m-%d}", self.kind]
        return f"{', '.join(str(it) for it in subject if it)}: {self.message}."

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.kind, self.message, self.asset, self.date)


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Give a list that gets each notice of the block once, whatever is filtered.

    Examples
    --------
    >>> import warnings
    >>> from rowa_strategy import ROWAPortfolio
    >>> with warnings.catch_warnings(action="ignore"), collect_notices() as notices:
    ...     model = ROWAPortfolio().fit([[100, 50], [101, 49], [99, 51]])
    >>> notices[0].kind
    'looks like prices'
    """
    notices: list[Notice] = []
    token = _collectors.set((*_collectors.get(), notices))
    try:
        yield notices
    finally:
        _collectors.reset(token)


@contextmanager
def muted(*kinds: str) -> Iterator[list[Notice]]:
    """Give a list that gets the block's notices of these kinds in the user's place."""
    for kind in kinds:
        check_kind(kind)
    held: list[Notice] = []
    token = _muted.set({**(_muted.get() or {}), **dict.fromkeys(kinds, held)})
    try:
        yield held
    finally:
        _muted.reset(token)


def keep(notices: Iterable[Notice]) -> None:
    """Hand notices to the collectors without a warning, as a result lists them."""
    collectors = _collectors.get()
    distinct = dict.fromkeys(notices) if collectors else {}
    for collector in collectors:
        known = set(collector)
        collector.extend(notice for notice in distinct if notice not in known)


def tell(
    kind: str,
    message: str,
    asset: Hashable | None = None,
    date: datetime.date | None = None,
) -> None:
    """Warn the user, at the line of theirs that led here."""
    check_kind(kind)
    _deliver(Notice(kind, message, asset, date))


def _deliver(notice: Notice) -> None:
    held_by_kind = _muted.get() or {}
    if notice.kind in held_by_kind:
        held_by_kind[notice.kind].append(notice)
        return
    keep([notice])
    # The warning points at the first frame outside this package.
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(notice, stacklevel=level)


def tell_all(notices: Iterable[Notice]) -> None:
    """Warn the user of notices that were made earlier."""
    for notice in notices:
        _deliver(replace(notice))  # a copy, as raising one gives it a traceback


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with a known name that is near, or nothing.

    Near is a slip of the keys, or the same ticker with a suffix such as ".N".
    """
    typed = str(name).casefold()
    by_spelling = {str(candidate).casefold(): candidate for candidate in known}
    near = get_close_matches(typed, by_spelling, n=1, cutoff=_LEAST_LIKENESS)
    if not near:
        near = [other for other in by_spelling if _differ_by_suffix(typed, other)]
    return f" Did you mean {by_spelling[near[0]]!r}?" if near else ""


def _differ_by_suffix(one: str, other: str) -> bool:
    shorter, longer = sorted([one, other], key=len)
    return longer.startswith(shorter) and not longer[len(shorter) :][:1].isalnum()


def notice_table(notices: Iterable[Notice]) -> "pd.DataFrame":
    """Return the columns date, asset, kind and detail, typed even with no rows."""
    import pandas as pd

    notices = list(notices)
    # Many notices share few dates, and each date is slow to convert.
    places: dict[Any, int] = {}
    rows = [places.setdefault(it.date, len(places)) for it in notices]
    texts = {
        "asset": ["" if it.asset is None else it.asset for it in notices],
        "kind": [it.kind for it in notices],
        "detail": [it.message for it in notices],
    }
    table = pd.DataFrame(texts, dtype=None if notices else object)
    table.insert(0, "date", pd.DatetimeIndex(list(places)).as_unit("ns")[rows])
    return table
