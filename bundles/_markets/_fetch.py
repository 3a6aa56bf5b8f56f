"""Find the markets' files on disk, or download and verify them."""

import csv
import fnmatch
import functools
import hashlib
import os
import sys
import uuid
from importlib import resources
from pathlib import Path

from .._errors import DataError

_NAME = "rowa-strategy"
_HOST = "https://raw.githubusercontent.com"
_TIMEOUT = (3, 15)  # seconds to connect, and between bytes


def data_folder() -> Path:
    """Return the folder of market files: ``ROWA_DATA_DIR``, or the user's cache."""
    if folder := os.environ.get("ROWA_DATA_DIR"):
        return Path(folder).expanduser()
    if sys.platform == "win32":
        local = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
        return Path(local, _NAME, _NAME, "Cache").expanduser()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    cache = os.environ.get("XDG_CACHE_HOME") or usual
    return Path(cache, _NAME).expanduser()


def known_files(pattern: str) -> list[str]:
    """Return the files that match, as paths within the data folder."""
    return fnmatch.filter(_checksums(), pattern)


def fetch(file: str, address: str) -> Path:
    """Return a verified file, downloading it from the repository if it is missing."""
    path = data_folder() / file
    if not path.exists():
        host = os.environ.get("ROWA_DATA_URL") or _HOST
        _download(f"{host.rstrip('/')}/{address}/{path.name}", path, _checksums()[file])
    # A file that differs is not replaced: it may be the user's own work.
    elif hashlib.sha256(path.read_bytes()).hexdigest() != _checksums()[file]:
        raise DataError(
            f"{path} is not the published file: its SHA-256 differs. Move it away or "
            "delete it, and it will be fetched again."
        )
    return path


@functools.cache
def _checksums() -> dict[str, str]:
    text = (resources.files(__package__) / "checksums.csv").read_text()
    return {row["file"]: row["sha256"] for row in csv.DictReader(text.splitlines())}


def _download(url: str, path: Path, checksum: str) -> None:
    import requests

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        response = requests.get(url, timeout=_TIMEOUT)
        response.raise_for_status()
        if hashlib.sha256(response.content).hexdigest() == checksum:
            _save_whole(response.content, path)
            return
        cause = "what arrived has the wrong SHA-256"
    except requests.HTTPError:
        cause = f"the server answered {response.status_code}"
    except requests.exceptions.ChunkedEncodingError:
        cause = "the download was cut off"
    except requests.RequestException:
        cause = "the server cannot be reached"
    except OSError:
        cause = f"{path.parent} cannot be written to"
    raise DataError(
        f"Could not fetch {path.name}: {cause}. Download {url} and save it as "
        f"{path}, or set ROWA_DATA_DIR to a folder that has the files."
    )


def _save_whole(content: bytes, path: Path) -> None:
    """Let no other process see half a file. Unlike tempfile's, it obeys the umask."""
    partial = path.with_name(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
