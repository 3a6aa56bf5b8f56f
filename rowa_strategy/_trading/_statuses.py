"""The one rule for what may be fitted and traded.

Three questions give an asset its status. Is it *measurable*, with enough real prices
for a fit? Is it *unwanted*, as excluded or outside the universe? Is it *untradable*,
as suspended, restricted or kept?

- A **candidate** is measurable, and neither unwanted, untradable nor the benchmark.
- A holding is **frozen** if it is untradable, or if it is wanted but no candidate.
- One that the account was paid out for is **delisted**.
- Any other asset is **out**: it is not bought, and a holding of it is sold.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._trading._quality import Quality
from rowa_strategy._trading._window import Window
from rowa_strategy.estimators import Assets, Floats, InputError, Mask
from rowa_strategy.notices import Notice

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

    def suit(self, holdings: Floats, delisted: Mask) -> bool:
        """Tell whether statuses given without the account are right for it too."""
        now_frozen = self.frozen_if_held & is_held(holdings)
        return not (now_frozen | (self.candidate & delisted)).any()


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
    assets = window.closes.columns
    kept, excluded = (
        Assets(assets).mask("keep", keep),
        Assets(assets).mask("exclude", exclude),
    )
    if (kept & excluded).any():
        raise InputError(
            f"{assets[kept & excluded][0]!r} is in both keep and exclude. A kept "
            "holding stays and an excluded one is sold: choose one."
        )
    benchmark = Assets(assets).mask(
        "The benchmark or the reference to dominate", benchmarks
    )
    restricted = _or_no_asset(window.restricted, assets)
    delisted = _or_no_asset(window.delisted, assets)
    quality = window.quality(trust_prices=trust_prices)

    measurable = window.listed & ~(quality.sparse | quality.suspended | delisted)
    unwanted = excluded | _or_no_asset(window.outside, assets)
    untradable = quality.suspended | restricted | kept
    candidate = measurable & ~(unwanted | untradable | benchmark)
    frozen_if_held = (untradable | ~(candidate | unwanted)) & ~delisted
    frozen = np.zeros_like(candidate)
    if holdings is not None:
        frozen = frozen_if_held & is_held(holdings)
    gapped = measurable & quality.unknown.any(axis=0)

    # The user is told of what the prices decided, and not of their own choices.
    left_out = ~(measurable | unwanted | delisted | kept | benchmark)
    if left_out.any() and not name_all:
        left_out &= window.listed & ~np.isnan(window.closes.to_numpy()).all(axis=0)
    reasons = {
        "it is restricted": restricted,
        "it has had no real price for over a week": quality.suspended & window.listed,
        "it has less than a full window of prices": ~window.listed,
        "over a third of the window has no real price": quality.sparse,
        "it is the benchmark or the reference to dominate": benchmark,
    }
    cash, fitted = quality.cash & candidate, candidate | frozen | benchmark
    notices = (
        *_status_notices(window, reasons, frozen & ~kept, cash, left_out),
        *_stand_in_notices(window, quality, gapped & fitted),
    )
    return Statuses(
        candidate, frozen, delisted, frozen_if_held, measurable, gapped, notices
    )


def _or_no_asset(mask: Mask | None, assets: pd.Index) -> Mask:
    return np.zeros(len(assets), dtype=bool) if mask is None else mask


def _status_notices(
    window: Window, reasons: dict[str, Mask], frozen: Mask, cash: Mask, left_out: Mask
) -> Iterator[Notice]:
    """Tell of each marked asset, with the first of the reasons that applies to it."""
    assets, date = window.closes.columns, window.date
    for column in np.flatnonzero(frozen | cash | left_out).tolist():
        why = next((text for text, mask in reasons.items() if mask[column]), "")
        if frozen[column]:
            text = f"{why}, so the holding stays as it is"
            yield Notice("frozen", text, assets[column], date)
        elif cash[column]:
            text = "its price has never moved, so it counts as riskless"
            yield Notice("cash", text, assets[column], date)
        else:
            yield Notice("left out", why, assets[column], date)


def _stand_in_notices(window: Window, quality: Quality, told: Mask) -> Iterator[Notice]:
    assets, date, unknown = window.closes.columns, window.date, quality.unknown
    for column in np.flatnonzero(told).tolist():
        text = (
            f"{unknown[:, column].sum()} of its {len(unknown)} returns are unknown, so "
            "its others stand in, the worst where the market did worst"
        )
        yield Notice("stand-in", text, assets[column], date)


def is_held(holdings: Floats) -> Mask:
    """Mark the positions that are more than rounding."""
    return np.abs(holdings) > _LEAST_HELD
