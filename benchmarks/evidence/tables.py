"""The protocol's four tables, built from public files."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from rowa_strategy import load_prices

# Each index's file, and the file of its currency's price in dollars.
STOCK_INDEXES = {
    "SP500": None,
    "DAX": "EUR_USD",
    "FTSE": "GBP_USD",
    "SMI": "CHF_USD",
    "NIKKEI": "JPY_USD",
    "HSI": None,  # The Hong Kong dollar is pegged.
}
BOND_YEARS = 10, 30

# The made-up skew. The VIX averages over strikes, and so lies above the volatility at
# the money. A strike that is 5% lower costs 3 more points of volatility.
AT_THE_MONEY = 0.9
SKEW = 0.6


@dataclass(frozen=True)
class Table:
    """Prices, the fixed mix to beat, and how they are traded."""

    title: str
    prices: pd.DataFrame
    mix: dict[str, float]
    window: int = 120
    rebalance_every: int = 1
    cost_bps: float = 0.0
    cash_rate: pd.Series | None = None
    min_return: str | None = None


def all_tables() -> list[Table]:
    return [*hedge_funds(), multi_asset(), options()]


def hedge_funds() -> list[Table]:
    levels = load_prices(_folder() / "edhec" / "edhec.rda", kind="returns")
    variants = {
        "Hedge funds": levels.loc[:"2019"],
        "Hedge funds, no short sellers": levels.drop(columns="Short Selling"),
    }
    return [
        Table(title, prices, dict.fromkeys(prices, 1 / prices.shape[1]))
        for title, prices in variants.items()
    ]


def multi_asset() -> Table:
    days = _series("SP500").loc["2000":"2015-12-28"].index[1:]
    prices = pd.DataFrame(index=days)
    for name, currency in STOCK_INDEXES.items():
        prices[name] = _on(days, _series(name))
        if currency:
            prices[name] *= _on(days, _series(currency))
    prices["Gold"] = _on(days, _series("GOLD"))
    prices["Oil"] = _on(days, _series("OIL_Brent"))
    yields = _on(days, _yields())
    for years in BOND_YEARS:
        prices[f"Bond {years}y"] = bond_index(yields, years)
    return Table(
        "Multi-asset",
        prices,
        mix={"SP500": 0.6, "Bond 10y": 0.4},
        window=500,
        rebalance_every=20,
        cost_bps=10,
        cash_rate=yields["1y"],
    )


def bond_index(yields: pd.DataFrame, years: int) -> pd.Series:
    """Buy a zero-coupon bond of this term at each close, and sell it at the next."""
    passed = _years_since_last(yields.index)
    own, shorter = yields[f"{years}y"], yields[f"{years - 1}y"]
    at_sale = own + passed * (shorter - own)  # The bond has rolled down the curve.
    log_returns = years * own.shift() - (years - passed) * at_sale
    return 100 * np.exp(log_returns.fillna(0).cumsum())


def options() -> Table:
    """Hold each strategy from one month's end to the next, when its options expire."""
    daily = _series("SP500").loc["1990":]
    index = daily.groupby(daily.index.to_period("M")).tail(1)
    rates = _on(index.index, _yields())["1y"]
    # All is in shares of the index's level at the start of the month.
    vix, rate = _on(index.index, _series("VIX")).shift() / 100, rates.shift()
    years, level = _years_since_last(index.index), index / index.shift()
    cash = np.exp(rate * years)

    def bought_call(strike):
        """Return the profit of one option, whose price is borrowed."""
        volatility = AT_THE_MONEY * vix - SKEW * np.log(strike)
        spread = volatility * np.sqrt(years)
        d1 = np.log(cash / strike) / spread + spread / 2
        price = norm.cdf(d1) - strike / cash * norm.cdf(d1 - spread)
        return np.maximum(level - strike, 0) - price * cash

    def bought_put(strike):
        return bought_call(strike) - (level - cash)  # by put-call parity

    growth = {
        "SP500": level,
        "Covered call 100": level - bought_call(1),
        "Covered call 105": level - bought_call(1.05),
        "Written put 98": cash - bought_put(0.98),
        "Written put 95": cash - bought_put(0.95),
        "Protective put": level + bought_put(0.95),
        "Collar": level + bought_put(0.95) - bought_call(1.05),
        "Bought straddle": cash + bought_call(1) + bought_put(1),
        "Written strangle": cash - bought_call(1.05) - bought_put(0.95),
    }
    return Table(
        "Options, priced by a model",
        100 * pd.DataFrame(growth).fillna(1).cumprod(),
        mix={"SP500": 0.6},
        cash_rate=rates,
        min_return="equal_weight",
    )


def _folder() -> Path:
    if "ROWA_DATA_DIR" not in os.environ:
        raise SystemExit("Set ROWA_DATA_DIR to the folder with qrmdata/ and edhec/.")
    return Path(os.environ["ROWA_DATA_DIR"])


def _series(name: str) -> pd.Series:
    return load_prices(_folder() / "qrmdata" / f"{name}.rda", kind="prices").iloc[:, 0]


def _yields() -> pd.DataFrame:
    """Return the Treasury's zero-coupon yields, continuously compounded."""
    return load_prices(_folder() / "qrmdata" / "ZCB_USD.rda", kind="prices") / 100


def _on(dates, values):
    """Take the latest value up to each date."""
    return values.ffill().reindex(dates, method="ffill")


def _years_since_last(dates: pd.DatetimeIndex) -> pd.Series:
    return dates.to_series().diff().dt.days / 365
