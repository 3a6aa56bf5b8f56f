"""The paper's six markets: their definitions, downloads and checksums."""

from ._fetch import data_folder as data_folder
from ._panels import (
    MARKETS as MARKETS,
    Market as Market,
    public_index as public_index,
    public_prices as public_prices,
)
