"""The assets and groups that the settings' limits name, as they stand on one date."""

from typing import Any, NamedTuple

import pandas as pd

from rowa_strategy._cli._keys import read_tables
from rowa_strategy._cli._settings import Settings
from rowa_strategy._report import in_words
from rowa_strategy.estimators import asset_names

_MOST_IN_A_NAME = 4  # members, for a group that the user has not named


class Group(NamedTuple):
    """One of the user's groups of assets."""

    name: str
    members: frozenset[str]
    has_cap: bool


def groups_of(settings: Settings, date: pd.Timestamp) -> list[Group]:
    """Return each group once, though its floor and its cap may be two limits."""
    groups: dict[frozenset[str], Group] = {}
    for limit in settings["group"] or ():
        flags = read_tables(limit["assets"])
        if isinstance(flags, pd.DataFrame):  # Each row lists all members of its date.
            flags = _row_on(flags.fillna(0), date)
        names = [str(asset) for asset in asset_names("group", flags)]
        members = frozenset(names)
        unnamed = Group(in_words(names, at_most=_MOST_IN_A_NAME), members, False)
        known = groups.get(members, unnamed)
        has_cap = known.has_cap or "max_weight" in limit
        groups[members] = Group(limit.get("name", known.name), members, has_cap)
    return list(groups.values())


def limited_on_purpose(settings: Settings, date: pd.Timestamp) -> set[str]:
    """Return the assets that are kept, excluded, or capped by their name or group."""
    named = {*(settings["keep"] or ()), *(settings["exclude"] or ())}
    for group in groups_of(settings, date):
        if group.has_cap:
            named |= group.members
    by_name = settings["max_weights"] or {}
    for caps in by_name, by_name.get("file"), settings["max_weight"]:
        named |= _capped(read_tables(caps), date)
    return named


def _row_on(table: pd.DataFrame, date: pd.Timestamp) -> dict[Any, Any]:
    """Return the latest row up to a date. It is empty if the table begins later."""
    rows = table.sort_index().loc[:date].to_dict("records")
    return rows[-1] if rows else {}


def _capped(caps: Any, date: pd.Timestamp) -> set[str]:
    """Return the assets that have a cap of their own, if the caps are by asset."""
    if isinstance(caps, pd.DataFrame):
        caps = _row_on(caps.sort_index().ffill(), date)
    if not isinstance(caps, dict):
        return set()
    return {asset for asset, cap in caps.items() if isinstance(cap, float) and cap < 1}
