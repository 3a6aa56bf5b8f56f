"""A user's own zipline algorithm, as a strategy of a backtest."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from rowa_strategy.estimators import InputError, number


@dataclass(frozen=True)
class ZiplineAlgorithm:
    """Any zipline algorithm as a strategy. It runs in zipline with either engine.

    The backtest's fill and cost replace its own slippage and commission. It starts
    on the day of the first decision, so ``window`` bars of history are there.

    Parameters
    ----------
    initialize : callable(context)
    handle_data : callable(context, data), optional
    before_trading_start : callable(context, data), optional
    capital : float, optional
        By default the algorithm trades a vast capital on prices rescaled for
        precision, which suits orders by percent. Give a capital if it orders in
        shares or money, or reads price levels: it then sees the prices as given.
        So it does on a bundle, or on files with bars or volume.

    Examples
    --------
    >>> from rowa_strategy import backtest, load_prices
    >>> def buy_once(context, data):
    ...     if not context.portfolio.positions:
    ...         context.order_target_percent(context.symbol("KO"), 1.0)
    >>> algorithm = ZiplineAlgorithm(lambda context: None, buy_once)
    >>> backtest(algorithm, load_prices("sample")[["KO"]].tail(30), window=20)
    <BacktestResult: 9 returns, 2022-12-15 to 2022-12-28>
    """

    initialize: Callable[[Any], object]
    handle_data: Callable[[Any, Any], object] | None = None
    _: KW_ONLY
    before_trading_start: Callable[[Any, Any], object] | None = None
    capital: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.initialize):
            raise InputError(f"initialize must be a function, not {self.initialize!r}.")
        if self.capital is not None:
            number("capital", self.capital, above=0)
