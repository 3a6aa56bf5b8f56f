"""The one rule for what may be fitted and traded."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading._window import Window
from rowa_strategy.estimators import Floats, InputError, Mask
from rowa_strategy.notices import Notice, suggestion

Names = Sequence[Hashable]

# A smaller share of wealth is a solver's rounding.
_LEAST_HELD = 1e-9


class Statuses(NamedTuple):
    """Each asset is a candidate, frozen, delisted, or else out."""

    candidate: Mask
    """It is fitted and traded."""
    frozen: Mask
    """It is held, and gets no order."""
    delisted: Mask
    frozen_if_held: Mask
    measurable: Mask
    """It has enough real prices for its risk to count."""
    gapped: Mask
    """Some of its returns are unknown, and get stand-ins."""
    notices: tuple[Notice, ...]


def judge(
    window: Window,
    holdings: Floats | None = None,
    *,
    keep: Names = (),
    exclude: Names = (),
    benchmarks: Names = (),
    trust_prices: bool = False,
    name_all: bool = False,
) -> Statuses:
    """Give each asset its status, from the window and the account alone.

    An asset that is out because it has not begun or has long ended gets a notice
    only with ``name_all``.
    """
    assets, date = window.closes.columns, window.closes.index[-1]
    nothing = np.zeros(len(assets), dtype=bool)
    restricted, outside, delisted = (
        nothing if mask is None else mask
        for mask in (window.restricted, window.outside, window.delisted)
    )
    kept, excluded = marked("keep", keep, assets), marked("exclude", exclude, assets)
    if (kept & excluded).any():
        raise InputError(
            f"{assets[kept & excluded][0]!r} is in both keep and exclude. A kept "
            "holding stays and an excluded one is sold: choose one."
        )
    benchmark = marked("benchmark", benchmarks, assets)
    sparse, suspended, cash, unknown = window.quality(trust_prices=trust_prices)
    measurable = window.listed & ~(sparse | suspended | delisted)
    unwanted, untradable = excluded | outside, suspended | restricted | kept
    candidate = measurable & ~(unwanted | untradable | benchmark)
    frozen_if_held = (untradable | ~(candidate | unwanted)) & ~delisted
    frozen = nothing if holdings is None else frozen_if_held & is_held(holdings)

    flawed = ~(measurable | unwanted | delisted | kept | benchmark)
    if flawed.any() and not name_all:
        flawed &= window.listed & ~np.isnan(window.closes.to_numpy()).all(axis=0)
    reasons = {
        "it is restricted": restricted,
        "it has had no real price for over a week": suspended & window.listed,
        "it has less than a full window of prices": ~window.listed,
        "over a third of the window has no real price": sparse,
        "it is the benchmark": benchmark,
    }
    notices = []
    told = flawed | (frozen & ~kept) | (cash & candidate)
    for column in np.flatnonzero(told).tolist():
        why = next((text for text, mask in reasons.items() if mask[column]), "")
        if frozen[column]:
            kind, text = "frozen", f"{why}, so the holding stays as it is"
        elif candidate[column]:
            kind, text = "cash", "its price has never moved, so it counts as riskless"
        else:
            kind, text = "left out", why
        notices.append(Notice(kind, text, assets[column], date))
    gapped = measurable & unknown.any(axis=0)
    for column in np.flatnonzero(gapped & (candidate | frozen | benchmark)).tolist():
        text = (
            f"{unknown[:, column].sum()} of its {len(unknown)} returns are unknown, so "
            "its others stand in, the worst where the market did worst"
        )
        notices.append(Notice("stand-in", text, assets[column], date))
    return Statuses(
        candidate, frozen, delisted, frozen_if_held, measurable, gapped, tuple(notices)
    )


def is_held(holdings: Floats) -> Mask:
    """Mark the positions that are more than rounding."""
    return np.abs(holdings) > _LEAST_HELD


def marked(what: str, names: Names, assets: pd.Index) -> Mask:
    """Mark the named assets. A ticker that is a number may be given as text."""
    mask = np.zeros(len(assets), dtype=bool)
    for name in names:
        if name in assets:
            mask[assets.get_loc(name)] = True
        elif (spelt := assets.astype(str) == str(name)).any():
            mask |= spelt
        else:
            raise InputError(
                f"{what} names {name!r}, which is not among the assets."
                f"{suggestion(name, assets)}"
            )
    return mask
