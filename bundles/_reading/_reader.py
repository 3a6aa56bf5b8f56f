"""The one reader: file -> table of cells -> panel of values -> prices."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from .._errors import DataError, errors_naming, listing, option, quoted
from ._cells import (
    Table,
    check_cells,
    find_encoding,
    read_table,
    refuse_several_tables,
    table_of_frame,
)
from ._price_tables import arrange, companions_of, prices_of, warn_of_respelt_tickers
from ._reader_options import ReaderOptions
from ._vocabulary import plain, role_of

_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".pq", ".mat", ".rda", ".rdata", ".rds"),
)
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_NOT_DATA = (".", "_", "~$", "readme", "license", "licence")
_MADE_UP = "made-up dates"


class Reading(NamedTuple):
    """Prices, and what the reader understood."""

    prices: pd.DataFrame
    kind: str = "prices"  # what the values were
    notes: Sequence[str] = ()
    field: str | None = None
    companions: Mapping[str, pd.DataFrame] = {}  # bars, and "unadjusted"
    bundle: str | None = None
    currency: str | None = None  # of all the assets, if the source knows it

    @property
    def is_dated(self) -> bool:
        """Whether the dates are the source's own."""
        return _MADE_UP not in self.notes


def read_frame(frame: pd.DataFrame, options: ReaderOptions) -> Reading:
    """Read a DataFrame of any shape."""
    with errors_naming("The DataFrame"):
        return _read(table_of_frame(frame), options, "The DataFrame", "asset_1")


def read_folder(folder: Path, options: ReaderOptions) -> Reading:
    """Read a folder that has a file for each asset, or for each day or year."""
    paths = [
        path
        for path in sorted(folder.iterdir(), key=_stem)
        if path.name.lower().endswith(_SUFFIXES + _PACKED_SUFFIXES)
        and not path.name.lower().startswith(_NOT_DATA)
        and path.is_file()
    ]
    if not paths:
        raise DataError(f"{folder} holds no price files, such as AAPL.csv.")
    return read_files(paths, options)


def read_files(paths: Sequence[Path], options: ReaderOptions) -> Reading:
    """Read files, and join their assets by date."""
    readings, cells = {}, 0
    for path in paths:
        with errors_naming(path):
            try:
                table = read_table(path, options)
                readings[path] = _read(table, options, str(path), _stem(path))
            except DataError:
                refuse_several_tables(path, options)
                raise
            check_cells(cells := cells + readings[path].prices.size)
    with errors_naming(paths[0].parent):
        reading = _joined(readings) if len(paths) > 1 else readings[paths[0]]
    if (empty := reading.prices.isna().all()).any():
        tell("left out", f"Left out {listing(empty.index[empty])}, without any price.")
        return reading._replace(prices=reading.prices.loc[:, ~empty])
    return reading


def decode(data: bytes) -> str:
    """Decode text in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    return data.decode(find_encoding(data)[0])


def _stem(path: Path) -> str:
    """Return a file's name without its suffixes; BRK.B.csv.gz gives BRK.B."""
    for suffixes in (_PACKED_SUFFIXES, _SUFFIXES):
        if path.suffix.lower() in suffixes:
            path = path.with_suffix("")
    return path.name


def _read(table: Table, options: ReaderOptions, source: str, asset: str) -> Reading:
    panel = arrange(table, options, source, asset)
    if options.needs_dates and panel.days is None:
        raise DataError("there are no dates. Put them in the first column.")
    prices, kind = prices_of(panel, options, source)
    foreign = [name for name in panel.assets if not name.isascii() and name != asset]
    if table.guessed_encoding and foreign:
        tell(
            "guess",
            f"{source} is not UTF-8. Read as {table.guessed_encoding}, it names "
            f"{listing(foreign, 3)}; if that is wrong, pass {option('encoding', ...)}.",
        )
    notes = [f"column {quoted(panel.field)}"] if panel.field else []
    notes += [_MADE_UP] if panel.days is None else []
    bars = companions_of(panel, prices)
    return Reading(prices, kind, table.notes + panel.notes + notes, panel.field, bars)


def _joined(readings: dict[Path, Reading]) -> Reading:
    """Join files by date and asset. A file of one asset names it."""
    first = next(iter(readings.values()))
    _check_alike(readings)
    in_tables = {
        asset
        for it in readings.values()
        if it.prices.shape[1] > 1
        for asset in it.prices
    }
    frames = {}
    parts: dict[str, list[pd.DataFrame]] = {}
    for path, reading in readings.items():
        assets = list(reading.prices.columns)
        if len(assets) == 1 and assets[0] not in in_tables:
            assets = [_stem(path)]
        frames[path] = reading.prices.set_axis(assets, axis=1)
        for role, part in reading.companions.items():
            parts.setdefault(role, []).append(part.set_axis(assets, axis=1))
    counts = Counter(asset for frame in frames.values() for asset in frame.columns)
    warn_of_respelt_tickers(list(counts))
    dates = pd.concat([frame.index.to_series() for frame in frames.values()])
    check_cells(dates.nunique() * len(counts))
    repeated = [asset for asset, count in counts.items() if count > 1]
    if repeated:
        check_cells(len(dates) * len(counts))
        _check_repeats(frames, repeated, readings)
    notes = dict.fromkeys(note for it in readings.values() for note in it.notes)
    prices = _merged(list(frames.values()), bool(repeated))
    companions = {role: _merged(it, bool(repeated)) for role, it in parts.items()}
    if "unadjusted" in companions and first.kind == "prices":
        companions["unadjusted"] = companions["unadjusted"].combine_first(prices)
    return Reading(
        prices, first.kind, [f"{len(readings)} files", *notes], None, companions
    )


def _merged(frames: list[pd.DataFrame], share_assets: bool) -> pd.DataFrame:
    if share_assets:
        table = pd.concat(frames).groupby(level=0).first()
    else:
        table = pd.concat(frames, axis=1, sort=True)
    table.attrs = frames[0].attrs
    return table.set_axis(pd.DatetimeIndex(table.index.to_numpy(), name="date"))


def _check_alike(readings: dict[Path, Reading]) -> None:
    """Refuse prices beside returns, and warn of closes beside adjusted ones."""
    first_path, first = next(iter(readings.items()))
    for path, other in readings.items():
        if other.kind != first.kind:
            raise DataError(
                f"{first_path.name} seems to hold {first.kind}, and {path.name} "
                f"{other.kind}. Export both alike, or pass {option('kind', ...)} if "
                "they do hold the same."
            )
    named = [it.field for it in readings.values() if it.field]
    fields = {
        role_of(name) or plain(name): name for name in named if not name.isdigit()
    }
    if len(fields) > 1:
        tell(
            "guess",
            f"The files give different columns: {listing(fields.values())}."
            f" Pass {option('field', ...)} to take the same from each.",
        )


def _check_repeats(
    frames: dict[Path, pd.DataFrame], repeated: list[str], readings: dict[Path, Reading]
) -> None:
    """Let files for each day or year share assets, if they agree where they overlap."""

    def both(asset: str, paths: Iterable[Path]) -> str:
        first, *_, last = paths
        return f"{first.name} and {last.name} both hold {quoted(asset)}"

    holders = [path for path, frame in frames.items() if repeated[0] in frame]
    if any(it.kind != "prices" or not it.is_dated for it in readings.values()):
        # Each file's returns, or its made-up dates, have a start of their own.
        raise DataError(
            f"{both(repeated[0], holders)}. Put their rows into one file, under one "
            "header. If one is a copy, remove it."
        )
    by_date = pd.concat(frames.values())[repeated].groupby(level=0)
    clashes = np.argwhere((by_date.max() > by_date.min()).to_numpy())
    if len(clashes):
        day, asset = by_date.size().index[clashes[0, 0]], repeated[clashes[0, 1]]
        prices = pd.Series(
            {path: it.get(asset, {}).get(day) for path, it in frames.items()}
        )
        raise DataError(
            f"{both(asset, prices.dropna().drop_duplicates().index)}, at different "
            f"prices on {day:%Y-%m-%d}. If they are two assets, rename one. If not, "
            "delete the rows that are wrong, or adjusted to another day."
        )
