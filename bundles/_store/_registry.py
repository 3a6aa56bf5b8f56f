"""The record of our bundles under ``ZIPLINE_ROOT``.

Each ingestion's folder holds its own record, so one rename publishes the prices, the
calendar and the entry in the registry together, and no lock is needed.
"""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy.bundles._errors import DataError

FORMAT_VERSION = 1
CALENDAR_PREFIX = "rowa-calendar-"
_RECORD = "rowa.json"
_STAGING = ".staging-"


@dataclass(frozen=True)
class Record:
    """What an ingestion holds that zipline's own files do not."""

    sessions: list[str]
    assets: list[str]  # an asset's sid is its position here
    scales: list[float]  # stored price = table price * scale
    source: str | None  # what `zipline ingest` reads again; None for a DataFrame
    options: dict[str, Any]
    from_returns: bool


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
        raise DataError(
            f"{bundle} is damaged. Delete {ingestion} and ingest it again."
        ) from error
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
    bundle.mkdir(parents=True, exist_ok=True)
    remove_unused(bundle, _STAGING + "*", days=1)  # left by killed processes
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=bundle) as staging:
        folder = Path(staging) / "ingestion"
        folder.mkdir()
        yield folder
        fields = {"format_version": FORMAT_VERSION, **asdict(record)}
        (folder / _RECORD).write_text(json.dumps(fields, default=str))
        now = pd.Timestamp.now("UTC").tz_localize(None)
        folder.rename(bundle / (label or now.isoformat().replace(":", ";")))


def remove_empty_ingestions(name: str) -> None:
    """Remove the folders that zipline makes before an ingest has written anything.

    Left in place, such a folder hides the last good ingestion.
    """
    for folder in _visible(bundles_folder() / name):
        with contextlib.suppress(OSError):
            folder.rmdir()


def remove_unused(parent: Path, pattern: str, *, days: float) -> None:
    """Delete the matching folders that nothing has touched for so many days."""
    for folder in parent.glob(pattern):
        with contextlib.suppress(OSError):  # another process may be doing the same
            if time.time() - folder.stat().st_mtime > days * 86_400:
                # Renamed first, so that nobody finds half of a bundle.
                shutil.rmtree(folder.rename(f"{folder}-removed"))


def _visible(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*")) if os.path.isdir(folder) else []  # noqa: PTH112
