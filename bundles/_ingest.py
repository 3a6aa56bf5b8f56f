"""Turn prices into zipline bundles, and make them known to zipline.

zipline is imported inside the functions, as that takes seconds.
"""

import contextlib
import functools
import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.bundles import _store
from rowa_strategy.bundles._errors import DataError, listing, logger
from rowa_strategy.bundles._load import BUILT_IN, Source, load_prices
from rowa_strategy.bundles._prices import Prices
from rowa_strategy.bundles._store import Record, human_scales, precise_scales
from rowa_strategy.notices import tell

BUILT_IN_BUNDLES = {f"rowa-{source}": source for source in BUILT_IN}
_CACHE_PREFIX = ".rowa-cache-"  # `zipline bundles` hides names with a leading dot
_CACHE_DAYS = 30


@dataclass(frozen=True, eq=False)
class Bundle:
    """A zipline bundle that is on disk and registered in this process.

    An asset's ``sid`` is the position of its column in the table, and its
    ``asset_name`` is the column's name. A column without any price has no asset.

    Attributes
    ----------
    name : str
        For ``run_algorithm(bundle=...)``.
    calendar_name : str
        The name of the calendar of this ingestion.
    scales : Series of shape (n_assets,)
        By column name: the bundle's price divided by the table's.
    """

    name: str
    calendar_name: str
    scales: "pd.Series[float]"

    @property
    def calendar(self) -> Any:
        """The table's dates, for ``run_algorithm(trading_calendar=...)``."""
        from zipline.utils.calendar_utils import get_calendar

        return get_calendar(self.calendar_name)


def ingest_prices(source: Source, name: str | None = None, **options: Any) -> Bundle:
    """Store prices as a named zipline bundle, which later processes find.

    Prices keep their scale, unless zipline's three decimals would change a return
    by more than 0.0005 or its ceiling is too low: such an asset moves by a power of
    ten. If the ingest fails or is killed, the bundle stays as it was.

    Parameters
    ----------
    source : str, path or DataFrame
        Anything that `load_prices` reads.
    name : str, optional
        The name of the bundle and of its calendar: letters, digits, ``-``, ``_``
        and ``.``. The sample and the markets are ``rowa-NAME`` by default.
    **options
        The options of `load_prices`.

    Returns
    -------
    Bundle
        With the ``name`` and ``calendar`` to pass to ``zipline.run_algorithm``, and
        each asset's factor in ``scales``.

    Raises
    ------
    DataError
        If the prices cannot be read or stored, or the name is taken.
    """
    if name is None:
        if not (isinstance(source, str) and source in BUILT_IN):
            raise DataError("The bundle needs a name: pass name= (--name).")
        name = f"rowa-{source}"
    _check_name(name, source)
    return _ingest(name, source, options)


def cached_bundle(checked: Prices, *, human_scale: bool = False) -> Bundle:
    """Return a bundle of these prices at full precision, writing it only once.

    Each asset is scaled to peak at four million, so trade it with a capital of 1e12
    or more and with costs on the amount traded. A bundle that is not used for 30
    days is deleted.

    Parameters
    ----------
    checked : Prices
    human_scale : bool, default=False
        Scale as `ingest_prices` does instead, for algorithms that order in shares.

    Returns
    -------
    Bundle
    """
    from rowa_strategy.bundles._store import write_ingestion

    prices = checked.closes
    sessions, assets = _store.sessions_of(prices), list(prices.columns)
    scales = human_scales(prices) if human_scale else precise_scales(prices)
    record = Record(sessions, assets, scales, None, {}, False)
    digest = hashlib.sha256(np.nan_to_num(prices.to_numpy()).tobytes())
    digest.update(repr((_store.FORMAT_VERSION, record)).encode())
    name = _CACHE_PREFIX + digest.hexdigest()[:24]
    with contextlib.suppress(OSError):
        os.utime(_store.bundles_folder() / name)
    if not _store.ingestions(name):
        write_ingestion(name, prices, record)
        _store.remove_unused(
            _store.bundles_folder(), _CACHE_PREFIX + "*", days=_CACHE_DAYS
        )
    return _publish(name, record)


def register_bundles() -> None:
    """Register the sample, the markets and the user's bundles, with their calendars."""
    from exchange_calendars import register_calendar_type

    from rowa_strategy.bundles._store import register_calendar

    for name, source in BUILT_IN_BUNDLES.items():
        register_calendar_type(name, functools.partial(_calendar_of, source), True)
        _register(name, source, {})
    for name in _store.bundle_names():
        ingestions = _store.ingestions(name)
        if not _store.is_ours(ingestions[-1]):
            continue
        try:
            *older, latest = map(_store.read_record, filter(_store.is_ours, ingestions))
        except DataError as error:  # one bad bundle must not take the others along
            tell("damaged bundle", str(error))
            continue
        for record in older:
            register_calendar(record.sessions)
        _publish(name, latest)


def _check_name(name: str, source: Source) -> None:
    from exchange_calendars import resolve_alias
    from zipline.data.bundles import bundles

    from rowa_strategy.bundles._store import is_calendar

    if not re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,62}[A-Za-z0-9])?", name, re.ASCII):
        raise DataError(
            f"{name!r} cannot name a bundle. Use up to 64 letters, digits, '-', '_' "
            "and '.', with a letter or digit at each end."
        )
    if isinstance(source, str) and BUILT_IN_BUNDLES.get(name) == source:
        return
    taken_by = None
    if name in BUILT_IN or name in BUILT_IN_BUNDLES:
        taken_by = "a built-in market"
    elif not all(map(_store.is_ours, _store.ingestions(name))) or (
        name in bundles and not isinstance(bundles[name].ingest, _Reingest)
    ):
        taken_by = "a zipline bundle that rowa-strategy did not write"
    elif name.startswith(_store.CALENDAR_PREFIX) or (
        is_calendar(name) and not resolve_alias(name).startswith(_store.CALENDAR_PREFIX)
    ):
        taken_by = "a trading calendar"
    if taken_by:
        raise DataError(f"The name {name!r} is taken by {taken_by}. Choose another.")


def _ingest(
    name: str, source: Source, options: dict[str, Any], label: str | None = None
) -> Bundle:
    from rowa_strategy.bundles._store import write_ingestion

    prices = load_prices(source, **options)
    record = Record(
        _store.sessions_of(prices),
        list(prices.columns),
        human_scales(prices),
        _address(source),
        options,
        prices.attrs.get("from_returns", False),
    )
    write_ingestion(name, prices, record, label)
    bundle = _publish(name, record)
    for scale, moved in bundle.scales[bundle.scales != 1].groupby(bundle.scales):
        logger.info(f"Stored at {scale:g} times the price: {listing(moved.index)}.")
    return bundle


def _address(source: Source) -> str | None:
    """Return what finds the source again from another folder."""
    if isinstance(source, pd.DataFrame):
        return None
    path = Path(source).expanduser()
    return str(path.absolute() if source not in BUILT_IN and path.exists() else source)


def _publish(name: str, record: Record) -> Bundle:
    """Register a bundle, and make its name stand for its newest calendar."""
    from exchange_calendars import register_calendar_alias

    from rowa_strategy.bundles._store import register_calendar

    calendar_name = register_calendar(record.sessions)
    register_calendar_alias(name, calendar_name, force=True)
    _register(name, record.source, record.options)
    return Bundle(name, calendar_name, pd.Series(record.scales, record.assets))


def _register(name: str, source: str | None, options: dict[str, Any]) -> None:
    from zipline.data import bundles

    _store.remove_empty_ingestions(name)
    if name in bundles.bundles:
        bundles.unregister(name)
    # zipline's own writers publish by copying, which a kill can leave half done.
    ingest = _Reingest(name, source, options)
    bundles.register(name, ingest, calendar_name=name, create_writers=False)


def _calendar_of(source: str, **options: Any) -> Any:
    """Make the calendar of a market that has not been ingested yet."""
    from exchange_calendars import get_calendar

    from rowa_strategy.bundles._store import register_calendar

    sessions = _store.sessions_of(load_prices(source))
    return get_calendar(register_calendar(sessions), **options)


@dataclass(frozen=True)
class _Reingest:
    """What ``zipline ingest`` calls: it reads the bundle's source again."""

    name: str
    source: str | None
    options: dict[str, Any]

    def __call__(self, *arguments: Any) -> None:
        folder = Path(arguments[-1])
        with contextlib.suppress(FileNotFoundError):
            folder.rmdir()  # while empty, it hides the last good ingestion
        if folder.parents[1] != _store.bundles_folder():
            raise DataError("Set ZIPLINE_ROOT in os.environ, not in ingest's environ.")
        if self.source is None:
            raise DataError(
                f"The bundle {self.name!r} was made from a DataFrame, so there is no "
                "file to read again. Call ingest_prices with the new prices."
            )
        _ingest(self.name, self.source, self.options, folder.name)
