"""Find the markets' files on disk, or download and verify them.

A download is tried again if the server is busy or fails, or if the transfer stalls or
is cut off. The pause is what ``Retry-After`` asks for, or else doubles each time.
"""

import csv
import email.utils
import fnmatch
import functools
import hashlib
import os
import sys
import time
from http import HTTPStatus
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from rowa_strategy._files import write_whole

from .._errors import DataError, logger

_NAME = "rowa-strategy"
_HOST = "https://raw.githubusercontent.com"
_TIMEOUT = (3, 15)  # seconds to connect, and between bytes
_PAUSES = (1, 2, 4)  # seconds before each further try
_LONGEST_PAUSE = 120  # if a server asks for more, the user had better come back later


class _Failure(NamedTuple):
    """Why a download failed, and whether to try again."""

    cause: str
    may_pass: bool = False
    retry_after: float = 0  # seconds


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
    outcome = _get_patiently(url)
    if isinstance(outcome, _Failure):
        cause = outcome.cause
    elif hashlib.sha256(outcome).hexdigest() != checksum:
        cause = "what arrived has the wrong SHA-256"
    else:
        try:
            return write_whole(path, outcome)
        except OSError:
            cause = f"{path.parent} cannot be written to"
    raise DataError(
        f"Could not fetch {path.name}: {cause}. Download {url} and save it as "
        f"{path}, or set ROWA_DATA_DIR to a folder that has the files."
    )


def _get_patiently(url: str) -> bytes | _Failure:
    outcome = _get(url)
    for usual_pause in _PAUSES:
        if not (isinstance(outcome, _Failure) and outcome.may_pass):
            return outcome
        pause = max(usual_pause, outcome.retry_after)
        if pause > _LONGEST_PAUSE:
            return _Failure(f"{outcome.cause}, and asks to wait {pause:,.0f} seconds")
        logger.info(f"Trying {url} again in {pause:.0f} s, as {outcome.cause}.")
        time.sleep(pause)
        outcome = _get(url)
    if isinstance(outcome, _Failure):
        return _Failure(f"{outcome.cause} on the last of {len(_PAUSES) + 1} tries")
    return outcome


def _get(url: str) -> bytes | _Failure:
    import requests
    from urllib3.exceptions import ProtocolError, ReadTimeoutError

    try:
        response = requests.get(url, timeout=_TIMEOUT)
    except requests.RequestException as error:
        # requests wraps a stall or a cut alike in the error for a missing network.
        reason = error.args[0] if error.args else None
        if isinstance(error, requests.Timeout) or isinstance(reason, ReadTimeoutError):
            return _Failure("the server did not answer in time", may_pass=True)
        if isinstance(reason, ProtocolError):
            return _Failure("the download was cut off", may_pass=True)
        return _Failure("the server cannot be reached")
    if response.ok:
        return response.content
    status = response.status_code
    return _Failure(
        f"the server answered {status}",
        may_pass=status == HTTPStatus.TOO_MANY_REQUESTS or status >= 500,
        retry_after=_seconds_asked(response.headers.get("Retry-After", "0")),
    )


def _seconds_asked(retry_after: str) -> float:
    """Read the header, which has seconds or a date. Nonsense asks for no pause."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(date) - time.time() if date else 0
