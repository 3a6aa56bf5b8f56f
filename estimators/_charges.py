"""What a fitted portfolio pays, for libraries that work out its returns themselves."""

from typing import Any

import numpy as np
import pandas as pd

from ._base import BasePortfolio


def charges_of(optimiser: Any) -> "tuple[pd.Series[float], float] | None":
    """Return the rates on trades by asset, and the fees less interest, per period.

    None if the optimiser is another library's.
    """
    if not isinstance(optimiser, BasePortfolio):
        return None
    fit = optimiser._fit
    model = fit.feasible.loss_model
    on_trades = pd.Series(model.trading_costs, list(fit.assets.positions), float)
    no_returns = np.zeros((1, model.n_present))
    return on_trades, -float(model.without_trading().earned(no_returns, fit.weights)[0])
