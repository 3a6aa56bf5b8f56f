"""Reads the weights of a portfolio that the user holds."""

from ._arrays import Floats
from ._assets import Assets, ByAsset
from ._errors import InputError
from ._limits import LARGEST_TOTAL


def read_book(assets: Assets, weights: ByAsset) -> Floats:
    """Return a share of wealth for each asset. Those that are not named get 0."""
    if isinstance(weights, int | float):
        raise InputError(
            f"weights takes a share of wealth for each asset; got {weights!r}. For a "
            f"level, write beta={weights!r}."
        )
    shares = assets.align("weights", weights)
    if abs(shares.sum()) > LARGEST_TOTAL:
        raise InputError(
            f"weights add up to {shares.sum():g}. They are shares of wealth, such as "
            "0.25 for 25%: divide them by 100, or by your wealth if they are money."
        )
    return shares
