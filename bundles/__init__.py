"""From files to prices, and from prices to zipline bundles."""

from rowa_strategy.bundles._check import check_prices
from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._frequency import periods_per_year
from rowa_strategy.bundles._ingest import Bundle, cached_bundle, ingest_prices
from rowa_strategy.bundles._load import load_benchmark, load_prices
from rowa_strategy.bundles._markets import MARKETS, Market

__all__ = [
    "MARKETS",
    "Bundle",
    "DataError",
    "Market",
    "cached_bundle",
    "check_prices",
    "ingest_prices",
    "load_benchmark",
    "load_prices",
    "periods_per_year",
]
