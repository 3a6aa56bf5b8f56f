"""The one way in which the package writes a file: whole, or not at all.

Each file is first written as a hidden draft beside its place. Only when all the drafts
of a set are on disk are they renamed, which takes no space. If a renaming fails, those
before it are undone. So a full disk or a locked file leaves the old set as it was.
"""

import errno
import os
import shutil
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Put a file in place in one step, so that nobody ever reads a part of it."""
    write_together({path: content})


def write_together(files: Mapping[Path, bytes], obsolete: Iterable[Path] = ()) -> None:
    """Write all of these files and remove the ``obsolete`` ones, or change none.

    Missing folders are made, and links are followed. An ``OSError`` names the path
    that failed.
    """
    streams = [path for path in files if path.exists() and not path.is_file()]
    drafts = {
        path: _hidden_beside(path.resolve()) for path in files if path not in streams
    }
    try:
        for path, draft in drafts.items():
            with errors_naming_path(path):
                _write_draft(draft, files[path], replaced=path)
        for path in streams:  # a pipe or a device cannot be replaced
            with errors_naming_path(path):
                path.write_bytes(files[path])
        removed = [path for path in obsolete if path.is_file() and path not in files]
        _put_in_place(drafts, removed)
    finally:
        _discard(drafts.values())


@contextmanager
def errors_naming_path(path: Path) -> Iterator[None]:
    """Make a failed write name the path that the user knows, and not a draft's."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        raise OSError(error.errno, reason, os.fspath(path)) from error
    except Exception as error:
        # A bundle's databases meet a full disk in SQLite, which zipline may wrap.
        cause = error.__cause__ or error
        if not isinstance(cause, sqlite3.OperationalError):
            raise
        raise OSError(errno.EIO, str(cause), os.fspath(path)) from error


def _hidden_beside(path: Path) -> Path:
    """Return an unused name in the same folder, and so on the same file system."""
    return path.with_name(f".{uuid.uuid4().hex}.part")


def _write_draft(draft: Path, content: bytes, replaced: Path) -> None:
    # Renaming asks only the folder's permission, and would pass over the file's.
    if replaced.exists() and not os.access(replaced, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.write_bytes(content)
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # or a power cut could leave the new name on no data
    if replaced.exists():
        shutil.copymode(replaced, draft)


def _put_in_place(drafts: Mapping[Path, Path], removed: list[Path]) -> None:
    """Rename each draft. The old files are only set aside until all are in place."""
    old_files = []
    with ExitStack() as undo:
        for path in removed:
            with errors_naming_path(path):
                old_files.append(_set_aside(path, undo))
        for number, (path, draft) in enumerate(drafts.items(), start=1):
            with errors_naming_path(path):
                place = path.resolve()
                if not place.exists():
                    undo.callback(place.unlink, missing_ok=True)
                elif number < len(drafts):  # nothing can fail after the last
                    old_files.append(_set_aside(place, undo))
                draft.replace(place)
        undo.pop_all()
    _discard(old_files)


def _set_aside(path: Path, undo: ExitStack) -> Path:
    """Hide a file, and note how to bring it back."""
    hidden = path.rename(_hidden_beside(path))
    undo.callback(hidden.replace, path)
    return hidden


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
