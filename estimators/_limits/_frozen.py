"""Holdings that a fit must leave as they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._old_formats import moved_from
from rowa_strategy.notices import tell

from .._arrays import Indices
from .._assets import Assets, asset_names
from .._errors import InputError
from ._context import Context
from ._forms import Bound, LimitRow

__getattr__ = moved_from(__name__)


def with_frozen(assets: Assets, frozen: Any, held: Any) -> tuple[Assets, Indices]:
    """Return the assets with the frozen holdings among them, and where those are."""
    if isinstance(frozen, str | Mapping) or not np.iterable(frozen):
        raise InputError(
            f"frozen takes a list of assets, such as ['KO']; got {frozen!r}. They keep "
            "their previous_weights."
        )
    names = dict.fromkeys(asset_names("frozen", frozen, assets.order))
    by_name = held if isinstance(held, Mapping | pd.Series) else ()
    unlisted = [name for name in names if name in by_name and assets.find(name) is None]
    if unlisted:
        assets = replace(assets, unlisted=(*assets.unlisted, *unlisted))
    places = {assets.position("frozen", name): None for name in names}
    return assets, np.array(list(places), np.intp)


def excuse_frozen(
    limits: Sequence[Bound | LimitRow], context: Context
) -> list[Bound | LimitRow]:
    """Tell of the limits on frozen assets alone that those break; drop such rows."""
    previous, frozen = context.previous, context.frozen
    kept: list[Bound | LimitRow] = []
    for limit in limits:
        if isinstance(limit, Bound):
            values, members = previous, frozen
            kept.append(limit)
        elif _weighs_only(limit, frozen):
            values = np.full(len(previous), limit.value(previous, previous))
            members = np.flatnonzero(limit.linear)
        else:
            kept.append(limit)
            continue
        broken = (values < limit.lower - 1e-9) | (values > limit.upper + 1e-9)
        for asset in members[broken[members]]:
            tell_broken(asset, limit.label, context)
    return kept


def _weighs_only(row: LimitRow, assets: Indices) -> bool:
    if row.is_gross or row.is_traded or not np.any(row.linear):
        return False
    return not np.delete(row.linear, assets).any()


def tell_broken(asset: int, label: str, context: Context) -> None:
    name, weight = list(context.assets.positions)[asset], context.previous[asset]
    message = f"{name} is frozen at {weight:.2%} of wealth, which breaks {label}."
    tell("broken limit", message, name)
