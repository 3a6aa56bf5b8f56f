"""The prices that a command works on: those of SOURCE, and a benchmark's."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy._cli._keys import CURRENCIES
from rowa_strategy._cli._settings import Settings
from rowa_strategy.bundles import (
    MARKETS,
    Prices,
    converted_index,
    load_benchmark,
    read_holdings,
    read_prices,
)
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import TOPICS, muted


def source_prices(
    source: str,
    settings: Settings,
    reader: dict[str, Any],
    holdings: Path | None = None,
) -> Prices:
    """Read SOURCE, as the settings and the reader's flags say.

    The statement in ``holdings`` gives the assets' currencies, if the settings do not.
    """
    stated = partial(_stated_currencies, holdings, settings) if holdings else None
    return read_prices(source, stated, **reader, **currency_options(settings))


def currency_options(settings: Settings) -> dict[str, Any]:
    """Return the keywords of ``load_prices`` that the settings give."""
    return {key: settings[key] for key in CURRENCIES if key in settings.given}


def _stated_currencies(
    path: Path, settings: Settings, prices: "pd.Series[float]"
) -> dict[Hashable, str]:
    assets = list(dict.fromkeys([*prices.index, *(settings["keep"] or ())]))
    with muted(*TOPICS["Statements"]):  # they are told when it is read for the orders
        statement = read_holdings(
            path, assets, rename=settings["rename"], skip=settings["skip"] or ()
        )
    return statement.currencies(prices)


def market_index(
    name: str, prices: Prices, reader: dict[str, Any]
) -> "pd.Series[float] | None":
    """Return a market's index in the currency of the prices, if it has one."""
    levels = load_benchmark(name, **reader)
    if levels is None:
        return None
    return converted_index(levels, name, prices.conversion, prices.dates)


def read_source(source: str, settings: Settings, reader: dict[str, Any]) -> Prices:
    """Read SOURCE, and add any market's index that the settings name."""
    return with_indexes(source_prices(source, settings, reader), settings)


def with_indexes(prices: Prices, settings: Settings) -> Prices:
    """Add the markets' indexes that are the benchmark, or are to be dominated."""
    for key in "benchmark", "dominate":
        prices = with_benchmark(prices, settings[key])
    return prices


def with_benchmark(prices: Prices, benchmark: object) -> Prices:
    """Add the index of a market that is the benchmark, as a column of that name."""
    if benchmark not in ("sample", *MARKETS) or benchmark in prices.closes.columns:
        return prices
    name, dates = str(benchmark), prices.dates
    levels = market_index(name, prices, {})
    if levels is None:
        raise InputError(f"{name} has no index. Give a column as the benchmark.")
    levels = levels.dropna()
    index = levels.reindex(dates, method="ffill").where(dates <= levels.index[-1])
    if index.isna().all():
        raise InputError(
            f"The index of {name} runs from {levels.index[0]:%Y-%m-%d} to "
            f"{levels.index[-1]:%Y-%m-%d}, and covers none of the prices. Add the "
            "benchmark to them as a column."
        )
    closes, quoted = prices.closes.assign(**{name: index}), prices.unadjusted
    return replace(
        prices,
        closes=closes,
        unadjusted=None if quoted is None else quoted.assign(**{name: index}),
        bars={key: it.reindex_like(closes) for key, it in prices.bars.items()},
    )
