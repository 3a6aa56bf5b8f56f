"""Names for the array types, and a typed sum by group."""

from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def sum_by(groups: Indices, values: Floats, n_groups: int) -> Floats:
    """Add up the values of each group."""
    return cast(Floats, np.bincount(groups, values, n_groups))
