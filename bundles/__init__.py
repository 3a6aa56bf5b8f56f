"""From files to prices, and from prices to zipline bundles."""

from ._converting import warn_of_pairs as warn_of_pairs
from ._currency_codes import major_unit as major_unit
from ._errors import DataError
from ._exchange_rates import Conversion as Conversion
from ._findings import describe_findings as describe_findings
from ._ingest import (
    Bundle,
    ingest_prices,
    register_bundles as register_bundles,
    temporary_bundle as temporary_bundle,
)
from ._load import (
    check_prices,
    converted_index as converted_index,
    load_benchmark,
    load_prices,
    read_prices as read_prices,
    without_assets as without_assets,
)
from ._markets import MARKETS as MARKETS, Market as Market, data_folder as data_folder
from ._prices import Prices as Prices
from ._reading import (
    ReaderOptions as ReaderOptions,
    Statement as Statement,
    decode as decode,
    read_holdings as read_holdings,
)
from ._spacing import periods_per_year as periods_per_year
from ._store import (
    AMPLE_VOLUME as AMPLE_VOLUME,
    CALENDAR_PREFIX as CALENDAR_PREFIX,
    bundle_names as bundle_names,
    bundles_folder as bundles_folder,
    ingestions as ingestions,
    is_ours as is_ours,
    priced_spans as priced_spans,
    read_record as read_record,
    stock_dividends as stock_dividends,
    unvalued_spin_off as unvalued_spin_off,
)

__all__ = [
    "Bundle",
    "DataError",
    "check_prices",
    "ingest_prices",
    "load_benchmark",
    "load_prices",
]
