"""From files to prices, and from prices to zipline bundles."""

from rowa_strategy.bundles._check import check_prices
from rowa_strategy.bundles._errors import DataError
from rowa_strategy.bundles._ingest import Bundle, ingest_prices
from rowa_strategy.bundles._load import load_benchmark, load_prices

__all__ = [
    "Bundle",
    "DataError",
    "check_prices",
    "ingest_prices",
    "load_benchmark",
    "load_prices",
]
