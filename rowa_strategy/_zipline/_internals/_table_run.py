"""What ``zipline.run_algorithm`` sets up, but with the closes in one array.

zipline reprices every position at every close, and its own portal finds the session
and the reader anew for each price. That is most of a run's time.
"""

import sys
from collections.abc import Callable
from typing import Any

import pandas as pd
from zipline.algorithm import TradingAlgorithm
from zipline.assets import Equity
from zipline.data.data_portal import DataPortal
from zipline.finance.trading import SimulationParameters
from zipline.pipeline.data import EquityPricing
from zipline.pipeline.loaders import EquityPricingLoader

from rowa_strategy.estimators import Floats, InputError


class TableRun(TradingAlgorithm):  # type: ignore[misc]
    """A run on a ``temporary_bundle``, with zipline's clock, blotter and ledger."""

    def __init__(
        self,
        bundle: Any,
        closes: Floats,
        dates: pd.DatetimeIndex,
        capital: float,
        check_domain: Callable[[Any, pd.DatetimeIndex], None],
        **keywords: Any,
    ) -> None:
        self._check_domain = check_domain
        loader = EquityPricingLoader.without_fx(bundle.daily_bars, bundle.adjustments)

        def loader_of(column: Any) -> Any:
            if column.unspecialize() not in EquityPricing.columns:
                raise InputError(f"A backtest has prices and volumes, but no {column}.")
            return loader

        # A table has no country, so a pipeline of any country finds all its assets.
        lifetimes = bundle.asset_finder.lifetimes
        bundle.asset_finder.lifetimes = lambda dates, include_start_date, **_: (
            lifetimes(dates, include_start_date, (bundle.domain.country_code,))
        )
        self.default_pipeline_domain = lambda calendar: bundle.domain
        super().__init__(
            SimulationParameters(dates[0], dates[-1], bundle.calendar, capital),
            ArrayPortal(bundle, closes),
            benchmark_returns=pd.Series(0.0, dates),
            get_pipeline_loader=loader_of,
            **keywords,
        )
        self.array_portal: ArrayPortal = self.data_portal
        # zipline's guard against slips of the finger, which a vast capital trips.
        self.blotter.max_shares = sys.maxsize

    def todays_transactions(self) -> list[dict[str, Any]]:
        """Return those that the ledger has booked on this session so far."""
        return list(self.metrics_tracker._ledger.transactions())

    def add_cash(self, amount: float) -> None:
        """Book a gain or a loss in cash, as zipline books a dividend."""
        self.metrics_tracker._ledger._cash_flow(amount)

    def attach_pipeline(self, pipeline: Any, *args: Any, **kwargs: Any) -> Any:
        """Attach a pipeline, once ``check_domain`` has seen its domain."""
        domain = self.engine.resolve_domain(pipeline)
        self._check_domain(domain, self.trading_calendar.sessions)
        return super().attach_pipeline(pipeline, *args, **kwargs)


class ArrayPortal(DataPortal):  # type: ignore[misc]
    """Serves a temporary bundle, which has no splits or dividends.

    ``closes`` has a row for each session and a column for each sid. All but the
    closes of single assets is left to zipline.
    """

    def __init__(self, bundle: Any, closes: Floats) -> None:
        calendar = bundle.calendar
        super().__init__(
            bundle.asset_finder,
            calendar,
            calendar.first_session,
            equity_daily_reader=bundle.daily_bars,
        )
        # zipline's "price" is carried over gaps, but not beyond an asset's last close.
        carried = pd.DataFrame(closes).ffill(limit_area="inside").to_numpy()
        self.closes = closes
        self._tables = {"close": closes, "price": carried}
        self._rows = {at: row for row, at in enumerate(calendar.closes_nanos.tolist())}

    def row_of(self, close: pd.Timestamp) -> int:
        """Return the row of the session that closes at this moment."""
        return self._rows[close.value]

    def get_scalar_asset_spot_value(
        self, asset: Any, field: str, dt: pd.Timestamp, data_frequency: str
    ) -> Any:
        """Return a field of one asset. zipline's ledger calls this."""
        row = self._rows.get(dt.value)
        if row is None or field not in self._tables or type(asset) is not Equity:
            return super().get_scalar_asset_spot_value(asset, field, dt, data_frequency)
        return self._tables[field].item(row, asset.sid)

    def get_spot_value(
        self, assets: Any, field: str, dt: pd.Timestamp, data_frequency: str
    ) -> Any:
        """Return a field of one asset or several. ``data.current`` calls this."""
        if type(assets) is Equity:
            return self.get_scalar_asset_spot_value(assets, field, dt, data_frequency)
        return super().get_spot_value(assets, field, dt, data_frequency)
