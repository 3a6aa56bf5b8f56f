"""Find what a source's name stands for, and read it.

A built-in name comes first, then a file or a folder, and then a zipline bundle.
"""

import dataclasses
import difflib
import importlib.util
import os
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy.notices import suggestion, tell

from . import _store
from ._errors import DataError
from ._markets import MARKETS, Market, public_index, public_prices
from ._reading import (
    INDEX_TABLE,
    NoSuchTableError,
    ReaderOptions,
    Reading,
    as_pandas,
    read_files,
    read_folder,
    read_frame,
)

Source = str | os.PathLike[str] | pd.DataFrame

BUILT_IN = ("sample", *MARKETS)
_BUNDLE = "bundle:"  # before a name that a market or a file has too


def as_frame(source: Any) -> pd.DataFrame | None:
    """Return a source that is a table of any library as pandas', or else None."""
    return None if isinstance(source, str | os.PathLike) else as_pandas(source)


def read_source(source: Source, options: ReaderOptions) -> Reading:
    """Read the prices that a source has, as they stand."""
    if isinstance(source, pd.DataFrame):
        return read_frame(source, options)
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            "The source must be a name, a path or a DataFrame, not "
            f"{type(source).__name__}."
        )
    if source == "":
        raise DataError("The source's name is empty.")
    if isinstance(source, str) and source.startswith(_BUNDLE):
        return _read_bundle(source.removeprefix(_BUNDLE), options)
    if source in BUILT_IN and source in _store.bundle_names():
        tell(
            "shadowed",
            f"{source!r} is read as the built-in prices, not as your zipline bundle of "
            f"that name. Write '{_BUNDLE}{source}' for the bundle.",
        )
    if source in MARKETS and (original := MARKETS[str(source)].original):
        return _read_original(MARKETS[str(source)], original, options)
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (it never raises)
    if source not in BUILT_IN and os.path.exists(path):  # noqa: PTH110
        return (
            read_folder(path, options) if path.is_dir() else read_files([path], options)
        )
    if source not in (*BUILT_IN, *_store.bundle_names()):
        raise _unknown_source(path)
    if source not in BUILT_IN:
        return _read_bundle(str(source), options)
    _refuse_file_options(str(source), options)
    currency = built_in_currency(str(source))
    if source == "sample":
        return _read_sample("sp500_dataset")._replace(currency=currency)
    notes = [f"the market, not ./{source}"] if path.exists() else []
    return Reading(public_prices(MARKETS[str(source)]), notes=notes, currency=currency)


def read_index(name: str, options: ReaderOptions) -> pd.DataFrame | None:
    """Read the index of the sample or of a market, if it has one."""
    if name == "sample":
        return _read_sample("sp500_index").prices
    market = MARKETS[name]
    if market.original is None:
        return public_index(market)
    own = dataclasses.replace(
        options, table=INDEX_TABLE, layout=None, field=None, asset_column=None
    )
    try:
        return _read_original(market, market.original, own).prices
    except NoSuchTableError:
        return None


def built_in_currency(name: str) -> str:
    """Return the code that the sample or a market is quoted in."""
    return "USD" if name == "sample" else MARKETS[name].currency


def _read_bundle(name: str, options: ReaderOptions) -> Reading:
    if name not in (names := _store.bundle_names()):
        raise DataError(f"There is no bundle {name!r}.{suggestion(name, names)}")
    _refuse_file_options(name, options)
    stored = _store.stored_prices(name)
    closes = stored.closes.rename_axis("date")
    closes.attrs = {"from_returns": True} if stored.from_returns else {}
    quoted = {} if stored.unadjusted is None else {"unadjusted": stored.unadjusted}
    bars = {**stored.bars, **quoted}
    newest, currency = _store.ingestions(name)[-1], None
    if _store.is_ours(newest):
        currency = _store.read_record(newest).options.get("currency")
    notes = ["a zipline bundle"]
    return Reading(closes, notes=notes, companions=bars, bundle=name, currency=currency)


def _read_sample(name: str) -> Reading:
    # Importing skfolio takes seconds, so its loader is only the second choice.
    package = importlib.util.find_spec("skfolio")
    if not (package and package.origin):
        raise DataError("The sample prices come with skfolio. Install it.")
    options = ReaderOptions(kind="prices")
    if paths := list(Path(package.origin).parent.glob(f"datasets/*/{name}.csv.gz")):
        return read_files(paths[:1], options)
    from skfolio import datasets

    return read_frame(getattr(datasets, f"load_{name}")(), options)


def _read_original(market: Market, path: Path, options: ReaderOptions) -> Reading:
    options = dataclasses.replace(options, default_first_date=market.first_day)
    reading = read_files([path], options)
    notes = [f"from {path}", *reading.notes]
    return reading._replace(notes=notes, currency=market.currency)


def _refuse_file_options(name: str, options: ReaderOptions) -> None:
    allowed = {"kind": "prices", "frequency": options.frequency}
    for keyword in (option.name for option in options.public_fields()):
        if getattr(options, keyword) not in (None, allowed.get(keyword)):
            raise DataError(
                f"{keyword} is an option for files, and {name!r} is not one."
            )


def _unknown_source(path: Path) -> DataError:
    names = [*BUILT_IN, *_store.bundle_names()]
    neighbours = list(path.parent.glob("*")) if os.path.isdir(path.parent) else []  # noqa: PTH112
    known = {str(name).casefold(): str(name) for name in (*neighbours, *names)}
    nearest = difflib.get_close_matches(str(path).casefold(), known, n=1, cutoff=0.75)
    return DataError(
        f"There is no file, folder, market or bundle {str(path)!r}."
        + (f" Did you mean {known[nearest[0]]!r}?" if nearest else "")
        + f" The built-in names are {', '.join(BUILT_IN)}."
    )
