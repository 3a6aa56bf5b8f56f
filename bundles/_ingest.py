"""Turn prices into zipline bundles, and make them known to zipline.

zipline is imported inside the functions, as that takes seconds.
"""

import contextlib
import functools
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.notices import tell

from . import _store
from ._currency_options import CurrencyOptions
from ._errors import DataError, listing
from ._load import load_prices, read_prices
from ._prices import Prices
from ._sources import BUILT_IN, Source
from ._store import Record, human_scales, precise_scales

BUILT_IN_BUNDLES = {f"rowa-{source}": source for source in BUILT_IN}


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
        The name of its calendar: the exchange's, or one of exactly its dates.
    scales : Series of shape (n_assets,)
        By column name: the bundle's price divided by the table's.
    country : str
        The assets' country: that of the exchange, or "ZZ" if none was named.

    Examples
    --------
    >>> from rowa_strategy import ingest_prices, load_prices
    >>> bundle = ingest_prices(load_prices("sample").tail(30), "recent")
    >>> len(bundle.calendar.sessions), bundle.domain.country_code
    (30, 'ZZ')
    """

    name: str
    calendar_name: str
    scales: pd.Series
    country: str = "ZZ"

    @property
    def calendar(self) -> Any:
        """Its trading days, for ``run_algorithm(trading_calendar=...)``."""
        from zipline.utils.calendar_utils import get_calendar

        return get_calendar(self.calendar_name)

    @property
    def domain(self) -> Any:
        """Its assets and trading days, for ``Pipeline(domain=...)``."""
        return _store.domain_of(self.country, self.calendar_name)


def ingest_prices(
    source: Source,
    name: str | None = None,
    *,
    exchange: str | None = None,
    exclude: Iterable[str] = (),
    keep_scale: bool = False,
    **options: Any,
) -> Bundle:
    """Store prices as a named zipline bundle, which later processes find.

    It keeps the open, high, low and volume that the source has.
    Prices keep their scale, unless zipline's three decimals would change a return
    by more than 0.0005 or its ceiling is too low: such an asset moves by a power of
    ten, with a warning. If the ingest fails or is killed, the bundle stays as it was.

    Parameters
    ----------
    source : str, path or DataFrame
        Anything that `load_prices` reads.
    name : str, optional
        The name of the bundle and of its calendar: letters, digits, ``-``, ``_``
        and ``.``. The sample and the markets are ``rowa-NAME`` by default.
    exchange : str, optional
        A code such as ``"XNYS"``. The bundle is put on that exchange's calendar and
        in its country, where pipelines such as those on ``US_EQUITIES`` find it.
    exclude : list of str, optional
        Assets to leave out.
    keep_scale : bool, default=False
        Store small prices as they are, rounded to three decimals. Numbers of shares
        and commissions per share are then real, and returns less exact.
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
        If the prices cannot be read or stored, the name is taken, or the dates are
        not the exchange's.

    Examples
    --------
    >>> from rowa_strategy import ingest_prices, load_prices
    >>> prices = load_prices("sample").tail(30)
    >>> ingest_prices(prices, "us-stocks", exchange="XNYS").calendar_name
    'XNYS'
    """
    if name is None:
        if not (isinstance(source, str) and source in BUILT_IN):
            raise DataError("The bundle needs a name: pass name= (--name).")
        name = f"rowa-{source}"
    _check_name(name, source)
    if exchange is not None:
        options["exchange"] = _store.exchange_named(exchange)
    if excluded := [exclude] if isinstance(exclude, str) else list(exclude):
        options["exclude"] = excluded
    if keep_scale:
        options["keep_scale"] = True
    return _ingest(name, source, options)


def temporary_bundle(
    checked: Prices, *, human_scale: bool = False
) -> contextlib.AbstractContextManager["_store.TemporaryBundle"]:
    """Open a bundle of these prices for one run, at full precision.

    Each asset is scaled to peak at four million, so trade it with a capital of 1e12
    or more and with costs on the amount traded.

    `human_scale` scales as `ingest_prices` does instead and keeps the bars, for
    algorithms that read price levels or order in shares.
    """
    prices = replace(checked, bars=checked.bars if human_scale else {})
    record = _record(prices, None if human_scale else precise_scales(prices.closes))
    _store.remove_abandoned(_store.bundles_folder())
    return _store.open_temporary(prices, record)


def _record(prices: Prices, scales: list[float] | None = None) -> Record:
    """Describe prices that have no file behind them, by default at their own scale."""
    closes = prices.closes
    # Files of indices and currencies give a volume of 0 throughout, meaning none.
    real = {
        field: np.flatnonzero(((table > 0) & closes.notna()).any()).tolist()
        for field, table in prices.bars.items()
    }
    return Record(
        sessions=_store.sessions_of(closes),
        assets=[it if isinstance(it, int) else str(it) for it in closes.columns],
        scales=scales or human_scales(closes, prices.bars.get("high")),
        source=None,
        options={},
        from_returns=prices.from_returns,
        bars={field: sids for field, sids in real.items() if sids},
    )


def register_bundles() -> None:
    """Register the sample, the markets and the user's bundles, with their calendars."""
    from exchange_calendars import register_calendar_type

    _store.remove_abandoned(_store.bundles_folder())
    for name, source in BUILT_IN_BUNDLES.items():
        if _is_foreign(name):
            tell("shadowed", f"{name!r} is a bundle of yours, so it is not our market.")
            continue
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
            _store.register_calendar(record.sessions)
        _publish(name, latest)


def _check_name(name: str, source: Source) -> None:
    from exchange_calendars import resolve_alias

    if not re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,62}[A-Za-z0-9])?", name, re.ASCII):
        raise DataError(
            f"{name!r} cannot name a bundle. Use up to 64 letters, digits, '-', '_' "
            "and '.', with a letter or digit at each end."
        )
    taken_by = None
    if _is_foreign(name):
        taken_by = "a zipline bundle that rowa-strategy did not write"
    elif isinstance(source, str) and BUILT_IN_BUNDLES.get(name) == source:
        return
    elif name in BUILT_IN or name in BUILT_IN_BUNDLES:
        taken_by = "a built-in market"
    elif name.startswith(_store.CALENDAR_PREFIX) or (
        _store.is_calendar(name)
        and not resolve_alias(name).startswith(_store.CALENDAR_PREFIX)
    ):
        taken_by = "a trading calendar"
    if taken_by:
        raise DataError(f"The name {name!r} is taken by {taken_by}. Choose another.")


def _is_foreign(name: str) -> bool:
    from zipline.data.bundles import bundles

    return not all(map(_store.is_ours, _store.ingestions(name))) or (
        name in bundles and not isinstance(bundles[name].ingest, _Reingest)
    )


def _ingest(
    name: str, source: Source, options: dict[str, Any], label: str | None = None
) -> Bundle:
    reader = dict(options)
    exchange = reader.pop("exchange", None)
    enlarge = not reader.pop("keep_scale", False)
    prices = read_prices(source, **reader)
    if exchange:
        prices = _store.on_sessions(prices, exchange)
    address, options = _for_later(source, options)
    scales = human_scales(prices.closes, prices.bars.get("high"), enlarge=enlarge)
    record = replace(_record(prices, scales), source=address, options=options)
    _store.write_ingestion(name, prices, record, label)
    bundle = _publish(name, record)
    if exchange and bundle.calendar_name != exchange:
        tell(
            "calendar",
            f"zipline's calendar {exchange} does not span these dates, so give zipline "
            f"the bundle's own, {name!r}, which has the same sessions.",
        )
    if not prices.from_returns:  # whose levels are made up anyway
        _tell_of_scales(bundle.scales)
    return bundle


def _tell_of_scales(scales: pd.Series) -> None:
    """Say what changes for assets that are not stored at their own price."""
    for scale in sorted(set(scales) - {1}):
        assets = scales.index[scales == scale]
        remedy = " To store the real prices, pass keep_scale=True (--keep-scale)."
        tell(
            "scaled",
            f"To fit zipline's storage, the prices of {listing(assets)} are multiplied "
            f"by {scale:g}. Returns are right, but one share in the bundle stands for "
            f"{scale:g} real ones, so a commission per share comes to {1 / scale:g} "
            "times the real one. Use costs on the amount traded."
            + (remedy if scale > 1 else ""),
            assets[0] if len(assets) == 1 else None,
        )


def _for_later(
    source: Source, options: dict[str, Any]
) -> tuple[str | None, dict[str, Any]]:
    """Return the source and the options as JSON can hold them, to ingest again."""
    address, money = _address(source), CurrencyOptions.checked(options)
    if money is None:
        return address, options
    fx = _address(money.fx)
    if money.fx is not None and fx is None:
        address = None  # the rates were a DataFrame, which is gone by then
    return address, options | vars(money) | {"fx": fx}


def _address(source: Source) -> str | None:
    """Return what finds the source again from another folder."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    return str(path.absolute() if source not in BUILT_IN and path.exists() else source)


def _publish(name: str, record: Record) -> Bundle:
    """Register a bundle, and make its name stand for its newest calendar."""
    from exchange_calendars import register_calendar_alias

    calendar_name = _store.register_calendar(record.sessions)
    register_calendar_alias(name, calendar_name, force=True)
    _register(name, record.source, record.options)
    exchange, sessions = record.exchange, record.sessions
    if exchange and _store.covers(exchange, sessions[0], sessions[-1]):
        calendar_name = exchange
    scales = pd.Series(record.scales, record.assets)
    return Bundle(name, calendar_name, scales, _store.country_of(exchange))


def _register(name: str, source: str | None, options: dict[str, Any]) -> None:
    from zipline.data import bundles

    _store.uncover_ingestions(name)
    if name in bundles.bundles:
        bundles.unregister(name)
    # zipline's own writers publish by copying, which a kill can leave half done.
    ingest = _Reingest(name, source, options)
    bundles.register(name, ingest, calendar_name=name, create_writers=False)


def _calendar_of(source: str, **options: Any) -> Any:
    """Make the calendar of a market that has not been ingested yet."""
    from exchange_calendars import get_calendar

    sessions = _store.sessions_of(load_prices(source))
    return get_calendar(_store.register_calendar(sessions), **options)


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
