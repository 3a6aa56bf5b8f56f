"""Factors that fit prices into zipline's storage: thousandths, in 32 bits."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from .._errors import DataError, quoted

_PEAK = 4e6  # zipline corrupts prices above 4,294,967
_TOLERATED_ERROR = 5e-4  # in a return
_REFUSED_ERROR = 1e-2


def precise_scales(prices: pd.DataFrame) -> list[float]:
    """Put each asset's peak near the ceiling, which keeps the most digits."""
    return [_checked(name, path, _PEAK / path.max()) for name, path in _paths(prices)]


def human_scales(
    prices: pd.DataFrame, highs: pd.DataFrame | None = None, *, enlarge: bool = True
) -> list[float]:
    """Keep each asset's prices, or move them by the fewest powers of ten that fit.

    Without `enlarge`, small prices lose digits instead.
    """
    scales = []
    for (name, path), (_, high) in zip(
        _paths(prices),
        _paths(prices if highs is None else highs.fillna(prices)),
        strict=True,
    ):
        highest = int(np.floor(np.log10(_PEAK / max(path.max(), high.max()))))
        power = min(0, highest)
        highest = highest if enlarge else power
        while power < highest and _return_error(path, 10.0**power) > _TOLERATED_ERROR:
            power += 1
        scales.append(_checked(name, path, 10.0**power, enlarge))
    return scales


def _paths(prices: pd.DataFrame) -> list[tuple[str, NDArray[np.float64]]]:
    """Return each asset's prices without the gaps; a lone 1 if it has none."""
    paths = [column[~np.isnan(column)] for column in prices.to_numpy().T]
    return [
        (name, path if len(path) else np.ones(1))
        for name, path in zip(prices.columns, paths, strict=True)
    ]


def _return_error(path: NDArray[np.float64], scale: float) -> float:
    """Return the most that storage changes the ratio of two successive prices."""
    kept = np.round(path * scale, 3) / (path * scale)
    if not kept.all():
        return np.inf
    return float(np.abs(kept[1:] / kept[:-1] - 1).max(initial=0))


def _checked(
    name: str, path: NDArray[np.float64], scale: float, enlarge: bool = True
) -> float:
    error = _return_error(path, scale)
    cause = (
        f"The prices of {quoted(name)} run from {path.min():.3g} to {path.max():.3g}, "
        "more than zipline can store with three decimals"
    )
    remedy = "Shorten the table, drop the asset, or use the vectorized engine."
    if not enlarge:
        remedy = "Leave out keep_scale (--keep-scale) to store them at a multiple."
    if error > _REFUSED_ERROR:
        raise DataError(f"{cause}. {remedy}")
    if error > _TOLERATED_ERROR:
        tell(
            "precision",
            f"{cause}: a return is off by up to {error:.2%}. {remedy}",
            name,
        )
    return float(scale)
