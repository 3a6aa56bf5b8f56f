"""Hidden folders in which ingestions are written, and the removal of dead ones."""

import contextlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_STAGING = ".staging-"
# Releases up to 0.2 kept a hidden bundle for each table that they had backtested.
_OLD_CACHE = ".rowa-cache-"


@contextlib.contextmanager
def staging_folder(bundle: Path) -> Iterator[Path]:
    """Give a folder that `remove_abandoned` spares while this process lives."""
    bundle.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix=_STAGING, dir=bundle) as name,
        _lock(Path(name)),
    ):
        yield Path(name)


def remove_abandoned(bundles: Path) -> None:
    """Delete the staging folders that killed processes left, in any bundle."""
    for folder in bundles.glob(f"*/{_STAGING}*"):
        with contextlib.suppress(OSError):  # another process may be doing the same
            # An empty one may be about to be locked.
            if any(folder.iterdir()):
                with _lock(folder) as free:
                    if free:
                        remove(folder)
    remove_unused(bundles, f"*/{_STAGING}*", days=1)
    remove_unused(bundles, f"{_OLD_CACHE}*", days=30)


def remove_unused(parent: Path, pattern: str, *, days: float) -> None:
    """Delete the matching folders that nothing has touched for so many days."""
    for folder in parent.glob(pattern):
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > days * 86_400:
                remove(folder)


def remove(folder: Path) -> None:
    """Delete a folder, hiding it first so that nobody finds half of it."""
    with contextlib.suppress(OSError):
        hidden = folder.with_name(f".{folder.name.lstrip('.')}-removed")
        shutil.rmtree(folder.rename(hidden))


@contextlib.contextmanager
def _lock(folder: Path) -> Iterator[bool]:
    """Try for a lock that the system releases when its holder dies."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except OSError:  # it is held, or the file system has no locks
            locked = False
        yield locked
    finally:
        os.close(descriptor)
