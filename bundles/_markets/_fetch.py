"""Find the markets' files on disk, or download and verify them."""

import csv
import fnmatch
import functools
import hashlib
import os
from importlib import resources
from pathlib import Path

from rowa_strategy.bundles._errors import DataError

_HOST = "https://raw.githubusercontent.com"
_TIMEOUT = (3, 15)  # seconds to connect, and between bytes


def data_folder() -> Path:
    """Return the folder of market files: ``ROWA_DATA_DIR``, or the user's cache."""
    if folder := os.environ.get("ROWA_DATA_DIR"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("rowa-strategy"))


def known_files(pattern: str) -> list[str]:
    """Return the files that match, as paths within the data folder."""
    return fnmatch.filter(_checksums(), pattern)


def fetch(file: str, address: str) -> Path:
    """Return a verified file, downloading it from the repository if it is missing."""
    path = data_folder() / file
    if not path.exists():
        host = os.environ.get("ROWA_DATA_URL") or _HOST
        _download(f"{host.rstrip('/')}/{address}/{path.name}", path, _checksums()[file])
    # pooch would replace a file that differs, but it may be the user's own work.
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
    import pooch
    import requests

    files = pooch.create(
        path.parent, "", registry={path.name: checksum}, urls={path.name: url}
    )
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True  # it prints every file

    def download(url: str, target: str, files: pooch.Pooch) -> None:
        Path(target).unlink()  # a temporary file is private; a new one obeys the umask
        pooch.HTTPDownloader(timeout=_TIMEOUT)(url, target, files)

    try:
        files.fetch(path.name, downloader=download)
    except (OSError, ValueError) as error:
        match error:
            case requests.HTTPError(response=response) if response is not None:
                cause = f"the server answered {response.status_code}"
            case requests.exceptions.ChunkedEncodingError():
                cause = "the download was cut off"
            case requests.RequestException():
                cause = "the server cannot be reached"
            case OSError():
                cause = f"{path.parent} cannot be written to"
            case _:
                cause = "what arrived has the wrong SHA-256"
        raise DataError(
            f"Could not fetch {path.name}: {cause}. Download {url} and save it as "
            f"{path}, or set ROWA_DATA_DIR to a folder that has the files."
        ) from error
    finally:
        logger.disabled = was_disabled
