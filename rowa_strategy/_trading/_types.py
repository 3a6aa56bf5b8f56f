"""Type names used throughout the backtests."""

from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
DateLike = str | date | np.datetime64

Engine = Literal["zipline", "vectorized"]
Fill = Literal["next_close", "same_close"]
Hold = Literal["shares", "weights"]
OnInfeasible = Literal["raise", "hold"]
