"""The record of our bundles under ``ZIPLINE_ROOT``.

Each ingestion's folder holds its own record, so one rename publishes the prices, the
calendar and the entry in the registry together, and no lock is needed.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy._files import errors_naming_path

from .._errors import DataError
from .._stray_files import is_stray
from ._staging import remove, remove_abandoned, staging_folder

FORMAT_VERSION = 2
AMPLE_VOLUME = 4e9  # stored where the source has none, as it never binds an order
CALENDAR_PREFIX = "rowa-calendar-"
_RECORD = "rowa.json"
DAILY_BARS = "daily_equities.bcolz"
UNADJUSTED = "unadjusted.npy"


@dataclass(frozen=True)
class Record:
    """What an ingestion holds that zipline's own files do not."""

    sessions: list[str]
    assets: list[str]  # an asset's sid is its position here
    scales: list[float]  # stored price = table price * scale
    source: str | None  # what `zipline ingest` reads again; None for a DataFrame
    options: dict[str, Any]  # the other keywords of `ingest_prices`
    from_returns: bool
    # Version 1 has none of these.
    bars: dict[str, list[int]] = field(default_factory=dict)  # sids with a real field
    checksums: dict[str, str] = field(default_factory=dict)  # by file or folder

    @property
    def exchange(self) -> str | None:
        """The exchange whose sessions the dates are, if the user named one."""
        return self.options.get("exchange")


def calendar_name_of(sessions: list[str]) -> str:
    """Name a calendar after its ISO dates, so that no later ingest can change it."""
    digest = hashlib.sha256(" ".join(sessions).encode()).hexdigest()
    return CALENDAR_PREFIX + digest[:12]


def sessions_of(prices: pd.DataFrame) -> list[str]:
    """Return a table's dates as ISO text."""
    return [str(day) for day in prices.index.to_numpy().astype("datetime64[D]")]


def bundles_folder() -> Path:
    """Return zipline's data folder, without the seconds that importing it takes."""
    return Path(os.environ.get("ZIPLINE_ROOT", Path.home() / ".zipline")) / "data"


def bundle_names() -> list[str]:
    """Name every bundle on disk that has an ingestion, ours or not."""
    return [path.name for path in _visible(bundles_folder()) if ingestions(path.name)]


def ingestions(name: str) -> list[Path]:
    """Return a bundle's finished ingestions, oldest first."""
    folders = _visible(bundles_folder() / name)
    return [folder for folder in folders if (folder / "adjustments.sqlite").exists()]


def is_ours(ingestion: Path) -> bool:
    """Tell whether this package wrote an ingestion."""
    return (ingestion / _RECORD).exists()


def read_record(ingestion: Path) -> Record:
    """Read the record of one of our ingestions."""
    bundle = f"The bundle {ingestion.parent.name!r}"
    try:
        fields = json.loads((ingestion / _RECORD).read_bytes())
        version = fields.pop("format_version")
        if version <= FORMAT_VERSION:
            return Record(**fields)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise _damaged(ingestion) from error
    raise DataError(
        f"{bundle} has format version {version}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade rowa-strategy, or delete {ingestion}."
    )


@contextlib.contextmanager
def new_ingestion(name: str, record: Record, label: str | None) -> Iterator[Path]:
    """Give a hidden folder to fill, and publish it if the block succeeds.

    `label` is the folder's final name, by default the time as zipline writes it.
    """
    bundle = bundles_folder() / name
    remove_abandoned(bundles_folder())
    with errors_naming_path(bundle), staging_folder(bundle) as staging:
        folder = staging / "ingestion"
        folder.mkdir()
        yield folder
        checksums = {part.name: _checksum(part) for part in _visible(folder)}
        fields = asdict(replace(record, checksums=checksums))
        text = json.dumps({"format_version": FORMAT_VERSION, **fields}, default=str)
        (folder / _RECORD).write_text(text)
        now = pd.Timestamp.now("UTC").tz_localize(None)
        folder.rename(bundle / (label or now.isoformat().replace(":", ";")))


def check_prices_intact(ingestion: Path, record: Record) -> None:
    """Refuse an ingestion whose prices or assets are not as they were written."""
    for part, written in record.checksums.items():
        is_read = part.startswith((DAILY_BARS, UNADJUSTED, "assets"))
        if is_read and _checksum(ingestion / part) != written:
            raise _damaged(ingestion)


def _checksum(part: Path) -> str:
    digest = hashlib.sha256()
    for file in (part, *sorted(part.rglob("*"), key=Path.as_posix)):
        if file.is_file() and not is_stray(file.name):
            digest.update(file.relative_to(part).as_posix().encode())
            digest.update(file.read_bytes())
    return digest.hexdigest()


def _damaged(ingestion: Path) -> DataError:
    return DataError(
        f"The bundle {ingestion.parent.name!r} is damaged. Delete {ingestion} and "
        "ingest it again."
    )


def uncover_ingestions(name: str) -> None:
    """Clear away what would hide a bundle's last good ingestion from zipline.

    zipline takes whatever it sees in the bundle's folder for an ingestion. That
    includes the empty folder of an ingest that failed, and Explorer's Thumbs.db.
    """
    for entry in _visible(bundles_folder() / name):
        with contextlib.suppress(OSError):
            if is_stray(entry.name):
                entry.replace(entry.with_name(f".{entry.name}"))
            elif all(is_stray(part.name) for part in entry.iterdir()):
                remove(entry)


def _visible(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*")) if os.path.isdir(folder) else []  # noqa: PTH112
