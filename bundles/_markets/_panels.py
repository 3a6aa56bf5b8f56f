"""The six markets of the paper, built from public files as markets.toml says."""

import datetime
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from types import MappingProxyType

import pandas as pd

from .._errors import DataError, listing, logger
from .._reading import ReaderOptions, read_files
from ._fetch import data_folder, fetch, known_files

_DEFINITIONS = tomllib.loads(
    (resources.files(__package__) / "markets.toml").read_text()
)
_LATEST_LISTING = datetime.timedelta(days=40)  # after the market's first day


@dataclass(frozen=True, kw_only=True)
class Market:
    """One market's definition.

    Attributes
    ----------
    name, title : str
        For `load_prices`, and for people.
    currency : str
        The code that the assets are quoted in.
    prices, index : str
        The files of the assets (a pattern) and of the index, in the data folder.
    first_day, last_day : date
        The paper's first day, and the day after which prices are ignored.
    weekly : bool
        Whether the public prices are weekly. Daily ones are put on a weekday grid.
    suspect_assets, suspect_days : sequence
        What is dropped.
    largest_move, largest_zero_share : float
        An asset with a larger return, or a larger share of zero returns, is dropped.
    window : int
        The returns in each fit of the paper's experiment.
    """

    name: str
    title: str
    currency: str
    prices: str
    index: str | None = None
    first_day: datetime.date
    last_day: datetime.date | None = None
    weekly: bool = False
    suspect_assets: Sequence[str] = ()
    suspect_days: Sequence[datetime.date] = ()
    largest_move: float = float("inf")
    largest_zero_share: float = 1.0
    window: int = 120

    @property
    def rebalance_every(self) -> int:
        """The rows between the experiment's fits."""
        return 4 if self.weekly and not self.original else 20

    @property
    def first_traded_return(self) -> int:
        """The position of the experiment's first traded return, counting from 0."""
        return self.window if self.weekly and not self.original else 151

    @property
    def original(self) -> Path | None:
        """The user's file that stands in this market's place, if there is one."""
        folder = data_folder() / "original"
        files = [
            path
            for path in sorted(folder.glob("*"))
            if path.name.partition(".")[0].casefold() == self.name
        ]
        if len(files) > 1:
            names = listing(path.name for path in files)
            raise DataError(f"{folder} has {names} for {self.name}. Keep one of them.")
        return files[0] if files else None

    @property
    def files(self) -> list[str]:
        """The public files, as paths within the data folder."""
        return known_files(self.prices) + ([self.index] if self.index else [])

    @property
    def is_fetched(self) -> bool:
        """Whether all the public files are on disk."""
        return all((data_folder() / file).exists() for file in self.files)

    @property
    def credit(self) -> str:
        """Whom the public files are from, and under which licence."""
        origins = (_origin(file) for file in self.files)
        lines = (f"{each['credit']} (licence: {each['licence']})." for each in origins)
        return " ".join(dict.fromkeys(lines))

    def fetch(self, progress: Callable[[int, int], None] | None = None) -> None:
        """Download the files that are missing, and verify all of them."""
        for done, file in enumerate(self.files, 1):
            fetch(file, _origin(file)["address"])
            if progress:
                progress(done, len(self.files))


MARKETS: Mapping[str, Market] = MappingProxyType(
    {name: Market(name=name, **it) for name, it in _DEFINITIONS["markets"].items()}
)


def public_prices(market: Market) -> pd.DataFrame:
    """Build a market's panel from its public files."""
    first_day = pd.Timestamp(market.first_day)
    prices = _read(market, market.prices).loc[first_day : market.last_day]
    listed = prices.loc[: first_day + _LATEST_LISTING].notna().any()
    prices = prices.loc[:, listed].drop(
        columns=list(market.suspect_assets), index=pd.to_datetime(market.suspect_days)
    )
    if not market.weekly:
        days = pd.date_range(first_day, prices.index[-1])
        prices = prices.ffill().reindex(days[days.weekday < 5], method="ffill")
    returns = prices.pct_change(fill_method=None).iloc[1:]
    wild = (returns.abs() > market.largest_move).any()
    idle = (returns == 0).mean() > market.largest_zero_share
    return prices.loc[:, ~(wild | idle)].rename_axis("date")


def public_index(market: Market) -> pd.DataFrame | None:
    """Read a market's index levels from its public file, if it has one."""
    return _read(market, market.index) if market.index else None


def _origin(file: str) -> dict[str, str]:
    return dict(_DEFINITIONS["origins"][file.partition("/")[0]])


def _read(market: Market, pattern: str) -> pd.DataFrame:
    files = known_files(pattern)
    if not all((data_folder() / file).exists() for file in files):
        logger.info(f"Fetching {market.name} into {data_folder()}. {market.credit}")
    paths = [fetch(file, _origin(file)["address"]) for file in files]
    return read_files(paths, ReaderOptions(kind="prices", closes_only=True)).prices
