"""The prices that a command works on: those of SOURCE, and a benchmark's."""

from dataclasses import replace
from typing import Any

from rowa_strategy._cli._settings import Settings
from rowa_strategy.bundles import MARKETS, Prices, load_benchmark, read_prices
from rowa_strategy.estimators import InputError


def source_prices(source: str, settings: Settings, reader: dict[str, Any]) -> Prices:
    """Read SOURCE, as the settings and the reader's flags say."""
    return read_prices(source, **reader)


def read_source(source: str, settings: Settings, reader: dict[str, Any]) -> Prices:
    """Read SOURCE, and add the benchmark if that is a market's index."""
    prices = source_prices(source, settings, reader)
    return with_benchmark(prices, settings["benchmark"])


def with_benchmark(prices: Prices, benchmark: object) -> Prices:
    """Add the index of a market that is the benchmark, as a column of that name."""
    if benchmark not in ("sample", *MARKETS) or benchmark in prices.closes.columns:
        return prices
    name, dates = str(benchmark), prices.dates
    levels = load_benchmark(name)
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
