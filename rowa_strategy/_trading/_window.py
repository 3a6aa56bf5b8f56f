"""The returns that a fit on the latest close sees."""

import pandas as pd

from rowa_strategy._trading._decisions import usable_returns
from rowa_strategy.estimators import InputError


def latest_returns(prices: pd.DataFrame, window: int) -> pd.DataFrame:
    """Return the last returns, of the assets that a backtest would fit on."""
    if len(prices) <= window:
        raise InputError(
            f"A window of {window} returns needs {window + 1} prices, but there are "
            f"{len(prices)}. Shorten the window or give more prices."
        )
    priced = prices.notna().to_numpy()
    listed = priced[:-window].any(axis=0) & priced[-1]
    returns = usable_returns(prices.iloc[-window - 1 :], listed)
    if returns.empty:
        raise InputError(
            f"No asset has prices for the {window} returns that end on "
            f"{prices.index[-1]:%Y-%m-%d}. Shorten the window or end it earlier."
        )
    return returns
